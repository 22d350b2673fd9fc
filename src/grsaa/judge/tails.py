"""Telling a root from a place where the residual has merely faded.

Only where some combination of the equations has no slope can x lie on such a tail. It does if that
combination stays at zero far out while, on the way back, it rises as gradually as an exponential.
Collinear unknowns are flat both ways, and a hinge or a multiple root rises like a power: those are
roots.
"""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from grsaa.arrays import Array, generic_direction, max_norm, ratio
from grsaa.judge.crossing import Slopes
from grsaa.judge.tolerances import rounding
from grsaa.matrices import dense

# From a distance along some way to the point there.
Way = Callable[[float], Array]

# A slope is flat if a difference step changes F by fewer roundings, or by this share of the most.
_FLAT_ROUNDINGS, _FLAT_SHARE = 100, 1e-6
_MOST_TRIED, _LARGEST_SVD = 4, 300
# The residual's rise on the way back: the least that can be judged, and the most that is needed.
_NARROWEST_SPAN, _WIDEST_SPAN = 1e3, 1e7
_HIGHEST_POWER = 5
_FURTHEST = 1e3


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
    """`runaway` is the direction of the tail that x lies on. `idle` has the combinations of the
    equations, in units of their rounding, if they were zero wherever they were looked at."""

    runaway: Array | None = None
    idle: Array | None = None


def examine_flat_directions(slopes: Slopes) -> Flat:
    """For a point whose residual is all rounding, with slopes from all rows."""
    region = slopes.point.region
    if np.isfinite(region.upper - region.lower).all():
        return Flat()
    probes = _Probes(slopes)
    for direction in probes.directions():
        for way in _ways(slopes.point.x, direction):
            if side := probes.tail_side(way, direction):
                return Flat(runaway=side * direction)
    return Flat(idle=None if probes.has_risen else probes.watched)


def _ways(x: Array, direction: Array) -> Iterator[Way]:
    """A straight line; and for a valley that bends like a hyperbola, constant rates of growth."""
    yield lambda t: x + t * direction
    rates = ratio(direction, x)
    if rates.max() > 0.1 and rates.min() < -0.1 and max_norm(rates) < 10:
        yield lambda t: x * np.exp(np.clip(t * rates, -100, 100))


class _Probes:
    def __init__(self, slopes: Slopes) -> None:
        point = self._point = slopes.point
        self._slopes, self.has_risen = slopes, False
        self._blur = np.maximum(np.maximum(slopes.tolerances.rounding, np.abs(point.left)), 1e-250)
        self._steps = slopes.mean.differences.steps(point.x)
        self._flat, self.watched = self._null_spaces()
        changes = abs(slopes.jacobian) @ self._steps
        self._has_dead = bool(
            (changes <= _FLAT_ROUNDINGS * self._blur)[~point.contact.is_held].any()
        )

    def directions(self) -> Iterator[Array]:
        """Each scaled so that a distance of 1 is about as far as x is from the origin."""
        flat, x = self._flat, self._point.x
        # With many flat directions the tail is a cone, which the origin is likely to look into.
        outwards = [(flat / self._steps**2) @ x @ flat] * (len(flat) > 1)
        for direction in (*outwards, *flat[-_MOST_TRIED:]):
            if size := max_norm(direction / self._slopes.units):
                yield direction / size

    def tail_side(self, way: Way, direction: Array) -> int:
        """1 or −1 for the side on which the way is a tail, and 0 if it is none."""
        rises = {side: self._first_rise(way, direction, side) for side in (1, -1)}
        for side in (1, -1):
            back, out = rises[-side], rises[side]
            if back is None or (out is not None and not out[2] @ back[2] > 0):
                continue
            is_open = self._point.region.is_open_towards(self._point.x, side * direction)
            if is_open and self._is_gradual(lambda t, side=side: way(-side * t), *back[:2]):  # type: ignore[misc]
                return side
        return 0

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

    def _rise(self, x: Array) -> tuple[float, Array]:
        """The size of the flat combinations at x, in units of their errors there, and their signs."""
        point = self._point
        x = point.region.project(x)
        change = point.full.value(x) - point.value
        if max_norm(change) == np.inf:
            return math.inf, np.zeros(len(self.watched))
        cancelled = abs(self._slopes.jacobian) @ np.abs(x)
        blur = rounding(point.evaluator, point.full.magnitude(x), cancelled) / self._blur
        # The combinations are known only so well, and the firm equations leak into them.
        leak = _FLAT_SHARE * max_norm(change / self._blur * (np.abs(self.watched).sum(axis=0) > 0))
        rise = self.watched @ change
        errors = 2 * np.abs(self.watched) @ (blur * self._blur)
        return max(max_norm(np.maximum(np.abs(rise) - errors, 0)) - leak, 0.0), ratio(
            rise, max_norm(rise)
        )

    def _first_rise(
        self, way: Way, direction: Array, side: int
    ) -> tuple[float, float, Array] | None:
        """The last distance at which F is still flat, the highest after it, and the signs there."""
        flat, top, found = 0.0, 3.0, None
        for distance in self._distances(direction):
            height, signs = self._rise(way(side * distance))
            if height > top:
                top, found = height, (flat, distance, signs if found is None else found[2])
                self.has_risen = True
            elif found is None:
                flat = distance
            if top > _WIDEST_SPAN or (found is not None and height < top):
                break
        return found

    def _distances(self, direction: Array) -> Array:
        """Dense if an equation is dead, which is suspect. Repeated equations are common."""
        near = 1 / max_norm(direction / self._steps)
        if self._has_dead:
            distances = 2.0 ** np.arange(math.floor(math.log2(near)) + 8, math.log2(_FURTHEST))
        else:
            unit = 1 / max_norm(direction / (self._slopes.units - np.abs(self._point.x) + 1e-300))
            distances = np.append(min(unit, 1.0) * 4.0 ** np.arange(4), [1.0, _FURTHEST])
        return np.unique(distances)

    def _is_gradual(self, way: Way, flat: float, high: float) -> bool:
        """Whether each rise by one factor takes about as long a stretch of the way as the next."""
        top, below = self._rise(way(high))[0], flat
        for _ in range(40):  # down to the foot of the rise, since further up f may do anything
            if top <= 100 * _WIDEST_SPAN:
                break
            middle = (below + high) / 2
            if (height := self._rise(way(middle))[0]) > _WIDEST_SPAN:
                high, top = middle, height
            else:
                below = middle
        if not _NARROWEST_SPAN < top < math.inf:
            return False
        factor, crossings = float(np.cbrt(min(top, _WIDEST_SPAN) / 10)), [high]
        for level in top * factor ** -np.arange(1.0, 4.0):
            below, above = flat, crossings[-1]
            # Two digits of each stretch are enough, whatever the scale on which it lies.
            while above - below > max(1e-15 * above, 0.03 * (crossings[-1] - above)):
                middle = (below + above) / 2
                is_above = self._rise(way(middle))[0] > level
                below, above = (below, middle) if is_above else (middle, above)
            crossings.append(above)
        _, upper, middle, lower = crossings
        return middle - lower > math.pow(factor, -1 / _HIGHEST_POWER) * (upper - middle) > 0
