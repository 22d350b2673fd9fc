"""From a root of a subsample to a root of all samples, in a few passes."""

import math

import numpy as np

from grsaa.arrays import Array, max_norm
from grsaa.local.linearisation import Linearisation, balanced_inverse
from grsaa.local.newton import Newton
from grsaa.local.task import Outcome, Task
from grsaa.sampling.means import Corrected, SampleMean
from grsaa.sampling.rows import spread_indices, take
from grsaa.status import Status

_BLOCKS = 4
_MOVED_FAR = 0.1


def refine(task: Task, subsample: SampleMean, x: Array, patience: float) -> Outcome:
    """Defect correction: each pass over all samples corrects the subsample, which is then solved.

    It gives up, at the best point passed, if the corrected subsample loses its root or the rate
    of convergence promises more than `patience` further passes.
    """
    region, tol = task.region, task.tol
    jacobian, linearised_at = subsample.linearise(x)[1], x
    if max_norm(jacobian) == math.inf:
        return Outcome(x, Status.NO_ROOT_FOUND)
    metric = _error_metric(task, subsample.size, x, jacobian)
    corrected: Corrected | None = None
    residuals: list[float] = []
    best = x
    while True:
        value = task.full.value(x)
        residual = region.residual(x, value)
        if residual < min(residuals, default=math.inf):
            best = x
        residuals.append(residual)
        task.monitor.step(x, 0.0, task.evaluator.size)
        if residual == math.inf:
            return Outcome(x, Status.UNDEFINED)
        if corrected is None:
            corrected = Corrected.towards(subsample, x, value)
        else:
            jacobian = jacobian + _reanchor(corrected, x, value, metric)
        units = task.differences.units(x)
        if residual <= tol:
            step = Linearisation(jacobian, region, units).step(x, value)
            moved = max_norm((x - linearised_at) / units)
            if max_norm(step / units) <= max(1e-5, tol) and moved <= _MOVED_FAR:
                return Outcome(x, Status.SOLVED)
            # Not yet proof against a fading residual: let the corrected subsample settle.
            found = Newton(task, corrected, x).settle(record=False)
            linearised_at = found.x
            if found.status is Status.SOLVED and max_norm((found.x - x) / units) <= max(1e-5, tol):
                return Outcome(x, Status.SOLVED)
        elif _passes_left(residuals, tol) > patience:
            return Outcome(best, Status.NO_ROOT_FOUND)
        else:
            # The first correction is exact if the noise is additive, so it is worth solving fully.
            goal = max(tol / 20, residual * (1e-5 if len(residuals) > 1 else 1e-8))
            found = Newton(task, corrected, x, jacobian).approach(goal)
        if len(residuals) > 10 + 3 * patience or not found.converged:
            return Outcome(best, Status.NO_ROOT_FOUND)
        has_stalled = len(residuals) > 2 and residual > min(residuals[:-1]) / 2
        if has_stalled and max_norm((found.x - x) / units) <= 1e-13:
            return Outcome(best, Status.PRECISION_LIMIT)
        assert found.jacobian is not None
        x, jacobian = found.x, found.jacobian


def _passes_left(residuals: list[float], tol: float) -> float:
    if len(residuals) < 4:
        return 0.0
    rate = (residuals[-1] / residuals[-3]) ** 0.5 if residuals[-3] else math.inf
    return math.log(tol / residuals[-1]) / math.log(rate) if rate < 1 else math.inf


def _reanchor(corrected: Corrected, x: Array, value: Array, metric: Array) -> Array:
    """Make the model exact at x too, by a secant update of the gap. Returns that update."""
    moved, surprise = x - corrected.anchor, value - corrected.value(x)
    weights = metric @ moved
    update = np.zeros_like(metric)
    if max_norm(moved) > 1e-10 * max_norm(x) and weights @ moved > 0:
        update = np.outer(surprise, weights / (weights @ moved))
    corrected.anchor, corrected.gap = x, value - corrected.base.value(x)
    corrected.gap_slope = corrected.gap_slope + update
    return update


def _error_metric(task: Task, size: int, x: Array, jacobian: Array) -> Array:
    """Along which moves of x the subsample's Jacobian is likely to be wrong.

    Small blocks of rows err in the same directions as the subsample, only more. Weighting the
    secant update by their errors makes it exact when f depends on the sample through one index.
    """
    evaluator = task.evaluator
    units = task.differences.units(x)
    metric = np.zeros((len(x), len(x)))
    inverse = balanced_inverse(jacobian * units)[0]
    rows = spread_indices(evaluator.size, min(size, _BLOCKS * max(size // 64, 2)))
    for indices in np.array_split(rows, min(_BLOCKS, len(rows))):
        block = SampleMean.over(
            evaluator, task.differences.copy(), take(evaluator.samples, indices)
        )
        error = np.nan_to_num(
            inverse @ (block.linearise(x)[1] - jacobian) * units, posinf=0, neginf=0
        )
        metric += error.T @ error
    metric += (1e-6 * np.trace(metric) / len(x) + 1e-20) * np.eye(len(x))
    scaled: Array = metric / np.outer(units, units)
    return scaled
