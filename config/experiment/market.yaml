market:  # Figures 2 and 3
  enabled: true
  samples: 1e4
  schedule: random  # uniform, random or geometric
  segments: 20
  exact_derivative: true  # a standard tracker; false leaves it to solver.differentiable
  repetitions: 50
