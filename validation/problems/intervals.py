"""Problems whose true root is known, on which normal intervals are apt to fail."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint

import grsaa
from validation.problems.case import Array, Case, Random

_ROWS = 400
_NON_NEGATIVE = Bounds(0, np.inf)


def _mean(x: Array, xi: Array) -> Array:
    return x - xi


def _inside_a_bound(errors: float, random: Random) -> Case:
    root = errors / _ROWS**0.5
    return Case(_mean, random.normal(root, 1, _ROWS), [1], [root], _NON_NEGATIVE)


def _median_near_a_bound(random: Random) -> Case:
    """A step function, whose root is half an error inside."""
    root = 0.5 * (np.pi / 2 / _ROWS) ** 0.5
    rows = random.normal(root, 1, _ROWS)
    return Case(lambda x, xi: np.where(xi <= x, 0.5, -0.5), rows, [1], [root], _NON_NEGATIVE)


def _at_a_corner(errors: float, random: Random) -> Case:
    """The mean lies beyond it by so many errors of the first unknown. The second is noisier."""
    normals, corner = np.array([[1.0, 1.0], [1.0, -2.0]]), [1.0, 2.0]
    centre = corner + errors / _ROWS**0.5 * normals.sum(axis=0)
    rows = random.multivariate_normal(centre, [[1, 1.5], [1.5, 9]], _ROWS)
    inequalities = LinearConstraint(normals, ub=normals @ corner)
    return Case(_mean, rows, [0, 2], [corner], constraints=inequalities)


def _five_clusters(random: Random) -> Case:
    labels = np.arange(_ROWS) % 5
    rows = random.normal(size=5)[labels] + random.normal(size=_ROWS)
    return Case(_mean, grsaa.Samples(rows, clusters=labels), [1], [0])


def _drawn(
    law: Callable[[Random, int], Any],
    root: float,
    target: float,
    random: Random,
    bounds: Bounds | None = None,
) -> Case:
    settings = {"target_stderr": target}
    return Case(_mean, partial(law, random), [1], [root], bounds, settings=settings)


def _endless(random: Random, bounds: Bounds | None = None, **settings: Any) -> Case:
    """A cube root of a skewed mean. Under a bound at 2, the multiplier is zero."""
    settings |= {"schedule": grsaa.Schedule.endless(), "target_stderr": 0.008}
    sampler = partial(random.gamma, 0.5, 16)
    return Case(lambda x, xi: x**3 - xi, sampler, [1], [2], bounds, settings=settings)


def _beside_a_ball(errors: float, random: Random) -> Case:
    """The mean is so many errors outside it."""
    centre = np.array([0.6, 0.8]) * (1 + errors / _ROWS**0.5)
    ball = NonlinearConstraint(lambda x: x @ x, -np.inf, 1)
    root = centre / max(1, np.linalg.norm(centre))
    return Case(_mean, random.normal(centre, 1, (_ROWS, 2)), [2, -2], [root], constraints=ball)


def _on_a_circle(random: Random) -> Case:
    """An equality, which pulls x out from the mean."""
    circle = NonlinearConstraint(lambda x: x @ x, 25, 25)
    return Case(_mean, random.normal([1.5, 2], 1, (_ROWS, 2)), [1, 1], [(3, 4)], constraints=circle)


def _under_a_mean(limit: float, random: Random, **settings: Any) -> Case:
    """The mean of (ξ·x)² is |x|². It binds below a limit of 1, and has most of the noise."""

    def f(x: Array, xi: Array) -> Array:
        return x - xi[:, :2]

    def draw(size: int) -> Array:
        return random.normal([0.6, 0.8, 0, 0], [0.5, 0.5, 1, 1], (size, 4))

    risk = grsaa.MeanConstraint(lambda x, xi: (xi[:, 2:] @ x) ** 2, ub=limit)
    samples = draw if settings else draw(_ROWS)
    root = np.array([0.6, 0.8]) * min(1, limit) ** 0.5
    return Case(f, samples, [2, 2], [root], constraints=risk, settings=settings)


CASES: dict[str, Callable[[Random], Case]] = {
    "on a bound": partial(_inside_a_bound, 0),
    "0.5 errors inside a bound": partial(_inside_a_bound, 0.5),
    "2 errors inside a bound": partial(_inside_a_bound, 2),
    "a median near a bound": _median_near_a_bound,
    "a corner": partial(_at_a_corner, 0),
    "a corner, weakly pressed": partial(_at_a_corner, 0.5),
    "five clusters": _five_clusters,
    "held by a ball": partial(_beside_a_ball, 20),
    "inside a ball": partial(_beside_a_ball, -10),
    "on the edge of a ball": partial(_beside_a_ball, 0),
    "on a circle": _on_a_circle,
    "held by a mean constraint": partial(_under_a_mean, 0.25),
    "clear of a mean constraint": partial(_under_a_mean, 4),
    "on the edge of a mean constraint": partial(_under_a_mean, 1),
    "target under a mean constraint": partial(_under_a_mean, 0.25, target_stderr=0.003),
    "target near a bound": partial(
        _drawn, lambda r, m: r.normal(0.02, 1, m), 0.02, 0.002, bounds=_NON_NEGATIVE
    ),
    "target for a rare event": partial(
        _drawn, lambda r, m: (r.random(m) < 5e-4).astype(float), 5e-4, 5e-5
    ),
    "target for lognormal rows": partial(_drawn, lambda r, m: r.lognormal(0, 2, m), np.exp(2), 0.5),
    "endless path": _endless,
    "endless path on a bound": partial(_endless, bounds=Bounds(0, 2)),
    "endless simplicial path": partial(_endless, method="simplicial"),
}
