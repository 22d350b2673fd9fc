svi_trackers:  # the sweep of L with our secant and with the exact derivative on every segment
  enabled: true
  signs: [as_printed, standard]
  dimensions: [1, 2, 3]
  samples: 1e4
  schedule: uniform  # uniform, random or geometric
  counts: [1, 2, 5, 10, 30, 100]  # values of L
  fractions: [0.05, 0.2, 0.35, 0.5, 0.55, 0.75, 1.0]  # more, as shares of N
  repetitions: 10
