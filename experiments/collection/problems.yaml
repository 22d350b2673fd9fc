# The collection. Each entry has the keys of one in a race's `problems`, which override these.
# A problem with no `law` draws its own rows, as its function says. One whose function takes `rng`
# is drawn anew for each repetition.
market:
  problem: market
  source: The paper's Section 5.1. Its root is the same for every sample.
unequal_market:
  problem: {_target_: experiments.market.problem.build, endowment: [1, 1, 2]}
  law: {name: uniform, loc: -1, scale: 2}
  start: [0.5, 0.2, 0.1]
  dimensions: [3]
  source: That market, with an endowment that makes the prices depend on the sample
sine:
  problem: sine
  dimensions: [3, 10]
  source: The paper's Section 5.2
svi:
  problem: svi
  sign: standard  # in the printed sign any corner of the box would do
  dimensions: [3]
  source: The paper's Section 5.3
game:
  problem: game
  source: Logit equilibria, after McKelvey and Palfrey (1995), of random competitive games
kehoe:
  problem: {_target_: experiments.collection.economies.kehoe, noise: 0.1}
  start: {low: 0.5, high: 5}
  dimensions: [5]
  source: Kehoe (1985), an economy with three equilibria, under normal noise
mathiesen:
  problem: {_target_: experiments.collection.economies.mathiesen, noise: 0.1}
  start: {low: 0.5, high: 5}
  dimensions: [3]
  source: Mathiesen (1987), a Walrasian model that is undefined on a bound, under normal noise
five_firms:
  problem: {_target_: experiments.collection.economies.five_firms, noise: 0.1}
  start: {low: 1, high: 50}
  dimensions: [5]
  source: Murphy, Sherali and Soyster (1982), a Cournot oligopoly, under normal noise
oligopoly:
  problem: {_target_: experiments.collection.economies.oligopoly}
  start: {low: 0, high: 2}
  dimensions: [20]
  source: Random Cournot firms with cubic marginal costs, under a lognormal demand
traffic:
  problem: {_target_: experiments.collection.traffic.build, side: 3}
  start: [0]
  dimensions: [44]  # the routes of that grid
  source: Wardrop's equilibrium on a random street grid, under a lognormal load
recourse:
  problem: {_target_: experiments.collection.recourse.build}
  start: {low: 0, high: 50}
  dimensions: [4]
  tol: null  # a step function has no residual near 1e-8, so the library's own test decides
  source: Capacities of four kinds of power plant, a two-stage linear programme
logistic:
  problem: {_target_: experiments.collection.regression.build, family: logistic}
  start: [0]
  dimensions: [10]
  source: The scores of a logistic regression on normal regressors
poisson:
  problem: {_target_: experiments.collection.regression.build, family: poisson}
  start: [0]
  dimensions: [10]
  source: The scores of a Poisson regression on normal regressors
