"""Linear equilibria, from zeros, and logit equilibria of games."""

from dataclasses import replace

import numpy as np
from scipy.optimize import Bounds
from scipy.special import softmax

from validation.problems.case import Array, Case, Random
from validation.problems.families.planting import sample_size
from validation.problems.linear import KINDS


def linear_equilibrium(random: Random) -> Case:
    """A linear programme in primal or KKT form, or a monotone complementarity problem."""
    case = KINDS[random.integers(len(KINDS))](int(random.integers(4, 13)), random)
    n, limits = len(case.start), case.constraints
    return replace(
        case,
        jac=None,
        bounds=Bounds(np.zeros(n), np.full(n, np.inf)),
        constraints=limits and [limits],
        keeps_origin=True,
    )


def logit_game(random: Random) -> Case:
    """Two players, whose costs are shifted so that a planted pair of strategies is a root.

    The game is zero-sum, so that root is the only one.
    """
    actions, precision = int(random.integers(2, 5)), 10 ** random.uniform(0, 1.5)
    payoffs = precision * random.normal(size=(actions, actions))
    root, shocks = random.normal(size=(2, actions)), random.normal(size=sample_size(random))

    def f(x: Array, shocks: Array) -> Array:
        """x holds the logarithms of the odds."""
        mine, theirs = softmax(x.reshape(2, -1), axis=1) - softmax(root, axis=1)
        earnings = np.append(payoffs @ theirs, -mine @ payoffs)
        return np.asarray(x - root.ravel() - np.exp(0.3 * shocks)[:, None] * earnings)

    return Case(f, shocks, random.normal(size=2 * actions), [root.ravel()])


FAMILIES = (linear_equilibrium, logit_game)
