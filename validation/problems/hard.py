"""Problems with some forty unknowns that overflow from a random start, or are singular."""

from collections.abc import Callable

import numpy as np
from scipy.optimize import Bounds

from validation.problems.case import Array, Case
from validation.problems.outside import noisy

_UNKNOWNS = 40
_NON_NEGATIVE = Bounds(0, np.inf)


def almost_linear(n: int = _UNKNOWNS) -> Case:
    """Brown's system, with one product. Moré, Garbow and Hillstrom, ACM TOMS 7 (1981)."""
    return noisy(lambda x: np.append(x[:-1] + x.sum() - n - 1, x.prod() - 1), np.full(n, 0.5))


def variably_dimensioned(n: int = _UNKNOWNS) -> Case:
    """A steep cubic in one weighted sum. From the same collection."""
    weights = np.arange(1, n + 1)

    def mean(x: Array) -> Array:
        total = weights @ (x - 1)
        return np.asarray(x - 1 + weights * total * (1 + 2 * total**2))

    return noisy(mean, 1 - weights / n, np.ones(n))


def trigonometric(n: int = _UNKNOWNS) -> Case:
    """Its residual has many local minima. From the same collection."""
    order = np.arange(1, n + 1)
    return noisy(
        lambda x: n - np.cos(x).sum() + order * (1 - np.cos(x)) - np.sin(x), np.full(n, 1 / n)
    )


def rising_powers(n: int = _UNKNOWNS) -> Case:
    """A chain in which the k-th unknown is raised to the power 2k + 1."""
    powers = 2 * np.arange(1, n + 1) + 1
    return noisy(lambda x: x**powers + 2 * x - np.roll(x, 1) - 2, np.zeros(n), np.ones(n))


def running_products(n: int = _UNKNOWNS) -> Case:
    """Each equation holds the product of all unknowns up to its own."""
    return noisy(lambda x: np.cumprod(x) + x - 2, np.full(n, 0.5))


def cobb_douglas(n: int = _UNKNOWNS) -> Case:
    """Input demands under decreasing returns, undefined unless all are positive."""
    shares, prices = np.full(n, 0.9 / n), np.linspace(1, 3, n) / n
    return noisy(
        lambda x: prices * x - 2 * shares * (x**shares).prod(),
        np.ones(n),
        bounds=Bounds(1e-3, np.inf),
    )


def _planted(n: int, random: np.random.Generator) -> tuple[Array, Array]:
    """A solution and F there, with a third of the pairs degenerate."""
    kind = np.arange(n) % 3
    return (kind == 0) * random.uniform(0.5, 2, n), (kind == 1) * random.uniform(0.5, 2, n)


def low_rank_complementarity(n: int = _UNKNOWNS) -> Case:
    """Monotone and cubic, through only n/4 combinations of the unknowns."""
    random = np.random.default_rng(0)
    mix, (root, slack) = random.normal(size=(n // 4, n)), _planted(n, random)

    def mean(x: Array) -> Array:
        combined = mix @ (x - root)
        return np.asarray((combined + 0.1 * combined**3) @ mix + slack)

    return noisy(mean, np.ones(n), bounds=_NON_NEGATIVE)


def linear_programme(n: int = _UNKNOWNS) -> Case:
    """The primal and dual conditions of one, whose Jacobian is skew with a zero diagonal."""
    random = np.random.default_rng(1)
    rows, (root, slack) = random.normal(size=(n // 4, n - n // 4)), _planted(n, random)
    skew = np.block([[np.zeros((rows.shape[1],) * 2), -rows.T], [rows, np.zeros((n // 4,) * 2)]])
    return noisy(lambda x: skew @ (x - root) + slack, np.ones(n), bounds=_NON_NEGATIVE)


def squared_complementarity(n: int = _UNKNOWNS) -> Case:
    """Not monotone, and singular at the solution, where each slope vanishes with its unknown."""
    random = np.random.default_rng(2)
    root, slack = _planted(n, random)

    def inner(x: Array) -> Array:
        return np.asarray((3 - 2 * x) * x - np.roll(x, 1) * np.roll(x, -1) + 4 * x**3)

    return noisy(lambda x: inner(x) - inner(root) + slack, np.ones(n), bounds=_NON_NEGATIVE)


HARD: dict[str, Callable[[], Case]] = {
    make.__name__: make
    for make in (
        almost_linear, variably_dimensioned, trigonometric, rising_powers, running_products,
        cobb_douglas, low_rank_complementarity, linear_programme, squared_complementarity,
    )
}  # fmt: skip
