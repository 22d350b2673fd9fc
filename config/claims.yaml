# The rules that turn runs into verdicts. They were written with the results known.
#
# A claim has one or more checks. Each measures a count, with an interval, and accepts the range
# [low, high] given here. It holds if the whole interval is in the range, fails if none of it is,
# and is otherwise open. docs/paper.md says how checks make a verdict. No time is ever judged.
claims:
  confidence: 0.95
  resamples: 2000  # of the bootstrap, which resamples whole repetitions within each n
  min_repetitions: 3  # fewer are inconclusive
  rules:
    error_rate:  # the slope of log error against log N
      accept: [-0.6, -0.4]
    market_prices:  # the largest error of any price in any run
      accept: [0, 1.0e-6]
    market_iterations:  # mean iterations over the paper's; shown, but the claim is not testable
      accept: [0.75, 1.25]
    dh_beats_sh:  # SH/DH in iterations and in evaluations, paired, for each n from min_n
      accept: [1, .inf]
      min_n: 4
    gap_grows:  # the factor by which SH/DH grows with each unknown
      accept: [1, .inf]
    sh_fails:  # the share of SH runs cut off at this n; one in twenty makes a mean INF
      accept: [0.05, 1]
      n: 10
    dh_varies_less:  # SH/DH of the maximum less the minimum, for each n from min_n
      accept: [2, .inf]
      min_n: 7
    dh_reaches:  # the share of DH runs solved, up to this n
      accept: [1, 1]
      n: 25
    sh_fails_large:  # the share of SH runs cut off on a large system
      accept: [1, 1]
    reinforcement_wins:  # evaluations, (L = 1)/(L = N/2), paired, for each N and n
      accept: [1, .inf]
    reinforcement_factor:  # the same ratios, against the paper's least; past its greatest, exceeded
      accept: [1.15, .inf]
    linear_in_samples:  # the slope of log evaluations against log N, for L = N/2 and each n
      accept: [0.9, 1.1]
    best_segments:  # for each N and n: evaluations in the cheaper of the two ranges of L/N that
      accept: [1.02, .inf]  # adjoin `near` and are as wide, over those in `near`
      near: [0.45, 0.65]
    competitive_segments:  # for each N and n: evaluations, (L = 1)/(L = 0.55N)
      accept: [1.15, .inf]
      within: 1.25  # and L = 0.55N over the cheapest L is at most this
