"""How a few rows of f change as x moves, over lengths of any order of magnitude."""

import math
from collections.abc import Callable

import numpy as np

from grsaa.core.arrays import Array, Mask, every, max_norm, size_or_one, some
from grsaa.core.sampling.evaluator import Evaluator
from grsaa.core.sampling.precision import inward_direction
from grsaa.core.sampling.rows import Rows
from grsaa.core.sets.region import Region
from grsaa.core.thresholds import FEW_ROWS

# A move is sought that changes f by this share: less than one row's jump, and more than rounding.
AIM = 2.0**-5

_ROWS = 6
# With more unknowns than this, all are moved together.
_MOST_APART = 200
# The search goes at most so many powers of two from its first try.
_FURTHEST = 100
# A share of x that takes it off a jump that it sits on. Rows that differ by less of f all agree.
_SLIGHT = 2.0**-36


def root_mean_square(values: Array) -> Array:
    return np.asarray(np.sqrt(np.einsum("ij,ij->j", values, values) / len(values)))


def median_size(values: Array) -> Array:
    """The lower median, so that half of the rows may be tied."""
    return np.asarray(np.sort(np.abs(values), axis=0)[(len(values) - 1) // 2])


class Response:
    """Changes are an `average` over the rows. `size` and `spread` are those of each equation.

    Where f is undefined at x it shows nothing, and all are zero.
    """

    def __init__(
        self,
        evaluator: Evaluator,
        region: Region,
        x: Array,
        average: Callable[[Array], Array] = root_mean_square,
    ) -> None:
        self._evaluator, self._region, self._average = evaluator, region, average
        self._rows, self._way = evaluator.probe[:_ROWS], inward_direction(region, x)
        self._x = region.clip(x + _SLIGHT * np.abs(x) * self._way)
        self._values = self._at(self._x, self._rows)
        self.size = root_mean_square(self._values)
        spread = root_mean_square(self._values - self._values[0])
        self.spread = np.where(spread > _SLIGHT * self.size, spread, 0.0)
        self.is_defined, self.is_apart = max_norm(self.size) < math.inf, len(x) <= _MOST_APART
        if not self.is_defined:
            self.size = self.spread = np.zeros(len(x))

    @property
    def is_noisy(self) -> bool:
        """Whether rows differ. Few may, as in a tail or at a step function's root."""
        if self.spread.any() or not self.is_defined:
            return self.is_defined
        values = self._at(self._x, self._evaluator.samples.pick(FEW_ROWS))
        return some(np.ptp(values, axis=0) > _SLIGHT * root_mean_square(values))

    def terms(self, lengths: Array) -> Array:
        """The change of each equation over a move of all unknowns; zero where f is undefined."""
        change = self._change(lengths)
        return np.where(change < np.inf, change, 0.0)

    def share(self, lengths: Array, yardstick: Array) -> float:
        """The most that an equation changes, beside its yardstick, on the first side that does."""
        for side in (1, -1):
            if share := max_norm((self._change(side * lengths) / yardstick)[yardstick > 0]):
                break
        return share

    def reaches(self, yardstick: Array, chosen: Mask | None = None) -> Array:
        """For each unknown, the move that changes some equation by its yardstick.

        It is zero at a jump, and infinite for an unknown that f never feels or that is not chosen.
        """
        sizes = size_or_one(self._x)
        reaches, power = np.full(len(sizes), self._reach(sizes, yardstick)), 0.0
        if self.is_apart and len(sizes) > 1 and reaches[0] < math.inf:
            for j, way in enumerate(np.diag(sizes)):
                is_chosen = chosen is None or chosen[j]
                reaches[j] = self._reach(way, yardstick, power) if is_chosen else np.inf
                if 0 < reaches[j] < math.inf:  # neighbours often share their units
                    power = math.log2(reaches[j] / sizes[j])
        return reaches

    def _reach(self, way: Array, yardstick: Array, power: float = 0.0) -> float:
        """A search on the logarithm of the length, from this power of two.

        It goes outwards with care, since f may not be meant for points far beyond those it feels.
        """
        low, high, stride = -math.inf, math.inf, 8.0
        while high - low > 4:
            if power < -_FURTHEST:
                return 0.0
            if power > _FURTHEST:
                return math.inf
            share = self.share(AIM * 2**power * way, yardstick)
            if AIM / 32 <= share <= 4 * AIM:
                # Over a far shorter move even a square root does less, unless f has levelled off.
                if self.share(AIM * 2**power / 256 * way, yardstick) < share / 8:
                    return float(AIM * 2**power / share * way.max())
                share = math.inf
            low, high = (power, high) if share < AIM else (low, power)
            if high - low < math.inf:
                power = (low + high) / 2
            elif share > AIM:
                power -= stride
            else:
                power += min(stride, math.log2(AIM / share) if share else math.inf)
            stride = min(2 * stride, 32)
        return float(AIM * 2**high * way.max())

    def _change(self, lengths: Array) -> Array:
        moved = self._region.clip(self._x + lengths * self._way)
        if not self.is_defined or every(moved == self._x):
            return np.zeros(len(moved))
        return self._average(self._at(moved, self._rows) - self._values)

    def _at(self, x: Array, rows: Rows) -> Array:
        self._evaluator.monitor.charge(len(rows))
        try:
            return self._evaluator.caller.values(x, rows).copy()
        except Exception:  # a fault that matters will show again, where it can be explained
            return np.full((len(rows), len(x)), np.nan)
