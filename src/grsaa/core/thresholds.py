"""The thresholds that several rules share. One that serves a single rule stands beside it."""

# The residual that counts as zero unless the caller gives `tol`: half the digits of a float.
DEFAULT_TOL = 1e-8

# A dense Jacobian of this size takes 32 MB, and its factors a fraction of a second.
MAX_DENSE_UNKNOWNS = 2000
# Where f jumps, each unknown is probed by itself on a number of rows that grows with n too.
MAX_UNKNOWNS_WITH_JUMPS = 200

# So many times its first size away, an unknown has lost every digit of its start to rounding.
DIVERGED = 1e16

# The smallest subsample. Its mean is good to a tenth of its rows' standard deviation, and on fewer
# rows the cost of a call to f would hardly fall.
FEW_ROWS = 128
# A sample of up to this size is used whole, since a subsample would save less than it costs.
NEVER_SPLIT = 4 * FEW_ROWS

# So many standard errors are not a subsample's bad luck: a normal mean strays that far about once
# in two million tries, and a search makes thousands.
SIGNIFICANT = 5.0
# The standard errors from which the convergence test believes a change that a subsample shows. It
# is lower because the test makes only a few such tries, and a miss sends it on to more rows.
CREDIBLE_CHANGE = 4.5

# Rounding noise is measured from a handful of values, so a bound on it takes this many deviations.
NOISE_DEVIATIONS = 10
