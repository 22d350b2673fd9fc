svi_exact:  # Table 3 with the exact derivative; see also solver/standard.yaml
  enabled: true
  signs: [as_printed, standard]
  dimensions: [1, 2, 3]
  samples: [1e4, 1e5, 1e6]
  schedule: uniform  # uniform, random or geometric
  repetitions: 10
