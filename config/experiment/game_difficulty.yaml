game_difficulty:  # where the path wins and loses, as the games get harder
  enabled: true
  precisions: [3, 10, 30, 100, 300]
  correlations: [0.0, -0.7]
  samples: 1e4
  arms:
    - {name: "GRSAA, late", schedule: late}
    - name: retrospective approximation
      method: {_target_: experiments.rivals.methods.retrospective, restarts: 50}
    - name: continuation in the precision
      method: {_target_: experiments.rivals.methods.precision_continuation}
  repetitions: 10
