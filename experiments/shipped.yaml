# The shipped config, resolved; any other is a variant. `make ship` writes this.
seed: 0
tol: 1.0e-08
solver:
  differentiable: {kappa: 2.0, alpha: 0.0, first_step: 0.1, max_step: 1.0, max_angle: 0.6, accuracy: 0.01,
    max_steps: 50000, exact_derivative: false}
  simplicial: {grid: 1.0, refinement: 2, max_pivots: 10000000, max_seconds: 1000.0}
  standard: {cut_off: 3000, uncut_up_to: 10000, loose_angle: 1.5, prefix_sums: true}
schedule:
  harmonic: {batch: 500, rate: 7000.0, t1: 0.5}
  geometric: {first: 100}
  late: {first: 256, growth: 8.0}
claims:
  confidence: 0.95
  resamples: 2000
  min_repetitions: 3
  rules:
    endless_converges:
      accept: [-0.75, -0.25]
    error_rate:
      accept: [-0.6, -0.4]
    market_prices:
      accept: [0.0, 1.0e-06]
    market_iterations:
      accept: [0.8, 1.25]
    cost_grows:
      accept: [1.0, .inf]
    dh_beats_sh:
      accept: [1.0, .inf]
      min_n: 4
    gap_grows:
      accept: [1.0, .inf]
    sh_pivots:
      accept: [0.8, 1.25]
    sh_fails:
      accept: [0.05, 1.0]
      n: 10
      most: [0.5, 1.0]
    dh_jumps:
      accept: [0.8, 1.25]
      n: 10
    dh_band:
      accept: [1.0, 1.63]
      n: 9
    dh_varies_less:
      accept: [2.0, .inf]
      min_n: 7
      relative: [1.0, .inf]
    dh_reaches:
      accept: [1.0, 1.0]
      n: 25
    large_growth:
      accept: [0.8, 1.25]
    sh_fails_large:
      accept: [1.0, 1.0]
    reinforcement_wins:
      accept: [1.0, .inf]
    reinforcement_factor:
      accept: [1.15, 1.7]
    linear_in_samples:
      accept: [0.9, 1.1]
    best_segments:
      accept: [1.02, .inf]
      near: [0.45, 0.65]
    competitive_segments:
      accept: [1.15, .inf]
      within: 1.25
robustness: {seed_1: seed=1, seed_2: seed=2, tight_steps: solver.differentiable.max_angle=0.4, wide_steps: solver.differentiable.max_angle=1.0,
  near_starts: 'problem.sine.start={low: -1, high: 1} problem.svi.start={low: -1, high: 1}', normal_law: 'problem.sine.law={name:
    norm, loc: 0, scale: 1} problem.svi.law={name: norm, loc: 0, scale: 1}'}
experiment:
  illustration: {enabled: true, dimension: 2, samples: 500, segments: 5, max_step: 0.02}
  schedules: {enabled: true, repetitions: 10, samples: 100000, segments: 20, sine_dimension: 10, svi_dimension: 3}
  endless:
    enabled: true
    repetitions: 20
    dimension: 3
    batch: 500
    rate: 7000.0
    targets: [0.008, 0.004, 0.002]
    max_samples: 3000000
    reference_nodes: 20000
  market: {enabled: true, repetitions: 50, samples: 10000, schedule: random, segments: 20, exact_derivative: true}
  market_error:
    enabled: true
    repetitions: 20
    endowment: [1.0, 1.0, 2.0]
    samples: [100, 1000, 10000, 100000, 1000000]
    reference_nodes: 200000
  sine_methods:
    enabled: true
    repetitions: 20
    dimensions: [3, 4, 5, 6, 7, 8, 9, 10]
    levels: 15
  sine_large:
    enabled: true
    repetitions: 10
    dimensions: [15, 16, 17, 18, 19, 20, 21, 22, 23, 24, 25]
    levels: 15
  sine_large_simplicial:
    enabled: true
    repetitions: 3
    dimensions: [15]
    levels: 15
    max_pivots: 5000000
  sine_levels:
    enabled: true
    repetitions: 5
    dimensions: [3, 4, 5]
    levels: [10, 15, 20]
  sine_laws:
    enabled: true
    repetitions: 10
    dimensions: [3, 4, 5]
    levels: 15
    laws:
    - name: uniform
      shapes: []
      loc: -1.0
      scale: 2.0
      file: null
      column: null
      replace: false
      format: {delimiter: null, decimal: null, encoding: null, header_row: null, sheet: null, multiline: false,
        totals: null}
    - name: uniform
      shapes: []
      loc: -0.1
      scale: 0.2
      file: null
      column: null
      replace: false
      format: {delimiter: null, decimal: null, encoding: null, header_row: null, sheet: null, multiline: false,
        totals: null}
    - name: uniform
      shapes: []
      loc: 0.0
      scale: 1.0
      file: null
      column: null
      replace: false
      format: {delimiter: null, decimal: null, encoding: null, header_row: null, sheet: null, multiline: false,
        totals: null}
    - name: norm
      shapes: []
      loc: 0.0
      scale: 1.0
      file: null
      column: null
      replace: false
      format: {delimiter: null, decimal: null, encoding: null, header_row: null, sheet: null, multiline: false,
        totals: null}
  svi_table:
    enabled: true
    repetitions: 10
    signs: [as_printed, standard]
    dimensions: [1, 2, 3]
    schedule: uniform
    samples: [10000, 100000, 1000000]
    fraction: 0.5
    plain: true
  svi_sweep:
    counts: [1, 3, 10, 30, 100]
    fractions: [0.05, 0.1, 0.2, 0.3, 0.4, 0.45, 0.5, 0.55, 0.6, 0.65, 0.7, 0.8, 0.9, 1.0]
    enabled: true
    repetitions: 10
    signs: [as_printed, standard]
    dimensions: [1, 2, 3]
    schedule: uniform
    samples: [10000, 100000, 1000000]
    other_sign_max_samples: 100000
    exact: true
  svi_trackers:
    counts: [1, 2, 5, 10, 30, 100]
    fractions: [0.05, 0.2, 0.35, 0.5, 0.55, 0.75, 1.0]
    enabled: true
    repetitions: 10
    signs: [as_printed, standard]
    dimensions: [1, 2, 3]
    schedule: uniform
    samples: 10000
  svi_exact:
    enabled: true
    repetitions: 10
    signs: [as_printed, standard]
    dimensions: [1, 2, 3]
    schedule: uniform
    samples: [10000, 100000, 1000000]
  rival_methods:
    enabled: true
    repetitions: 20
    title: null
    caption: null
    label: null
    math: false
    problems:
    - market
    - unequal_market
    - sine
    - svi
    - problem: game
      samples: [1000, 10000]
    problem: null
    law: null
    start: null
    sign: null
    dimensions: null
    samples: [1000, 10000, 100000, 1000000]
    budget: {passes: null, seconds: 3600.0}
    arms:
    - name: GRSAA, L = 0.55N
      schedule: uniform
      segments: null
      fraction: 0.55
      method: differentiable
      solver: {}
      only: null
    - name: GRSAA, geometric
      schedule: geometric
      segments: 20
      fraction: null
      method: differentiable
      solver: {}
      only: null
    - name: GRSAA, late
      schedule: late
      segments: null
      fraction: null
      method: differentiable
      solver: {}
      only: null
    - name: stochastic approximation
      schedule: null
      segments: null
      fraction: null
      method: {_target_: experiments.rivals.methods.stochastic_approximation, passes: 5}
      solver: {}
      only: null
    - name: stochastic extragradient
      schedule: null
      segments: null
      fraction: null
      method: {_target_: experiments.rivals.methods.extragradient, passes: 5}
      solver: {}
      only: null
    - name: plain SAA with hybr
      schedule: null
      segments: null
      fraction: null
      method: {_target_: experiments.rivals.methods.hybr}
      solver: {}
      only: null
    - name: retrospective approximation
      schedule: null
      segments: null
      fraction: null
      method: {_target_: experiments.rivals.methods.retrospective, restarts: 50}
      solver: {}
      only: null
    - name: continuation in the precision
      schedule: null
      segments: null
      fraction: null
      method: {_target_: experiments.rivals.methods.precision_continuation}
      solver: {}
      only: [game]
    - name: our default strategy
      schedule: default
      segments: null
      fraction: null
      method: differentiable
      solver: {}
      only: null
    sine_dimensions: null
    svi_dimensions: null
  game_difficulty:
    enabled: true
    repetitions: 10
    precisions: [3.0, 10.0, 30.0, 100.0, 300.0]
    correlations: [0.0, -0.7]
    samples: 10000
    arms:
    - name: GRSAA, late
      schedule: late
      segments: null
      fraction: null
      method: differentiable
      solver: {}
      only: null
    - name: retrospective approximation
      schedule: null
      segments: null
      fraction: null
      method: {_target_: experiments.rivals.methods.retrospective, restarts: 50}
      solver: {}
      only: null
    - name: continuation in the precision
      schedule: null
      segments: null
      fraction: null
      method: {_target_: experiments.rivals.methods.precision_continuation}
      solver: {}
      only: null
  user:
    counts: [1, 10]
    fractions: [0.05, 0.1, 0.25, 0.4, 0.55, 0.7, 0.85, 1.0]
    enabled: true
    repetitions: 10
    schedule: uniform
    fraction: 0.5
  cournot:
    enabled: false
    repetitions: 5
    title: null
    caption: null
    label: null
    math: false
    problems: null
    problem: {_target_: examples.cournot.build, capacity: 4.0, spread: 0.5}
    law: null
    start: {low: 0.0, high: 4.0}
    sign: null
    dimensions: [2, 4, 8]
    samples: [1000, 10000, 100000]
    budget: {passes: null, seconds: 3600.0}
    arms:
    - name: null
      schedule: uniform
      segments: 1
      fraction: null
      method: differentiable
      solver: {}
      only: null
    - name: null
      schedule: uniform
      segments: 20
      fraction: null
      method: differentiable
      solver: {}
      only: null
    - name: null
      schedule: geometric
      segments: 20
      fraction: null
      method: differentiable
      solver: {}
      only: null
    - name: null
      schedule: default
      segments: null
      fraction: null
      method: differentiable
      solver: {}
      only: null
problem:
  market:
    _target_: experiments.market.problem.build
    weights: [2.0, 3.0, 1.0]
    endowment: [1.0, 1.0, 1.0]
    technology:
    - [-1.5, 1.0, 1.0]
    - [-1.0, -2.8518518518518516, 1.2222222222222223]
    start: [0.5, 0.2, 0.1]
    law:
      name: uniform
      shapes: []
      loc: -1.0
      scale: 2.0
      file: null
      column: null
      replace: false
      format: {delimiter: null, decimal: null, encoding: null, header_row: null, sheet: null, multiline: false,
        totals: null}
  sine:
    _target_: experiments.sine.problem.build
    start: {low: -5.0, high: 5.0}
    law:
      name: uniform
      shapes: []
      loc: -1.0
      scale: 2.0
      file: null
      column: null
      replace: false
      format: {delimiter: null, decimal: null, encoding: null, header_row: null, sheet: null, multiline: false,
        totals: null}
  svi:
    _target_: experiments.svi.problem.build
    half_width: 10.0
    start: {low: -10.0, high: 10.0}
    law:
      name: uniform
      shapes: []
      loc: -1.0
      scale: 2.0
      file: null
      column: null
      replace: false
      format: {delimiter: null, decimal: null, encoding: null, header_row: null, sheet: null, multiline: false,
        totals: null}
  game:
    _target_: experiments.game.problem.build
    players: 5
    actions: 10
    precision: 100.0
    correlation: -0.7
    law:
      name: uniform
      shapes: []
      loc: -1.0
      scale: 2.0
      file: null
      column: null
      replace: false
      format: {delimiter: null, decimal: null, encoding: null, header_row: null, sheet: null, multiline: false,
        totals: null}
  user:
    function: null
    jac: null
    samples: null
    columns: null
    x0: null
    lower: null
    upper: null
    shuffle: true
    format: {delimiter: null, decimal: null, encoding: null, header_row: null, sheet: null, multiline: false,
      totals: null}
    names: null
    weights: null
    counts: null
    clusters: null
    lags: null
paper:
  prices: [0.4, 0.45, 0.15]
  market_iterations: 12
  table1:
  - [3, 78.0, 2.72, 1181.0, 2.58, 6.6, 105.42]
  - [4, 96.0, 3.76, 3707.0, 11.3, 2.59, 33.27]
  - [5, 98.0, 4.71, 5738.0, 12.88, 1.71, 36.56]
  - [6, 105.0, 5.49, 14797.0, 32.65, 0.71, 16.81]
  - [7, 108.0, 6.54, 34011.0, 59.83, 0.32, 10.93]
  - [8, 123.0, 8.53, 78253.0, 99.11, 0.16, 8.61]
  - [9, 129.0, 9.45, 202596.0, 198.3, 0.06, 4.76]
  - [10, 272.0, 16.33, null, null, null, null]
  table2:
  - [15, 55.99, 19.65, 36.389]
  - [16, 476.85, 52.27, 219.771]
  - [17, 774.83, 102.06, 416.047]
  - [18, 1367.73, 110.96, 559.361]
  - [19, 1786.92, 244.85, 729.847]
  - [20, 1247.82, 464.09, 821.583]
  - [21, 1571.14, 325.18, 985.259]
  - [22, 1811.67, 380.6, 1230.041]
  - [23, 2133.52, 597.04, 1317.084]
  - [24, 2214.6, 911.96, 1396.252]
  - [25, 2826.06, 1214.31, 1479.845]
  best_fraction: 0.55
  table3:
  - [10000, 1, 1.03, 1.18]
  - [10000, 2, 3.94, 5.64]
  - [10000, 3, 6.57, 10.98]
  - [100000, 1, 8.61, 10.95]
  - [100000, 2, 35.61, 49.32]
  - [100000, 3, 61.91, 100.35]
  - [1000000, 1, 80.2, 95.55]
  - [1000000, 2, 358.47, 474.51]
  - [1000000, 3, 619.35, 1052.27]
