"""Working out the units of a problem from a point, the feasible set and a few rows of f.

An unknown's *reach* is the move that changes some equation by as much as its rows differ. Its unit
is its own size, as far as that agrees with its reach. These are heuristics, and need be right only
to a few powers of ten: a problem whose units are all so near to 1 is left as it is.
"""

import math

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
        response = _Response(evaluator, region, x)
        if response.is_ordinary():
            return None
        units = _units(response, region, x)
        sizes = response.sizes(units)
    except (Halt, _Undefined):
        return None
    if _are_near_one(units) and _are_near_one(np.minimum(sizes, 1)):
        return None
    if not is_constrained:
        return Scale(units, 1 / nearest_power_of_two(np.minimum(sizes, 1)))
    least_cost = min(units.min(), (sizes * units).max())
    return Scale(units, units / nearest_power_of_two(np.array(least_cost)))


def _are_near_one(sizes: Array) -> bool:
    return every((sizes >= 1 / ALIKE) & (sizes <= ALIKE))


def _units(response: "_Response", region: Region, x: Array) -> Array:
    n, size = len(x), np.abs(x)
    is_felt = response.is_felt()
    if n > _MOST_APART or not is_felt:
        size = np.full(n, size.max())
        reach = np.full(n, response.reach(size_or_one(size)) if is_felt else np.inf)
    else:
        reach = np.array([response.reach(way) for way in np.diag(size_or_one(x))])
    # Where f says nothing, the set may.
    reach = np.minimum(np.where(reach > 0, reach, np.inf), region.upper - region.lower)
    if not region.is_box:
        _, rows, limits = region.right_hand_sides()
        is_limited = (limits != 0) @ abs(rows) > 0
        reach = np.where(is_limited, np.minimum(reach, balancing(rows, limits)[1]), reach)
    is_known = (reach > 0) & (reach < np.inf)
    # A far start or precise data make the reach short, and are no cause for a unit below 1.
    units = np.maximum(np.clip(size, reach, ALIKE * reach), np.minimum(size, 1))
    units = np.where(is_known, units, size)
    logs = np.log2(units[units > 0])
    return nearest_power_of_two(np.where(units > 0, units, 2 ** (logs.mean() if logs.size else 0)))


class _Undefined(Exception):
    """At the point itself. The checks of f will say why."""


class _Response:
    """How a few rows of f change as x moves."""

    def __init__(self, evaluator: Evaluator, region: Region, x: Array) -> None:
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

    def is_felt(self) -> bool:
        """Whether f depends on x at all. Terms that cancel at x count as its size from now on."""
        terms = np.nan_to_num(self._change(np.abs(self._x) / ALIKE) * ALIKE, posinf=0.0)
        self._yardstick = np.where(self._spread > 0, self._spread, self._size + terms)
        return self.reach(size_or_one(self._x)) < math.inf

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
        while high - low > 4:
            if abs(power) > _FURTHEST:
                return math.inf if power > 0 else 0.0
            share = self._share(_AIM * 2**power * way)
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

    def _share(self, lengths: Array) -> float:
        """The most that an equation changes, beside its yardstick, on the first side that does."""
        is_measured = self._yardstick > 0
        for side in (1, -1):
            if share := max_norm((self._change(side * lengths) / self._yardstick)[is_measured]):
                break
        return share

    def _change(self, lengths: Array) -> Array:
        moved = self._region.clip(self._x + lengths * self._way)
        if every(moved == self._x):
            return np.zeros(len(moved))
        return _root_mean_square(self._at(moved) - self._values)

    def _at(self, x: Array) -> Array:
        self._evaluator.monitor.charge(len(self._rows))
        try:
            return self._evaluator.caller.values(x, self._rows).copy()
        except Exception:  # a fault that matters will show again, where it can be explained
            return np.full((len(self._rows), len(x)), np.nan)


def _root_mean_square(values: Array) -> Array:
    return np.asarray(np.sqrt(np.einsum("ij,ij->j", values, values) / len(values)))
