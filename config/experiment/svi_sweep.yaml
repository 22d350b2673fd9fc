svi_sweep:  # Figures 7 to 9: cost against L
  enabled: true
  signs: [as_printed, standard]  # the first gives the paper's exhibits
  dimensions: [1, 2, 3]  # at most three, one for each figure
  samples: [1e4, 1e5, 1e6]
  other_sign_max_samples: 1e5  # the second sign leaves out larger N; null keeps all
  schedule: uniform  # uniform, random or geometric
  counts: [1, 3, 10, 30, 100]  # values of L
  # More values of L, as shares of N.
  fractions: [0.05, 0.1, 0.2, 0.3, 0.4, 0.45, 0.5, 0.55, 0.6, 0.65, 0.7, 0.8, 0.9, 1.0]
  exact: true  # the first sign also with the exact derivative; see solver/standard.yaml
  repetitions: 10
