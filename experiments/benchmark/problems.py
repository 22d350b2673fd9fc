"""The large problems of the benchmark, each with a plain NumPy f and no Jacobian."""

import numpy as np
from scipy.special import expit

from experiments.benchmark import outside
from experiments.benchmark.case import Case
from grsaa import Array
from grsaa.problems import Market, Svi, sine

Random = np.random.Generator


def sine_case(n: int, size: int, random: Random) -> Case:
    return Case(sine, random.uniform(-1, 1, size), random.uniform(-5, 5, n))


def svi_case(n: int, size: int, random: Random) -> Case:
    svi = Svi("standard")
    return Case(svi.f, random.uniform(-1, 1, size), random.uniform(-10, 10, n), bounds=svi.bounds)


def market_case(size: int, random: Random) -> Case:
    """With the endowment that makes the prices depend on the sample."""
    market = Market(endowment=(1, 1, 2))
    samples = random.uniform(-1, 1, size)
    return Case(market.f, samples, (0.5, 0.2, 0.1), (), market.bounds, market.constraints)


def tiny_case(random: Random) -> Case:
    """Two unknowns on 200 rows, where all the time is overhead."""

    def f(x: Array, y: Array) -> Array:
        return np.column_stack([np.exp(x[0]) - y[:, 0], x[0] * x[1] + x[1] ** 3 - y[:, 1]])

    return Case(f, random.lognormal(0.5, 0.5, (200, 2)), np.ones(2))


def regression_case(family: str, n: int, size: int, random: Random) -> Case:
    rows = random.standard_normal((size, n + 1))
    rows[:, 0] = 1
    index = rows[:, :n] @ random.normal(scale=n**-0.5, size=n)
    if family == "logistic":
        rows[:, n] = random.random(size) < expit(2 * index)
        return Case(outside.logistic_score, rows, np.zeros(n))
    rows[:, n] = random.poisson(np.exp(index))
    return Case(outside.poisson_score, rows, np.zeros(n))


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

    rows = random.standard_normal((size, n + 1))
    rows[:, 0] = 1
    rows[:, n] += rows[:, :n] @ random.normal(scale=2, size=n)
    return Case(f, rows, np.zeros(n))
