"""The map d(x, t) that a homotopy deforms into."""

import math
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from grsaa.core.arrays import Array
from grsaa.core.sampling.differences import Differences
from grsaa.core.sampling.evaluator import Evaluator
from grsaa.core.sampling.means import Mean
from grsaa.homotopy.schedule import Schedule

# In the tracker's coordinate, a segment at least this wide is always resolved.
_WIDE_SEGMENT = 0.004
_WINDOW = 0.04


@dataclass(frozen=True)
class Clock:
    """The tracker's coordinate τ for t: t itself, or a smooth logarithmic stretch near t = 0.

    Where most samples enter below some tiny t, the path runs sideways there. Stretching t below
    `crowded` gives those segments room, and, unlike a piecewise map, adds no corners.
    The stretch may be shifted by `lag`, so that τ is 0 at some t above 0.
    """

    crowded: float | None = None
    scale: float = 0.3
    lag: float = 0.0

    @classmethod
    def fitting(cls, schedule: Schedule) -> "Clock":
        half_in = int(np.searchsorted(schedule.sizes, (schedule.sizes[-1] + 1) // 2))
        t = float(schedule.nodes[half_in])
        return cls(t / 16 if t < 0.01 else None)

    @classmethod
    def between(cls, start: float, end: float) -> "Clock":
        """For a path from t = start down to `end`, where τ is 0."""
        crowded = (end or start) / 16
        return cls(crowded, lag=cls(crowded).tau(end))

    def tau(self, t: float) -> float:
        if self.crowded is None:
            return t
        stretched = math.log1p(math.expm1(t / self.scale) * self.scale / self.crowded)
        return self.scale * stretched - self.lag

    def time(self, tau: float) -> tuple[float, float]:
        """t and dt/dτ."""
        if self.crowded is None:
            return tau, 1.0
        ratio = self.crowded / self.scale
        grown = ratio * math.expm1(min((tau + self.lag) / self.scale, 700))
        return self.scale * math.log1p(grown), (grown + ratio) / (1 + grown)


class Field(Protocol):
    @property
    def clock(self) -> Clock: ...

    @property
    def has_jacobian(self) -> bool: ...

    def is_rippled(self, t: float) -> bool: ...

    def value(self, x: Array, t: float) -> Array: ...

    def linearise(self, x: Array, t: float, stride: float) -> tuple[Array, Array, Array]:
        """d, ∂d/∂x and ∂[(1 − t)·d]/∂t. The last may average out detail finer than `stride`."""


@dataclass(frozen=True)
class Steady:
    """d(x, t) = F(x)."""

    mean: Mean
    clock = Clock()

    @property
    def has_jacobian(self) -> bool:
        return self.mean.has_jacobian

    def is_rippled(self, t: float) -> bool:
        return False

    def value(self, x: Array, t: float) -> Array:
        return self.mean.value(x)

    def linearise(self, x: Array, t: float, stride: float) -> tuple[Array, Array, Array]:
        value, jacobian = self.mean.linearise(x)
        return value, jacobian, -value


class Blend:
    """The paper's d = (1 − θ)·f^(ℓ−1) + θ·f^ℓ, from one sweep over the first q_ℓ samples."""

    def __init__(
        self,
        evaluator: Evaluator,
        differences: Differences,
        schedule: Schedule,
        exact_derivative: bool = False,
        clock: Clock | None = None,
    ) -> None:
        self._evaluator, self._differences, self._schedule = evaluator, differences, schedule
        self._exact_derivative = exact_derivative
        self.clock = clock or Clock.fitting(schedule)
        self.has_jacobian = evaluator.has_jacobian

    def is_rippled(self, t: float) -> bool:
        return self._window(self._schedule.segment(t), stride=1.0) is not None

    def value(self, x: Array, t: float) -> Array:
        schedule, evaluator = self._schedule, self._evaluator
        segment = schedule.segment(t)
        before, size = schedule.size(segment - 1), schedule.size(segment)
        old, new = self._weights(schedule.blend(segment, t)[0], before, size)
        earlier = old * evaluator.run_value(x, 0, before) if before else 0.0
        return earlier + new * evaluator.run_value(x, before, size)

    def linearise(self, x: Array, t: float, stride: float) -> tuple[Array, Array, Array]:
        evaluator = self._evaluator
        ends, in_value, in_drift = self._runs(t, stride)
        n, count = len(x), len(in_value)
        values, slopes = np.empty((count, n)), np.empty((count * self.has_jacobian, n, n))
        for k in range(count):
            if self.has_jacobian:
                values[k], slopes[k] = evaluator.run_sums(x, ends[k], ends[k + 1])
            else:
                values[k] = evaluator.run_value(x, ends[k], ends[k + 1])
        weights = np.array((in_value, in_drift))
        both = weights.dot(values)
        if self.has_jacobian:
            jacobian = weights[0].dot(slopes.reshape(count, -1)).reshape(n, n)
        else:
            jacobian = self._differences.jacobian(
                lambda points: np.array([self.value(y, t) for y in points]), x, both[0]
            )
        return both[0], jacobian, both[1]

    def _runs(self, t: float, stride: float) -> tuple[list[int], list[float], list[float]]:
        """Runs of samples that weigh alike: their limits, and their weights in d and its drift."""
        schedule = self._schedule
        segment = schedule.segment(t)
        before, size = schedule.size(segment - 1), schedule.size(segment)
        theta, rate = schedule.blend(segment, t)
        old, new = self._weights(theta, before, size)
        if (window := self._window(segment, stride)) is None:
            gain = (1 - t) * rate * self._share(size)
            loss = (1 - t) * rate * self._share(before)
            runs = [(before, old, gain - loss - old), (size, new, gain - new)]
        else:
            first, last = schedule.nodes.item(window[0]), schedule.nodes.item(window[1])
            back, ahead = schedule.size(window[0]), schedule.size(window[1])
            gain = (1 - last) / (last - first) * self._share(ahead)
            loss = (1 - first) / (last - first) * self._share(back)
            runs = [
                (back, old, gain - loss),
                (before, old, gain),
                (size, new, gain),
                (ahead, 0.0, gain),
            ]
        ends, in_value, in_drift = [0], [], []
        for end, value_weight, drift_weight in runs:
            if end > ends[-1]:
                ends.append(end)
                in_value.append(value_weight)
                in_drift.append(drift_weight)
        return ends, in_value, in_drift

    def _window(self, segment: int, stride: float) -> tuple[int, int] | None:
        """The nodes of a secant that replaces the derivative in t, if the segment is thin.

        Over many thin segments the exact derivative swings by order one while the path hardly
        moves. A secant keeps their drift and loses the ripple. It looks back, to samples that the
        sweep covers anyway, except at the start, where there are none.
        """
        if self._exact_derivative:
            return None
        schedule, clock = self._schedule, self.clock
        start = clock.tau(schedule.nodes.item(segment - 1))
        end = clock.tau(schedule.nodes.item(segment))
        if start - end >= min(_WIDE_SEGMENT, stride / 4):
            return None
        width = min(_WINDOW, 4 * stride)
        if (t := clock.time(end + width)[0]) < 1:
            return min(schedule.segment(t), segment - 1), segment
        return 0, max(schedule.segment(1 - width) - 1, segment)

    def _weights(self, theta: float, before: int, size: int) -> tuple[float, float]:
        """The weights in d of a sample from before the segment, and of one from its own batch."""
        new = theta * self._share(size)
        return new + (1 - theta) * self._share(before), new

    def _share(self, size: int) -> float:
        """What turns the sum over the first rows into their mean."""
        return 1 / (self._evaluator.samples.mass_before(size) or 1)
