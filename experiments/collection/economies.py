"""Published economies, seen through noise, and a random oligopoly."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.optimize import Bounds

import grsaa
from grsaa import Array

NON_NEGATIVE = Bounds(0, np.inf)
KEHOE_BOUNDS = Bounds([1e-4, 1e-4, 1e-4, 0, 0], np.inf)

_OWNED = np.array([5, 5, 40, 40])
_ACTIVITIES = np.array([[6, -1, -4, -1], [-1, 3, -1, -1]])
_SHARES = np.array(
    [
        [0.52, 0.86, 0.50, 0.06],
        [0.40, 0.10, 0.20, 0.25],
        [0.04, 0.02, 0.2975, 0.0025],
        [0.04, 0.02, 0.0025, 0.6875],
    ]
)


def kehoe_mean(x: Array) -> Array:
    """Three prices and two activity levels. Kehoe, Math. Programming Study 23 (1985)."""
    prices = np.append(1, x[:3])
    supply = _OWNED + x[3:] @ _ACTIVITIES - _SHARES @ (_OWNED * prices) / prices
    return np.append(supply[1:], -_ACTIVITIES @ prices)


def mathiesen_mean(x: Array) -> Array:
    """An activity level and two prices. Mathiesen, Math. Programming 37 (1987)."""
    return np.array([1 + x[2] - x[1], x[0] - 0.9 * (5 + 3 * x[2]) / x[1], 3 - x[0]])


def five_firms_mean(q: Array) -> Any:
    """Marginal losses. Murphy, Sherali and Soyster, Math. Programming 24 (1982)."""
    price = (5000 / q.sum()) ** (1 / 1.1)
    cost = np.array([10, 8, 6, 4, 2]) + (q / 5) ** (1 / np.array([1.2, 1.1, 1, 0.9, 0.8]))
    return cost - price + q * price / (1.1 * q.sum())


def kehoe(n: int, noise: float) -> grsaa.Problem:
    return _noisy(kehoe_mean, n, 5, noise, KEHOE_BOUNDS)


def mathiesen(n: int, noise: float) -> grsaa.Problem:
    return _noisy(mathiesen_mean, n, 3, noise, NON_NEGATIVE)


def five_firms(n: int, noise: float) -> grsaa.Problem:
    return _noisy(five_firms_mean, n, 5, noise, NON_NEGATIVE)


def oligopoly(n: int, rng: np.random.Generator) -> grsaa.Problem:
    """n firms with cubic marginal costs, under a demand with a random level and slope."""
    cost, slope = rng.uniform(1, 9, n), rng.uniform(0.5, 1.5, n)

    def f(x: Array, xi: Array) -> Array:
        shocked = np.array([np.full(n, -10.0), 4 * (x.sum() + x) / n])
        return np.asarray(cost + slope * x + 0.1 * x**3 + xi @ shocked)

    def jac(x: Array, xi: Array) -> Array:
        rivalry = 4 * xi[:, 1].mean() / n
        return np.asarray(np.diag(slope + 0.3 * x**2 + rivalry) + rivalry)

    def sampler(size: int, rng: np.random.Generator) -> Array:
        return rng.lognormal(0, 0.2, (size, 2))

    return grsaa.Problem(f, jac, NON_NEGATIVE, sampler=sampler)


def _noisy(
    mean: Callable[[Array], Array], n: int, own_n: int, noise: float, bounds: Bounds
) -> grsaa.Problem:
    if n != own_n:
        raise ValueError(f"it has {own_n} unknowns")

    def sampler(size: int, rng: np.random.Generator) -> Array:
        return rng.normal(0, noise, (size, n))

    return grsaa.Problem(lambda x, xi: mean(x) + xi, bounds=bounds, sampler=sampler)
