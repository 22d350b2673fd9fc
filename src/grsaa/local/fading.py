"""Telling a root from a place where the residual has merely faded below rounding.

Only where F has almost no slope can x lie on such a tail. It does if points far out still look
like roots while, on the way back, the residual rises as gradually as an exponential. Collinear
unknowns are flat both ways, and a hinge or a multiple root rises like a power: those are roots.
"""

import math
from collections.abc import Iterator
from functools import cached_property

import numpy as np

from grsaa.arrays import Array, Mask, generic_direction, max_norm, ratio
from grsaa.local.candidate import Candidate
from grsaa.matrices import dense

# A slope is flat if it is within this factor of the error of a difference quotient.
_FLAT = 1e3
# In single precision that would leave no slope firm.
_STEEPEST_FLAT = 0.02
_MOST_TRIED = 4
# Distances in units of the start. Beyond the first a curved valley is taken for a tail, and beyond
# the second any one-sided plateau is, since rounding hides how it rises.
_FAR_OUT = 30
_VERY_FAR_OUT = 1e8
_LARGEST_SVD = 300
# The residual's rise on the way back: the least that can be judged, and the most that is needed.
_NARROWEST_SPAN, _WIDEST_SPAN = 1e3, 1e7
_HIGHEST_POWER = 5
# A residual this far below the level of a root is all rounding.
_FLOOR = 0.02


def runaway(point: Candidate, rounding: Array) -> Array | None:
    """The direction of the tail that this point, whose residual is small, lies on; if any."""
    return _Probes(point, rounding).runaway()


class _Probes:
    def __init__(self, point: Candidate, rounding: Array) -> None:
        task = point.task
        self._point, self._x, self._region = point, point.x, task.region
        self._units = np.where(point.scale > 0, point.scale, point.linear.units)
        self._error = math.sqrt(task.differences.eps)
        self._flat = min(_FLAT * self._error, _STEEPEST_FLAT)
        self._slopes = np.maximum(point.slopes, 1e-300)
        self._level = np.maximum(10 * np.maximum(rounding, point.unmet), task.tol or 0.0)
        self._ways = [point.x - task.start, point.x]
        self._from_start = 1 + np.abs(task.start)

    def runaway(self) -> Array | None:
        point = self._point
        if np.isfinite(self._region.upper - self._region.lower).all():
            return None
        # A tail may have no terms left, at x or at the start, to show the equation's size.
        size = np.maximum(np.maximum(point.magnitude, point.task.first_magnitude), 1.0)
        dead = (point.slopes <= self._flat * size) & (np.abs(point.value) <= self._level)
        for weak, firm in self._flat_directions(dead):
            for out in self._outwards(weak):
                if self._is_tail(out, firm):
                    return out
        # An equation with no slope can be tested alone, whatever the others do on the way.
        for out in self._ways if dead.any() else ():
            if out.any() and self._region.is_open_towards(self._x, out):
                far = self._unmet(self._x + out)
                for i in np.flatnonzero(dead & (far <= self._level))[:_MOST_TRIED]:
                    if self._rises_gradually(-out, far, np.arange(len(far)) == i):
                        return out
        return None

    def _flat_directions(self, dead: Mask) -> Iterator[tuple[Array, Array]]:
        """Rows that span the flat directions, and rows that span the firm ones."""
        point, region, units = self._point, self._region, self._units
        if len(units) > _LARGEST_SVD or region.is_large:
            face = point.linear.face_at(point.x, point.value)
            response = face.inverse(self._slopes * generic_direction(len(units)))
            if self._flat * (size := max_norm(response / units)) > 1:
                yield (response / size)[None], np.empty((0, len(units)))
            return
        walls = (
            region.pinned if region.is_free else region.binding(point.x, point.reach * point.value)
        )
        if not (basis := region.face(walls, units)).size:
            return
        if region.is_box:
            across = np.eye(len(units))[region.loose(walls)] / self._slopes
        else:
            across = basis.T / max_norm(self._slopes * units)
        for ignored in (np.zeros_like(dead), dead)[: 1 + dead.any()]:
            rows = across * ~ignored
            reduced = rows @ dense(point.linear.jacobian) @ basis
            if max_norm(reduced) == np.inf:
                return
            _, sizes, right = np.linalg.svd(reduced)
            if not (is_firm := sizes > self._flat).all():
                yield right[~is_firm] @ basis.T, right[is_firm] @ basis.T

    def _outwards(self, weak: Array) -> Iterator[Array]:
        # With many flat directions the tail is a cone, and the way that x came is likely inside it.
        flat_ways = (np.array(self._ways) / self._units**2) @ weak.T @ weak
        weakest = weak[-_MOST_TRIED:]
        for out in (*weakest, *-weakest, *(flat_ways if len(weak) > 1 else ()), *self._ways):
            if max_norm(out / self._units) >= 0.01 and self._region.is_open_towards(self._x, out):
                yield out

    def _is_tail(self, out: Array, firm: Array) -> bool:
        x = self._x
        # The error of a difference Jacobian tilts each direction a little.
        tilted = self._level + 10 * self._error * self._point.projected(self._slopes)
        is_straight = bool(((far := self._unmet(x + out)) <= tilted).all())
        scaled = out / self._units
        to_start = float(self._ways[0] / self._units @ scaled / (scaled @ scaled))
        distance = max_norm(out / self._from_start) if to_start > 0.25 else 0.0
        if not (is_straight or distance > _FAR_OUT):
            return False
        if not (
            (far := self._unmet(end := self._valley_floor(x + out, firm))) <= self._level
        ).all():
            return False
        if distance > (_VERY_FAR_OUT if is_straight else _FAR_OUT):
            behind = self._valley_floor(x - to_start * out, firm)
            return not (self._unmet(behind) <= self._level).all()
        way = end - x if is_straight else out
        return self._rises_gradually(-max(1.0, to_start) * way, far, np.ones(len(x), bool))

    def _valley_floor(self, x: Array, firm: Array) -> Array:
        """Where moves in the firm directions alone leave the least residual."""
        point, region = self._point, self._region
        weights = 1 / np.maximum(self._level, 1e-150)

        def excess(x: Array) -> Array:
            unmet: Array = weights * region.unmet(x, point.mean.value(x), point.reach)
            return unmet

        responses = weights[:, None] * (point.linear.jacobian @ firm.T)
        best, least = x, math.inf
        for _ in range(_MOST_TRIED + 1):
            size = max_norm(left := excess(x := region.project(x)))
            has_halved = size < least / 2
            if size < least:
                best, least = x, size
            if not (has_halved and size > _FLOOR and len(firm) and max_norm(responses) < np.inf):
                break
            move = -np.linalg.lstsq(responses, left)[0] @ firm
            # A valley that curves also steepens or flattens, so the move's length is fitted too.
            change = excess(region.project(x + move)) - left
            x = x - move * np.nan_to_num(left @ change / (change @ change))
        return best

    def _unmet(self, x: Array) -> Array:
        x = self._region.project(x)
        return np.nan_to_num(self._point.unmet_at(x, self._point.mean.value(x)), nan=np.inf)

    @cached_property
    def _ceiling(self) -> Array:
        """Far above its usual size an equation may grow in quite another way."""
        usual = self._point.magnitude
        return np.where(usual > 1e6 * self._level, usual, np.inf)

    def _rises_gradually(self, way: Array, far: Array, equations: Mask) -> bool:
        """Whether each rise by one factor takes about as long a stretch of the way as the next."""
        # The way may cross a narrow hill, so look for its top first.
        shares = np.append(np.geomspace(1e-3, 0.1, 8), np.linspace(0.125, 1, 16))
        heights = np.array([self._unmet(self._x + share * way) for share in shares])
        tops = np.minimum(np.where(heights < np.inf, heights, 0).max(axis=0), self._ceiling)
        floor = np.maximum(np.maximum(far, self._point.unmet), self._point.rounding / 10)
        spans = equations * np.minimum(ratio(tops, floor), _WIDEST_SPAN)
        if spans.max() < _NARROWEST_SPAN:
            return False
        # Three rises must fit above the rounding, which in single precision leaves little room.
        rising, factor = spans >= spans.max() / 2, float(np.cbrt(spans.max() / 10))
        peak = float(
            shares[np.argmax(np.minimum(heights[:, rising] / tops[rising], 1).max(axis=1))]
        )
        crossings: list[float] = []
        for level in factor ** -np.arange(1.0, 4.0):
            below, above = 0.0, crossings[-1] if crossings else peak
            # Two digits of each stretch are enough, whatever the scale on which it lies.
            previous = above
            while above - below > max(1e-15, 0.02 * (previous - above)):
                middle = (below + above) / 2
                is_above = (self._unmet(self._x + middle * way) > level * tops)[rising].any()
                below, above = (below, middle) if is_above else (middle, above)
            crossings.append(above)
        high, middle, low = crossings
        return middle - low > math.pow(factor, -1 / _HIGHEST_POWER) * (high - middle) > 0
