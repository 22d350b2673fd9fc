"""Regressions and other estimating equations, each with a plain NumPy f and no Jacobian."""

import numpy as np

from experiments.collection.regression import SCORES, coefficients, regressors, with_outcomes
from validation.problems.case import Array, Case, Random


def tiny_case(random: Random) -> Case:
    """Two unknowns on 200 rows, where all the time is overhead."""

    def f(x: Array, y: Array) -> Array:
        return np.column_stack([np.exp(x[0]) - y[:, 0], x[0] * x[1] + x[1] ** 3 - y[:, 1]])

    return Case(f, random.lognormal(0.5, 0.5, (200, 2)), np.ones(2))


def regression_case(family: str, n: int, size: int, random: Random) -> Case:
    rows = with_outcomes(family, regressors(n, size, random), coefficients(n, random), random)
    return Case(SCORES[family.lower()], rows, np.zeros(n))


def badly_scaled_case(n: int, size: int, random: Random) -> Case:
    """Logistic regression whose regressors are correlated, in units from 0.1 to 100."""
    case = regression_case("logistic", n, size, random)
    correlation = 0.9 ** abs(np.subtract.outer(np.arange(n - 1), np.arange(n - 1)))
    case.samples[:, 1:n] @= np.linalg.cholesky(correlation).T * np.geomspace(0.1, 100, n - 1)
    return case


def quantile_case(n: int, size: int, random: Random, level: float = 0.25) -> Case:
    def f(b: Array, rows: Array) -> Array:
        z = rows[:, :-1]
        return np.asarray(z * ((rows[:, -1] <= z @ b) - level)[:, None])

    rows = regressors(n, size, random)
    rows[:, n] += rows[:, :n] @ random.normal(scale=2, size=n)
    return Case(f, rows, np.zeros(n))
