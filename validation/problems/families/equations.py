"""Equations with planted roots, or with none."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from validation.problems.case import ACCURACY, Array, Case, Random
from validation.problems.families.planting import Map, observed, start_around


def definite(n: int, random: Random) -> Array:
    """A matrix whose symmetric part is positive definite."""
    root, skew = random.normal(size=(2, n, n))
    return np.asarray(root @ root.T / n + 0.3 * np.eye(n) + (skew - skew.T) / 3)


def mixing(n: int, random: Random) -> Array:
    """A rotation or reflection half of the time, and otherwise the identity."""
    return np.linalg.qr(random.normal(size=(n, n)))[0] if random.random() < 0.5 else np.eye(n)


def monotone(random: Random) -> Case:
    n = int(random.choice([1, 2, 3, 6, 12]))
    root, matrix, turn = 2 * random.normal(size=n), definite(n, random), mixing(n, random)
    bend = (np.sinh, np.arctan, lambda u: u**3)[random.integers(3)]
    start = start_around(root, random)
    return observed(lambda x: turn @ (matrix @ (x - root) + bend(x - root)), start, [root], random)


def overflow(random: Random) -> Case:
    n = int(random.integers(1, 5))
    root, rate, turn = random.normal(size=n), 10 ** random.uniform(0, 1.7, n), mixing(n, random)
    start = start_around(root, random)
    return observed(lambda x: np.expm1(rate * (turn @ (x - root))), start, [root], random)


def pole(random: Random) -> Case:
    """1/(x − p) = c, which for c = 0 changes sign but has no root."""
    n = int(random.integers(1, 4))
    at, level = random.normal(size=n), random.choice([-2, 0.5, 3], n)
    level[0] *= random.random() < 0.8
    roots = [at + 1 / level] if level.all() else []
    case = observed(lambda x: 1 / (x - at) - level, start_around(at, random), roots, random)
    beside = at + 1 / np.where(level == 0, 1, level)
    return replace(case, traps=tuple(np.r_[at[0] + gap, beside[1:]] for gap in (1e-15, -1e-9)))


def kinks(random: Random) -> Case:
    """Piecewise linear and monotone. Half of the kinks lie at the root."""
    n = int(random.integers(1, 6))
    root, matrix, steep = random.normal(size=n), definite(n, random), random.uniform(1, 20, n)
    kink = root + random.choice([0, 1], n) * random.normal(size=n)

    def mean(x: Array) -> Array:
        hinge = np.maximum(x - kink, 0) - np.maximum(root - kink, 0)
        return np.asarray(matrix @ (x - root) + steep * hinge)

    return observed(mean, start_around(root, random), [root], random)


def singular(random: Random) -> Case:
    """Equations that repeat each other, or else contradict each other by a little."""
    n = int(random.integers(2, 7))
    rank, root = random.integers(1, n), random.normal(size=n)
    left, right = (np.linalg.qr(random.normal(size=(n, n)))[0] for _ in range(2))
    gap, cubic = (random.random() < 0.2) * 10 ** random.uniform(-6, 0), random.choice([0, 0.3])

    def mean(x: Array) -> Array:
        u = right[:rank] @ (x - root)
        return np.asarray(left[:, :rank] @ (u + cubic * u**3) + gap * left[:, -1])

    def error(x: Array) -> float:
        off = np.abs(right[:rank] @ (x - root)).max()
        return np.inf if gap else float(off / (ACCURACY + 1e-13 * np.abs(x).max()))

    case = observed(mean, start_around(root, random), [] if gap else [root], random)
    # Far along the lines rounding hides the gap, and only noise in the rows can show that it does.
    far = (root + 1e14 * right[-1],) * bool(case.samples[:, :n].any())
    return replace(case, own_error=error, traps=(root, *far) if gap else ())


def multiple(random: Random) -> Case:
    """One root of order 2 or 3, which rounding blurs to that root of the precision."""
    n, order = int(random.integers(1, 4)), random.choice([2, 3])
    root, turn, powers = random.normal(size=n), mixing(n, random), np.r_[order, np.ones(n - 1)]
    start, accuracy = start_around(root, random), 1e-9 ** (1 / order) * 3
    return observed(lambda x: (turn @ (x - root)) ** powers, start, [root], random, accuracy)


def near_miss(random: Random) -> Case:
    """A parabola or a wedge that stops just short of zero, or just crosses it."""
    n, order = int(random.integers(1, 4)), random.choice([1, 2, 2])
    centre, turn, mix = random.normal(size=n), mixing(n, random), mixing(n, random)
    gap = 10 ** random.uniform(-6, 0) * random.choice([1, -1, -1])

    def mean(x: Array) -> Array:
        u = turn @ (x - centre)
        return np.asarray(mix @ np.r_[abs(u[0]) ** order + gap, u[1:]])

    roots = [centre + side * (-gap) ** (1 / order) * turn[0] for side in (1, -1) if gap < 0]
    return replace(observed(mean, start_around(centre, random), roots, random), traps=(centre,))


def tail(random: Random) -> Case:
    """A residual that dies away. Two thirds of them are lowered, and so have a root."""
    n, kind = int(random.integers(1, 4)), random.integers(4)
    centre, turn, mix = random.normal(size=n), mixing(n, random), mixing(n, random)
    level = random.choice([0, 0.01, 0.3])
    shapes: tuple[tuple[Map, Callable[[float], Any]], ...] = (
        (lambda u: np.exp(-u), lambda y: [-np.log(y)]),
        (lambda u: 1 - np.tanh(u), lambda y: [np.arctanh(1 - y)]),
        (lambda u: np.exp(-u * u), lambda y: np.sqrt(-np.log(y)) * np.array([1, -1])),
        (lambda u: np.pi / 2 - np.arctan(u), lambda y: [1 / np.tan(y)]),
    )
    shape, inverse = shapes[kind]

    def mean(x: Array) -> Array:
        u = turn @ (x - centre)
        return np.asarray(mix @ np.r_[shape(u[0]) - level, u[1:]])

    roots = [centre + u * turn[0] for u in inverse(level)] if level else []
    start = centre + random.normal(size=n)
    traps = tuple(centre + far * turn[0] for far in (6, 20, 45, 900))
    return replace(
        observed(mean, start, roots, random, 10 * ACCURACY),
        traps=traps,
        # Beyond the bell's foot, only chance would find the bell.
        is_undecidable=lambda x: bool(kind == 2 and not level and abs(turn[0] @ (x - centre)) > 7),
    )


def wells(random: Random) -> Case:
    """Three roots for each unknown."""
    n = int(random.integers(1, 3))
    centre, width = random.normal(size=n), random.uniform(0.5, 2, n)
    roots = [centre + width * (np.array(signs) - 1) for signs in np.ndindex(*[3] * n)]
    start = start_around(centre, random)
    return observed(lambda x: (x - centre) * ((x - centre) ** 2 - width**2), start, roots, random)


def valley(random: Random) -> Case:
    """x·y^k = 1 with y = c. For c = 0 the residual fades along a curved valley."""
    power, level, mix = random.choice([1, 3]), random.choice([0, 0.1, 2]), mixing(2, random)
    roots = [np.array([level ** -float(power), level])] if level else []
    start = np.abs(start_around(np.ones(2), random))
    case = observed(lambda x: mix @ [x[0] * x[1] ** power - 1, x[1] - level], start, roots, random)
    return replace(case, traps=tuple(np.array([y ** -float(power), y]) for y in (1e-3, 1e-9)))


def many_unknowns(random: Random) -> Case:
    """Too many for cheap differences. One in eight has its root at infinity, and some get a jac,
    right or not."""
    n, is_rootless, slip = 50, random.random() < 0.125, random.choice([0, 1, 1e4])
    root, rates = random.normal(size=n), random.uniform(1, 3, n)
    turn = np.linalg.qr(random.normal(size=(n, n)))[0]

    def mean(x: Array) -> Array:
        u = turn @ (x - root)
        first = -np.exp(-u[0]) if is_rootless else u[0]
        return np.asarray(np.r_[first, (rates * u + np.tanh(u))[1:]] @ turn)

    def jac(x: Array, xi: Array) -> Array:
        u = turn @ (x - root)
        slopes = np.r_[np.exp(-u[0]) if is_rootless else 1, (rates + np.cosh(u) ** -2)[1:]]
        own = (turn.T * slopes) @ turn + np.diag(xi[:, n:].mean(axis=0) * np.cos(x))
        return np.asarray(own * (slip if np.abs(u[1:]).max() < 1e-4 else 1))

    case = observed(mean, root + random.normal(size=n), [] if is_rootless else [root], random)
    is_long = len(case.samples) > 1000
    rows = np.vstack([case.samples[:500], -case.samples[:500]]) if is_long else case.samples
    traps = tuple(root + far * turn[0] for far in (20, 45))
    return replace(case, samples=rows, jac=jac if slip else None, traps=traps)


def logarithms(random: Random) -> Case:
    """A linear system in log x, undefined unless all are positive, with roots of many sizes."""
    n = int(random.integers(1, 5))
    root, matrix = 10 ** random.uniform(-2, 3, n), definite(n, random)
    start = start_around(np.ones(n), random)
    return observed(lambda x: matrix @ np.log(x / root), start, [root], random)


def wave(random: Random) -> Case:
    """sin x = c beside a linear equation: a root in every period, or none if c is above 1."""
    level = 1 + 10 ** random.uniform(-5, 0) * random.choice([1, -1, -1, -1, -1, -1])
    first = np.arcsin(min(level, 1))
    roots = [np.array([first, first])] if level < 1 else []

    def error(x: Array) -> float:
        turns = [(x[0] - angle + np.pi) % (2 * np.pi) - np.pi for angle in (first, np.pi - first)]
        off = max(min(map(abs, turns)), abs(x[1] - x[0])) / (ACCURACY + 1e-13 * abs(x[0]))
        return float(off) if roots and abs(x[0]) < 1e11 else np.inf

    start = start_around(np.zeros(2), random)
    case = observed(lambda x: [np.sin(x[0]) - level, x[1] - x[0]], start, roots, random)
    return replace(case, own_error=error, traps=(np.full(2, np.pi / 2), np.full(2, 1e17)))


def cancellation(random: Random) -> Case:
    """A large term that cancels within f leaves rounding that no size reveals."""
    n, large = int(random.integers(1, 4)), 10 ** random.uniform(3, 8)
    root, matrix = random.normal(size=n), definite(n, random)

    def mean(x: Array) -> Array:
        return np.asarray((large + matrix @ x + x**3) - large - matrix @ root - root**3)

    return observed(mean, start_around(root, random), [root], random)


FAMILIES = (
    monotone, overflow, pole, kinks, singular, multiple, near_miss, tail, wells, valley,
    many_unknowns, logarithms, wave, cancellation,
)  # fmt: skip
