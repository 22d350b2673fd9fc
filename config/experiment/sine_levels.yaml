sine_levels:  # Table 1 against the stopping level
  enabled: true
  dimensions: [3, 4, 5]
  levels: [10, 15, 20]
  repetitions: 5
