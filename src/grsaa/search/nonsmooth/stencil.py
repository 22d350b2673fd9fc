"""Slopes of a step function, from central differences that span many rows.

The differences run along the columns of a *frame*, which is fitted so that each column changes F
by the same few multiples of its sampling noise. That makes them independent of units, and keeps
the weak directions of correlated regressors out of the noise.
"""

import math
from dataclasses import dataclass
from functools import cached_property, partial, reduce
from typing import NamedTuple

import numpy as np

from grsaa.core.arrays import Array, Mask, max_norm, ratio
from grsaa.core.matrices import whitening
from grsaa.core.sampling.caller import Caller
from grsaa.core.sampling.means import SampleMean
from grsaa.core.sampling.rows import Rows
from grsaa.core.task import Task

# A difference should change F by this many mean deviations, over the cube root of the rows. For a
# median that is close to Hall and Sheather's bandwidth.
_WIDTH = 3.3
_LARGEST_SHARE = 0.3
LEAST_ROWS_FOR_EACH_UNKNOWN = 12
# As shares of each unknown's scale: so narrow a frame sits on a tie, and so wide a one on nothing.
_NARROWEST = 1e-9
_BROADEST = 1e15
# Responses, beside the aim: the factor by which one may miss it, the least that counts, and the
# least of any combination of fitted columns.
_MISFIT, _FAINT, _DISTINCT = 1.7, 0.2, 0.45
_FASTEST_WIDENING = 6.0


@dataclass(frozen=True)
class NormalMap:
    """Robinson's (1992): G(z) = F(x) + stiffness·(z − x), with x the projection of z.

    Its roots project to solutions. The kinks at the boundary are no harder than the jumps, so one
    method serves every region.
    """

    task: Task
    stiffness: Array

    @classmethod
    def at_scale(cls, task: Task, sizes: Array) -> "NormalMap":
        """For unknowns of about these sizes."""
        terms = np.where(task.first_magnitude > 0, task.first_magnitude, 1.0)
        even = np.full(len(sizes), terms.max() / sizes.max())
        return cls(task, terms / sizes if task.region.is_box else even)

    def projected(self, z: Array) -> tuple[Array, Array]:
        """x, and the normal vector that is added to F there."""
        x = self.task.region.project(z)
        return x, self.stiffness * (z - x)

    def value(self, mean: SampleMean, z: Array) -> Array:
        x, normal = self.projected(z)
        return mean.value(x) + normal

    def along_face(self, z: Array) -> Array:
        """How x moves with z."""
        region = self.task.region
        x = region.project(z)
        basis = region.face(region.binding(x, x - z), np.ones(len(z)))
        return basis @ basis.T


def rows_for_wide_slopes(n: int) -> int:
    """The fewest on which a stencil of n unknowns can be fitted."""
    return round(math.pow(10 * n, 1.5))


class _Tally(NamedTuple):
    """Sums over rows: of f at each point, and of |G's terms − G| and their products over all."""

    sides: Array
    deviation: Array
    variance: Array
    covariance: Array
    support: Array
    largest_bend: Array
    largest_range: Array
    single_row: Array

    def scaled(self, weight: float) -> "_Tally":
        return self._replace(
            sides=weight * self.sides,
            deviation=weight * self.deviation,
            variance=weight**2 * self.variance,
            covariance=weight * self.covariance,
            support=weight * self.support,
            single_row=weight * self.single_row,
        )

    def merged(self, other: "_Tally") -> "_Tally":
        """The first five fields are sums, and the others maxima."""
        sums = (a + b for a, b in zip(self[:5], other[:5], strict=True))
        return _Tally(*sums, *np.maximum(self[5:], other[5:]))


class Stencil:
    """G at z and at z ± each column of the frame, and the covariance of the rows there."""

    def __init__(self, problem: NormalMap, mean: SampleMean, z: Array, frame: Array) -> None:
        self.problem, self.z, self.frame = problem, z, frame
        n, task = len(z), problem.task
        self.centre = problem.value(mean, z)
        projected = [problem.projected(point) for point in (*(z + frame.T), *(z - frame.T), z)]
        points, normals = (np.array(part) for part in zip(*projected, strict=True))
        self._meets_boundary = bool(normals.any())
        self._size = mean.effective_size
        job = partial(_tally, points, self.centre - normals)
        tallies = [
            tally.scaled(weight)
            for weight, rows in mean.groups
            for tally in task.evaluator.sweep(job, rows, _Tally.merged, 2 * n + 1)
        ]
        self._tally = reduce(_Tally.merged, tallies)
        self.sides = self._tally.sides + normals[:-1]
        # An equation that is constant over the stencil has only rounding to show. NaN must stay.
        varies = self._tally.deviation > 1e3 * n * task.differences.eps * np.abs(self.centre)
        self.deviation = varies * self._tally.deviation / (2 * n)
        self.covariance = np.outer(varies, varies) * self._tally.covariance / (2 * n)
        self.single_row = self._tally.single_row
        self._changes = (varies * (self.sides[:n] - self.sides[n:])).T

    @property
    def is_defined(self) -> bool:
        return max_norm(self.sides) + max_norm(self.centre) + max_norm(self.covariance) < np.inf

    @property
    def rough(self) -> Mask:
        """The equations in which some row bends sharply within the stencil."""
        return self._tally.largest_bend > 1e-3 * self.deviation

    @cached_property
    def rows_felt(self) -> Array:
        """The effective number of rows behind each equation."""
        return np.maximum(ratio(self.deviation**2, self._tally.variance / len(self.sides)), 1.0)

    @cached_property
    def jacobian(self) -> Array:
        jacobian: Array = self._changes @ np.linalg.inv(self.frame) / 2
        return jacobian

    @cached_property
    def decorrelation(self) -> Array:
        """Turns values, each in units of its standard deviation, into independent ones."""
        spread = np.sqrt(np.diag(self.covariance))
        correlation = ratio(self.covariance, np.outer(spread, spread))
        correlation[self._is_noiseless[:, None] | self._is_noiseless] *= 0
        np.fill_diagonal(correlation, 1.0)
        return whitening(correlation, 1e-12)

    @cached_property
    def responses(self) -> Array:
        """How much each column changes G, beside the aim."""
        lengths: Array = np.linalg.norm(self._shape, axis=0)
        return lengths

    @cached_property
    def newton(self) -> Array:
        """Maps a value of G to the step that removes it, in units of the frame."""
        return self.newton_along(np.ones(len(self.z), bool))

    def newton_along(self, columns: Mask) -> Array:
        """Likewise for these columns alone. Directions with too faint a response are dropped."""
        lengths = np.maximum(self.responses, 1.0)[columns]
        u, sizes, vt = np.linalg.svd(self._shape[:, columns] / lengths, full_matrices=False)
        inverse = (vt.T * np.where(sizes > _FAINT, 1 / sizes, 0.0)) @ u.T
        steering: Array = -2 * (inverse / lengths[:, None]) @ self._whitened(np.eye(len(self.z)))
        return steering

    @property
    def orientation(self) -> float:
        """1 if G rises along the frame, as the gradient of what is convex does, and else −1."""
        return 1.0 if np.sum(self.frame * self._changes) >= 0 else -1.0

    @cached_property
    def is_stuck(self) -> Mask:
        """For each column, whether it has met the limit towards which it ought to change."""
        scale = 1 + np.abs(self.problem.task.start)
        is_broadest = (np.abs(self.frame.T) >= _BROADEST * scale).any(axis=1)
        position = np.abs(np.linalg.inv(self.frame)) @ (np.abs(self.z) + 1e-6 * scale)
        is_stuck: Mask = np.where(self.responses > 1, _NARROWEST * position > 1, is_broadest)
        return is_stuck

    @property
    def is_too_wide(self) -> Mask:
        """Such a column may span all the rows, and then says nothing of the slope."""
        return (self.responses > _MISFIT) & ~self.is_stuck

    @property
    def is_fitted(self) -> bool:
        """Whether the columns have the right lengths, and change G in different ways."""
        if self.is_too_wide.any() or (self.responses[~self.is_stuck] < 1 / _MISFIT).any():
            return False
        return bool(self._axes[0].min(initial=1.0) > _DISTINCT)

    @cached_property
    def is_one_sided(self) -> Mask:
        """For each column, whether most of the change in G is on one side of z."""
        n = len(self.z)
        bends = self._whitened((self.sides[:n] + self.sides[n:] - 2 * self.centre).T)
        is_one_sided: Mask = np.linalg.norm(bends, axis=0) >= 0.7 * self.responses
        return is_one_sided

    @property
    def is_regular(self) -> bool:
        """Whether many rows change along every column, and on both sides of z."""
        return self.is_fitted and not (self.is_stuck | self.is_one_sided).any()

    @property
    def has_flat_column(self) -> bool:
        return bool((self.is_stuck & (self.responses < 1)).any())

    @property
    def root(self) -> Array:
        """Where Newton's step leads if it can be trusted, and else z."""
        step = self.newton @ self.centre
        return self.z + self.frame @ step if self.is_regular and max_norm(step) < 1 else self.z

    def refitted(self, least: float) -> Array:
        """The frame with each column scaled towards the aim, but by no less than `least`.

        Once none is too wide or too narrow, G is linear across them and they may be combined.
        """
        free = ~self.is_stuck
        lengths = np.maximum(self.responses, 1e-9)
        factors = np.clip(np.where(self.is_too_wide, least, 1 / lengths), least, _FASTEST_WIDENING)
        frame = self.frame * np.where(free, factors, 1.0)
        if not self.is_too_wide.any() and (lengths[free] > _FAINT).all() and free.any():
            sizes, axes = self._axes
            # Nearly equal sizes are mostly noise, and turning would only mix separate unknowns.
            if sizes.min() < 1.2 * _DISTINCT:
                frame[:, free] = frame[:, free] @ axes.T / np.maximum(sizes, 1 / _FASTEST_WIDENING)
        return frame

    @cached_property
    def _shape(self) -> Array:
        return self._whitened(self._changes)

    @cached_property
    def _axes(self) -> tuple[Array, Array]:
        """The singular values and right vectors of the columns' directions of change."""
        directions = ratio(self._shape, self.responses)[:, ~self.is_stuck]
        _, sizes, axes = np.linalg.svd(directions, full_matrices=False)
        return sizes, axes

    def _whitened(self, changes: Array) -> Array:
        return self.decorrelation @ (changes * np.where(self._aim > 0, 1 / self._aim, 0.0)[:, None])

    @cached_property
    def _is_noiseless(self) -> Mask:
        """An equation that is the same in all rows suits any width over which it is straight.

        Only the boundary's kink may be inside, since no frame could avoid that and span many rows.
        """
        change = np.linalg.norm(self._changes, axis=1)
        is_straight = (self._tally.largest_bend < 0.2 * change) | self._meets_boundary
        is_noiseless: Mask = (self._tally.largest_range < 0.01 * change) & is_straight
        return is_noiseless

    @cached_property
    def _aim(self) -> Array:
        usual = self.deviation * np.minimum(_WIDTH / np.cbrt(self.rows_felt), 2 * _LARGEST_SHARE)
        # At an extreme quantile that would be too few rows to steer by.
        jump = ratio(np.diag(self.covariance), self.deviation)
        share = 2 * LEAST_ROWS_FOR_EACH_UNKNOWN * len(self.z) / self._size
        least = jump * np.minimum(share, _LARGEST_SHARE * self._tally.support)
        change = np.linalg.norm(self._changes, axis=1)
        return np.where(
            self._is_noiseless, change, np.maximum(np.maximum(usual, least), self.single_row)
        )


def _tally(points: Array, centres: Array, caller: Caller, rows: Rows) -> _Tally:
    """`centres` has, for each point, the value of f at which G's terms equal G at the middle."""
    n = points.shape[1]
    middle = caller.values(points[-1], rows)
    is_touched = middle != 0
    middle = middle - centres[-1]
    sides, covariance = np.zeros((2 * n, n)), np.zeros((n, n))
    deviation, variance, bend, single = np.zeros((4, n))
    squared_weights = rows.squared_weights
    counted = slice(None) if rows.weights is None else rows.weights > 0
    one_copy = 1.0 if rows.weights is None else ratio(squared_weights, rows.weights)
    for k in range(n):
        second = -2 * middle
        for side in (k, n + k):
            values = caller.values(points[side], rows)
            is_touched |= values != 0
            sides[side] = rows.total(values)
            off = values - centres[side]
            deviation += rows.total(np.abs(off))
            variance += squared_weights @ off**2
            covariance += (off if rows.weights is None else off * rows.weights[:, None]).T @ off
            second += off
        bend = np.maximum(bend, np.abs(second[counted]).max(axis=0, initial=0.0))
        single = np.maximum(single, (np.abs(second).T * one_copy).max(axis=1))
    extent = np.abs(middle[counted]).max(axis=0, initial=0.0)
    support = rows.total(np.where(is_touched, 1.0, 0.0))
    return _Tally(sides, deviation, variance, covariance, support, bend, extent, single)
