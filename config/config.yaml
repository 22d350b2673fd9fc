# Every setting, with a comment beside each. docs/configuration.md shows how to change them.
defaults:
  - problem: [market, sine, svi, user]
  - solver: [differentiable, simplicial]
  - schedule: [harmonic, geometric]
  - experiment:
      - illustration
      - market
      - sine_methods
      - sine_large
      - svi_table
      - svi_sweep
      - sine_levels
      - sine_laws
      - market_error
      - schedules
      - user
  - claims
  - paper
  - _self_
  - preset: full

seed: 0  # the root of every run's seed
tol: 1.0e-8  # the largest residual that counts as solved

# The one solve made by `python -m experiments.run`. The workflow ignores it.
run:
  problem: sine  # market, sine, svi or user
  n: 3  # unknowns, for sine and svi
  sign: as_printed  # for svi: as_printed or standard
  method: differentiable  # or simplicial
  schedule: harmonic  # harmonic, uniform, random, geometric or default
  segments: 15  # L
  samples: null  # N; null is batch × L on the harmonic schedule, and otherwise 1e4 or the user's file
  repetitions: 1

hydra:
  run:
    dir: outputs/${now:%Y-%m-%d_%H-%M-%S-%f}
  sweep:
    dir: outputs/${now:%Y-%m-%d_%H-%M-%S-%f}
  job:
    chdir: false
