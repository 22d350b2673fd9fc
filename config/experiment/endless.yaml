endless:  # the endless path of both methods on the sine system, to ever smaller standard errors
  enabled: true
  dimension: 3
  batch: 500  # q = batch × l
  rate: 7000  # t = 1/(1 + rate × l)
  targets: [0.008, 0.004, 0.002]  # of the largest standard error
  max_samples: 3e6
  reference_nodes: 2e4  # quantiles of the law that stand for the exact expectation
  repetitions: 20
