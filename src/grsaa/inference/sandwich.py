"""The sandwich formula G·Cov(F)·Gᵀ, where the bread G inverts the mean Jacobian along a face."""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from grsaa.convergence.outcome import Outcome
from grsaa.core.arrays import PLASTIC, Array, Indices, Mask, generic_direction, max_norm, ratio
from grsaa.core.matrices import Matrix, finite_part, is_finite
from grsaa.core.sampling.assumptions import distrust_jacobian, jacobian_fault
from grsaa.core.sampling.covariance import Covariance, covariance_of
from grsaa.core.sampling.evaluator import PROBE_ROWS, NoteKind
from grsaa.core.sampling.means import SampleMean
from grsaa.core.task import Task
from grsaa.core.thresholds import MAX_DENSE_UNKNOWNS
from grsaa.inference.jacobian import Differencing, LinearisedRoot, MeasuredJacobian
from grsaa.inference.reasons import ROUGH, SINGULAR, Untrusted
from grsaa.inference.step_functions import smoothed_inverse_jacobian
from grsaa.search.newton.linearisation import Linearisation
from grsaa.search.nonsmooth.detection import jump_after_failure, jump_along

# How much the Jacobian's error may change the standard errors: without more care, and at all.
_HARMLESS, _TRUSTED = 1e-4, 0.02
# With exact=False the Jacobian comes from so many passes, and at least so many rows.
_QUICK_PASSES, _QUICK_ROWS, _QUICK_ERROR = 2.3, 30_000, 0.015
_BLOCKS = 8
_ROWS_FOR_MULTIPLIERS = 2048


class Fit(NamedTuple):
    """The sandwich on one face.

    Attributes:
        rows: The unknowns that `bread`, `covariance` and `varies` are for.
        varies: Whether each one's variance is more than rounding.
        unknowns: How many of the user's the face leaves free.
    """

    rows: Indices
    bread: Array
    covariance: Covariance
    varies: Mask
    unknowns: int


class Sandwich:
    """For the `chosen` unknowns at least, or for all. Its methods raise `Untrusted`."""

    def __init__(self, task: Task, root: Outcome, chosen: Indices | None, exact: bool) -> None:
        evaluator = task.evaluator
        for note in evaluator.traits.notes:
            if note.kind is NoteKind.BATCH_DEPENDENCE:
                raise Untrusted(note.text)
        if evaluator.size < 2 and evaluator.samples.effective_size < 2:
            raise Untrusted("One sample shows no variance")
        self._task, self._x, self._jumps, self._exact = task, root.x, root.verdict.jumps, exact
        self._found_jumps = False
        self._all = np.arange(len(root.x))
        self._chosen = self._all if chosen is None else chosen
        self._value, self._magnitude = task.full.value(root.x), task.full.magnitude(root.x)
        # Few enough rows that all checks together cost less than a pass.
        size = min(max(evaluator.size // (4 * len(root.x) + 10), PROBE_ROWS), 4096)
        self._check = task.full
        if 2 * size < evaluator.size:
            self._check = SampleMean.subsample(evaluator, task.differences, size)

    @cached_property
    def binding(self) -> Mask:
        """The inequalities that hold x."""
        if self._point is None:
            return self._task.region.binding(self._x, self._value)
        return self._point.linear.face_at(self._x, self._value).binding

    def on(self, binding: Mask) -> Fit:
        """With x free to move along these inequalities, which bind or nearly do."""
        task, point, n = self._task, self._point, len(self._x)
        if point is None or self._has_jumps(point, binding):
            self._found_jumps = True
            bread = smoothed_inverse_jacobian(task, self._x, binding, self._jumps)[self._chosen]
            return self._fit(self._chosen, bread, task.region.free(binding))
        if self._analytic is not None:
            bread, free = self._bread(self._analytic, binding, self._chosen)
            return self._fit(self._chosen, bread, free)
        free = point.linear.face(binding).free
        if not free.any():
            return self._fit(self._all, np.zeros((n, n)), free)
        differencing = Differencing(point, self._check, free)
        if not self._exact and (fit := self._quickly(differencing, binding)):
            return fit
        forward = differencing.forward(task.full)
        if fit := self._within(forward, binding, _HARMLESS):
            return fit
        careful = differencing.careful(task.full)
        if fit := self._within(careful, binding, _TRUSTED):
            return fit
        error, size = (np.abs(part) @ point.scale for part in (careful.error, careful.jacobian))
        is_flat = not forward.jacobian[:, free].any(axis=0).all()
        raise Untrusted(SINGULAR if is_flat or (error <= _HARMLESS * size).all() else ROUGH)

    def residual_response(self, fit: Fit) -> Array:
        """I − J·G: what remains of a change in F when x has followed it along the face."""
        task, x = self._task, self._x
        identity = np.eye(len(x))
        moving = np.flatnonzero(fit.bread.any(axis=1))
        # A step function's slopes across the face are not known.
        if self._point is None or self._found_jumps or not moving.size:
            return identity
        if self._analytic is not None:
            return np.asarray(identity - self._analytic @ fit.bread)
        # Over a standard error, since the equations of bound unknowns may be too noisy for less.
        lengths = np.maximum(fit.covariance.stderr, self._point.steps)[moving]
        some = task.subsample(max(self._check.size, _ROWS_FOR_MULTIPLIERS))
        slopes = task.differences.slopes(some.values, x, some.value(x), moving, lengths)[0]
        return np.asarray(identity - finite_part(slopes) @ fit.bread[moving])

    def covariance_of(self, transform: Array) -> Covariance:
        """That of transform·F."""
        evaluator = self._task.evaluator
        found = covariance_of(evaluator, self._x, self._value, self._magnitude, transform)
        if not is_finite(found.matrix):
            raise Untrusted("The variance of f overflows")
        return found

    @cached_property
    def _point(self) -> LinearisedRoot | None:
        """None if the convergence test found f to be a step function."""
        if self._jumps is not None:
            return None
        if self._analytic is None and len(self._x) > MAX_DENSE_UNKNOWNS:
            raise Untrusted("There are too many unknowns for differences, and jac is wrong")
        jacobian = self._check.linearise(self._x)[1] if self._analytic is None else self._analytic
        return LinearisedRoot(self._task, self._x, self._magnitude, jacobian)

    @cached_property
    def _analytic(self) -> Matrix:
        task, x = self._task, self._x
        if not task.evaluator.has_jacobian:
            return None
        jacobian = task.full.linearise(x)[1]
        rounding = task.evaluator.traits.eps * self._magnitude
        if fault := jacobian_fault(
            task.full.value, x, jacobian, task.region, rounding, task.names, task.scale
        ):
            distrust_jacobian(task.evaluator, fault)
            return None
        return jacobian

    def _has_jumps(self, point: LinearisedRoot, binding: Mask) -> bool:
        """A heuristic search within a few standard errors, where jumps would add to the slope."""
        task, x = self._task, self._x
        rows = task.evaluator.samples.pick(min(max(task.evaluator.size // 200, PROBE_ROWS), 1024))
        face = point.linear.face(binding)
        noise = np.sqrt(np.maximum(self._magnitude**2 - self._value**2, 0) / len(rows))
        moves = [3 * face.inverse(noise * generic_direction(len(x), turn)) for turn in range(2)]
        if jump_along(task, rows, x, moves[: len(x)]):
            return True
        return not face.is_regular and bool(jump_after_failure(task, rows, x))

    def _quickly(self, differencing: Differencing, binding: Mask) -> Fit | None:
        """With the Jacobian of a subsample, if blocks of it agree well enough."""
        evaluator = self._task.evaluator
        size = max(_QUICK_ROWS, math.floor(_QUICK_PASSES * evaluator.size / (len(self._x) + 1)))
        if size >= evaluator.size:
            return None
        rows = evaluator.samples.pick(size)
        # Not rows in turn, which in periodic data would be of a few kinds.
        block = (np.arange(len(rows)) * PLASTIC % 1 * _BLOCKS).astype(int)
        blocks = (rows.take(np.flatnonzero(block == k)) for k in range(_BLOCKS))
        parts = [
            differencing.forward(SampleMean.over(evaluator, self._task.differences, some))
            for some in blocks
        ]
        jacobian = np.mean([part.jacobian for part in parts], axis=0)
        slopes = parts[0]._replace(jacobian=jacobian)
        if (fit := self._within(slopes, binding, _TRUSTED / 10)) is None:
            return None
        bread, covariance = fit.bread, fit.covariance.matrix
        shifts = [np.einsum("ij,ji->i", bread @ part.jacobian, covariance) for part in parts]
        error = ratio(np.std(shifts, axis=0) / math.sqrt(_BLOCKS - 1), np.diag(covariance))
        return fit if max_norm(error) <= _QUICK_ERROR else None

    def _within(self, slopes: MeasuredJacobian, binding: Mask, allowed: float) -> Fit | None:
        """The fit, unless the error of these slopes could change it by more than that."""
        try:
            bread, free = self._bread(slopes.jacobian, binding, self._all)
        except Untrusted:
            return None
        shift = bread @ slopes.error
        if not is_finite(shift) or max_norm(np.abs(np.linalg.eigvals(shift))) > 10 * allowed:
            return None
        # Nearly collinear unknowns magnify the rounding of each entry.
        if np.linalg.norm(bread.T * slopes.rounding) > 10 * allowed:
            return None
        fit = self._fit(self._all, bread, free)
        covariance = fit.covariance.matrix
        moved = np.einsum("ij,ij->i", shift @ covariance, shift)
        limit = allowed**2 * np.diag(covariance) + self._rounding(bread) ** 2
        return fit if (moved <= limit).all() else None

    def _bread(self, jacobian: Matrix, binding: Mask, rows: Indices) -> tuple[Array, Mask]:
        """These rows of G, and the unknowns that are free."""
        units = self._task.differences.units(self._x)
        face = Linearisation(self._task, finite_part(jacobian), units).face(binding)
        if not face.is_regular:
            raise Untrusted(SINGULAR)
        if not is_finite(jacobian[face.free][:, face.free]):
            raise Untrusted(ROUGH)
        picked = np.zeros((len(self._x), len(rows)))
        picked[rows, np.arange(len(rows))] = 1
        return face.inverse(picked, transposed=True).T, face.free

    def _fit(self, rows: Indices, bread: Array, free: Mask) -> Fit:
        found = self.covariance_of(bread)
        varies = found.stderr > self._rounding(bread)
        unknowns = int(np.count_nonzero(free & ~self._task.region.is_multiplier))
        return Fit(rows, bread, found, varies, unknowns)

    def _rounding(self, bread: Array) -> Array:
        """The errors that inexact slopes can give to unknowns which no sample moves."""
        size = self._task.evaluator.samples.effective_size
        rounding: Array = 1e-6 * np.abs(bread) @ self._magnitude / math.sqrt(size)
        return rounding
