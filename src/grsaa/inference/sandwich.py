"""The sampling error of a solution, by the sandwich formula, or the reason why there is none."""

import math
from typing import NamedTuple

import numpy as np

from grsaa.arrays import Array, Indices, generic_direction, max_norm, ratio
from grsaa.inference.reasons import ROUGH, SINGULAR, Untrusted
from grsaa.inference.scales import Linearised
from grsaa.inference.scatter import influence_covariance
from grsaa.inference.slopes import Differencing, Slopes
from grsaa.inference.steps import staircase_gain
from grsaa.judge.steps import Steps
from grsaa.local.linearisation import Linearisation
from grsaa.matrices import Matrix, finite_part, is_finite
from grsaa.sampling.jacobian_check import distrust_jacobian, jacobian_fault
from grsaa.sampling.means import SampleMean
from grsaa.staircase.detection import jump_after_failure, jump_along
from grsaa.task import Outcome, Task

MAX_DENSE_UNKNOWNS = 2000

# How much the Jacobian's error may change the standard errors: without more care, and at all.
_FINE, _TRUSTED = 1e-4, 0.02
# With exact=False the Jacobian comes from so many passes, and at least so many rows.
_QUICK_PASSES, _QUICK_ROWS, _QUICK_ERROR = 2.3, 30_000, 0.015
_BLOCKS = 8


class Errors(NamedTuple):
    """`reason` says why the covariance is NaN, if it is."""

    covariance: Array
    reason: str = ""


def sandwich(
    task: Task, root: Outcome, unknowns: Indices | None = None, exact: bool = True
) -> Errors:
    """G·Cov(F)·Gᵀ, where G inverts the mean Jacobian along the face that x is held on."""
    chosen = np.arange(len(root.x)) if unknowns is None else unknowns
    try:
        with np.errstate(all="ignore"):
            return Errors(_Sandwich(task, root, chosen).covariance(exact))
    except Untrusted as doubt:
        return Errors(np.full((len(chosen), len(chosen)), np.nan), str(doubt))


class _Sandwich:
    def __init__(self, task: Task, root: Outcome, chosen: Indices) -> None:
        evaluator = task.evaluator
        if evaluator.traits.needs_all_rows:
            raise Untrusted(evaluator.traits.dependence)
        if evaluator.size < 2 and evaluator.samples.effective_size < 2:
            raise Untrusted("One sample shows no scatter")
        self._task, self._root, self._x, self._chosen = task, root, root.x, chosen
        self._value, self._magnitude = task.full.value(root.x), task.full.magnitude(root.x)
        # Few enough rows that all checks together cost less than a pass.
        size = min(max(evaluator.size // (4 * len(root.x) + 10), 24), 4096)
        self._check = task.full
        if 2 * size < evaluator.size:
            self._check = SampleMean.subsample(evaluator, task.differences, size)

    def covariance(self, exact: bool) -> Array:
        task, x = self._task, self._x
        if self._root.verdict.steps is not None:
            return self._of_step_function(self._root.verdict.steps)
        analytic = self._analytic_jacobian()
        if analytic is None and len(x) > MAX_DENSE_UNKNOWNS:
            raise Untrusted("There are too many unknowns for differences, and jac is wrong")
        jacobian = self._check.linearise(x)[1] if analytic is None else analytic
        point = Linearised(task, x, self._magnitude, jacobian)
        if self._has_jumps(point):
            return self._of_step_function(None)
        if analytic is not None:
            return self._through(self._gain(analytic, self._chosen))
        loose = point.linear.face_at(x, self._value).loose
        if not loose.any():
            return np.zeros((len(self._chosen),) * 2)
        differencing = Differencing(point, self._check, loose)
        covariance = None if exact else self._quickly(differencing)
        if covariance is None:
            covariance = self._within(forward := differencing.forward(task.full), _FINE)
        if covariance is None:
            covariance = self._within(careful := differencing.careful(task.full), _TRUSTED)
        if covariance is None:
            error, size = (np.abs(part) @ point.scale for part in (careful.error, careful.jacobian))
            is_flat = not forward.jacobian[:, loose].any(axis=0).all()
            raise Untrusted(SINGULAR if is_flat or (error <= _FINE * size).all() else ROUGH)
        return covariance[np.ix_(self._chosen, self._chosen)]

    def _analytic_jacobian(self) -> Matrix:
        task, x = self._task, self._x
        if not task.evaluator.has_jacobian:
            return None
        jacobian = task.full.linearise(x)[1]
        rounding = task.evaluator.traits.eps * self._magnitude
        if fault := jacobian_fault(task.full.value, x, jacobian, task.region, rounding, task.names):
            distrust_jacobian(task.evaluator, fault)
            return None
        return jacobian

    def _has_jumps(self, point: Linearised) -> bool:
        """Within a few of the checked rows' standard errors, where jumps would add to the slope."""
        task, x = self._task, self._x
        rows = task.evaluator.samples.pick(min(max(task.evaluator.size // 200, 24), 1024))
        face = point.linear.face_at(x, self._value)
        noise = np.sqrt(np.maximum(self._magnitude**2 - self._value**2, 0) / len(rows))
        moves = [3 * face.inverse(noise * generic_direction(len(x), turn)) for turn in range(2)]
        if jump_along(task, rows, x, moves[: len(x)]):
            return True
        return not face.is_regular and bool(jump_after_failure(task, rows, x))

    def _quickly(self, differencing: Differencing) -> Array | None:
        """With the Jacobian of a subsample, if blocks of it agree well enough."""
        evaluator = self._task.evaluator
        size = max(_QUICK_ROWS, math.floor(_QUICK_PASSES * evaluator.size / (len(self._x) + 1)))
        if size >= evaluator.size:
            return None
        rows = evaluator.samples.pick(size)
        # Not rows in turn, which in periodic data would be of a few kinds.
        block = (np.arange(len(rows)) * 0.7548776662466927 % 1 * _BLOCKS).astype(int)
        blocks = (rows.take(np.flatnonzero(block == k)) for k in range(_BLOCKS))
        parts = [
            differencing.forward(SampleMean.over(evaluator, self._task.differences, some))
            for some in blocks
        ]
        jacobian = np.mean([part.jacobian for part in parts], axis=0)
        if (covariance := self._within(Slopes(jacobian, parts[0].error), _TRUSTED / 10)) is None:
            return None
        gain = self._gain(jacobian)
        shifts = [np.einsum("ij,ji->i", gain @ part.jacobian, covariance) for part in parts]
        error = ratio(np.std(shifts, axis=0) / math.sqrt(_BLOCKS - 1), np.diag(covariance))
        return covariance if max_norm(error) <= _QUICK_ERROR else None

    def _within(self, slopes: Slopes, allowed: float) -> Array | None:
        """The covariance, unless the error of these slopes could change it by more than that."""
        try:
            gain = self._gain(slopes.jacobian)
        except Untrusted:
            return None
        shift = gain @ slopes.error
        if not is_finite(shift) or max_norm(np.abs(np.linalg.eigvals(shift))) > 10 * allowed:
            return None
        covariance = self._through(gain)
        variances = np.diag(covariance)
        moved = np.einsum("ij,ij->i", shift @ covariance, shift)
        # An unknown that no sample moves has a variance of rounding alone.
        floor = (
            1e-6 * np.abs(gain) @ self._magnitude
        ) ** 2 / self._task.evaluator.samples.effective_size
        return covariance if (moved <= allowed**2 * variances + floor).all() else None

    def _of_step_function(self, known: Steps | None) -> Array:
        return self._through(staircase_gain(self._task, self._x, self._value, known)[self._chosen])

    def _gain(self, jacobian: Matrix, chosen: Indices | None = None) -> Array:
        """The chosen unknowns' rows of G."""
        n = len(self._x)
        linear = Linearisation(
            self._task, finite_part(jacobian), self._task.differences.units(self._x)
        )
        face = linear.face_at(self._x, self._value)
        if not face.is_regular:
            raise Untrusted(SINGULAR)
        if not is_finite(jacobian[face.loose][:, face.loose]):
            raise Untrusted(ROUGH)
        chosen = np.arange(n) if chosen is None else chosen
        picked = np.zeros((n, len(chosen)))
        picked[chosen, np.arange(len(chosen))] = 1
        return face.inverse(picked, transposed=True).T

    def _through(self, gain: Array) -> Array:
        covariance = influence_covariance(self._task.evaluator, self._x, self._value, gain)
        if not is_finite(covariance):
            raise Untrusted("The variance of f overflows")
        return covariance
