"""Jacobians by differences, with a step fitted to each unknown's own scale."""

import math
from collections.abc import Callable
from functools import lru_cache

import numpy as np

from grsaa.core.arrays import EPS, Array, Indices, every, frozen, max_norm, ratio
from grsaa.core.matrices import is_finite

# From points, as rows, to the values at each.
Map = Callable[[Array], Array]

# The scales that an unknown may have near zero, the likeliest first.
_TRIAL_SCALES = (1.0, 1e-2, 1e2, 1e-4, 1e4, 1e-6, 1e6, 1e-9, 1e9, 1e-12, 1e12, 1e-16, 1e-20)
# A slope is checked over a step so many times as long: no whole multiple, which could round alike.
CHECK_STEP = 2.7
# With a larger mismatch at every scale the slope means nothing, and the step stays as it is.
_USABLE_MISMATCH = 0.3
# A change of this share of an equation's size is well clear of rounding.
_CLEAR_CHANGE = 1e-4


@lru_cache(maxsize=4)
def _ones(n: int) -> Array:
    return frozen(np.ones(n))


class Differences:
    """Forward differences that stay within bounds.

    A step is too long if curvature spoils the slope or it leaves f's domain, and too short if
    rounding does. Both show as a mismatch between the slopes over two steps, with each equation
    measured by its own size. The test is repeated only when a column's size has changed tenfold.
    With `is_trusting`, no step is tested until `retest` is called or a column is lost in rounding.
    """

    def __init__(
        self, lower: Array, upper: Array, eps: float = EPS, is_trusting: bool = False
    ) -> None:
        self._lower, self._upper = lower, upper
        self._factor = _ones(len(lower))
        self._tested_size: Array | float = math.nan
        self._untested: tuple[tuple[Map, bytes], Array, Array] | None = None
        self._longest: Array | None = None
        self.is_trusting, self.eps = is_trusting, eps
        self.were_all_tested = False
        """Whether the last Jacobian had each of its steps tested."""

    def renewed(self) -> "Differences":
        """Untested steps within the same bounds."""
        return Differences(self._lower, self._upper, self.eps, is_trusting=True)

    def retest(self) -> None:
        """Test every step again at the next Jacobian."""
        self._tested_size, self.is_trusting, self._longest = math.nan, False, None

    @property
    def scales(self) -> Array:
        """Each unknown's scale near zero: 1, unless the steps show that to be far off."""
        return self._factor

    def units(self, x: Array) -> Array:
        """The scale of each unknown: 1 + |x|, unless the steps show that 1 is far off."""
        return self._factor + np.abs(x)

    def steps(self, x: Array) -> Array:
        """The length of each unknown's step."""
        lengths = self._lengths(x, self._factor)
        return lengths if self._longest is None else np.minimum(lengths, self._longest)

    def shorten(self, x: Array, move: Array) -> bool:
        """Make the steps a small part of this move, lest they span a kink. False if they are."""
        size = max_norm(move / self.units(x))
        longest = max(size / 16, 64 * self.eps) * self.units(x)
        if not (longest < self.steps(x) / 4).any():
            return False
        self._longest, self._untested = longest, None
        return True

    def moved(self, x: Array, columns: Indices, lengths: Array) -> Array:
        """x with each of `columns` moved in turn by its length, or back where there is no room."""
        at, lower, upper = x[columns], self._lower[columns], self._upper[columns]
        ahead, behind = np.where(lengths > 0, [upper - at, at - lower], [at - lower, upper - at])
        signed = np.where(ahead >= np.minimum(np.abs(lengths), behind), lengths, -lengths)
        points = np.repeat(x[None], len(columns), axis=0)
        points[np.arange(len(columns)), columns] = np.minimum(np.maximum(at + signed, lower), upper)
        return points

    def slopes(
        self, function: Map, x: Array, value: Array, columns: Indices, lengths: Array
    ) -> tuple[Array, Array]:
        """The given columns of the Jacobian, and the signed steps that were taken for them."""

        def one_side(columns: Indices, lengths: Array) -> tuple[Array, Array]:
            points = self.moved(x, columns, lengths)
            taken = points[np.arange(len(columns)), columns] - x[columns]
            return (function(points) - value).T / np.where(taken == 0, np.inf, taken), taken

        slopes, taken = one_side(columns, lengths)
        if not math.isfinite(slopes.sum()) and (lost := ~np.isfinite(slopes).all(axis=0)).any():
            slopes[:, lost], taken[lost] = one_side(columns[lost], -taken[lost])
        return slopes, taken

    def jacobian(
        self, function: Map, x: Array, value: Array, magnitude: Array | None = None
    ) -> Array:
        """The Jacobian at x, where `function` has the given value and terms of that magnitude."""
        self.were_all_tested = False
        if max_norm(value) == math.inf:
            return np.full((len(value), len(x)), np.nan)
        # After `retest` the same Jacobian is asked for again, and need only be tested.
        key = function, x.tobytes() + value.tobytes()
        last, self._untested = self._untested, None
        if last is not None and last[0] == key:
            _, jacobian, taken = last
        else:
            jacobian, taken = self._forward(function, x, value)
        if self._longest is not None:
            return jacobian
        if self.is_trusting and magnitude is not None:
            changes = (1 / (magnitude + 1e-300)).dot(np.abs(jacobian)) * np.abs(taken)
            if every(changes > 1e4 * self.eps) and is_finite(jacobian):
                self._untested = key, jacobian.copy(), taken
                return jacobian
        sizes = np.abs(jacobian).max(axis=0)
        is_tested = (self._tested_size / 10 <= sizes) & (sizes <= self._tested_size * 10)
        if is_tested.all() and math.isfinite(sizes.sum()):
            return jacobian
        finite = np.abs(np.where(np.isfinite(jacobian), jacobian, 0.0))
        scale = np.abs(value) if magnitude is None else magnitude
        scale = scale + finite @ (np.abs(x) + np.abs(taken))
        due = ~is_tested | ~np.isfinite(sizes)
        self.were_all_tested = every(due)
        # One step along all unknowns at once clears those whose change stands out from rounding.
        if len(x) > 1 and self._predicts(function, x, value, jacobian, taken, scale):
            change = ratio(finite * np.abs(taken), scale[:, None]).max(axis=0)
            due &= change < self.eps / self._good_mismatch
        for i in np.flatnonzero(due & (self._lower < self._upper)):
            jacobian[:, i] = self._fitted(function, x, value, int(i), jacobian[:, i], scale)
        self._tested_size = np.where(is_tested, self._tested_size, np.abs(jacobian).max(axis=0))
        return jacobian

    def _forward(self, function: Map, x: Array, value: Array) -> tuple[Array, Array]:
        """All columns. Away from the bounds and the edge of f's domain that is soon done."""
        lengths = self.steps(x)
        ahead = x + lengths
        if every(ahead <= self._upper):
            taken = ahead - x
            slopes = (function(x + np.diag(lengths)) - value).T / taken
            if is_finite(slopes):
                return slopes, taken
        return self.slopes(function, x, value, np.arange(len(x)), lengths)

    @property
    def _good_mismatch(self) -> float:
        return float(0.8 * self.eps**0.25)

    def _lengths(self, x: Array, factor: Array) -> Array:
        size = np.abs(x)
        length = math.sqrt(self.eps) * (factor + np.minimum(factor, 1) * size)
        lengths: Array = np.maximum(length, 4 * self.eps * size)
        return lengths

    def _predicts(
        self, function: Map, x: Array, value: Array, jacobian: Array, taken: Array, scale: Array
    ) -> bool:
        # Uneven multiples keep the errors of two columns from cancelling.
        far = x + taken * (CHECK_STEP - 0.7 * np.sin(np.arange(len(x))))
        far = np.minimum(np.maximum(far, self._lower), self._upper)
        miss = np.abs(function(far[None])[0] - value - jacobian @ (far - x))
        allowed = self._good_mismatch * (np.abs(jacobian) @ np.abs(far - x)) + self.eps * scale
        return bool((miss <= allowed).all() and np.isfinite(allowed).all())

    def _fitted(
        self, function: Map, x: Array, value: Array, i: int, column: Array, scale: Array
    ) -> Array:
        which = np.array([i])

        def length(factor: float) -> Array:
            return self._lengths(x[which], np.array([factor]))

        def slope(length: Array) -> Array:
            return self.slopes(function, x, value, which, length)[0][:, 0]

        def change(slope: Array, length: Array) -> float:
            """Over a step, as a share of the equation's size, in the equation where it is most."""
            moved = np.abs(slope) * length
            return max_norm(ratio(moved, np.maximum(scale, moved)))

        def mismatch(first: Array, length: Array) -> float:
            if not 0 < (size := change(first, length)) < math.inf:
                return math.inf
            gap = np.abs(slope(CHECK_STEP * length) - first) * length
            return max_norm(ratio(gap, np.maximum(scale, np.abs(first) * length))) / size

        current = float(self._factor[i])
        best = (mismatch(column, length(current)), current, column)
        shortest, longest = 0.0, math.inf
        for factor in _TRIAL_SCALES:
            if best[0] <= self._good_mismatch:
                break
            if not shortest <= factor <= longest:
                continue
            tried = column
            if factor != current:
                tried = slope(length(factor))
                if (trial := mismatch(tried, length(factor))) < best[0]:
                    best = (trial, factor, tried)
            # Once the change is clear of rounding, a longer step could only skip real features.
            if change(tried, length(factor)) > _CLEAR_CHANGE and scale.any():
                longest = factor
            if not tried.any():  # not a bit has changed, nor would it over a shorter step
                shortest = factor
        if best[0] > _USABLE_MISMATCH:
            return column
        # Two long steps may land on the two flanks of a far hill, and agree by chance.
        if best[1] > current and best[0] > self._good_mismatch:
            shorter = length(best[1]) / CHECK_STEP
            if mismatch(slope(shorter), shorter) > CHECK_STEP * _USABLE_MISMATCH:
                return column
        self._factor = np.where(np.arange(len(x)) == i, best[1], self._factor)
        return best[2]
