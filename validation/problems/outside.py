"""Published problems, and failures reported by users of other solvers, with their answers.

A deterministic problem is sampled by adding noise in ± pairs, which leaves its mean as it is.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy import exp, log
from scipy.optimize import Bounds, LinearConstraint
from scipy.special import expit

from experiments.collection.economies import (
    KEHOE_BOUNDS,
    five_firms_mean,
    kehoe_mean,
    mathiesen_mean,
)
from experiments.collection.regression import logistic_score, poisson_score
from validation.problems.case import Array, Case

_SIZE = 2000
_NON_NEGATIVE = Bounds(0, np.inf)


def noisy(
    mean: Callable[[Array], Any], start: Any, *roots: Any, size: int = _SIZE, **limits: Any
) -> Case:
    """The problem mean(x) = 0, seen through noise."""
    half = np.random.default_rng(0).normal(scale=0.1, size=(size // 2, len(start)))
    samples = np.stack([half, -half], axis=1).reshape(size, -1)
    return Case(lambda x, xi: np.asarray(mean(x)) + xi, samples, start, roots, **limits)


def watson(n: int = 10) -> Case:
    """Watson, Billups and Morgan, ACM TOMS 13 (1987). It has 11 roots for n = 10."""
    return noisy(lambda x: x - exp(np.cos(np.arange(1, n + 1) * x.sum())), np.zeros(n))


def powell() -> Case:
    """Badly scaled. Moré, Garbow and Hillstrom, ACM TOMS 7 (1981)."""
    root = (1.0981593e-5, 9.1061467)
    return noisy(
        lambda x: (1e4 * x[0] * x[1] - 1, exp(-x).sum() - 1.0001), (0, 1), root, root[::-1]
    )


def wood() -> Case:
    """The gradient of Wood's function. Moré, Garbow and Hillstrom, ACM TOMS 7 (1981)."""

    def mean(x: Array) -> Any:
        u, v = x[1] - x[0] ** 2, x[3] - x[2] ** 2
        return (
            -200 * x[0] * u + x[0] - 1,
            200 * u + 20.2 * (x[1] - 1) + 19.8 * (x[3] - 1),
            -180 * x[2] * v + x[2] - 1,
            180 * v + 20.2 * (x[3] - 1) + 19.8 * (x[1] - 1),
        )

    return noisy(
        mean,
        (-3, -1, -3, -1),
        (-0.96797402, 0.94713914, -0.96951631, 0.95124767),
        (1, 1, 1, 1),
        (-0.03125102, 0.16597139, -0.03125817, 0.18426393),
    )


def kojima_shindo() -> Case:
    """One solution is degenerate. Kojima and Shindo, J. Oper. Res. Soc. Japan 29 (1986)."""

    def mean(x: Array) -> Any:
        a, b, c, d = x
        return (
            3 * a * a + 2 * a * b + 2 * b * b + c + 3 * d - 6,
            2 * a * a + a + b * b + 10 * c + 2 * d - 2,
            3 * a * a + a * b + 2 * b * b + 2 * c + 9 * d - 9,
            a * a + 3 * b * b + 2 * c + 3 * d - 3,
        )

    return noisy(mean, np.zeros(4), (1, 0, 3, 0), (1.5**0.5, 0, 0, 0.5), bounds=_NON_NEGATIVE)


def billups() -> Case:
    """The start is almost a solution, which traps descent methods. From MCPLIB."""
    return noisy(lambda x: (x - 1) ** 2 - 1.01, (0,), (1 + 1.01**0.5,), bounds=_NON_NEGATIVE)


def mathiesen() -> Case:
    """A Walrasian model, undefined on a bound. Mathiesen, Math. Programming 37 (1987)."""
    return noisy(mathiesen_mean, (1, 1, 1), (3, 6, 5), bounds=_NON_NEGATIVE)


def kehoe() -> Case:
    """An economy with three equilibria. Kehoe, Math. Programming Study 23 (1985)."""
    return noisy(
        kehoe_mean,
        (1, 1, 1, 0, 0),
        (1, 1, 1, 5.2, 6.9),
        (1.568164, 0.242448, 3.462046, 4.270128, 8.119803),
        (0.908641, 1.121812, 0.604110, 5.318013, 6.514815),
        bounds=KEHOE_BOUNDS,
    )


def cournot() -> Case:
    """Murphy, Sherali and Soyster, Math. Programming 24 (1982)."""
    answer = (36.932511, 41.818141, 43.706578, 42.659240, 39.178952)
    return noisy(five_firms_mean, np.full(5, 10), answer, bounds=_NON_NEGATIVE)


def capped_cournot() -> Case:
    """The same firms with total output at most 75."""
    answer = (10.403848, 13.035883, 15.407391, 17.381550, 18.771328)
    cap = LinearConstraint(np.ones(5), -np.inf, 75)
    return noisy(five_firms_mean, np.full(5, 10), answer, bounds=_NON_NEGATIVE, constraints=cap)


def braess() -> Case:
    """Braess's network (1968), from a vertex of the feasible set."""

    def mean(h: Array) -> Any:
        third = 6 - h.sum()
        shortcut = 10 * (h.sum() + 2 * third) + 10 + third
        return 10 * (h + third) + 50 + h - shortcut

    travellers = LinearConstraint(np.ones(2), -np.inf, 6)
    return noisy(mean, (0, 0), (2, 2), bounds=_NON_NEGATIVE, constraints=travellers)


def duopoly(size: int = _SIZE, low: int = _SIZE // 2) -> Case:
    """Only one firm sees the demand k, which is 1 in the first `low` samples and otherwise 2."""

    def f(q: Array, k: Array) -> Array:
        own = np.where(k == 1, q[0], q[1])
        informed = 2 * own + q[2] - k
        return np.column_stack([(k == 1) * informed, (k == 2) * informed, 2 * q[2] + own - k])

    k = np.where(np.arange(size) < low, 1.0, 2.0)
    answer = (1 / 2 - k.mean() / 6, 1 - k.mean() / 6, k.mean() / 3)
    return Case(f, k, (1, 1, 1), (answer,), _NON_NEGATIVE)


def newsvendor() -> Case:
    """SimOpt's continuous newsvendor, with its step smoothed."""
    demand = np.sqrt((1 - (np.arange(_SIZE) + 0.5) / _SIZE) ** (-1 / 20) - 1)
    return Case(
        lambda x, d: 8 * expit((x - d) / 0.005) - 4, demand, (0,), ((0.1878832,),), _NON_NEGATIVE
    )


def _regression_rows(data: Any) -> Array:
    return np.column_stack([data.exog, np.ones(len(data.endog)), data.endog])


def spector() -> Case:
    """Logistic regression on 32 rows. Spector and Mazzeo (1980)."""
    from statsmodels.datasets import spector

    answer = (2.826113, 0.0951577, 2.378688, -13.02135)
    return Case(logistic_score, _regression_rows(spector.load()), np.zeros(4), (answer,))


def rand_health() -> Case:
    """Poisson regression on the RAND Health Insurance Experiment; exp overflows far out."""
    from statsmodels.datasets import randhie

    answer = (
        -0.05253511, -0.24708680, 0.03529020, -0.03457751, 0.27171397,
        0.03394147, -0.01263504, 0.05405633, 0.20611512, 0.70035288,
    )  # fmt: skip
    return Case(poisson_score, _regression_rows(randhie.load()), np.zeros(10), (answer,))


def mroz() -> Case:
    """Instrumental variables. Mroz, Econometrica 55 (1987)."""
    from linearmodels.datasets import mroz

    def f(b: Array, rows: Array) -> Array:
        error = b[0] + b[1] * rows[:, 0] - rows[:, 2]
        return np.column_stack([error, rows[:, 1] * error])

    rows = mroz.load()[["educ", "fatheduc", "lwage"]].dropna().to_numpy(dtype=float)
    return Case(f, rows, (0, 0), ((0.441103, 0.0591735),))


def flat_start() -> Case:
    """The slope is zero at the start, where MINPACK's hybr declares success."""
    return noisy(lambda x: x * x - 2 * x, (1,), (0,), (2,))


def ammonia() -> Case:
    """The pH of ammonia: tiny unknowns under logarithms."""

    def mean(x: Array) -> Any:
        both = log(x.sum())
        return log(x[0]) + both - log(1e-14), both + log(x[1]) - log(0.1 - x[1]) - log(1.77e-5)

    return noisy(mean, (1e-14, 1e-14), (7.566627e-12, 1.321593e-3))


def rootless(size: int = _SIZE) -> Case:
    """Elimination leaves a quadratic with no real root."""
    return noisy(
        lambda x: (2 * x[0] + 4.5 * x[1] ** 2 - x[2], x[0] - 2 * x[1] - x[2], x.sum() - 1),
        (1, 0.5, 1),
        size=size,
    )


def rosenbrock() -> Case:
    """Started from integers."""
    return noisy(lambda x: (10 * (x[1] - x[0] ** 2), 1 - x[0]), (-1, 1), (1, 1))


def uncoupled() -> Case:
    """Two equations in an unknown each."""
    return noisy(lambda x: (x[0] - 8, x[1] ** 2 - 64), (1, 2), (8, 8), (8, -8))


def standing_still() -> Case:
    """The start is already a root."""
    return noisy(lambda y: (y - 50) * (-2 - y), (50,), (50,), (-2,))


def crossing_zero() -> Case:
    """The way to the root passes the origin."""
    return noisy(lambda y: y + 2, (1,), (-2,))


SOLVABLE: dict[str, Callable[[], Case]] = {
    make.__name__: make
    for make in (
        watson, powell, wood, kojima_shindo, billups, mathiesen, kehoe, cournot, capped_cournot,
        braess, duopoly, newsvendor, spector, rand_health, mroz, flat_start, ammonia, rosenbrock,
        uncoupled, standing_still, crossing_zero,
    )
}  # fmt: skip
