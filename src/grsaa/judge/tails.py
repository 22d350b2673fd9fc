"""Telling a root from a place where the residual has merely faded.

Only where some combination of the equations has no slope can x lie on such a tail. It does if that
combination stays at zero far out while it rises on the way back. Collinear unknowns are flat both
ways, and a hinge or a multiple root is seen to rise like a power: those are roots.
"""

import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from grsaa.arrays import Array, generic_direction, max_norm, ratio
from grsaa.judge.crossing import Slopes
from grsaa.judge.tolerances import rounding
from grsaa.matrices import dense
from grsaa.sampling.means import SampleMean

# From a distance along some way to the point there.
Way = Callable[[float], Array]

# A slope is flat if a difference step changes F by fewer roundings, or by this share of the most.
_FLAT_ROUNDINGS, _FLAT_SHARE = 100, 1e-6
_MOST_TRIED, _LARGEST_SVD = 4, 300
# The residual's rise on the way back: the least that can be judged, and the most that is needed.
_NARROWEST_SPAN, _WIDEST_SPAN = 1e4, 1e7
_HIGHEST_POWER, _LEAST_JUMP = 5, 1e-5
# Distances along a way, as shares of x.
_NEAREST, _FURTHEST = 1e-7, 1e3
_RISEN, _FAR_OUT = 3.0, 1e8


def fading_step(slopes: Slopes) -> Array | None:
    """Newton's step, if the residual is not yet rounding and only falls further along it."""
    point, step = slopes.point, slopes.step
    if not (step.any() and point.region.is_open_towards(point.x, step)):
        return None
    here = slopes.mean.value(point.x)

    def length(way: Way, times: float) -> float:
        value = point.left + slopes.mean.value(point.region.project(way(times))) - here
        return max_norm(slopes.face.inverse(value) / slopes.units)

    limit = 0.5 * max_norm(step / slopes.units)
    is_tail = any(max(length(way, 4), length(way, 32)) < limit for way in _ways(point.x, step))
    return step if is_tail else None


class Flat(NamedTuple):
    """`runaway` is the direction of the tail that x lies on. `idle` is None unless F is flat at x,
    and then has those combinations of the equations that were zero wherever they were looked at."""

    runaway: Array | None = None
    idle: Array | None = None


def examine_flat_directions(slopes: Slopes) -> Flat:
    """For a point whose residual is all rounding, with slopes from all rows."""
    region = slopes.point.region
    if np.isfinite(region.upper - region.lower).all():
        return Flat()
    probes = _Probes(slopes)
    if probes.is_lost_in_rounding():
        return Flat(runaway=slopes.point.x)
    x, is_endless = slopes.point.x, False
    for direction in probes.directions():
        if any(region.is_open_towards(x, side * direction) for side in (1, -1)):
            is_endless = True
            for way in _ways(x, direction):
                if side := probes.tail_side(way, direction):
                    return Flat(runaway=side * direction)
    return Flat(idle=probes.idle if is_endless else None)


def _ways(x: Array, direction: Array) -> Iterator[Way]:
    """A straight line; and for a valley that bends like a hyperbola, constant rates of growth."""
    yield lambda t: x + t * direction
    rates = ratio(direction, x)
    if rates.max() > 0.1 and rates.min() < -0.1 and max_norm(rates) < 10:
        yield lambda t: x * np.exp(np.clip(t * rates, -100, 100))


class _Rise(NamedTuple):
    """The last distance at which F is still flat, the next, and the signs of the rise there."""

    flat: float
    risen: float
    signs: Array


class _Probes:
    def __init__(self, slopes: Slopes) -> None:
        point = self._point = slopes.point
        self._slopes, self._has_risen = slopes, False
        self._blur = np.maximum(np.maximum(slopes.tolerances.rounding, np.abs(point.left)), 1e-250)
        self._steps = slopes.mean.differences.steps(point.x)
        self._flat, self._watched = self._null_spaces()
        is_dead = abs(slopes.jacobian) @ self._steps <= _FLAT_ROUNDINGS * self._blur
        self._dead = np.flatnonzero(is_dead & ~point.contact.is_held)
        # An equation with no slope at all is suspect, while repeated equations are common.
        self._ratio = 2.0 if self._dead.size else 4.0
        self._scout = next(point.means())
        self._at_x = {mean.size: mean.value(point.x) for mean in (self._scout, point.full)}

    @property
    def idle(self) -> Array:
        """A combination may be zero only while walls hold other unknowns, so that says nothing."""
        if self._has_risen:
            return self._watched[:0]
        if self._point.contact.touched.any():
            return 1.0 * (self._dead[:_MOST_TRIED, None] == np.arange(len(self._steps)))
        return self._watched

    def directions(self) -> Iterator[Array]:
        """Each scaled so that a distance of 1 is about as far as x is from the origin."""
        # With many flat directions the tail is a cone, which the origin is likely to look into.
        outwards = [self._flat_part()] * (len(self._flat) > 1)
        for direction in (*outwards, *self._flat[-_MOST_TRIED:]):
            if size := max_norm(direction / self._slopes.units):
                yield direction / size

    def is_lost_in_rounding(self) -> bool:
        """Whether x is so far along flat directions that any residual would pass for rounding."""
        x = self._point.x
        return (
            max_norm(x) > _FAR_OUT and max_norm((x - self._flat_part()) / self._slopes.units) < 1e-4
        )

    def tail_side(self, way: Way, direction: Array) -> int:
        """1 or −1 for the side on which the way is a tail, and 0 if it is none."""
        ways = {1: way, -1: lambda t: way(-t)}
        rises = {side: self._first_rise(ways[side]) for side in ways}
        for side in ways:
            back, out = rises[-side], rises[side]
            if back is None or (out is not None and out.signs @ back.signs < 0):
                continue
            is_open = self._point.region.is_open_towards(self._point.x, side * direction)
            if is_open and not _is_abrupt(partial(self._height, ways[-side]), *back[:2]):
                return side
        return 0

    def _flat_part(self) -> Array:
        lengths = np.linalg.norm(self._flat / self._steps, axis=1, keepdims=True)
        part: Array = (
            (self._flat / lengths / self._steps**2) @ self._point.x @ (self._flat / lengths)
        )
        return part

    def _null_spaces(self) -> tuple[Array, Array]:
        """Rows that span the flat moves, and rows that give the flat combinations of F."""
        point, slopes, n = self._point, self._slopes, len(self._steps)
        if n > _LARGEST_SVD or point.region.is_large:
            move = slopes.face.inverse(self._blur * generic_direction(n))
            weights = slopes.face.inverse(generic_direction(n, 1) / self._steps, transposed=True)
            if not max_norm(move / self._steps) * _FLAT_ROUNDINGS > 1:
                return np.empty((0, n)), np.empty((0, n))
            return move[None], weights[None] / np.linalg.norm(weights * self._blur)
        moves = point.region.face(point.contact.walls, self._steps)
        sums = point.region.face(point.contact.walls, 1 / self._blur).T
        left, sizes, right = np.linalg.svd(np.nan_to_num(sums @ dense(slopes.jacobian) @ moves))
        is_flat = sizes <= max(_FLAT_ROUNDINGS, _FLAT_SHARE * sizes.max(initial=0.0))
        return right[is_flat] @ moves.T, left.T[is_flat] @ sums

    def _rise(self, x: Array, mean: SampleMean) -> Array:
        """The flat combinations at x in units of their rounding, less what errors could make."""
        point = self._point
        x = point.region.project(x)
        change = mean.value(x) - self._at_x[mean.size]
        if max_norm(change) == np.inf:
            return np.full(len(self._watched), np.inf)
        blur = rounding(point.evaluator, mean.magnitude(x), abs(self._slopes.jacobian) @ np.abs(x))
        # The combinations are known only so well, and the firm equations leak into them.
        errors = np.abs(self._watched) @ (2 * blur + _FLAT_SHARE * np.abs(change))
        rise = self._watched @ change
        return np.sign(rise) * np.maximum(np.abs(rise) - errors, 0.0)

    def _height(self, way: Way, distance: float) -> float:
        return max_norm(self._rise(way(distance), self._point.full))

    def _first_rise(self, way: Way) -> _Rise | None:
        """A few rows look for a hill on the way. All rows confirm it, and look at the far end."""
        flat, full = 0.0, self._point.full
        near = self._ratio ** np.arange(round(math.log(_NEAREST, self._ratio)), 0)
        for distance in (*near, 1.0, self._ratio, _FURTHEST):
            if distance < 1 and max_norm(self._rise(way(distance), self._scout)) <= _RISEN:
                continue
            if max_norm(rise := self._rise(way(distance), full)) > _RISEN:
                self._has_risen = True
                return _Rise(flat, distance, np.nan_to_num(rise / max_norm(rise)))
            flat = distance
        return None


def _is_abrupt(height: Callable[[float], float], flat: float, risen: float) -> bool:
    """Whether the rise is seen to be a jump or a power. One that cannot be judged is neither.

    For a power, each rise by one factor takes a longer stretch of the way than the one before.
    """

    def crossing(
        below: float, above: float, level: float, enough: float, share: float = 0.0
    ) -> tuple[float, float, float]:
        """Where the height passes `level`: to a `share` of the stretch, or a factor `enough`."""
        top, limit = height(above), above
        while top > enough * level and above - below > max(1e-14 * above, share * (limit - above)):
            middle = (below + above) / 2
            if (there := height(middle)) > level:
                above, top = middle, there
            else:
                below = middle
        return below, above, top

    flat, foot, first = crossing(flat, risen, _RISEN, 10)
    # Where F is exactly zero, its first step up shows its rounding.
    floor, high, top = max(1.0, first / 10), foot, first
    for stretch in (foot - flat) * 4.0 ** np.arange(-2, math.log(_FURTHEST / (foot - flat), 4)):
        if top > _WIDEST_SPAN * floor or (there := height(foot + stretch)) < top / 2:
            break
        high, top = (foot + stretch, there) if there > top else (high, top)
    if top > _WIDEST_SPAN * floor:  # further up, f may do anything
        _, high, top = crossing(foot, high, _WIDEST_SPAN * floor, 100)
    elif first > max(_WIDEST_SPAN, _LEAST_JUMP * top) and height(4 * risen) > 0:
        return True
    if not _NARROWEST_SPAN * floor < top < math.inf:
        return False
    # Two digits of each stretch are enough, whatever the scale on which it lies.
    factor, ends = float(np.cbrt(min(top / floor, _WIDEST_SPAN) / 30)), [high]
    for level in top * factor ** -np.arange(1.0, 4.0):
        ends.append(crossing(foot, ends[-1], level, 1, 0.03)[1])
    _, upper, middle, lower = ends
    return middle - lower < math.pow(factor, -1 / _HIGHEST_POWER) * (upper - middle)
