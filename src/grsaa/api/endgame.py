"""The last stretch of a path on which x moves like the logarithm of t, followed in log t.

In t itself no step can then do much more than halve t, and every other one tries in vain to land.
In log t the path is nearly straight. Tracing methods for games end so, as the logarithms of unused
moves fall without end.
"""

import math
from itertools import chain

import numpy as np

from grsaa.core.arrays import Array, every, norm
from grsaa.core.matrices import Factors
from grsaa.core.status import Status
from grsaa.homotopy.options import TrackerOptions
from grsaa.homotopy.tracker import Homotopy, Tracker

# The stretch of t. Below it the tracker goes on in t itself, since only there can it land.
_MOST_T, _LEAST_T = 1e-3, 2e-13
# Beside a regular zero, each of Newton's steps is less than the first share of the last one, or
# than the second share of x.
_FAST, _NOISE = 0.1, 1e-8
_MOST_STEPS = 100


def followed(homotopy: Homotopy, options: TrackerOptions) -> tuple[list[Array], Tracker]:
    """The points before t = 0, and the tracker, which says where and how the path ended."""
    tracker, points = Tracker(homotopy, options), [homotopy.start]
    ahead = tracker.points()
    for u in ahead:
        points.append(u)
        if tracker.is_falling and _suits_logarithms(points[-2], u):
            if stretch := _in_logarithms(tracker, options):
                ahead = chain(stretch, tracker.points())
            break
    return [*points, *ahead], tracker


def _in_logarithms(tracker: Tracker, options: TrackerOptions) -> list[Array]:
    """The points of the stretch, with the tracker moved to the last.

    There are none, and it is left alone, unless x moves like a logarithm all the way down.
    """
    homotopy, allowed = _Logarithmic(tracker.homotopy), min(tracker.steps_left, _MOST_STEPS)
    endgame = Tracker(homotopy, options)
    endgame.go_on_from(tracker, homotopy.coordinates(tracker.u))
    endgame.steps_left = allowed
    points = [tracker.u]
    for v in endgame.points():
        points.append(homotopy.original(v))
        if not _suits_logarithms(*points[-2:]):
            return []
    points.append(homotopy.original(endgame.u))
    has_ended = endgame.status is Status.SOLVED and _suits_logarithms(*points[-2:])
    if not (has_ended and _is_beside_a_zero(tracker.homotopy, points[-1])):
        return []
    tracker.go_on_from(endgame, points[-1])
    tracker.steps_left -= allowed - endgame.steps_left
    return points[1:]


def _suits_logarithms(before: Array, after: Array) -> bool:
    """Whether x has moved further than log t. If not, steps in log t would be too coarse for x."""
    first, last = before.item(-1), after.item(-1)
    is_falling = _LEAST_T <= last < first < _MOST_T
    return is_falling and norm(after[:-1] - before[:-1]) > math.log(first / last)


def _is_beside_a_zero(homotopy: Homotopy, u: Array) -> bool:
    """Long steps may have passed over a narrow turn of the path, beyond which h is only small."""
    value, jacobian = homotopy.linearise(u)
    factors = Factors(jacobian[:, :-1])
    first = factors.solve(value)
    second = factors.solve(homotopy.value(u - np.append(first, 0.0)))
    allowed = _FAST * np.abs(first) + _NOISE * (1 + np.abs(u[:-1]))
    return factors.regular and every(np.abs(second) <= allowed)


class _Logarithmic:
    """The same homotopy with log(t / `_LEAST_T`) as its last coordinate."""

    def __init__(self, homotopy: Homotopy) -> None:
        self._homotopy, self.has_jacobian = homotopy, homotopy.has_jacobian
        self.start = self.coordinates(homotopy.start)

    def coordinates(self, u: Array) -> Array:
        return np.append(u[:-1], math.log(u[-1] / _LEAST_T))

    def original(self, v: Array) -> Array:
        u = v.copy()
        u[-1] = min(_LEAST_T * math.exp(v[-1]), self._homotopy.start[-1])
        return u

    def point(self, v: Array) -> tuple[Array, float]:
        return self._homotopy.point(self.original(v))

    def value(self, v: Array) -> Array:
        return self._homotopy.value(self.original(v))

    def linearise(self, v: Array) -> tuple[Array, Array]:
        u = self.original(v)
        value, jacobian = self._homotopy.linearise(u)
        return value, np.column_stack([jacobian[:, :-1], jacobian[:, -1] * u[-1]])
