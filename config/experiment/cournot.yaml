cournot:  # an example of an experiment of your own; see docs/experiments.md
  enabled: false
  problem:
    _target_: examples.cournot.build  # called with n and the keys below
    capacity: 4.0
    spread: 0.5
  start: {low: 0.0, high: 4.0}  # each coordinate is uniform on this range
  dimensions: [2, 4, 8]  # n
  samples: [1e3, 1e4, 1e5]  # N
  arms:
    - {schedule: uniform, segments: 1}
    - {schedule: uniform, segments: 20}  # or fraction: 0.5, for L = N/2
    - {schedule: geometric, segments: 20}
    - {schedule: default}
  repetitions: 5
