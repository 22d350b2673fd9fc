"""Jacobians by differences, with a step fitted to each unknown's own scale."""

import math
from collections.abc import Callable
from copy import deepcopy

import numpy as np

from grsaa.arrays import Array, max_norm

Map = Callable[[Array], Array]

_RELATIVE_STEP = 1.5e-8
_LADDER = (1e-2, 1e2, 1e-4, 1e4, 1e-6, 1e6, 1e-9, 1e9, 1e-12, 1e12, 1e-16, 1e-20)
_FINE_MISMATCH = 1e-5
_GOOD_MISMATCH = 1e-4
_USABLE_MISMATCH = 0.3


class Differences:
    """Forward differences that stay within bounds.

    A step is too long if curvature spoils the slope or it leaves f's domain, and too short if
    rounding does. Both show as a mismatch between the slopes over two steps. That test costs an
    evaluation, so it is repeated only when a column's size has changed tenfold.
    """

    def __init__(self, lower: Array, upper: Array) -> None:
        self._lower, self._upper = lower, upper
        self._factor = np.ones(len(lower))
        self._tested_size = np.full(len(lower), np.nan)

    def copy(self) -> "Differences":
        """The same steps, for use on a map that should not change them here."""
        return deepcopy(self)

    def doubt(self) -> None:
        """Test every step again at the next Jacobian."""
        self._tested_size[:] = np.nan

    def units(self, x: Array) -> Array:
        """The scale of each unknown: 1 + |x|, unless the steps show that it is another."""
        units: Array = self._factor * (1 + np.abs(x))
        return np.maximum(units, np.abs(x))

    def jacobian(self, function: Map, x: Array, value: Array) -> Array:
        """The Jacobian at x, where `function` has the given value."""
        if max_norm(value) == math.inf:
            return np.full((len(value), len(x)), np.nan)
        columns = []
        for i in range(len(x)):
            column = self._slope(function, x, value, i, self._factor[i])
            size = max_norm(column)
            if not (self._tested_size[i] / 10 <= size <= self._tested_size[i] * 10 < math.inf):
                column = self._fitted(function, x, value, i, column)
                self._tested_size[i] = max_norm(column)
            columns.append(column)
        return np.column_stack(columns)

    def fine_jacobian(self, function: Map, x: Array, value: Array) -> Array:
        """Second-order differences, for when the Jacobian is itself the answer."""
        columns = []
        for i in range(len(x)):
            factor = 100 * float(self._factor[i])
            for _ in range(2):
                # Extrapolating two one-sided slopes never steps across a bound.
                near = self._slope(function, x, value, i, factor, reach=2)
                far = self._slope(function, x, value, i, 2 * factor)
                mismatch = max_norm(near - far) / (max_norm(near) or 1)
                if not _FINE_MISMATCH < mismatch < _USABLE_MISMATCH:
                    break
                factor *= _FINE_MISMATCH / mismatch / 2
            column = 2 * near - far
            if not mismatch < _GOOD_MISMATCH:
                plain = self._slope(function, x, value, i, self._factor[i])
                column = self._fitted(function, x, value, i, plain)
            columns.append(column)
        return np.column_stack(columns)

    def _fitted(self, function: Map, x: Array, value: Array, i: int, column: Array) -> Array:
        def mismatch(slope: Array, factor: float) -> float:
            size = max_norm(slope)
            if not 0 < size < math.inf:
                return math.inf
            return max_norm(self._slope(function, x, value, i, 2.7 * factor) - slope) / size

        current = float(self._factor[i])
        best = (mismatch(column, current), current, column)
        longest = math.inf
        for factor in (1.0, *_LADDER):
            if best[0] <= _GOOD_MISMATCH:
                break
            if factor > longest:
                continue
            slope = column
            if factor != current:
                slope = self._slope(function, x, value, i, factor)
                if (trial := mismatch(slope, factor)) < best[0]:
                    best = (trial, factor, slope)
            # Once the change is clear of rounding, a longer step could only skip real features.
            change = max_norm(slope) * _RELATIVE_STEP * factor * (1 + abs(x[i]))
            if change > 1e-4 * (1 + max_norm(value)):
                longest = factor
        if best[0] > _USABLE_MISMATCH:
            return column
        self._factor[i] = best[1]
        return best[2]

    def _slope(
        self, function: Map, x: Array, value: Array, i: int, factor: float, reach: float = 1
    ) -> Array:
        """The slope along unknown i, on a side with room for `reach` such steps."""
        at = float(x[i])
        step = max(_RELATIVE_STEP * factor * (1 + abs(at)), 4 * math.ulp(at))
        above, below = self._upper[i] - at, at - self._lower[i]
        sides = (step, -step) if above >= min(reach * step, below) else (-step, step)
        slope = np.zeros(len(value))
        for side in sides:
            moved = x.copy()
            moved[i] = min(max(at + side, self._lower[i]), self._upper[i])
            if moved[i] != at:
                slope = (function(moved) - value) / (moved[i] - at)
                if max_norm(slope) < math.inf:
                    break
        return slope
