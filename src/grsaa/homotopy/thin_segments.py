"""Two additions of ours, for schedules whose segments are too thin to follow one by one.

Neither changes h or its zeros. `Stretched` gives room to segments that are crowded near t = 0, as
in Section 5.2. `Secant` steps over segments that are thin everywhere, as in Section 5.3.
"""

import math
from dataclasses import dataclass

import numpy as np

from grsaa.core.arrays import Array
from grsaa.core.sampling.differences import Differences
from grsaa.core.sampling.evaluator import Evaluator
from grsaa.homotopy.equations import Blend
from grsaa.homotopy.schedule import Schedule
from grsaa.homotopy.tracker import Homotopy

# These sizes are heuristics, chosen on the paper's schedules.
# A schedule is crowded if half of its samples enter below this t.
_CROWDED = 0.01
# The stretch is logarithmic from this t down to this share of the t where samples enter.
_STRETCH_FROM, _STRETCH_TO = 0.3, 1 / 16
# A segment at least this wide in τ is always resolved, and a secant spans at most this much.
_WIDE_SEGMENT, _WIDEST_SECANT = 0.004, 0.04


@dataclass(frozen=True)
class Reparametrisation:
    """The tracker's coordinate τ for t: t itself, or a smooth logarithmic stretch of it.

    Where most samples enter below some tiny t, the path runs sideways there. Stretching t down to
    `floor` gives those segments room and, unlike a piecewise map, adds no corners. With a `shift`,
    τ is 0 at some t above 0.
    """

    floor: float | None = None
    shift: float = 0.0

    @classmethod
    def fitting(cls, schedule: Schedule) -> "Reparametrisation":
        half_in = int(np.searchsorted(schedule.sizes, (schedule.sizes[-1] + 1) // 2))
        t = float(schedule.nodes[half_in])
        return cls(_STRETCH_TO * t if t < _CROWDED else None)

    @classmethod
    def between(cls, start: float, end: float) -> "Reparametrisation":
        """For a path from t = start down to `end`, where τ is 0."""
        floor = _STRETCH_TO * (end or start)
        return cls(floor, shift=cls(floor).tau(end))

    def tau(self, t: float) -> float:
        if self.floor is None:
            return t
        stretched = math.log1p(math.expm1(t / _STRETCH_FROM) * _STRETCH_FROM / self.floor)
        return _STRETCH_FROM * stretched - self.shift

    def t(self, tau: float) -> tuple[float, float]:
        """t and dt/dτ."""
        if self.floor is None:
            return tau, 1.0
        ratio = self.floor / _STRETCH_FROM
        grown = ratio * math.expm1(min((tau + self.shift) / _STRETCH_FROM, 700))
        return _STRETCH_FROM * math.log1p(grown), (grown + ratio) / (1 + grown)


class Stretched:
    """The same homotopy, with τ in place of t and every other coordinate divided by `unit`."""

    def __init__(self, homotopy: Homotopy, stretch: Reparametrisation, unit: float = 1.0) -> None:
        self._homotopy, self._stretch = homotopy, stretch
        self._scales = np.full(len(homotopy.start), unit)
        self.start = np.append(homotopy.start[:-1] / unit, stretch.tau(1.0))
        self.has_jacobian = homotopy.has_jacobian

    def point(self, u: Array) -> tuple[Array, float]:
        return self._homotopy.point(self._original(u)[0])

    def value(self, u: Array) -> Array:
        return self._homotopy.value(self._original(u)[0])

    def linearise(self, u: Array) -> tuple[Array, Array]:
        original, dt_dtau = self._original(u)
        h, jacobian = self._homotopy.linearise(original)
        self._scales[-1] = dt_dtau
        return h, jacobian * self._scales

    def _original(self, u: Array) -> tuple[Array, float]:
        original = u * self._scales
        original[-1], dt_dtau = self._stretch.t(u.item(-1))
        return original, dt_dtau


class Secant(Blend):
    """The paper's d, with a secant over many segments for its derivative in t where they are thin.

    There the exact derivative swings by order one from segment to segment, while the path hardly
    moves. A secant keeps the drift and loses that ripple. What is thin depends on `step_length`,
    which the tracker keeps up to date.
    """

    def __init__(
        self,
        evaluator: Evaluator,
        differences: Differences,
        schedule: Schedule,
        stretch: Reparametrisation,
    ) -> None:
        super().__init__(evaluator, differences, schedule)
        self._stretch, self.step_length = stretch, 1.0

    def applies_at(self, t: float) -> bool:
        """Whether a long step would use it."""
        return self._span(self.schedule.segment(t), step_length=1.0) is not None

    def linearise(self, x: Array, t: float) -> tuple[Array, Array, Array]:
        segment = self.schedule.segment(t)
        if (span := self._span(segment, self.step_length)) is None:
            return super().linearise(x, t)
        first, last = span
        levels = first, segment - 1, segment, last
        (f_first, before, after, f_last), jacobians = self.averages.with_jacobians(x, levels)
        theta, _ = self.schedule.blend(segment, t)
        d = (1 - theta) * before + theta * after
        t_first, t_last = self.schedule.nodes.item(first), self.schedule.nodes.item(last)
        drift = ((1 - t_last) * f_last - (1 - t_first) * f_first) / (t_last - t_first)
        return d, self.jacobian(x, t, d, theta, jacobians[1:3]), drift

    def _span(self, segment: int, step_length: float) -> tuple[int, int] | None:
        """The nodes at the ends of the secant, or None if the segment is wide enough to resolve.

        It looks back, to samples that the sweep covers anyway, except at the start, where there
        are none.
        """
        schedule, stretch = self.schedule, self._stretch
        start = stretch.tau(schedule.nodes.item(segment - 1))
        end = stretch.tau(schedule.nodes.item(segment))
        if start - end >= min(_WIDE_SEGMENT, step_length / 4):
            return None
        width = min(_WIDEST_SECANT, 4 * step_length)
        t_back, _ = stretch.t(end + width)
        if t_back < 1:
            return min(schedule.segment(t_back), segment - 1), segment
        return 0, max(schedule.segment(1 - width) - 1, segment)
