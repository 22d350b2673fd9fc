# The rules that turn runs into verdicts. They were written with the results known.
#
# A claim has one or more checks. Each measures a count, with an interval, and accepts the range
# [low, high] given here. It holds if the whole interval is in the range, fails if none of it is,
# and is otherwise open. The article says how checks make a verdict. No time is ever judged, and
# every ratio is of arithmetic means. Our figure over one that the paper prints has [0.8, 1.25].
# The cost of a run that was cut off counts as a lower bound.
claims:
  confidence: 0.95
  resamples: 2000  # of the bootstrap, which resamples whole repetitions within each n
  min_repetitions: 3  # fewer are inconclusive
  rules:
    error_rate:  # the slope of log error against log N; a check of our code
      accept: [-0.6, -0.4]
    endless_converges:  # the slope of log distance against log rows, for each method; likewise
      accept: [-0.75, -0.25]
    market_prices:  # the largest error of any price in any run
      accept: [0, 1.0e-6]
    market_iterations:  # mean iterations over the paper's
      accept: [0.8, 1.25]
    cost_grows:  # the factor by which each method's cost grows with each unknown
      accept: [1, .inf]
    dh_beats_sh:  # SH/DH in iterations and in evaluations, for each n from min_n
      accept: [1, .inf]
      min_n: 4
    gap_grows:  # the factor by which SH/DH grows with each unknown
      accept: [1, .inf]
    sh_pivots:  # mean pivots over the paper's, for each n
      accept: [0.8, 1.25]
    sh_fails:  # the share of SH runs cut off at this n, if one in twenty makes a mean INF
      accept: [0.05, 1]
      most: [0.5, 1]  # and if it takes most of them
      n: 10
    dh_jumps:  # the rise of DH's iterations from n - 1 to this n, over the paper's
      accept: [0.8, 1.25]
      n: 10
    dh_band:  # DH's mean iterations and evaluations over its fewest, up to this n
      accept: [1, 1.63]
      n: 9
    dh_varies_less:  # SH/DH of the maximum less the minimum, for each n from min_n
      accept: [2, .inf]
      relative: [1, .inf]  # and of the standard deviation over the mean
      min_n: 7
    dh_reaches:  # the share of DH runs solved, up to this n
      accept: [1, 1]
      n: 25
    large_growth:  # the rise of evaluations across Table 2, over that of the paper's times
      accept: [0.8, 1.25]
    sh_fails_large:  # the share of SH runs cut off, for each n of Table 2
      accept: [1, 1]
    reinforcement_wins:  # evaluations, (L = 1)/(L = N/2), for each N and n
      accept: [1, .inf]
    reinforcement_factor:  # the same ratios, against the paper's range
      accept: [1.15, 1.70]
    linear_in_samples:  # the slope of log evaluations against log N, for L = N/2 and each n
      accept: [0.9, 1.1]
    best_segments:  # for each N and n: evaluations in the cheaper of the two ranges of L/N that
      accept: [1.02, .inf]  # adjoin `near` and are as wide, over those in `near`
      near: [0.45, 0.65]
    competitive_segments:  # for each N and n: evaluations, (L = 1)/(L = 0.55N)
      accept: [1.15, .inf]
      within: 1.25  # and L = 0.55N over the cheapest L is at most this
