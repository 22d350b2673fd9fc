"""Heuristics that tell a root from a point on the way to a root at infinity, as exp(−x) has.

Only where some combination of the equations has no slope can x be such a point. It is one if that
combination stays at zero far out while it rises on the way back. Collinear unknowns are flat both
ways, a multiple root rises both ways, a hinge is seen to rise like a power, and a ray of roots
is flat all the way to the origin: those are roots. No finite set of values can prove any of this.
"""

import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from grsaa.convergence.convex_hull import HullRoot
from grsaa.convergence.crossing import WEAK, LinearModel
from grsaa.convergence.piecewise_constant import takes_both_signs
from grsaa.convergence.tolerances import DIGITS, FINEST, rounding
from grsaa.core.arrays import Array, Mask, every, generic_direction, max_norm, ratio
from grsaa.core.matrices import dense
from grsaa.core.sampling.means import SampleMean
from grsaa.core.thresholds import FEW_ROWS, NEVER_SPLIT

# From a distance along some way to the point there.
Way = Callable[[float], Array]

# A slope is flat if a difference step changes F by fewer roundings, or if it is `WEAK`.
_FLAT_ROUNDINGS = 100
_MOST_SUSPECTS, _LARGEST_SVD = 4, 300
# The heights at which a rise is measured, as shares of its top; and its least top, in errors.
_HEIGHTS, _LEAST_RISE = 10.0 ** -np.arange(2, 6), 3e6
_HIGHEST_POWER = 3
# A few changes show the rounding of F only to within such a factor.
_ROUNDING_MARGIN = 30
# An unknown of this many units is far from the origin.
_MANY_UNITS = 100
# Distances along a way run from a negligible one to so many units.
_FURTHEST_PROBE = 1e3
# How nearly a direction must point along a ray, and the shares of x at which a ray is tried.
_PARALLEL, _ON_A_RAY = 1e-3, 4.0 ** np.arange(5, -21, -1)
# For a singular F: the most rounding, in standard deviations of its rows; and the largest x.
_MOST_ROUNDING, _FAR_OUT = 1e-5, 1e10


def step_towards_infinity(model: LinearModel) -> Array | None:
    """Newton's step, if the residual is not yet rounding and only falls further along it."""
    point, step = model.point, model.step
    if not (step.any() and point.region.is_open_towards(point.x, step)):
        return None
    here = model.mean.value(point.x)

    def length(way: Way, times: float) -> float:
        there = model.mean.value(point.region.project(way(times)))
        return max_norm(model.face.inverse(point.projected_residual + there - here) / model.units)

    limit = 0.5 * max_norm(step / model.units)
    lengths = (max(length(way, 4), length(way, 32)) for way in _ways(point.x, step))
    return step if any(further < limit for further in lengths) else None


class Flat(NamedTuple):
    """The last three fields of a `Verdict`."""

    runaway: Array | None = None
    idle: Array | None = None
    is_singular: bool = False


def examine_flat_directions(model: LinearModel, root: HullRoot) -> Flat | None:
    """For a point that passed the test of the hull, with slopes from all rows. None refutes it."""
    region, x = model.point.region, model.point.x
    is_ignored = np.zeros(len(x), bool)
    if root.jumps is not None:  # these equations are known to jump across zero
        is_rounding = np.abs(model.point.projected_residual) <= model.tolerances.rounding
        is_ignored = root.jumps.equations & ~is_rounding
    flat = _FlatSpace(model, is_ignored)
    if root.changes is not None and not flat.is_within_reach_of(root.changes):
        return None
    if np.isfinite(region.upper - region.lower).all():
        return Flat()
    if flat.is_lost_in_rounding():
        return Flat(runaway=x)
    ways = [
        (side * direction, way)
        for direction in flat.directions()
        if not flat.is_on_a_ray(direction)
        for side in (1, -1)
        if region.is_open_towards(x, side * direction)
        for way in _ways(x, side * direction)
    ]
    if not ways:
        return Flat(is_singular=flat.is_singular)
    scales, idle = model.mean.differences.scales, []
    for watched, is_alone in flat.suspects():
        has_risen = False
        for direction, way in ways:
            if (out := flat.first_rise(watched, way, 1)) is not None:
                # A straight line leaves a curved valley, though x could go on along its floor.
                if out > 1 and flat.is_one_way and max_norm(direction / scales) > _MANY_UNITS:
                    return Flat(runaway=direction)
                has_risen = True
            elif (back := flat.first_rise(watched, way, -1)) is not None:
                if not _is_abrupt(partial(flat.behind, watched, way), back):
                    return Flat(runaway=direction)
                has_risen = True
        # A combination may be zero only while inequalities hold other unknowns, which says nothing.
        if not has_risen and (is_alone or not model.point.contact.active.any()):
            idle.append(watched)
    return Flat(None, np.vstack(idle) if idle else None, flat.is_singular)


def _ways(x: Array, direction: Array) -> Iterator[Way]:
    """A straight line; and for a valley that bends like a hyperbola, constant rates of growth."""
    yield lambda t: x + t * direction
    rates = ratio(direction, x)
    if rates.max() > 0.1 and rates.min() < -0.1 and max_norm(rates) < 10:
        yield lambda t: x * np.exp(np.clip(t * rates, -100, 100))


class _FlatSpace:
    """The flat directions and combinations at x, and how F changes along them."""

    def __init__(self, model: LinearModel, is_ignored: Mask) -> None:
        point = self._point = model.point
        self._model = model
        self._widths = model.mean.differences.steps(point.x)
        # The rows may happen to vanish at x itself, and not where the slopes were measured.
        beside = point.full.magnitude(point.moved(self._widths))
        bound = np.fmax(model.tolerances.rounding, rounding(point.evaluator, beside))
        self._rounding = np.where(is_ignored, 1e100, np.maximum(bound, 1e-250))
        self.is_singular = False
        self._flat, self._combinations = self._null_spaces()
        is_dead = abs(model.jacobian) @ self._widths <= _FLAT_ROUNDINGS * self._rounding
        self._dead = np.flatnonzero(is_dead & ~point.contact.is_held & ~is_ignored)
        self.is_one_way = len(self._flat) == 1
        self._ignored = np.count_nonzero(is_ignored)
        # An equation with no slope at all is suspect, while repeated equations are common.
        self._ratio = 2.0 if self._dead.size else 4.0
        self._scout = point.subsample(FEW_ROWS) if point.full.size > NEVER_SPLIT else point.full
        self._known: dict[tuple[int, bytes], tuple[Array, Array]] = {}
        self._values: dict[tuple[int, bytes], tuple[Array, Array]] = {}

    def suspects(self) -> Iterator[tuple[Array, bool]]:
        """Each equation with no slope and each flat combination, and whether it is a lone equation.

        They go one by one, lest another's rise hide a root at infinity.
        """
        for i in self._dead[:_MOST_SUSPECTS]:
            yield np.eye(1, len(self._rounding), i) / self._rounding, True
        if len(self._combinations) > min(len(self._dead), _MOST_SUSPECTS) + self._ignored:
            yield from ((row[None], False) for row in self._combinations[-_MOST_SUSPECTS:])
            if len(self._combinations) > _MOST_SUSPECTS:
                yield self._combinations, False

    def directions(self) -> Iterator[Array]:
        """Each scaled so that a distance of 1 moves some unknown by its unit."""
        directions = list(self._flat[-_MOST_SUSPECTS:])
        # With many, the ways to infinity form a cone that the origin is likely to look into.
        if len(self._flat) > 1:
            flat = self._flat / np.linalg.norm(self._flat / self._widths, axis=1, keepdims=True)
            directions.insert(0, (flat / self._widths**2) @ self._point.x @ flat)
        for direction in directions:
            if size := max_norm(direction / self._model.units):
                yield direction / size

    def is_on_a_ray(self, direction: Array) -> bool:
        """Whether it scales some unknowns, as for prices with no numeraire, and F stays as it is
        down to a bound or to an undefined origin. Coming from infinity, F would rise."""
        x, region = self._point.x, self._point.region
        rates = np.where(x == 0, 0.0, direction / x)
        rate = rates[np.abs(direction / self._widths).argmax()]
        scaled = np.where(np.abs(rates - rate) <= _PARALLEL * abs(rate), x, 0.0)
        is_parallel = max_norm((direction - rate * scaled) / self._model.units) <= _PARALLEL
        if self._dead.size or not is_parallel:
            return False
        origin = x - scaled
        least = max_norm(ratio(region.clip(origin) - origin, scaled))
        if not least and max_norm(self._scout.value(origin)) < math.inf:
            return False
        points = (origin + share * scaled for share in np.unique(np.maximum(_ON_A_RAY, least)))
        watched, full = np.diag(1 / self._rounding), self._point.full
        return not any(self._has_risen(watched, point, full) for point in points)

    def is_within_reach_of(self, changes: Array) -> bool:
        """The rounding of x moves all equations together, and so excuses no flat combination.

        One that is not quite flat may excuse the others, but only for what could be rounding.
        """
        point, flat = self._point, self._combinations
        reach = np.abs(changes @ flat.T).max(axis=0) + np.abs(flat) @ point.rounding_bound
        reach *= _ROUNDING_MARGIN
        lent = np.minimum(max_norm(reach), np.abs(flat) @ self._rounding)
        return every(np.abs(flat @ point.projected_residual) <= np.maximum(reach, lent))

    def is_lost_in_rounding(self) -> bool:
        """Far enough along a flat direction, any residual would pass for rounding."""
        if not self.is_singular:
            return False
        point, bound, size = self._point, self._model.tolerances.rounding, np.abs(self._point.x)
        if (spread := point.standard_deviation).any():
            is_lost = (bound > _MOST_ROUNDING * spread) & (spread > 0)
        else:  # the measure is then all that a far unknown adds to F
            adds = (1 / (bound + 1e-250)) @ abs(self._model.jacobian) * size
            is_lost = (adds > 0) & (adds * _MOST_ROUNDING < 1) & (size > _MANY_UNITS)
        is_lost |= size > _FAR_OUT
        is_lost_zero = is_lost & (np.abs(point.projected_residual) <= point.rounding_bound)
        for i in self._dead[is_lost_zero[self._dead]].tolist():  # as a quantile of timestamps is
            is_lost[i] = not takes_both_signs(point, i)
        return bool(is_lost[~point.contact.is_held].any())

    def _null_spaces(self) -> tuple[Array, Array]:
        """Rows that span the flat moves, and rows that give the flat combinations of F."""
        point, model, n = self._point, self._model, len(self._widths)
        if n > _LARGEST_SVD or point.region.is_large:
            move = model.face.inverse(self._rounding * generic_direction(n))
            weights = model.face.inverse(generic_direction(n, 1) / self._widths, transposed=True)
            if not max_norm(move / self._widths) * _FLAT_ROUNDINGS > 1:
                return np.empty((0, n)), np.empty((0, n))
            return move[None], weights[None] / np.linalg.norm(weights * self._rounding)
        moves = point.region.face(point.contact.binding, self._widths)
        sums = point.region.face(point.contact.binding, 1 / self._rounding).T
        u, sizes, vt = np.linalg.svd(np.nan_to_num(sums @ dense(model.jacobian) @ moves))
        rank = np.count_nonzero(sizes > max(_FLAT_ROUNDINGS, WEAK * sizes.max(initial=0.0)))
        self.is_singular = bool(rank < len(sizes))
        # F was not linear, so the weakest direction is suspect in any case.
        firm = min(rank, len(sizes) - 1)
        return vt[firm:] @ moves.T, u.T[firm:] @ sums

    def first_rise(self, watched: Array, way: Way, side: int) -> float | None:
        """Its distance. A few rows look for a hill, and all rows confirm it and see the far end."""
        for distance in self._distances(way):
            x = way(side * distance)
            means = [self._scout, self._point.full] if distance < 1 else [self._point.full]
            if all(self._has_risen(watched, x, mean) for mean in means):
                return float(distance)
        return None

    def _distances(self, way: Way) -> Iterator[float]:
        """Where F is flat, units far outgrow a small x. So distances on its scale come last."""
        x, nearest = self._point.x, round(math.log(DIGITS, self._ratio))
        yield from (*self._ratio ** np.arange(nearest, 2), _FURTHEST_PROBE)
        speed = max_norm(ratio(np.where(x == 0, 0.0, way(DIGITS) - x), x)) / DIGITS
        finer = int(math.log(min(max(speed, 1.0), 1 / FINEST), self._ratio))
        yield from self._ratio ** np.arange(nearest - finer, nearest)

    def behind(self, watched: Array, way: Way, distance: float) -> tuple[float, float]:
        return self._rise(watched, way(-distance), self._point.full)

    def _has_risen(self, watched: Array, x: Array, mean: SampleMean) -> bool:
        rise, error = self._rise(watched, x, mean)
        return rise > error

    def _rise(self, watched: Array, x: Array, mean: SampleMean) -> tuple[float, float]:
        """How much the watched combinations have changed at x, and the most that errors could."""
        change, bound = self._change(x, mean)
        if max_norm(change) == np.inf:
            return math.inf, 0.0
        rise = watched @ change
        # Towards infinity the residual at x can still fall away, which is no rise.
        falling = np.abs(watched @ self._point.projected_residual)
        error = 3 * max_norm(np.abs(watched) @ bound + falling)
        # A combination is known only so well, and the firm equations leak into it.
        if np.count_nonzero(watched) > 1:
            firm = change / self._rounding - rise @ watched * self._rounding
            error += WEAK * max_norm(firm)
        return max_norm(rise), error

    def _change(self, x: Array, mean: SampleMean) -> tuple[Array, Array]:
        """That of the mean on the way to x, and its rounding. Each suspect asks for the same."""
        if (key := (mean.size, (x + 0.0).tobytes())) not in self._known:
            x = self._point.region.project(x)
            here, (value, size) = self._measured(self._point.x, mean)[0], self._measured(x, mean)
            bound = rounding(mean.evaluator, size, abs(self._model.jacobian) @ np.abs(x))
            self._known[key] = value - here, self._rounding + bound
        return self._known[key]

    def _measured(self, x: Array, mean: SampleMean) -> tuple[Array, Array]:
        """Many points have one projection."""
        if (key := (mean.size, (x + 0.0).tobytes())) not in self._values:
            self._values[key] = mean.value(x), mean.magnitude(x)
        return self._values[key]


def _is_abrupt(rise: Callable[[float], tuple[float, float]], high: float) -> bool:
    """Whether the rise is seen to begin as a jump or a low power, as no tail does.

    Under a power, each tenfold rise takes a longer stretch than the one before. That is measured
    as near to the foot as errors allow, since many rows' hinges together may look like a tail.
    `rise` gives the height at a distance, and the most that errors could make of it.
    """
    from scipy.optimize import brentq

    foot, width = 0.0, max(_HEIGHTS[-1] * high, DIGITS)
    while high - foot > width:
        top, error = rise(middle := (foot + high) / 2)
        foot, high = (foot, middle) if top > error else (middle, high)
    high += high - foot
    top, error = rise(high)
    while top < _LEAST_RISE * error and high < _FURTHEST_PROBE:
        high += high - foot
        top, error = rise(high)
    if not _LEAST_RISE * error <= top < math.inf:
        return False
    ends = [
        brentq(_above, foot, high, (rise, height), xtol=1e-300, rtol=1e-14, disp=False)
        for height in top * _HEIGHTS
    ]
    if abs(ends[0] - ends[-1]) <= 1e-12 * ends[0]:
        # Underflow is a jump too, and so is anything near the origin, seen from afar.
        further = [rise(distance)[0] for distance in (4 * high, 1.0, _FURTHEST_PROBE)]
        return bool(ends[0] < 0.9 and 0 < min(further) <= max(further) < top / _HEIGHTS[-1])
    stretches = -np.diff(ends)
    return bool((stretches[:-1] > 0.9 * 10 ** (1 / _HIGHEST_POWER) * stretches[1:]).all())


def _above(distance: float, rise: Callable[[float], tuple[float, float]], height: float) -> float:
    return math.log1p(min(rise(distance)[0] / height, 1e300)) - math.log(2)
