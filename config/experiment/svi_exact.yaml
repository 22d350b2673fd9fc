svi_exact:  # Table 3 with the exact derivative, beyond the N of svi_trackers
  enabled: true
  signs: [as_printed]
  dimensions: [1, 2, 3]
  samples: [1e5]
  schedule: uniform  # uniform, random or geometric
  repetitions: 10
