rival_methods:  # GRSAA beside other methods: a race like any of docs/experiments.md
  enabled: true
  problems: [market, unequal_market, sine, svi, {problem: game, samples: [1e3, 1e4]}]
  samples: [1e3, 1e4, 1e5, 1e6]
  arms:  # add your own
    - {name: "GRSAA, L = 0.55N", schedule: uniform, fraction: 0.55}  # as the paper advises
    - {name: "GRSAA, geometric", schedule: geometric, segments: 20}
    - {name: "GRSAA, late", schedule: late}
    - name: stochastic approximation
      method: {_target_: experiments.rivals.methods.stochastic_approximation, passes: 5}
    - name: stochastic extragradient
      method: {_target_: experiments.rivals.methods.extragradient, passes: 5}
    - name: plain SAA with hybr
      method: {_target_: experiments.rivals.methods.hybr}
    - name: retrospective approximation
      method: {_target_: experiments.rivals.methods.retrospective, restarts: 50}
    - name: continuation in the precision
      method: {_target_: experiments.rivals.methods.precision_continuation}
      only: [game]
    - {name: our default strategy, schedule: default}
  repetitions: 20
