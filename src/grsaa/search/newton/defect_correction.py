"""Defect correction: from near a subsample's root to a root of all rows, in a few passes.

Each pass measures the gap between F and the subsample's mean. The subsample, corrected by an affine
model of that gap, is cheap to solve and gives the next point (Stetter, Numer. Math. 29, 1978). The
first pass also calibrates the subsample's weights, which may leave no gap at all.
"""

import math

import numpy as np

from grsaa.convergence.tolerances import standard_deviation, unnoticed
from grsaa.core.arrays import Array, max_norm, ratio
from grsaa.core.matrices import Factors, Matrix, finite_part, is_sparse
from grsaa.core.sampling.calibration import calibrated, has_additive_noise
from grsaa.core.sampling.means import Corrected, SampleMean
from grsaa.core.task import Task
from grsaa.core.thresholds import DEFAULT_TOL
from grsaa.search.newton.damped import End, Ending, Newton
from grsaa.search.newton.iterate import LAST_CORRECTION, Iterate
from grsaa.search.newton.subsampled import subsampled_newton

# The least `patience` that it is worth starting with.
PATIENT_PASSES = 8

_MOST_FOR_SECANTS = 500
# With more passes than this to go, a given Jacobian is worth taking on all rows.
_SLOW_PASSES = 3
# How much of the residual the corrected subsample may leave. Its first correction is exact if the
# noise is additive or the calibration exact, so that one is worth solving fully.
_FIRST_SHARE, _LATER_SHARE = 1e-8, 1e-6
# A pass that finds the residual this many times larger is not believed, and the move is cut back.
_OVERSHOOT, _MOST_RETREATS = 3.0, 4
_BLOCK_SHARE = 32


def correct_defect(task: Task, subsample: SampleMean, x: Array, patience: float) -> Ending:
    """It gives up, at the best point passed, if the corrected subsample loses its root or the
    rate of convergence promises more than `patience` further passes."""
    n, most_passes = len(x), 10 + int(3 * patience)
    if task.evaluator.has_index:
        return subsampled_newton(task, subsample, x, most_passes)
    full = task.full.renewed(subsample.differences)
    subsample.differences.retest()
    if not subsample.has_jacobian and (blocks := _blocks(task, subsample)):
        blocks[0].linearise(x)  # the steps are tested where that is cheap
    jacobian = finite_part(subsample.linearise(x)[1])
    corrected = Corrected(subsample, x, 0 * x)
    metric = binding = None
    distances: list[float] = []
    best, retreats = x, 0
    while len(distances) <= most_passes:
        # Where the subsample's slopes have proved poor, those of all rows come with their value.
        is_slow = full.has_jacobian and _passes_left(distances, 1) > _SLOW_PASSES
        if is_slow := is_slow and not is_sparse(jacobian):
            jacobian = finite_part(full.linearise(x)[1])
        value, size = full.value(x), full.magnitude(x)
        task.monitor.step(x, 0.0, full.size)
        if not distances:
            if max_norm(value) == math.inf:
                return Ending(End.UNDEFINED, x, None, full.differences)
            # An equation that lives on rows which the subsample lacks cannot be corrected.
            if ((subsample.magnitude(x) == 0) & (size > 0)).any():
                break
            aim = np.minimum(1e-8 * size, min(DEFAULT_TOL, task.tol or 1.0) / 10)
            aim = np.maximum(aim, 1e-16 * (size + abs(jacobian) @ np.abs(x)))
            spread = standard_deviation(value, size)
            aim += abs(jacobian) @ unnoticed(x, task.scale.units, spread, abs(jacobian)) / 8
        point = Iterate.given(task, full, x, jacobian, binding)
        if point.reach < 1e-4 and point.is_settled(LAST_CORRECTION):
            return Ending(End.CONVERGED, x, jacobian, full.differences)
        distance = max_norm(ratio(point.residual, aim + 1e-300))
        binding = point.linear.binding
        if distances and not distance < _OVERSHOOT * distances[-1]:
            retreats += 1
            if retreats > _MOST_RETREATS or distances[-1] < 1e3:
                break
            x = corrected.anchor + (x - corrected.anchor) / 4
            continue
        best = x if distance <= min(distances, default=math.inf) else best
        distances.append(distance)
        # To give up near the root costs a Jacobian on all rows.
        if len(distances) > 3 and _passes_left(distances, 2) > patience + _is_near(distances) * n:
            break
        ahead = task.region.clip(x + point.step)
        if len(distances) == 1 and not has_additive_noise(task.evaluator, x, ahead):
            corrected.base = subsample = calibrated(subsample, x, value, spread)
        if is_slow:
            corrected.gap_slope = jacobian - finite_part(subsample.linearise(x)[1])
        own = subsample.value(x)
        if len(distances) > 1 and n <= _MOST_FOR_SECANTS and not (is_slow or is_sparse(jacobian)):
            metric = _error_metric(task, subsample, x) if metric is None else metric
            jacobian = _with_secant(corrected, x, value - own, jacobian, metric)
        corrected.anchor, corrected.gap = x, value - own
        share = _LATER_SHARE if len(distances) > 1 else _FIRST_SHARE
        found = Newton(task, corrected, x, jacobian).run(
            12, goal=aim * max(0.5, share * distance), least_damping=0.05, record=False
        )
        if found.end is not End.CONVERGED or (found.x == x).all():
            break
        x, jacobian = found.x, found.jacobian
    if _is_near(distances):
        # So near a root, what stops it is a kink or noise, which all rows can settle.
        return Newton(task, full, best, jacobian).run(20, least_damping=0.05)
    return Ending(End.STALLED, best, jacobian, full.differences)


def _with_secant(
    corrected: Corrected, x: Array, gap: Array, slopes: Matrix, metric: Array
) -> Array:
    """Make the model of the gap exact at x too, and return the Jacobian with the same change."""
    moved = x - corrected.anchor
    weights = metric @ moved
    if max_norm(ratio(moved, np.abs(x))) < 1e-10 * math.sqrt(corrected.differences.eps / 2e-16):
        return np.asarray(slopes)
    update = np.outer(gap - corrected.gap_at(x), weights / (weights @ moved))
    corrected.gap_slope = update + (0 if corrected.gap_slope is None else corrected.gap_slope)
    return np.asarray(slopes + update)


def _error_metric(task: Task, subsample: SampleMean, x: Array) -> Array:
    """Along which moves of x the subsample's Jacobian is likely to be wrong.

    Two small blocks of rows differ in the same directions, only more. Weighting the secant update
    by that makes it exact when f depends on the sample through one index.
    """
    units, n = subsample.differences.units(x), len(x)
    metric = np.zeros((n, n))
    if means := _blocks(task, subsample):
        first, second = (
            finite_part(mean.linearise(x)[1]) * units for mean in (means[0], means[-1])
        )
        error = finite_part(Factors((first + second) / 2).solve(first - second))
        metric = error.T @ error
    metric += (1e-6 * np.trace(metric) / n + 1e-20) * np.eye(n)
    scaled: Array = metric / np.outer(units, units)
    return scaled


def _blocks(task: Task, subsample: SampleMean) -> list[SampleMean]:
    """Two means on far fewer rows, with the same difference steps; none if they are too few."""
    evaluator, size = task.evaluator, subsample.size // _BLOCK_SHARE
    if not 1 < evaluator.dimension <= size / 2:
        return []
    rows = evaluator.samples.pick(2 * size)
    halves = rows.chunks(math.ceil(len(rows) / 2))
    return [SampleMean.over(evaluator, subsample.differences, half) for half in halves]


def _is_near(distances: list[float]) -> bool:
    return len(distances) > 1 and min(distances) < 1e-2 * distances[0]


def _passes_left(distances: list[float], last: int) -> float:
    """At the rate of the `last` so many passes."""
    if len(distances) <= last:
        return 0.0
    before = distances[-1 - last]
    rate = (distances[-1] / before) ** (1 / last) if before else math.inf
    return math.log(max(distances[-1], 1.0)) / -math.log(rate) if 0 < rate < 1 else math.inf
