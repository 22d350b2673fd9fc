"""Anderson's acceleration: a root of many equations from their values alone.

Each step against F is mixed with the last few so as to leave the least residual (Anderson, J. ACM
12, 1965; Walker and Ni, SIAM J. Numer. Anal. 49, 2011). It runs on all rows if a short trial on a
few promises a root for less than a Jacobian or two would cost.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from itertools import islice
from typing import NamedTuple

import numpy as np

from grsaa.convergence.tolerances import standard_deviation
from grsaa.core.arrays import Array, max_norm, norm
from grsaa.core.matrices import cholesky_whitening, is_finite
from grsaa.core.sampling.caller import Caller
from grsaa.core.sampling.means import Mean
from grsaa.core.sampling.rows import Rows
from grsaa.core.sets.region import Region
from grsaa.core.task import Task
from grsaa.core.thresholds import DEFAULT_TOL, FEW_ROWS
from grsaa.search.methods.method import Method, Points, Role

_FEWEST_UNKNOWNS = 8
# With this many rows for each entry of the Jacobian, a subsample's Jacobian pays better.
_ROWS_FOR_JACOBIAN = 250
# For the preconditioner: rows for each unknown, and values in all.
_WHITENING_ROWS, _WHITENING_VALUES = 100, 4_000_000
_REWEIGHTINGS = 3
# A projection on so many directions keeps a length to within about an eighth.
_SKETCH = 32
# An equation with less of its variance to itself than this depends on the others.
_DEPENDENT = 1e-12
# The trial must bring the residual down to this share within so many steps.
_TRIAL_SHARE, _TRIAL_STEPS = 0.3, 6
_RATE_WINDOW = 4
_MEMORY = 8
_TRIAL_STEP = 1e-4
_MAX_RETREATS = 4
# The weight against a secant that lies as far off as x has come.
_DISTANCE_PENALTY = 0.3


def _applies(task: Task) -> bool:
    evaluator, n = task.evaluator, len(task.start)
    is_wide = n >= _FEWEST_UNKNOWNS and evaluator.size < _ROWS_FOR_JACOBIAN * n**2
    return is_wide and not evaluator.has_jacobian and task.region.is_box


def points(task: Task, mean: Mean, start: Array) -> Points:
    samples, n = task.evaluator.samples, len(start)
    size = max(FEW_ROWS, 4 * n)
    trial = task.subsample(size) if 2 * size < mean.size else mean
    variants = [Anderson(task.region, start)]
    may_split = not task.evaluator.traits.needs_all_rows
    if may_split and (basis := _whitening(task, samples.pick(size))) is not None:
        variants.insert(0, Anderson(task.region, start, basis))
    chosen = next((one for one in variants if _is_promising(one, trial)), None)
    if chosen is None:
        return
    if chosen.basis is not None:
        more = samples.pick(min(_WHITENING_ROWS * n, _WHITENING_VALUES // n))
        better = _refined(task, more, chosen.basis)
        chosen = replace(chosen, basis=chosen.basis if better is None else better)
    sizes = []
    budget = 20 + min(n, 200)
    tol = min(DEFAULT_TOL, task.tol or 1.0)
    for iterate in islice(chosen.iterates(mean, chosen.step_size(trial)), budget):
        x = iterate.x
        sizes.append(iterate.size)
        if len(sizes) > 1:
            task.monitor.step(x, 0.0, mean.size)
        spread = standard_deviation(iterate.value, mean.magnitude(x))
        limits = np.where(spread > 0, np.minimum(tol / 2, 1e-7 * spread), tol / 100)
        if (np.abs(task.region.natural_residual(x, iterate.value)) <= limits).all():
            yield x
            tol /= 100
            if tol < 1e-13:
                return
        if len(sizes) > _RATE_WINDOW:
            rate = (min(sizes) / min(sizes[:-_RATE_WINDOW])) ** (1 / _RATE_WINDOW)
            if not 0 < rate < 1 or math.log(tol * sizes[0] / min(sizes), rate) > 2 * budget:
                return


def _whitening(task: Task, rows: Rows) -> Array | None:
    """A basis in which the directions of f's rows spread evenly, by Tyler's reweighting.

    A regression's score points along its regressors, so this undoes their units and correlations.
    """
    if not task.region.is_unconstrained or rows.width < len(task.start):
        return None
    values = np.concatenate(list(task.evaluator.sweep(partial(_values, task.start), rows)))
    spread = np.abs(values).mean(axis=0)
    if not (is_finite(values) and spread.all()):
        return None
    whitening, values = np.diag(1 / spread), values / spread
    for _ in range(_REWEIGHTINGS):
        values /= _lengths(values)
        if (step := cholesky_whitening(values.T @ values, _DEPENDENT)) is None:
            return None
        whitening, values = whitening @ step, values @ step
    return whitening


def _refined(task: Task, rows: Rows, basis: Array) -> Array | None:
    """One more reweighting, on many rows. A random projection gives their lengths in the basis."""
    n = len(basis)
    if n > _SKETCH:
        basis = basis @ np.random.default_rng(0).standard_normal((n, _SKETCH))
    products = task.evaluator.total(partial(_directions_squared, task.start, basis), rows)
    return cholesky_whitening(products, _DEPENDENT)


def _values(x: Array, caller: Caller, rows: Rows) -> Array:
    return caller.values(x, rows)


def _directions_squared(x: Array, basis: Array, caller: Caller, rows: Rows) -> Array:
    values = caller.values(x, rows)
    directions = values / _lengths(values @ basis)
    return directions.T @ directions


def _lengths(rows: Array) -> Array:
    """As a column."""
    lengths: Array = np.sqrt(np.einsum("ij,ij->i", rows, rows) + 1e-300)[:, None]
    return lengths


def _is_promising(method: "Anderson", trial: Mean) -> bool:
    step_size = method.step_size(trial)
    if math.isnan(step_size):
        return False
    sizes = []
    for iterate in islice(method.iterates(trial, step_size), _TRIAL_STEPS):
        sizes.append(iterate.size)
        if len(sizes) > 2 and min(sizes) > 0.8 * sizes[0]:
            break
        if len(sizes) > 3 and sizes[-1] < _TRIAL_SHARE * sizes[0]:
            return True
    return False


class _Evaluated(NamedTuple):
    """`size` is the residual in the method's own norm."""

    x: Array
    value: Array
    size: float


@dataclass(frozen=True)
class Anderson:
    """It works on y, with x = start + basis·y, and on basisᵀ·F. A basis needs no constraints."""

    region: Region
    start: Array
    basis: Array | None = None

    def step_size(self, mean: Mean) -> float:
        """The multiple of −F that is the best first step; NaN if there is none."""
        residual = self._in_basis(mean.value(self.start))
        way = self.region.feasible_move(self.start, -residual)
        way = way * _TRIAL_STEP / max_norm(self._move(way) / (1 + np.abs(self.start)))
        if max_norm(way) == math.inf:
            return math.nan
        moved = self.region.clip(self.start + self._move(way))
        response = (self._in_basis(mean.value(moved)) - residual) * (way != 0)
        step_size = float(way @ response / (response @ response))
        return (
            step_size
            if step_size > 0 or (step_size < 0 and self.region.is_unconstrained)
            else math.nan
        )

    def iterates(self, mean: Mean, step_size: float) -> Iterator[_Evaluated]:
        """Projected steps against F, each mixed with the last few. They end if it grows.

        The step size follows the slope along the last move, as in spectral methods. What is
        remembered is F, so that neither a new step size nor a change of active set spoils it.
        """
        region, first_step_size = self.region, step_size
        y = np.zeros(len(self.start))
        points: list[Array] = []
        residuals: list[Array] = []
        retreats, best = 0, math.inf
        while True:
            x = region.clip(self.start + self._move(y))
            value = mean.value(x)
            residual = self._in_basis(value)
            size = norm(region.feasible_move(x, -first_step_size * residual))
            if not size < 2 * best:
                retreats += 1
                if not points or retreats > _MAX_RETREATS:
                    return
                y, step_size = (y + 2 * points[-1]) / 3, step_size / 2
                continue
            best = min(best, size)
            points, residuals = [*points[-_MEMORY:], y], [*residuals[-_MEMORY:], residual]
            mixed_y, mixed_residual = y, residual
            if len(points) > 1:
                free = region.free(region.binding(x, step_size * residual))
                moves, responses = np.diff(points, axis=0), np.diff(residuals, axis=0)
                last = responses[-1][free]
                spectral = moves[-1][free] @ last / (last @ last)
                if spectral * step_size > 0:
                    step_size = float(spectral)
                weights = _mixing_weights(responses[:, free], residual[free], np.array(points))
                mixed_y, mixed_residual = y - weights @ moves, residual - weights @ responses
            following = self.start + self._move(mixed_y - step_size * mixed_residual)
            step = region.clip(following) - x
            yield _Evaluated(x, value, size)
            y = (
                mixed_y - step_size * mixed_residual
                if region.is_unconstrained
                else x + step - self.start
            )

    def _in_basis(self, value: Array) -> Array:
        return value if self.basis is None else value @ self.basis

    def _move(self, y: Array) -> Array:
        return y if self.basis is None else self.basis @ y


def _mixing_weights(responses: Array, residual: Array, points: Array) -> Array:
    """The combination of past responses that is nearest F, trusting far ones less."""
    lengths = np.linalg.norm(responses, axis=1) + 1e-300
    distances = np.linalg.norm(points[:-1] - points[-1], axis=1) / (norm(points[-1]) + 1e-300)
    system = np.vstack(
        [responses.T / lengths, np.diag(_DISTANCE_PENALTY * np.minimum(distances, 1.0))]
    )
    target = np.append(residual, np.zeros(len(lengths)))
    weights: Array = np.linalg.lstsq(system, target, rcond=1e-10)[0] / lengths
    return weights


ANDERSON = Method("Anderson's acceleration", Role.OPENING, points, _applies)
