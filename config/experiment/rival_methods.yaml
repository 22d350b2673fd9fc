rival_methods:  # GRSAA beside other methods, on the market, the sine system and the SVI
  enabled: true
  samples: [1e3, 1e4, 1e5, 1e6]
  sine_dimensions: [3, 10]
  svi_dimensions: [3]  # in the standard sign
  arms:  # add your own; see docs/experiments.md
    - {name: "GRSAA, L = 0.55N", schedule: uniform, fraction: 0.55}  # as the paper advises
    - {name: "GRSAA, geometric", schedule: geometric, segments: 20}  # its cheapest schedule here
    - name: stochastic approximation
      method: {_target_: experiments.rivals.methods.stochastic_approximation, passes: 5}
    - name: plain SAA with hybr
      method: {_target_: experiments.rivals.methods.hybr}
    - name: retrospective approximation
      method: {_target_: experiments.rivals.methods.retrospective, restarts: 50}
    - {name: our default strategy, schedule: default}
  repetitions: 20
