"""From a root of a subsample to a root of all samples, in a few passes."""

import math
from functools import cached_property

import numpy as np

from grsaa.arrays import Array, max_norm, ratio
from grsaa.local import verdict
from grsaa.local.candidate import Candidate
from grsaa.local.linearisation import Linearisation
from grsaa.local.newton import Newton
from grsaa.local.task import Outcome, Task
from grsaa.matrices import Factors, Matrix, is_finite, is_sparse
from grsaa.sampling.means import Corrected, SampleMean
from grsaa.status import Status

_BLOCKS = 4
# After a move of this share of the unknowns' scales, the Jacobian no longer supports a verdict.
_MOVED_FAR = 0.1
_MOST_FOR_SECANTS = 500
# How much of the residual the corrected subsample may leave. Its first correction is exact if the
# noise is additive, so that one is worth solving fully.
_FIRST_GAIN, _LATER_GAIN = 1e-8, 1e-5
_SHORTEST_SECANT = 1e-10


class Refinement:
    """Defect correction: a pass over all samples corrects the subsample, which is then solved."""

    def __init__(self, task: Task, subsample: SampleMean, x: Array) -> None:
        self._task, self._subsample, self._start = task, subsample, x
        self._first_jacobian = subsample.linearise(x)[1]

    def run(self, patience: float) -> Outcome:
        """It gives up, at the best point passed, if the corrected subsample loses its root or the
        rate of convergence promises more than `patience` further passes."""
        task, x, jacobian = self._task, self._start, self._first_jacobian
        if not is_finite(jacobian):
            return Outcome(x, Status.NO_ROOT_FOUND)
        corrected: Corrected | None = None
        linearised_at, best, progress = x, None, verdict.Progress()
        distances: list[float] = []
        while len(distances) <= 10 + 3 * patience:
            value = task.full.value(x)
            task.monitor.step(x, 0.0, task.evaluator.size)
            if max_norm(value) == math.inf:
                return Outcome(x, Status.UNDEFINED)
            if corrected is None:
                corrected = Corrected.towards(self._subsample, x, value)
            else:
                jacobian = self._reanchor(corrected, x, value, jacobian)
            point = self._candidate(corrected, x, value, jacobian)
            if verdict.is_small(point):
                if max_norm(ratio(x - linearised_at, point.scale)) > _MOVED_FAR:
                    linearised_at, jacobian = x, corrected.linearise(x)[1]
                    point = self._candidate(corrected, x, value, jacobian)
                if outcome := progress.judge(point):
                    return outcome
            distances.append(verdict.distance(point))
            best = point if best is None or distances[-1] <= min(distances) else best
            if verdict.is_rounding(point) or _passes_left(distances) > patience:
                break
            gain = _LATER_GAIN if len(distances) > 1 else _FIRST_GAIN
            goal = np.maximum(verdict.aim(point) / 20, gain * point.even_residual)
            found = Newton(task, corrected, x, jacobian).approach(goal)
            if not found.converged or (found.x == x).all():
                break
            x, jacobian = found.x, found.jacobian
        assert best is not None
        # Only what was measured on all samples can be judged, so the stand-in has no say here.
        return verdict.at_rest(
            self._candidate(task.full, best.x, best.value, best.linear.jacobian, best.magnitude)
        )

    def _candidate(
        self,
        mean: Corrected | SampleMean,
        x: Array,
        value: Array,
        jacobian: Matrix,
        magnitude: Array | None = None,
    ) -> Candidate:
        task = self._task
        linear = Linearisation(task, jacobian, task.differences.units(x))
        travel = np.maximum(np.abs(task.start), np.abs(x - task.start))
        magnitude = task.full.magnitude(x) if magnitude is None else magnitude
        return Candidate(task, mean, x, value, magnitude, linear, travel)

    def _reanchor(self, corrected: Corrected, x: Array, value: Array, jacobian: Matrix) -> Matrix:
        """Make the model exact at x too, by a secant update of the gap and so of the Jacobian."""
        moved, surprise = x - corrected.anchor, value - corrected.value(x)
        corrected.anchor, corrected.gap = x, value - corrected.base.value(x)
        if is_sparse(jacobian) or len(x) > _MOST_FOR_SECANTS:
            return jacobian
        if max_norm(ratio(moved, np.abs(x))) < _SHORTEST_SECANT * math.sqrt(
            self._task.differences.eps / 2e-16
        ):
            return jacobian
        weights = self._error_metric @ moved
        if not weights @ moved > 0:
            return jacobian
        update = np.outer(surprise, weights / (weights @ moved))
        corrected.gap_slope = update + (0 if corrected.gap_slope is None else corrected.gap_slope)
        return jacobian + update

    @cached_property
    def _error_metric(self) -> Array:
        """Along which moves of x the subsample's Jacobian is likely to be wrong.

        Small blocks of rows err in the same directions as the subsample, only more. Weighting the
        secant update by their errors makes it exact when f depends on the sample through one index.
        """
        task, x, jacobian, size = (
            self._task,
            self._start,
            self._first_jacobian,
            self._subsample.size,
        )
        units = task.differences.units(x)
        metric, factors = np.zeros((len(x), len(x))), Factors(jacobian * units)
        rows = task.evaluator.samples.pick(min(size, _BLOCKS * max(size // 64, 2)))
        for block in rows.chunks(-(-len(rows) // _BLOCKS)):
            mean = SampleMean.over(task.evaluator, task.differences.trusting(), block)
            error = factors.solve((mean.linearise(x)[1] - jacobian) * units)
            error[~np.isfinite(error)] = 0
            metric += error.T @ error
        metric += (1e-6 * np.trace(metric) / len(x) + 1e-20) * np.eye(len(x))
        scaled: Array = metric / np.outer(units, units)
        return scaled


def _passes_left(distances: list[float]) -> float:
    if len(distances) < 4:
        return 0.0
    rate = (distances[-1] / distances[-3]) ** 0.5 if distances[-3] else math.inf
    return math.log(max(distances[-1], 1.0)) / -math.log(rate) if 0 < rate < 1 else math.inf
