# The rules that turn runs into verdicts.
#
# A claim has one or more checks. Each measures a number, with an interval, and accepts the range
# [low, high] given here. It holds if the whole interval is in the range, fails if none of it is,
# and is otherwise open. The verdict is
#   reproduced      if every check holds,
#   partly          if some hold and some fail,
#   not reproduced  if some fail and none holds,
#   inconclusive    otherwise, or if the runs that it needs are missing or failed.
claims:
  confidence: 0.95
  resamples: 2000  # of the bootstrap, which resamples whole repetitions within each n
  min_repetitions: 3  # fewer are inconclusive
  rules:
    market_prices:  # the largest error of any price in any run
      accept: [0, 1.0e-6]
    market_iterations:  # mean iterations over the paper's
      accept: [0.75, 1.25]
    dh_beats_sh:  # SH/DH, paired, for each n from min_n and each measure of cost
      accept: [1, .inf]
      min_n: 4
    gap_grows:  # the factor by which SH/DH grows with each unknown
      accept: [1, .inf]
    sh_fails:  # the share of SH runs cut off at this n
      accept: [0.5, 1]
      n: 10
    dh_varies_less:  # SH/DH of the standard deviation, and of that over the mean
      accept: [1, .inf]
    dh_reaches:  # the share of DH runs solved at this n
      accept: [1, 1]
      n: 25
    reinforcement_wins:  # (L = 1)/(L = N/2), paired, for each N
      accept: [1, .inf]
    reinforcement_factor:  # the same ratios, against the paper's range
      accept: [1.15, 1.70]
    linear_in_samples:  # the slope of log cost against log N, for L = N/2
      accept: [0.9, 1.1]
    best_segments:  # cost in the cheapest other range of L, over cost with L/N in `near`
      accept: [1.02, .inf]
      near: [0.45, 0.65]
    error_rate:  # the slope of log error against log N
      accept: [-0.6, -0.4]
