sine_methods:  # Table 1, Figures 4 and 5: both methods on the harmonic schedule
  enabled: true
  dimensions: [3, 4, 5, 6, 7, 8, 9, 10]
  levels: 15  # the last level, which the paper does not state
  repetitions: 20
