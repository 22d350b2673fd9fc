"""The map d(x, t) that a homotopy deforms into."""

import math
from dataclasses import dataclass
from itertools import pairwise
from typing import Protocol

import numpy as np

from grsaa.arrays import Array
from grsaa.sampling.differences import Differences
from grsaa.sampling.evaluator import Evaluator
from grsaa.sampling.means import Mean
from grsaa.schedule import Schedule

# In the tracker's coordinate, a segment at least this wide is always resolved.
_WIDE_SEGMENT = 0.004
_WINDOW = 0.04


@dataclass(frozen=True)
class Clock:
    """The tracker's coordinate τ for t: t itself, or a smooth logarithmic stretch near t = 0.

    Where most samples enter below some tiny t, the path runs sideways there. Stretching t below
    `crowded` gives those segments room, and, unlike a piecewise map, adds no corners.
    """

    crowded: float | None = None
    scale: float = 0.3

    @classmethod
    def fitting(cls, schedule: Schedule) -> "Clock":
        half_in = int(np.searchsorted(schedule.sizes, schedule.size(schedule.segments) / 2))
        t = float(schedule.nodes[half_in])
        return cls(t / 16 if t < 0.01 else None)

    def tau(self, t: float) -> float:
        if self.crowded is None:
            return t
        return self.scale * math.log1p(math.expm1(t / self.scale) * self.scale / self.crowded)

    def time(self, tau: float) -> tuple[float, float]:
        """t and dt/dτ."""
        if self.crowded is None:
            return tau, 1.0
        ratio = self.crowded / self.scale
        grown = ratio * math.expm1(min(tau / self.scale, 700))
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
    ) -> None:
        self._evaluator, self._differences, self._schedule = evaluator, differences, schedule
        self._exact_derivative = exact_derivative
        self.clock = Clock.fitting(schedule)
        self.has_jacobian = evaluator.has_jacobian

    def is_rippled(self, t: float) -> bool:
        return self._window(self._schedule.segment(t), stride=1.0) is not None

    def value(self, x: Array, t: float) -> Array:
        segment = self._schedule.segment(t)
        values = self._batch_sums(x, (segment - 1, segment), with_jacobian=False)[0]
        return self._weights(segment, self._schedule.blend(segment, t)[0]) @ values

    def linearise(self, x: Array, t: float, stride: float) -> tuple[Array, Array, Array]:
        schedule = self._schedule
        segment = schedule.segment(t)
        theta, rate = schedule.blend(segment, t)
        window = self._window(segment, stride)
        back, ahead = window or (segment - 1, segment)
        values, slopes = self._batch_sums(x, (back, segment - 1, segment, ahead), self.has_jacobian)
        old, new = self._weights(segment, theta).tolist()
        weights = np.array([old, old, new, 0])
        value = weights @ values
        if self.has_jacobian:
            jacobian = (weights @ slopes).reshape(len(x), len(x))
        else:
            jacobian = self._differences.jacobian(lambda y: self.value(y, t), x, value)
        first, last = float(schedule.nodes[back]), float(schedule.nodes[ahead])
        earlier = values[0] / max(schedule.size(back), 1)
        later = np.add.reduce(values) / schedule.size(ahead)
        if window is None:
            return value, jacobian, (1 - t) * rate * (later - earlier) - value
        return value, jacobian, ((1 - last) * later - (1 - first) * earlier) / (last - first)

    def _weights(self, segment: int, theta: float) -> Array:
        """The weights in d of a sample from before this segment, and of one from its own batch."""
        new = theta / self._schedule.size(segment)
        return np.array([new + (1 - theta) / max(self._schedule.size(segment - 1), 1), new])

    def _window(self, segment: int, stride: float) -> tuple[int, int] | None:
        """The nodes of a secant that replaces the derivative in t, if the segment is thin.

        Over many thin segments the exact derivative swings by order one while the path hardly
        moves. A secant keeps their drift and loses the ripple. It looks back, to samples that the
        sweep covers anyway, except at the start, where there are none.
        """
        if self._exact_derivative:
            return None
        schedule, clock = self._schedule, self.clock
        start, end = (clock.tau(float(t)) for t in schedule.nodes[segment - 1 : segment + 1])
        if start - end >= min(_WIDE_SEGMENT, stride / 4):
            return None
        width = min(_WINDOW, 4 * stride)
        if (t := clock.time(end + width)[0]) < 1:
            return min(schedule.segment(t), segment - 1), segment
        return 0, max(schedule.segment(1 - width) - 1, segment)

    def _batch_sums(
        self, x: Array, segments: tuple[int, ...], with_jacobian: bool
    ) -> tuple[Array, Array]:
        """Sums of f, and of its flattened Jacobian, over the samples up to each node in turn."""
        evaluator = self._evaluator
        values = np.zeros((len(segments), len(x)))
        slopes = np.zeros((len(segments), with_jacobian * len(x) ** 2))
        for k, (first, last) in enumerate(pairwise([0, *map(self._schedule.size, segments)])):
            if last > first and with_jacobian:
                values[k], jacobian = evaluator.sums(x, evaluator.samples[first:last])
                slopes[k] = jacobian.ravel()
            elif last > first:
                values[k] = evaluator.value_sum(x, evaluator.samples[first:last])
        return values, slopes
