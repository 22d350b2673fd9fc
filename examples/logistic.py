"""A function for `grsaa solve`: the estimating equations of a logistic regression."""

import numpy as np
from scipy.special import expit


def score(b, rows):
    """b holds an intercept and a slope for each column but the last, which is the outcome."""
    z = np.column_stack([np.ones(len(rows)), rows[:, :-1]])
    return z * (expit(z @ b) - rows[:, -1])[:, None]
