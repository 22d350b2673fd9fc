svi_table:  # Table 3: L = fraction × N against L = 1
  enabled: true
  signs: [as_printed, standard]  # the first gives the paper's exhibit
  dimensions: [1, 2, 3]
  samples: [1e4, 1e5, 1e6]
  schedule: uniform  # uniform, random or geometric
  fraction: 0.5
  plain: true  # a third arm: the homotopy of Section 2.1, with no blend
  repetitions: 10
