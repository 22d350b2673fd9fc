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

from grsaa.arrays import Array, Mask, generic_direction, max_norm, ratio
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
    """`runaway` is the direction of the tail that x lies on, if any. `idle` has the combinations
    of the equations that were zero wherever they were looked at."""

    runaway: Array | None = None
    idle: Array | None = None


def examine_flat_directions(slopes: Slopes, stepped: Mask | None) -> Flat:
    """For a point whose residual is all rounding, with slopes from all rows.

    The `stepped` equations are known to jump across zero, and are left out.
    """
    region, x = slopes.point.region, slopes.point.x
    if np.isfinite(region.upper - region.lower).all():
        return Flat()
    probes, idle = _Probes(slopes, stepped), []
    if probes.is_lost_in_rounding():
        return Flat(runaway=x)
    ways = [
        (side * direction, way)
        for direction in probes.directions()
        for side in (1, -1)
        if region.is_open_towards(x, side * direction)
        for way in _ways(x, side * direction)
    ]
    for watched, is_alone in probes.suspects() if ways else ():
        has_risen = False
        for direction, way in ways:
            if (back := probes.first_rise(watched, way, -1)) is None:
                continue
            has_risen, out = True, probes.first_rise(watched, way, 1)
            if out is not None and out.signs @ back.signs < 0:
                continue
            if not _is_abrupt(partial(probes.height_behind, watched, way), back.flat, back.risen):
                return Flat(runaway=direction)
        # A combination may be zero only while walls hold other unknowns, which says nothing.
        if not has_risen and (is_alone or not slopes.point.contact.touched.any()):
            idle.append(watched)
    return Flat(idle=np.vstack(idle) if idle else None)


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
    def __init__(self, slopes: Slopes, stepped: Mask | None) -> None:
        point = self._point = slopes.point
        self._slopes, self._steps = slopes, slopes.mean.differences.steps(point.x)
        is_ignored = np.zeros(len(point.x), bool) if stepped is None else stepped
        self._blur = np.where(is_ignored, 1e100, np.maximum(slopes.tolerances.rounding, 1e-250))
        self._flat, self._combinations = self._null_spaces()
        is_dead = abs(slopes.jacobian) @ self._steps <= _FLAT_ROUNDINGS * self._blur
        self._dead = np.flatnonzero(is_dead & ~point.contact.is_held & ~is_ignored)
        self._ignored = np.count_nonzero(is_ignored)
        # An equation with no slope at all is suspect, while repeated equations are common.
        self._ratio = 2.0 if self._dead.size else 4.0
        self._scout = next(point.means())
        self._known: dict[tuple[int, bytes], tuple[Array, Array]] = {}

    def suspects(self) -> Iterator[tuple[Array, bool]]:
        """Each equation with no slope alone, lest another's rise hide its tail; then the rest."""
        for i in self._dead[:_MOST_TRIED]:
            yield ((np.arange(len(self._blur)) == i) / self._blur)[None], True
        if len(self._combinations) > min(len(self._dead), _MOST_TRIED) + self._ignored:
            yield self._combinations, False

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

    def first_rise(self, watched: Array, way: Way, side: int) -> _Rise | None:
        """A few rows look for a hill on the way. All rows confirm it, and look at the far end."""
        flat, full = 0.0, self._point.full
        near = self._ratio ** np.arange(round(math.log(_NEAREST, self._ratio)), 0)
        for distance in (*near, 1.0, self._ratio, _FURTHEST):
            x = way(side * distance)
            if distance < 1 and max_norm(self._rise(watched, x, self._scout)) <= _RISEN:
                continue
            if max_norm(rise := self._rise(watched, x, full)) > _RISEN:
                return _Rise(flat, distance, np.nan_to_num(rise / max_norm(rise)))
            flat = distance
        return None

    def height_behind(self, watched: Array, way: Way, distance: float) -> float:
        return max_norm(self._rise(watched, way(-distance), self._point.full))

    def _rise(self, watched: Array, x: Array, mean: SampleMean) -> Array:
        """The watched combinations at x in units of their rounding, less what errors could make."""
        x = self._point.region.project(x)
        value, size = self._measured(x, mean)
        if max_norm(change := value - self._measured(self._point.x, mean)[0]) == np.inf:
            return np.full(len(watched), np.inf)
        blur = rounding(mean.evaluator, size, abs(self._slopes.jacobian) @ np.abs(x))
        rise = watched @ change
        clear = np.maximum(np.abs(rise) - 2 * np.abs(watched) @ blur, 0.0)
        # A combination is known only so well, and the firm equations leak into it.
        firm = change / self._blur - rise @ watched * self._blur
        firm = firm if np.count_nonzero(watched) > 1 else np.zeros(1)
        height: Array = np.sign(rise) * clear / (1 + _FLAT_SHARE * max_norm(firm))
        return height

    def _measured(self, x: Array, mean: SampleMean) -> tuple[Array, Array]:
        if (key := (mean.size, (x + 0.0).tobytes())) not in self._known:
            self._known[key] = mean.value(x), mean.magnitude(x)
        return self._known[key]


def _is_abrupt(height: Callable[[float], float], flat: float, risen: float) -> bool:
    """Whether the rise is seen to be a jump or a power. One that cannot be judged is neither.

    For a power, each rise by one factor takes a longer stretch of the way than the one before.
    """

    def crossing(
        below: float, above: float, level: float, enough: float, share: float = 0.0
    ) -> tuple[float, float, float]:
        """Where the height passes `level`: to a `share` of the way there, or a factor `enough`."""
        top, base = height(above), below
        while top > enough * level and above - below > max(1e-14 * above, share * (above - base)):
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
        high, top = (foot + stretch, there) if there > 1.5 * top else (high, top)
    if top > _WIDEST_SPAN * floor:  # further up, f may do anything
        _, high, top = crossing(foot, high, _WIDEST_SPAN * floor, 100)
    elif first > max(_WIDEST_SPAN, _LEAST_JUMP * top) and height(4 * risen) > 0:
        return True
    if not _NARROWEST_SPAN * floor < top < math.inf:
        return False
    # Two digits of each stretch are enough, whatever the scale on which it lies.
    factor, ends = float(np.cbrt(min(top / floor, _WIDEST_SPAN) / 30)), [high]
    for level in top * factor ** -np.arange(1.0, 4.0):
        ends.append(crossing(foot, ends[-1], level, 1, 0.01)[1])
    _, upper, middle, lower = ends
    return middle - lower < math.pow(factor, -1 / _HIGHEST_POWER) * (upper - middle)
