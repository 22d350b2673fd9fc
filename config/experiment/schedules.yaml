schedules:  # L = 1, four kinds of schedule and the default strategy, on all three problems
  enabled: true
  samples: 1e5
  segments: 20
  sine_dimension: 10
  svi_dimension: 3  # in the standard sign
  repetitions: 10
