game:  # Logit equilibria of random games, which the paper does not have. Each repetition has its own.
  _target_: experiments.game.problem.build  # returns a grsaa.Problem
  players: 5
  actions: 10  # of each player, unless an experiment gives dimensions
  precision: 100.0  # λ; a sample multiplies it by exp(ξ)
  correlation: -0.7  # of two opponents' payoffs: 0 is independent, and -1 is zero-sum
  law: {name: uniform, loc: -1.0, scale: 2.0}  # of ξ, with the keys of problem.sine.law
