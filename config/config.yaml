# Every setting, with a comment beside each. docs/configuration.md shows how to change them.
# Every file in experiment/ is included too.
defaults:
  - problem: [market, sine, svi, game, user]
  - solver: [differentiable, simplicial, standard]
  - schedule: [harmonic, geometric, late]
  - claims
  - paper
  - robustness
  - _self_
  - preset: full

seed: 0  # the root of every run's seed
tol: 1.0e-8  # the largest residual that counts as solved; null leaves it to the solver

# The one solve made by `python -m experiments.run`. The workflow ignores it.
run:
  problem: sine  # market, sine, svi, game, user, a problem of the collection, or an experiment of your own
  n: 3  # unknowns, for sine, svi and a problem of your own
  sign: as_printed  # for svi: as_printed or standard
  method: differentiable  # or simplicial
  schedule: harmonic  # harmonic, uniform, random, geometric, late, plain or default
  segments: 15  # L
  samples: null  # N; null is batch × L on the harmonic schedule, and otherwise 1e4 or the user's file
  repetitions: 1
  plot: false  # true keeps each path in run.csv, and draws the first in path.png

hydra:
  run:
    dir: outputs/${now:%Y-%m-%d_%H-%M-%S-%f}
  sweep:
    dir: outputs/${now:%Y-%m-%d_%H-%M-%S-%f}
  job:
    chdir: false
