"""The mean Jacobian at a root by differences, with an estimate of its error.

The solver's own differences need only point the way. These decide the digits of a standard error,
so they correct for curvature, and turn to second order where that is not enough.
"""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from grsaa.core.arrays import Array, Indices, Mask, max_norm, nearest_power_of_two
from grsaa.core.matrices import Matrix, finite_part
from grsaa.core.sampling.differences import CHECK_STEP
from grsaa.core.sampling.means import SampleMean
from grsaa.core.task import Task
from grsaa.search.newton.linearisation import Linearisation

# In units of the balanced step. Rounding is then well below the truncation error, most of which
# the check removes.
_LONGER = 4
# Slopes that differ by this many times their error are of different things.
_CONTRADICTION = 10
# Detail under this share of the noise cannot matter to the errors, and may be f's own rounding.
_DETAIL = 1e-4


class LinearisedRoot:
    """`magnitude` is the size of each equation's terms at x."""

    def __init__(self, task: Task, x: Array, magnitude: Array, jacobian: Matrix) -> None:
        self.task, self.x, self.magnitude = task, x, magnitude
        self.linear = Linearisation(task, finite_part(jacobian), task.differences.units(x))
        self._sizes = abs(self.linear.jacobian)
        # With those that cancel within f.
        self.terms: Array = magnitude + self._sizes @ np.abs(x)

    @cached_property
    def scale(self) -> Array:
        """Each unknown's size, or that of a move which matters, where it is near zero."""
        scale: Array = np.abs(self.x) + np.minimum(self._move(self.terms), self.linear.units)
        return np.where(scale > 0, scale, self.linear.units)

    @cached_property
    def noise(self) -> Array:
        """The move of each unknown that the noise of single rows would cause."""
        amounts = self.magnitude + self.task.differences.eps * self.terms
        return np.minimum(self._move(amounts), self.scale)

    @cached_property
    def steps(self) -> Array:
        """Forward steps that balance rounding against curvature.

        Rounding grows with f's terms, and so with the distance from the origin. The length over
        which f bends does not, and is taken to be the `noise`.
        """
        eps, felt = self.task.differences.eps, self._move(self.terms)
        rounding = np.where(np.isfinite(felt), np.maximum(felt, self.scale), self.scale)
        bend = np.maximum(self.noise, eps ** (1 / 3) * rounding)
        steps: Array = np.sqrt(eps * rounding * bend)
        return steps

    def _move(self, amounts: Array) -> Array:
        """How far each unknown must go to change some equation by its amount."""
        move: Array = 1 / (np.where(amounts > 0, 1 / amounts, 0.0) @ self._sizes)
        return move


class MeasuredJacobian(NamedTuple):
    """`error` is measured, with its signs. `rounding` is the size of what no check can share."""

    jacobian: Array
    error: Array
    rounding: Array | float = 0.0


class Differencing:
    """Steps are tried on `check`, a few rows, so that each unknown costs one pass over all.

    Only the `free` unknowns and their equations matter, since bounds hold the others.
    """

    def __init__(self, point: LinearisedRoot, check: SampleMean, free: Mask) -> None:
        self._task, self._x, self._check = point.task, point.x, check
        self._columns = np.flatnonzero(free)
        self._scale, self._noise = point.scale, point.noise
        self._weights = np.where(free & (point.terms > 0), 1 / point.terms, 0.0)
        # A power of two is added without rounding, and is the same for nearly the same samples.
        self._steps = nearest_power_of_two(_LONGER * point.steps)
        rounding_bound = point.task.differences.eps * point.magnitude
        self._rounding = self._widened(np.outer(rounding_bound, 1 / self._steps[self._columns]))
        self._near, self._curvature = self._tried(check, self._columns)

    def forward(self, mean: SampleMean) -> MeasuredJacobian:
        """An evaluation of `mean` for each unknown, less the curvature seen on `check`."""
        columns, curvature = self._columns, self._curvature.copy()
        if mean is self._check:
            slopes = self._near
        else:
            slopes = self._slopes(mean, columns, self._steps[columns])[0]
            if (unseen := self._unseen(slopes)).any():
                curvature[:, unseen] = self._tried(mean, columns[unseen])[1]
        jacobian = self._widened(slopes - curvature)
        return MeasuredJacobian(jacobian, self._widened(curvature), self._rounding)

    def careful(self, mean: SampleMean) -> MeasuredJacobian:
        """Second-order differences, each at the step where two sizes agree best."""
        slopes, errors = np.zeros((2, len(self._x), len(self._columns)))
        for k, column in enumerate(self._columns):
            tried_on = self._check if self._near[:, k].any() else mean
            step, errors[:, k] = self._best_step(tried_on, int(column))
            slopes[:, k] = self._second_order(mean, int(column), step)[0]
        return MeasuredJacobian(self._widened(slopes), self._widened(errors))

    def _unseen(self, slopes: Array) -> Mask:
        """Columns that live on rows which `check` has too few of."""
        seen, whole = (np.abs(part.T * self._weights).max(axis=1) for part in (self._near, slopes))
        unseen: Mask = ~(seen > 0.01 * whole)
        return unseen

    def _tried(self, mean: SampleMean, columns: Indices) -> tuple[Array, Array]:
        near, first = self._slopes(mean, columns, self._steps[columns])
        far, second = self._slopes(mean, columns, -CHECK_STEP * self._steps[columns])
        return near, (near - far) * (first / (first - second))

    def _best_step(self, mean: SampleMean, column: int) -> tuple[float, Array]:
        """Steps lengthen tenfold until shorter ones contradict them.

        Two long steps may agree well with each other, and both pass over the bend that x lies in.
        """
        eps, scale = self._task.differences.eps, self._scale[column]
        least, best = math.inf, (0.0, np.full(len(self._x), np.nan))
        # The slopes so far, with how far each is from its own check and from the next one.
        shorter: list[tuple[Array, float]] = []
        step = 10 * eps * scale
        while (step := 10 * step) < max(0.3 * scale, 100 * self._steps[column]):
            near, error = self._checked_slope(mean, column, step)
            slope = near * self._weights
            if not 0 < (size := max_norm(slope)) < math.inf:
                continue
            if shorter:
                last, margin = shorter.pop()
                shorter.append((last, max(margin, max_norm(slope - last))))
            if any(max_norm(slope - other) > _CONTRADICTION * margin for other, margin in shorter):
                break
            # Two slopes that are both lost in rounding can agree by chance.
            margin = max(max_norm(error * self._weights), eps / step)
            if step > _DETAIL * self._noise[column]:
                shorter.append((slope, margin))
            if margin / size < least:
                least, best = margin / size, (step, error)
        return best

    def _checked_slope(self, mean: SampleMean, column: int, step: float) -> tuple[Array, Array]:
        """A second-order slope, and its error as a longer step shows it."""
        near, bend = self._second_order(mean, column, step)
        far, wider_bend = self._second_order(mean, column, CHECK_STEP * step)
        # At a kink that all rows share, the sides differ as much however short the step.
        is_kink = np.abs(bend) > np.maximum(0.8 * np.abs(wider_bend), 0.01 * np.abs(near))
        return near, np.where(is_kink, bend, far - near)

    def _second_order(self, mean: SampleMean, column: int, step: float) -> tuple[Array, Array]:
        """From a step to each side, or two to one side at a bound; and how the two differ."""
        slopes, (a, b) = self._slopes(mean, np.array([column] * 2), np.array([step, -1.7 * step]))
        return slopes @ np.array([b, -a]) / (b - a), slopes[:, 0] - slopes[:, 1]

    def _slopes(self, mean: SampleMean, columns: Indices, steps: Array) -> tuple[Array, Array]:
        return self._task.differences.slopes(
            mean.values, self._x, mean.value(self._x), columns, steps
        )

    def _widened(self, slopes: Array) -> Array:
        matrix = np.zeros((len(self._x), len(self._x)))
        matrix[np.ix_(self._columns, self._columns)] = slopes[self._columns]
        return matrix
