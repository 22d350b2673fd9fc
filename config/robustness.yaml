# The rule `robustness` judges every claim again under each of these settings, one at a time.
# Each has a name, and its overrides as on the command line. null leaves one out.
robustness:
  seed_1: seed=1
  seed_2: seed=2
  tight_steps: solver.differentiable.max_angle=0.4
  wide_steps: solver.differentiable.max_angle=1.0
  near_starts: "problem.sine.start={low: -1, high: 1} problem.svi.start={low: -1, high: 1}"
  normal_law: >-
    problem.sine.law={name: norm, loc: 0, scale: 1}
    problem.svi.law={name: norm, loc: 0, scale: 1}
