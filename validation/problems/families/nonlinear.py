"""Inequalities under nonlinear constraints, with solutions planted through their multipliers."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint
from scipy.special import softmax

import grsaa
from validation.problems.case import Array, Case, Random
from validation.problems.families.equations import definite
from validation.problems.families.planting import Map, observed, sample_size, start_around


class Convex(NamedTuple):
    value: Map
    gradient: Map


def _convex(root: Array, downhill: Array, random: Random) -> Convex:
    """A smooth convex function that falls from the root in this direction."""
    n, kind = len(root), random.integers(4)
    shape, rows = definite(n, random), random.normal(size=(3, n))
    shape, slope = shape + shape.T, random.normal(size=n)
    slope *= -np.sign(slope @ downhill)
    slope -= 0.3 * downhill / np.linalg.norm(downhill)
    kinds: list[tuple[Map, Map]] = [
        (lambda u: u @ shape @ u / 2, lambda u: shape @ u),
        (lambda u: np.sqrt(1 + u @ u), lambda u: u / np.sqrt(1 + u @ u)),
        (lambda u: np.logaddexp.reduce(rows @ u), lambda u: (softmax(rows @ u) - 1 / 3) @ rows),
        (lambda u: np.sum(np.exp(u) - u), lambda u: np.expm1(u)),
    ]
    value, gradient = kinds[kind]
    tilt = slope - (kind == 2) * rows.mean(axis=0)
    return Convex(
        lambda x: value(x - root) + tilt @ (x - root), lambda x: gradient(x - root) + slope
    )


def _jacobian(right: Any, random: Random) -> Any:
    """None for half, and wrong in one entry for a fifth of the rest."""
    if random.random() < 0.5:
        return None
    if random.random() < 0.8:
        return right
    error = random.choice([-1, 1]) * 10 ** random.uniform(-3, 0.5)

    def wrong(x: Array, *rows: Array) -> Array:
        return np.asarray(right(x, *rows) * (1 + error * (np.arange(len(x)) == 0)))

    return wrong


def _limit(parts: list[Convex], root: Array, slack: Array, is_mean: bool, random: Random) -> Any:
    """Half are written as lower limits, and some have a far second side.

    A mean takes noise in its values and slopes from the columns of the `observed` rows.
    """
    n, sign = len(root), random.choice([-1, 1]) * 10 ** random.choice([0, random.uniform(-6, 6)])
    level = np.array([part.value(root) for part in parts]) + slack
    far = level - random.choice([np.inf, np.inf, 1e3])
    lower, upper = np.sort([sign * far, sign * level], axis=0)

    def g(x: Array) -> Array:
        return np.asarray(sign * np.array([part.value(x) for part in parts]))

    def jac(x: Array) -> Array:
        return np.asarray(sign * np.array([part.gradient(x) for part in parts]))

    if not is_mean:
        return NonlinearConstraint(g, lower, upper, jac=_jacobian(jac, random) or "2-point")
    return grsaa.MeanConstraint(
        lambda x, xi: g(x) + sign * (xi[:, -n - 1] + xi[:, n:] @ (x - root))[:, None],
        lower,
        upper,
        jac=_jacobian(lambda x, xi: jac(x) + sign * xi[:, None, n:], random),
    )


def convex_set(random: Random) -> Case:
    """Each constraint is active, weakly active or inactive; some have linear ones besides."""
    n, k = int(random.choice([1, 2, 3, 5])), int(random.integers(1, 4))
    root, matrix, downhill = random.normal(size=n), definite(n, random), random.normal(size=n)
    parts = [_convex(root, downhill, random) for _ in range(k)]
    row = -downhill + 0.5 * np.abs(downhill) * random.uniform(-1, 1, n)
    floor = np.sign(downhill[0]) * np.eye(n)[0]
    normals = np.array([*(part.gradient(root) for part in parts), row, -floor])
    is_on = random.random(k + 2) < 0.6
    is_on &= np.cumsum(is_on) <= n
    at_root = -(is_on * random.uniform(0.1, 2, k + 2) * (random.random(k + 2) < 0.9)) @ normals
    slack = ~is_on * random.uniform(0.1, 1, k + 2)

    def mean(x: Array) -> Array:
        return np.asarray(matrix @ (x - root) + np.tanh(x - root) + at_root)

    has_row, has_bound = random.random(2) < 0.35
    groups = [group for group in np.split(np.arange(k), [random.integers(k)]) if len(group)]
    limits = [
        _limit([parts[j] for j in group], root, slack[group], random.random() < 0.5, random)
        for group in groups
    ]
    case = observed(mean, start_around(root, random), [root], random)
    if is_on[k] or has_row:
        limits.insert(1, LinearConstraint([row], ub=row @ root + slack[k]))
    if is_on[k + 1] or has_bound:
        edge = root - floor * slack[k + 1]
        bounds = Bounds(np.where(floor > 0, edge, -np.inf), np.where(floor < 0, edge, np.inf))
        case = replace(case, bounds=bounds)
    return replace(case, constraints=limits)


def ellipsoid(random: Random) -> Case:
    """A linear cost, so that only the constraint has any curvature. Some start at its centre."""
    n = int(random.choice([1, 2, 4, 8]))
    shape, centre, cost = definite(n, random), random.normal(size=n), random.normal(size=n)
    shape = shape + shape.T
    way = np.linalg.solve(shape, cost)
    root = centre - way / np.sqrt(way @ cost)
    jac = _jacobian(lambda x: 2 * shape @ (x - centre), random)
    start = centre if random.random() < 0.2 else start_around(root, random)
    case = observed(lambda x: cost, start, [root], random)
    inside = NonlinearConstraint(
        lambda x: (x - centre) @ shape @ (x - centre), -np.inf, 1, jac or "2-point"
    )
    return replace(case, constraints=[inside], traps=(centre, 2 * centre - root))


def sphere(random: Random) -> Case:
    """An equality. The point nearest to the mean and the furthest are both stationary."""
    n = int(random.integers(2, 6))
    rows = random.normal(random.normal(size=n), 1, (sample_size(random), n))
    radius = 10 ** random.uniform(-1, 1)
    root = radius * rows.mean(axis=0) / np.linalg.norm(rows.mean(axis=0))
    jac = _jacobian(lambda x: 2 * x, random)
    on = NonlinearConstraint(lambda x: x @ x, radius**2, radius**2, jac or "2-point")
    traps = (rows.mean(axis=0), np.roll(root, 1), 0 * root)
    start = start_around(root, random)
    return Case(lambda x, xi: x - xi, rows, start, [root, -root], None, [on], traps=traps)


def empty_set(random: Random) -> Case:
    """Two balls that miss each other, often narrowly."""
    n, gap = int(random.integers(1, 5)), 10 ** random.uniform(-3, 1)
    way = random.normal(size=n)
    way /= np.linalg.norm(way)

    def ball(centre: Array) -> NonlinearConstraint:
        return NonlinearConstraint(lambda x: (x - centre) @ (x - centre), -np.inf, 1)

    balls = [ball((1 + gap) * way), ball(-(1 + gap) * way)]
    case = observed(lambda x: x, start_around(way, random), [], random)
    return replace(case, constraints=balls, traps=(0 * way, gap * way))


FAMILIES = (convex_set, ellipsoid, sphere, empty_set)
