user:  # the comparisons on problem.user, over all rows of its file
  enabled: true
  schedule: uniform  # uniform, random or geometric
  fraction: 0.5  # L/N of the reinforced homotopy
  counts: [1, 10]  # the sweep of L, as in svi_sweep
  fractions: [0.05, 0.1, 0.25, 0.4, 0.55, 0.7, 0.85, 1.0]
  repetitions: 10
