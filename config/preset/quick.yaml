# @package _global_
# The same rules at a small scale. Its verdicts say nothing about the paper.
experiment:
  market: {samples: 1000, repetitions: 3}
  sine_methods: {dimensions: [3, 4, 5], levels: 8, repetitions: 3}
  sine_large: {dimensions: [15, 16], levels: 8, repetitions: 3}
  sine_large_simplicial: {max_pivots: 1e4}
  svi_table: {dimensions: [1, 2], samples: [1e3, 4e3], repetitions: 3}
  svi_sweep:
    dimensions: [1, 2, 3]
    samples: [1e3]
    counts: [1, 10]
    fractions: [0.3, 0.55, 0.8]
    repetitions: 3
  svi_trackers: {dimensions: [1], samples: 1e3, counts: [1, 10], repetitions: 3}
  svi_exact: {dimensions: [1], samples: [1e3, 4e3], repetitions: 3}
  sine_levels: {dimensions: [3], levels: [5, 8], repetitions: 3}
  sine_laws: {dimensions: [3], levels: 8, repetitions: 3}
  market_error: {samples: [1e2, 1e3, 1e4], repetitions: 5}
  schedules: {samples: 4e3, sine_dimension: 3, svi_dimension: 2, repetitions: 3}
  endless: {targets: [0.016, 0.008], max_samples: 3e5, reference_nodes: 2e3, repetitions: 3}
  rival_methods:
    problems: [market, {problem: sine, dimensions: [3]}, {problem: svi, dimensions: [2]}]
    samples: [1e3, 4e3]
    repetitions: 3
  game_difficulty: {precisions: [3, 30], correlations: [-0.7], samples: 1e3, repetitions: 3}
  user: {repetitions: 3}
