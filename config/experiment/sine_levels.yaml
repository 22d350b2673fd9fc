sine_levels:  # Table 1 against the stopping level
  dimensions: [3, 5]
  levels: [10, 15, 20]
  repetitions: 5
