sine_large:  # Table 2, Figure 6: the differentiable method alone
  enabled: true
  dimensions: [15, 16, 17, 18, 19, 20, 21, 22, 23, 24, 25]
  levels: 15
  repetitions: 10
