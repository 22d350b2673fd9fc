"""Variational inequalities with planted solutions. Many start outside their sets."""

from dataclasses import replace

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, linprog
from scipy.special import softmax

from validation.problems.case import ACCURACY, Array, Case, Random
from validation.problems.families.equations import definite
from validation.problems.families.planting import observed, sample_size, simplex, start_around


def box(random: Random) -> Case:
    """Each unknown is free, or on a bound whose multiplier may be zero."""
    n = int(random.choice([1, 2, 4, 10]))
    root, matrix, state = random.normal(size=n), definite(n, random), random.integers(4, size=n)
    at_root = np.select([state == 1, state == 2], [1, -1]) * random.uniform(0.1, 3, n)
    lower = np.where(state % 2 == 1, root, root - random.choice([0.3, np.inf], n))
    upper = np.where(state == 2, root, root + random.choice([0.5, np.inf], n))

    def mean(x: Array) -> Array:
        return np.asarray(matrix @ (x - root) + (x - root) ** 3 + at_root)

    case = observed(mean, start_around(root, random), [root], random)
    corners = tuple(np.where(np.isfinite(side), side, root) for side in (lower, upper))
    return replace(case, bounds=Bounds(lower, upper), traps=corners)


def polyhedron(random: Random) -> Case:
    n, m = int(random.integers(2, 6)), int(random.integers(1, 5))
    root, matrix, rows = random.normal(size=n), definite(n, random), random.normal(size=(m, n))
    is_held = (random.random(m) < 0.6) & (np.arange(m) < n)
    at_root = -(is_held * random.uniform(0.1, 2, m)) @ rows
    lower = np.where(is_held & (random.random(m) < 0.2), rows @ root, -np.inf)

    def mean(x: Array) -> Array:
        return np.asarray(matrix @ (x - root) + np.sinh(x - root) + at_root)

    case = observed(mean, start_around(root, random), [root], random)
    limits = LinearConstraint(rows, lower, rows @ root + ~is_held * random.uniform(0.1, 1, m))
    return replace(case, constraints=limits)


def budget(random: Random) -> Case:
    """Logarithmic utility, with a pole on the budget and one on or near each bound."""
    n, saving = int(random.integers(2, 5)), random.uniform(0.5, 3)
    tastes = random.gamma(8, random.uniform(1, 3, n) / 8, (sample_size(random), n))
    root = tastes.mean(axis=0) / (saving + tastes.mean(axis=0).sum())
    edge = random.dirichlet(np.full(n, 5.0))
    return Case(
        lambda x, w: saving / (1 - x.sum()) - w / x,
        tastes,
        random.uniform(-0.2, 1.2, n),
        [root],
        Bounds(np.full(n, random.choice([0, 1e-3])), np.ones(n)),
        LinearConstraint(np.ones((1, n)), ub=1),
        traps=tuple(edge * (1 + gap) for gap in (0, 3e-16, -3e-16, 1e-12)),
    )


def linear_programme(random: Random) -> Case:
    """A constant F on a polytope, scored by its cost. A quarter have a whole face of solutions."""
    n, m = int(random.integers(2, 6)), int(random.integers(1, 4))
    rows, limits = random.uniform(0.1, 1, (m, n)), random.uniform(1, 3, m)
    cost = -rows[0] if random.random() < 0.25 else random.normal(-0.5, 1, n)
    best = np.asarray(linprog(cost, rows, limits).x)

    def error(x: Array) -> float:
        return float(max(cost @ (x - best), -x.min(), (rows @ x - limits).max())) / ACCURACY

    case = observed(lambda x: cost, start_around(best, random), [best], random)
    case = replace(case, own_error=error, traps=(np.zeros(n), 2 * best + 1))
    inequalities = LinearConstraint(rows, ub=limits)
    return replace(case, bounds=Bounds(np.zeros(n), np.inf), constraints=inequalities)


def entropy(random: Random) -> Case:
    """Logit shares on the simplex. The logarithm is infinite on every bound."""
    n = int(random.integers(2, 6))
    costs = random.normal(2 * random.normal(size=n), 1, (sample_size(random), n))
    root = softmax(-costs.mean(axis=0))
    traps = (np.eye(n)[0], np.r_[1, np.full(n - 1, 1e-14)], np.full(n, 1 / n), 2 * root)
    start = random.uniform(-0.5, 1, n)
    return Case(lambda x, c: np.log(x) + c, costs, start, [root], *simplex(n), traps=traps)


def contest(random: Random) -> Case:
    """Tullock's contest for a random prize, with a pole at no effort. Dear players stay out."""
    costs = np.sort(random.uniform(1, 3, int(random.integers(2, 6))))
    prizes = random.pareto(random.uniform(1.2, 5), sample_size(random)) + 1
    hurdles = np.cumsum(costs)[1:] / np.arange(1, len(costs))
    hurdle = hurdles[np.flatnonzero(costs[1:] < hurdles)[-1]]
    root = prizes.mean() / hurdle * np.maximum(1 - costs / hurdle, 0)

    def f(x: Array, prize: Array) -> Array:
        return np.asarray(costs - np.outer(prize, x.sum() - x) / x.sum() ** 2)

    traps = (np.eye(len(costs))[0] * 1e-3, np.eye(len(costs))[0], 2 * root)
    start, floor = start_around(root, random), Bounds(np.zeros(len(costs)), np.inf)
    return Case(f, prizes, start, [root], floor, traps=traps)


FAMILIES = (box, polyhedron, budget, linear_programme, entropy, contest)
