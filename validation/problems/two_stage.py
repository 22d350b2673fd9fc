"""Two-stage linear programmes, and their extensive form.

A plan x costs c·x now. A scenario then brings needs h and yields a, and the recourse y ≥ 0 costs
the least q·y with W·y ≥ h − T·(a·x). With CVaR, its threshold is one more unknown, as in
Rockafellar and Uryasev, Optimization of conditional value-at-risk (J. Risk 2, 2000).
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, linprog

from experiments.collection.recourse import BUILDING, RUNNING, costs_and_slopes, scenarios
from validation.problems.case import Array, Case, Random


class Recourse(NamedTuple):
    """c, T, W, q and the usual h. `prices` gives the dual solution for each row of shortages."""

    cost: Array
    supply: Array
    remedies: Array
    remedy_cost: Array
    needs: Array
    prices: Callable[[Array], Array]


def excess_cost(costs: Array, least: Array) -> float:
    """At most 1 within 1e-6 of the least mean cost, or a twentieth of its standard error."""
    allowed = max(1e-6 * abs(least.mean()), 0.05 * least.std() / len(least) ** 0.5, 1e-9)
    return float((costs - least).mean() / allowed)


@dataclass(frozen=True)
class TwoStage:
    """Each row holds h and then a. The mean of the worst `tail` has the weight `aversion`."""

    recourse: Recourse
    rows: Array
    bounds: Bounds
    constraints: LinearConstraint | None
    aversion: float
    tail: float

    def f(self, z: Array, rows: Array) -> Array:
        loss, slope = self._losses(z, rows)
        if not self.aversion:
            return slope
        beyond = self.aversion * (loss > z[-1]) / self.tail
        return np.column_stack(
            [(1 - self.aversion + beyond)[:, None] * slope, self.aversion - beyond]
        )

    def costs(self, z: Array) -> Array:
        """Those of each row. f is their subgradient."""
        loss = self._losses(z, self.rows)[0]
        risk = z[-1] + np.maximum(loss - z[-1], 0) / self.tail
        return np.asarray((1 - self.aversion) * loss + self.aversion * risk)

    def error(self, z: Array, best: Array) -> float:
        """At most 1 if z is feasible, and costs little enough."""
        slack = np.concatenate(self.bounds.residual(z))
        if self.constraints is not None:
            slack = np.concatenate([slack, *self.constraints.residual(z)])
        return max(excess_cost(self.costs(z), self.costs(best)), float(-slack.min() / 1e-5))

    def case(self, best: Array | None = None) -> Case:
        """From a plan of zeros. Given the best plan, the case can tell the error of another."""
        start = np.zeros(len(self.bounds.lb))
        case = Case(self.f, self.rows, start, (), self.bounds, self.constraints, is_gradient=True)
        if best is None:
            return case
        return replace(case, roots=[best], own_error=partial(self.error, best=best))

    def best_plan(self) -> Array:
        answer = linprog(**self.extensive_form(), method="highs-ipm")
        if answer.x is None:
            raise RuntimeError(f"the extensive form was not solved: {answer.message}")
        return np.asarray(answer.x[: len(self.bounds.lb)])

    def extensive_form(self) -> dict[str, Any]:
        """For `linprog`. The unknowns are z, then each row's y, then its excess loss."""
        cost, supply, remedies, remedy_cost, *_ = self.recourse
        size, n = len(self.rows), len(cost)
        extra = len(self.bounds.lb) - n  # 1 with a threshold, and otherwise 0
        each, (needs, yields) = sparse.eye_array(size), self._needs_and_yields(self.rows)
        supplied = np.pad((supply * yields[:, None]).reshape(-1, n), ((0, 0), (0, extra)))
        blocks: list[list[Any]] = [
            [sparse.csr_array(-supplied), -sparse.kron(each, remedies), None]
        ]
        limits = [-needs.ravel()]
        losses = sparse.csr_array(np.tile(np.append(cost, [-1] * extra), (size, 1)))
        blocks.append([losses * extra, sparse.kron(each, remedy_cost[None]) * extra, -each])
        limits.append(np.zeros(size))
        if (rows := self.constraints) is not None:
            for sign, side in ((1, rows.ub), (-1, rows.lb)):
                kept = np.isfinite(side)
                blocks.append([sparse.csr_array(sign * np.asarray(rows.A)[kept]), None, None])
                limits.append(sign * side[kept])
        objective = np.r_[
            size * (1 - self.aversion) * cost,
            [size * self.aversion] * extra,
            np.tile((1 - self.aversion) * remedy_cost, size),
            np.full(size, self.aversion / self.tail),
        ]
        box: Any = np.tile([0, np.inf], (len(objective), 1))
        box[: n + extra] = np.c_[self.bounds.lb, self.bounds.ub]
        matrix = sparse.block_array(blocks)
        return {"c": objective, "A_ub": matrix, "b_ub": np.concatenate(limits), "bounds": box}

    def _needs_and_yields(self, rows: Array) -> tuple[Array, Array]:
        m = len(self.recourse.needs)
        return rows[:, :m], rows[:, m:]

    def _losses(self, z: Array, rows: Array) -> tuple[Array, Array]:
        cost, supply, *_, prices = self.recourse
        plan, (needs, yields) = z[: len(cost)], self._needs_and_yields(rows)
        shortage = needs - (yields * plan) @ supply.T
        price = prices(shortage)
        return cost @ plan + (price * shortage).sum(axis=1), cost - yields * (price @ supply)


class _MeritOrder(TwoStage):
    """`four_plants` in closed form, which is quicker. A row holds just the load, and then a."""

    def _needs_and_yields(self, rows: Array) -> tuple[Array, Array]:
        return np.c_[np.zeros_like(rows[:, 1:]), rows[:, 0]], rows[:, 1:]

    def _losses(self, z: Array, rows: Array) -> tuple[Array, Array]:
        return costs_and_slopes(z[: len(BUILDING)], rows)


def stocks(n: int, random: Random) -> Recourse:
    """What is short of each good is bought dearly, and what is left over is sold cheaply."""
    cost, one = random.uniform(1, 3, n), np.eye(n)
    dear, cheap = cost * random.uniform(1.2, 4, n), cost * random.uniform(0, 0.6, n)
    remedies, remedy_cost = np.hstack([one, -one]), np.append(dear, -cheap)
    needs = random.uniform(20, 200, n)
    return Recourse(cost, one, remedies, remedy_cost, needs, lambda s: np.where(s > 0, dear, cheap))


def capacities(n: int, random: Random) -> Recourse:
    """Plants are built, and run in order of merit. Load that they cannot meet is shed."""
    running = np.append(np.sort(random.uniform(1, 10, n)), random.uniform(20, 60))
    cost = 12 * np.exp(-running[:n] / 5) * random.uniform(0.9, 1.1, n) + 1
    return _plants(cost, running, random.uniform(50, 500))


def _plants(cost: Array, running: Array, load: float) -> Recourse:
    n = len(cost)
    supply, remedies = np.eye(n + 1, n), np.vstack([-np.eye(n, n + 1), np.ones(n + 1)])
    vertices = np.c_[np.maximum(running[:, None] - running[:n], 0), running]
    needs = np.append(np.zeros(n), load)
    return Recourse(cost, supply, remedies, running, needs, _best_of(vertices))


def blends(n: int, random: Random) -> Recourse:
    """Dense random matrices. Each need can also be bought outright, so a recourse always exists."""
    m = int(random.integers(2, 6))
    supply = random.uniform(0, 1, (m, n)) ** 2
    remedies = np.hstack([np.eye(m), random.uniform(-0.5, 1, (m, m))])
    remedy_cost = np.append(random.uniform(4, 10, m), random.uniform(1, 6, m))
    normals, limits = np.vstack([remedies.T, -np.eye(m)]), np.append(remedy_cost, np.zeros(m))
    bases = np.array(list(combinations(range(3 * m), m)))
    bases = bases[np.abs(np.linalg.det(normals[bases])) > 1e-9]
    corners = np.linalg.solve(normals[bases], limits[bases][..., None])[..., 0]
    vertices = corners[(corners @ normals.T <= limits + 1e-9).all(axis=1)]
    cost, needs = (
        vertices.mean(axis=0) @ supply * random.uniform(0.6, 1, n),
        random.uniform(20, 200, m),
    )
    return Recourse(cost, supply, remedies, remedy_cost, needs, _best_of(vertices))


def _best_of(vertices: Array) -> Callable[[Array], Array]:
    return lambda shortage: vertices[(shortage @ vertices.T).argmax(axis=1)]


def four_plants(size: int, aversion: float) -> TwoStage:
    """The benchmark's model: four kinds of plant in order of merit, and then shedding load."""
    rows, plants = scenarios(size, np.random.default_rng(size)), _plants(BUILDING, RUNNING, load=99)
    bounds = Bounds([0, 0, 0, 0, -np.inf] if aversion else np.zeros(4), np.inf)
    return _MeritOrder(plants, rows, bounds, None, aversion, tail=0.1)


def random_model(random: Random, unknowns: int, size: int) -> TwoStage:
    """Half have CVaR, a third only a few values of each need, and two thirds a shared limit."""
    aversion = float(random.choice([0, 0, 0.5, 1]))
    n = unknowns - (aversion > 0)
    recourse = (stocks, capacities, blends)[random.integers(3)](n, random)
    m = len(recourse.needs)
    if random.random() < 1 / 3:
        shocks = random.choice(random.uniform(0.4, 1.6, random.integers(2, 6)), (size, m))
    else:
        shocks = random.gamma(9, 1 / 9, (size, m))
    yields = 1 + random.choice([0, 0.3]) * random.uniform(-1, 1, (size, n))
    upper = np.where(random.random(n) < 0.2, random.uniform(20, 200, n), np.inf)
    is_threshold = np.arange(unknowns) == n
    bounds = Bounds(np.where(is_threshold, -np.inf, 0), np.append(upper, [np.inf] * (unknowns - n)))
    use = random.uniform(0.5, 2, unknowns) * ~is_threshold
    most = random.uniform(0.3, 1) * min(recourse.needs.sum(), use[:n] @ upper)
    limits = (None, LinearConstraint(use, ub=most), LinearConstraint(use, most, most))
    rows, tail = np.c_[recourse.needs * shocks, yields], float(random.choice([0.05, 0.1, 0.3]))
    return TwoStage(recourse, rows, bounds, limits[random.integers(3)], aversion, tail)
