"""The reasons for which standard errors are NaN, or may be far off."""

SINGULAR = (
    "The Jacobian is singular at x, or too nearly so for its accuracy: the samples do not "
    "determine every unknown. Look for collinear columns, or centre and scale them, or give jac"
)
ROUGH = (
    "The slopes of f at x change with the step that they are measured over, as at a kink or a "
    "multiple root, or where f is noisy or undefined"
)
TIED = (
    "f is a step function, and many rows jump at x itself, as with tied data. The estimate is then "
    "not normally distributed; resample to judge it"
)
FEW_JUMPS = "f is a step function, and too few rows jump near x to measure its slopes"
CRAMPED = "f is a step function, and the constraints leave too little room to measure its slopes"
WEAK_MULTIPLIER = (
    "A constraint's multiplier is within its own noise of zero, but the errors take it for firm, "
    "as f has no regular slopes off it. They may be too small"
)
UNTESTED_MULTIPLIERS = (
    "With so many unknowns, every constraint that holds x is taken for firm. Errors near one with "
    "a small multiplier may be too small"
)


class Untrusted(Exception):
    """Its text is the reason."""
