"""Working out the units of a problem from a point, the feasible set and a few rows of f.

An unknown's *reach* is the move that changes some equation by as much as its rows differ. Its unit
is its own size, as far as that agrees with its reach. These are heuristics, and need be right only
to a few powers of ten: a problem whose units are all so near to 1 is left as it is.
"""

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np

from grsaa.convergence.tolerances import standard_deviation
from grsaa.core.arrays import (
    Array,
    every,
    generic_direction,
    max_norm,
    nearest_power_of_two,
    size_or_one,
)
from grsaa.core.monitor import Halt
from grsaa.core.sampling.evaluator import Evaluator
from grsaa.core.scale import Scale
from grsaa.core.sets.balancing import balancing
from grsaa.core.sets.region import Region

# Units within this factor of each other serve alike.
ALIKE = 2.0**10

_ROWS = 6
# How far a unit may differ from what the reach or the constraints suggest.
_LEEWAY = 16
# With more unknowns than this, all share one unit.
_MOST_APART = 200
# A move is sought that changes f by this share: less than one row's jump, and more than rounding.
_AIM = 2.0**-5
# The search for it goes at most so many powers of two from its first try.
_FURTHEST = 100
# A share of x that takes it off a jump that it sits on.
_OFF_A_JUMP = 2.0**-36


def measured_scale(
    evaluator: Evaluator, region: Region, x: Array, is_constrained: bool
) -> Scale | None:
    """None if the caller's own units will do. `is_constrained` is by more than bounds."""
    try:
        response = _Response(evaluator, region, x, _root_mean_square)
        if response.is_ordinary():
            return None
        units = _units(_reaches(response, x), region, x)
        sizes = response.sizes(units)
    except (Halt, _Undefined):
        return None
    if _are_near_one(units) and _are_near_one(np.minimum(sizes, 1)):
        return None
    # Constraints, and the methods for convex costs, need an F that changes as a gradient does.
    costs = sizes * units
    if not is_constrained and costs.max() > ALIKE**2 * costs.min():
        return Scale(units, 1 / nearest_power_of_two(np.minimum(sizes, 1)))
    least_cost = min(units.min(), costs.max() if is_constrained else costs.min())
    return Scale(units, units / nearest_power_of_two(np.array(least_cost)))


def _are_near_one(sizes: Array) -> bool:
    return every((sizes >= 1 / ALIKE) & (sizes <= ALIKE))


def finer_units(evaluator: Evaluator, region: Region, x: Array, units: Array) -> Array:
    """These units, but shorter where most rows are seen to jump within a small part of one."""
    try:
        reach = _reaches(_Response(evaluator, region, x, _median_size), x)
    except (Halt, _Undefined):
        return units
    own = np.maximum(_LEEWAY * reach, np.minimum(np.abs(x), 1))
    return np.where((reach > 0) & (ALIKE * own < units), nearest_power_of_two(own), units)


def _reaches(response: "_Response", x: Array) -> Array:
    together = response.reach(size_or_one(x))
    if len(x) > _MOST_APART or together == math.inf:
        return np.full(len(x), together)
    return np.array([response.reach(way) for way in np.diag(size_or_one(x))])


def _units(reach: Array, region: Region, x: Array) -> Array:
    size = np.abs(x) if len(x) <= _MOST_APART else np.full(len(x), max_norm(x))
    reach = np.minimum(np.where(reach > 0, reach, np.inf), region.upper - region.lower)
    # A far start or precise data make the reach short, and are no cause for a unit below 1.
    units = np.maximum(np.clip(size, reach, _LEEWAY * reach), np.minimum(size, 1))
    units = np.where((reach > 0) & (reach < np.inf), units, size)
    if not region.is_box:
        units = _suiting_the_rows(units, region, x)
    return nearest_power_of_two(np.where(units > 0, units, _typical(units)))


def _suiting_the_rows(units: Array, region: Region, x: Array) -> Array:
    """Linear constraints give the ratios of units, and their limits the most that units can be."""
    corner = np.where(np.isfinite(region.lower), region.lower, region.upper)
    rows, limits = region.right_hand_sides(np.where(np.isfinite(corner), corner, x))
    suggested, is_limited = balancing(rows, limits)[1], (limits != 0) @ abs(rows) > 0
    suggested *= min(_typical((units / suggested)[is_limited]), 1.0)
    near = np.clip(units, suggested / _LEEWAY, suggested * _LEEWAY)
    return np.where(is_limited, np.where(units > 0, near, suggested), units)


def _typical(sizes: Array) -> float:
    """The median of those that are known, or 1."""
    return float(2 ** np.median(np.log2(sizes[sizes > 0]))) if sizes.any() else 1.0


class _Undefined(Exception):
    """At the point itself. The checks of f will say why."""


class _Response:
    """How a few rows of f change as x moves, as an `average` over them."""

    def __init__(
        self, evaluator: Evaluator, region: Region, x: Array, average: Callable[[Array], Array]
    ) -> None:
        self._average = average
        self._evaluator, self._region, self._rows = evaluator, region, evaluator.probe[:_ROWS]
        self._way = region.inward(x) * np.abs(generic_direction(len(x)))
        self._x = region.clip(x + _OFF_A_JUMP * np.abs(x) * self._way)
        self._values = self._at(self._x)
        if max_norm(self._values) == math.inf:
            raise _Undefined
        self._size = _root_mean_square(self._values)
        self._spread = standard_deviation(self._values.mean(axis=0), self._size)
        self._yardstick = np.where(self._spread > 0, self._spread, self._size)

    def is_ordinary(self) -> bool:
        """Whether x, f and its change over one short move all have sizes near 1."""
        short = _AIM / ALIKE
        slopes = self._change(short * size_or_one(self._x)) / short
        shares = (slopes / self._yardstick)[self._yardstick > 0]
        sizes = np.minimum(self._size + slopes, 1)
        return _are_near_one(np.concatenate([size_or_one(self._x), shares, sizes]))

    @cached_property
    def _with_terms(self) -> Array:
        """Near a root, an equation whose rows agree is far smaller than its terms."""
        terms = np.nan_to_num(self._change(np.abs(self._x) / ALIKE) * ALIKE, posinf=0.0)
        return np.where(self._spread > 0, self._spread, self._size + terms)

    def sizes(self, units: Array) -> Array:
        """That of each equation within a unit of x; 1 if it shows none."""
        terms = np.nan_to_num(self._change(_AIM * units) / _AIM, posinf=0.0)
        return size_or_one(self._size + terms)

    def reach(self, way: Array) -> float:
        """Along a way, in its largest entry. Zero for a jump at x, and infinite if never felt.

        The search is on the logarithm of the length. It goes outwards with care, since f may not
        be meant for points far beyond those that it feels.
        """
        low, high, power, stride = -math.inf, math.inf, 0.0, 8.0
        # Far from the origin, the terms would make any unknown's reach as long as it is large.
        yardstick = self._yardstick if way.max() > 1 else self._with_terms
        while high - low > 4:
            if abs(power) > _FURTHEST:
                return math.inf if power > 0 else 0.0
            share = self._share(_AIM * 2**power * way, yardstick)
            if _AIM / 32 <= share <= 4 * _AIM:
                return float(_AIM * 2**power / share * way.max())
            low, high = (power, high) if share < _AIM else (low, power)
            if high - low < math.inf:
                power = (low + high) / 2
            elif share > _AIM:
                power -= max(stride, math.log2(min(share, 2.0**64) / _AIM) if stride == 8 else 0)
            else:
                power += min(stride, math.log2(_AIM / share) if share else math.inf)
            stride = min(2 * stride, 32)
        return float(_AIM * 2**high * way.max())

    def _share(self, lengths: Array, yardstick: Array) -> float:
        """The most that an equation changes, beside its yardstick, on the first side that does."""
        for side in (1, -1):
            if share := max_norm((self._change(side * lengths) / yardstick)[yardstick > 0]):
                break
        return share

    def _change(self, lengths: Array) -> Array:
        moved = self._region.clip(self._x + lengths * self._way)
        if every(moved == self._x):
            return np.zeros(len(moved))
        return self._average(self._at(moved) - self._values)

    def _at(self, x: Array) -> Array:
        self._evaluator.monitor.charge(len(self._rows))
        try:
            return self._evaluator.caller.values(x, self._rows).copy()
        except Exception:  # a fault that matters will show again, where it can be explained
            return np.full((len(self._rows), len(x)), np.nan)


def _root_mean_square(values: Array) -> Array:
    return np.asarray(np.sqrt(np.einsum("ij,ij->j", values, values) / len(values)))


def _median_size(values: Array) -> Array:
    """The lower median, so that half of the rows may be tied."""
    return np.asarray(np.sort(np.abs(values), axis=0)[(len(values) - 1) // 2])
