market_error:  # error against N, by the default strategy
  enabled: true
  endowment: [1, 1, 2]  # unequal, so that the prices depend on the sample
  samples: [1e2, 1e3, 1e4, 1e5, 1e6]
  reference_nodes: 2e5  # quantiles of the law that stand for the exact expectation
  repetitions: 20
