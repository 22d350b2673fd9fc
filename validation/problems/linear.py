"""Linear programmes and monotone complementarity problems from zeros. HiGHS gives their truth."""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, linprog

from validation.problems.case import Array, Case, Random

_NON_NEGATIVE, _ACCURACY, _SIZE = Bounds(0, np.inf), 1e-7, 100


def primal(n: int, random: Random) -> Case:
    """The least cost over A·x ≤ b. Some rows repeat others, and some costs are those of a row."""
    m = int(random.integers(1, n + 1))
    rows = _thinned(random.uniform(0.1, 1, (m, n)), random)
    rows, limits = np.vstack([rows, np.ones(n)]), np.append(random.uniform(1, 3, m), n)
    cost = -rows[0] if random.random() < 0.3 else random.normal(-0.5, 1, n)
    if random.random() < 0.3:
        rows, limits = np.vstack([rows, rows[0] + rows[-1]]), np.append(limits, limits[0] + n)
    return _programme(cost, LinearConstraint(rows, ub=_volume(random) * limits), random)


def transport(n: int, random: Random) -> Case:
    """One row is redundant, and whole numbers make both the costs and the vertices tie."""
    sources = max(2, int(n**0.5))
    sinks = max(2, n // sources)
    rows = np.vstack([np.kron(np.eye(sources), np.ones(sinks)), np.tile(np.eye(sinks), sources)])
    amounts = rows @ random.integers(1, 4, sources * sinks) * _volume(random)
    cost = random.integers(1, 6, sources * sinks).astype(float)
    return _programme(cost, LinearConstraint(rows, amounts, amounts), random)


def diet(n: int, random: Random) -> Case:
    """In KKT form: amounts, and the prices of needs. Some foods and some needs come twice."""
    needs = max(1, 2 * n // 5)
    foods = n - needs
    content, cost = (
        _thinned(random.uniform(0, 1, (needs, foods)), random),
        random.uniform(1, 2, foods),
    )
    content[:, 0] += 0.1
    wanted = _volume(random) * random.normal(1, 0.1, (_SIZE, needs))
    if random.random() < 0.5 and needs > 1:
        content[:, -1], cost[-1] = content[:, 0], cost[0]
        content[-1], wanted[:, -1] = content[0], wanted[:, 0]
    best = linprog(cost, -content, -wanted.mean(axis=0) / wanted.mean())
    root = np.append(wanted.mean() * best.x, -best["ineqlin"].marginals)
    matrix = np.block([[np.zeros((foods, foods)), -content.T], [content, np.zeros((needs, needs))]])
    rows = np.column_stack([np.tile(cost, (_SIZE, 1)), -wanted])
    units = np.append(np.full(foods, wanted.mean()), np.ones(needs))
    return _complementarity(matrix, rows, root, units, wanted.mean() / units, random)


def monotone(n: int, random: Random) -> Case:
    """A singular symmetric part and perhaps a skew one. Some planted pairs are both zero."""
    factor, turn = random.normal(size=(n, max(1, n // 4))), random.normal(size=(n, n))
    matrix = factor @ factor.T / n + random.choice([0, 1]) * (turn - turn.T) / n**0.5
    state, volume = random.choice(3, n, p=[0.4, 0.5, 0.1]), _volume(random)
    root, slack = (volume * (state == kind) * random.uniform(0.5, 2, n) for kind in (0, 1))
    noise = random.normal(0, 0.1 * volume, (_SIZE // 2, n))
    rows = slack - matrix @ root + np.vstack([noise, -noise])
    return _complementarity(matrix, rows, root, np.full(n, volume), np.full(n, volume), random)


KINDS = (primal, transport, diet, monotone)


def _volume(random: Random) -> float:
    return float(10 ** random.choice([0, 0, -4, 4, 6, 9]).astype(float))


def _thinned(matrix: Array, random: Random) -> Array:
    return np.asarray(matrix * (random.random(matrix.shape) < random.choice([0.2, 1])))


def _programme(cost: Array, limits: LinearConstraint, random: Random) -> Case:
    n, rows, volume = len(cost), np.asarray(limits.A), np.abs(limits.ub).max()
    is_equal = bool((limits.lb == limits.ub).all())
    kind = "eq" if is_equal else "ub"
    given: dict[str, Any] = {f"A_{kind}": rows, f"b_{kind}": limits.ub / volume}
    best = volume * np.asarray(linprog(cost, **given).x)

    def error(x: Array) -> float:
        outside = -min(x.min(), *(side.min() for side in limits.residual(x)))
        return float(max(cost @ (x - best), outside) / volume / _ACCURACY)

    noise = random.normal(0, 0.1, (_SIZE // 2, n))
    case = Case(lambda x, d: d, cost + np.vstack([noise, -noise]), np.zeros(n), [best])
    slopes = sparse.csr_array((n, n)) if random.random() < 0.5 else np.zeros((n, n))
    given = {"bounds": _NON_NEGATIVE, "constraints": limits, "own_error": error}
    return replace(case, jac=lambda x, d: slopes, is_gradient=True, **given)


def _complementarity(
    matrix: Array, rows: Array, root: Array, units: Array, sizes: Array, random: Random
) -> Case:
    """`sizes` are those of the equations. A monotone problem's solutions are those with no gap."""

    def error(x: Array) -> float:
        value = (matrix @ x + rows.mean(axis=0)) / sizes
        return float(np.abs(np.minimum(x / units, value)).max() / _ACCURACY)

    slopes = sparse.csr_array(matrix) if random.random() < 0.5 else matrix
    case = Case(lambda x, d: matrix @ x + d, rows, np.zeros(len(root)), [root], _NON_NEGATIVE)
    return replace(case, jac=lambda x, d: slopes, own_error=error)
