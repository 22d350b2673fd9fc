"""The predictor-corrector method, which the paper's Section 5 names but does not specify.

It follows the zeros of any map h(u) by arclength, as in Allgower and Georg, Numerical Continuation
Methods (1990). The last coordinate of u is t, and the path ends where that is 0.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple, Protocol

import numpy as np
import scipy
from numpy.typing import NDArray

from grsaa.core.arrays import Array, norm
from grsaa.core.status import Status
from grsaa.homotopy.options import TrackerOptions

# The step rule is a heuristic, as in any tracker. The corrector has so many Newton steps, each at
# most this share of the last.
_MAX_CORRECTIONS, _MAX_CONTRACTION = 5, 0.5
# A point that was too rough for a short step gets so many more.
_MAX_TIGHTENINGS = 10
# The next step aims to use this share of what the guards allow, and grows by at most this factor.
_AIM, _MAX_GROWTH = 0.7, 2.5
# A step that fails although it is this short has met a corner. A path may have so many.
_CORNER_STEP, _MAX_CORNERS = 1e-7, 200
# With an averaged Jacobian, these steps are tried after so many that were shorter than both.
_LEAPS, _CRAWL = (0.05, 0.01), 8
# The t at which a path has arrived without landing, and the distance at which it has diverged.
_ARRIVED, _DIVERGED = 1e-13, 1e12
# A path that stalls below this t has met a singular solution, which Newton's method can finish.
_SINGULAR_END = 1e-5


class Homotopy(Protocol):
    """A map of m + 1 coordinates to m equations. `start` is a zero, and has the largest t."""

    start: Array
    has_jacobian: bool
    """Whether the Jacobian is about as cheap as the value. If not, a step takes only one."""

    def value(self, u: Array) -> Array: ...

    def linearise(self, u: Array) -> tuple[Array, Array]:
        """h and its Jacobian, of shape (m, m + 1)."""

    def point(self, u: Array) -> tuple[Array, float]:
        """The x and t that u stands for."""


class Averaging(Protocol):
    """A part of a Jacobian that leaves out detail finer than a step. See `thin_segments.py`."""

    step_length: float

    def applies_at(self, t: float) -> bool: ...


class _Frame(NamedTuple):
    """The LU factors of the Jacobian at a point, bordered by a direction to make it square."""

    factors: Array
    swaps: NDArray[np.int32]
    tangent: Array

    @classmethod
    def of(cls, jacobian: Array, direction: Array) -> "_Frame | None":
        """Its tangent has a positive part along `direction`. None if the matrix is singular."""
        bordered = np.empty((len(direction), len(direction)), order="F")
        bordered[:-1], bordered[-1] = jacobian, direction
        last = np.zeros(len(direction))
        last[-1] = 1.0
        # LAPACK directly: on small matrices, NumPy's wrappers take longer than the work.
        factors, swaps, along, singular = scipy.linalg.lapack.dgesv(bordered, last, True, True)
        length = norm(along)
        if singular or not 0 < length < math.inf:
            return None
        return cls(factors, swaps, along / length)

    def orientation(self) -> bool:
        """Whether the bordered matrix has a negative determinant."""
        pivots, is_negative = self.factors.diagonal().tolist(), False
        for row, swap in enumerate(self.swaps.tolist()):
            is_negative ^= (pivots[row] < 0) != (swap != row)
        return is_negative

    def correction(self, value: Array, keep_t: bool) -> Array:
        """The shortest Newton correction, or the one that leaves t alone."""
        padded = np.zeros(len(self.tangent))
        padded[:-1] = value
        move = scipy.linalg.lapack.dgetrs(self.factors, self.swaps, padded)[0]
        along = move[-1] / self.tangent[-1] if keep_t else move.dot(self.tangent)
        shortened: Array = along * self.tangent - move
        return shortened


class Tracker:
    """Follows one path. Iterate over `points`; `u` and `status` then say where and how it ended.

    Four guards keep it from jumping to another path: the corrector must move little and contract,
    the tangent must turn little, the chord must lie between the tangents, and the orientation
    det[h′; tangent] must keep its sign. A step that fails one, or meets NaN, is shortened.
    """

    def __init__(
        self, homotopy: Homotopy, options: TrackerOptions, averaging: Averaging | None = None
    ) -> None:
        self.homotopy, self._options, self._averaging = homotopy, options, averaging
        self.u, self.status = homotopy.start, Status.PATH_LOST
        self.steps_left = options.max_steps
        self._top = homotopy.start.item(-1)
        # The length of the next step, and how near to the path u is known to be.
        self._step, self._accuracy = options.first_step, 0.0
        self._curvature = np.zeros(len(self.u))
        self._last: tuple[Array, _Frame, bool, float] | None = None

    @property
    def has_arrived(self) -> bool:
        """Whether the path reached t = 0, or all but did."""
        return self.u.item(-1) <= _SINGULAR_END

    @property
    def is_falling(self) -> bool:
        """Whether t falls along the path, at the last of its `points`."""
        return self._frame.tangent.item(-1) < 0

    @property
    def is_averaging(self) -> bool:
        """Whether the Jacobian at u depends on the length of the step."""
        averaging = self._averaging
        return averaging is not None and averaging.applies_at(self.homotopy.point(self.u)[1])

    def go_on_from(self, other: "Tracker", u: Array) -> None:
        """Start at the other's end, which this homotopy calls u, and with its length of step."""
        self.u, self._accuracy = u, other._accuracy
        self._step = max(other._step, self._options.first_step)

    def points(self) -> Iterator[Array]:
        """Each accepted point before t = 0. If the path gets there, `status` is `SOLVED`."""
        downwards = np.zeros(len(self.u))
        downwards[-1] = -1.0
        frame = self._linearise(self.u, self._step, downwards)[1]
        if frame is None:
            self.status = Status.UNDEFINED
            return
        self._frame, self._orientation = frame, frame.orientation()
        corners, short_steps, may_grow = 0, 0, True
        while self.steps_left > 0:
            self.steps_left -= 1
            is_crawling = may_grow and short_steps > 0 and short_steps % _CRAWL == 0
            has_moved = (is_crawling and self._leap()) or self._advance(may_grow)
            may_grow = has_moved
            if not has_moved:
                if self._accuracy > 0.1 * self._step and not self._tighten():
                    self._retreat()
                if self._step < _CORNER_STEP:
                    corners += 1
                    if corners > _MAX_CORNERS or not (self._turn_corner() or self._retreat()):
                        return
                continue
            short_steps = short_steps + 1 if self._step < _LEAPS[-1] else 0
            if self.u.item(-1) <= _ARRIVED:
                self.status = Status.SOLVED
                return
            yield self.u
            if self._distance > _DIVERGED:
                self.status = Status.PATH_DIVERGED
                return

    def _advance(self, may_grow: bool) -> bool:
        """Predict, correct and guard one step, and choose the length of the next."""
        predicted, step, is_landing = self._predict()
        corrected = self._correct(predicted, step, is_landing)
        if corrected is None:
            self._step = 0.5 * step
            return False
        u, frame, miss = corrected
        chord = u - self.u
        length = norm(chord)
        turn = self._turn(chord / length, frame.tangent)
        if self._may_have_dipped(u, frame.tangent, length):
            turn = math.inf
        # The share of their limits that the guards have used.
        strain = max(math.sqrt(miss), turn / self._options.max_angle)
        if not (strain <= 1 and frame.orientation() == self._orientation):
            self._step = (0.5 if strain < 2.5 else 0.3) * step
            return False
        self._last = (self.u, self._frame, self._orientation, step)
        self._curvature = (frame.tangent - self._frame.tangent) / length
        self.u, self._frame, self._accuracy = u, frame, self._options.accuracy * step
        growth = min(_AIM / max(strain, 1e-9), _MAX_GROWTH if may_grow else 1.0)
        # Longer steps far from the start let a diverging path show itself soon.
        self._distance = distance = norm(u - self.homotopy.start)
        longest = self._options.max_step * max(1.0, distance / 10, distance - 1000)
        self._step = min(step * growth, longest)
        return True

    def _predict(self) -> tuple[Array, float, bool]:
        """A point on the parabola through u, the step to it, and whether it lands on t = 0."""
        tangent = self._frame.tangent
        descent = -tangent.item(-1)
        to_land = self.u.item(-1) / descent if descent > 0 else math.inf
        step = min(self._step, to_land)
        predicted = self.u + step * tangent + step * step / 2 * self._curvature
        is_landing = to_land <= self._step or predicted.item(-1) <= 0
        if is_landing:
            predicted[-1] = 0.0
        return predicted, step, is_landing

    def _correct(
        self, u: Array, step: float, is_landing: bool
    ) -> tuple[Array, _Frame, float] | None:
        """The point on the path near u, its frame, and how much of the allowed miss was used."""
        allowed = self._options.max_angle / 3 * step
        frame: _Frame | None = None
        miss, previous = 0.0, math.inf
        for attempt in range(_MAX_CORRECTIONS):
            if not 0 <= u.item(-1) <= self._top:
                return None
            if frame is None or self.homotopy.has_jacobian:
                value, frame = self._linearise(u, step, self._frame.tangent)
                if frame is None:
                    return None
            else:
                value = self.homotopy.value(u)
            move = frame.correction(value, keep_t=is_landing)
            length = norm(move)
            if not length <= min(allowed, _MAX_CONTRACTION * previous):
                return None
            u = u + move
            if is_landing:
                u[-1] = 0.0
            miss = max(miss, length / allowed, length / previous / _MAX_CONTRACTION)
            # A first correction is trusted only if tiny, as nothing has confirmed it yet.
            if length <= self._options.accuracy * step * (1 if attempt else 0.1):
                return (u, frame, miss) if 0 <= u.item(-1) <= self._top else None
            previous = length
        return None

    def _turn(self, chord: Array, after: Array) -> float:
        """The angle that a step turns through, from its unit chord and its tangents."""
        before = self._frame.tangent
        return max(_angle(before, after), 1.5 * _angle(before, chord), 1.5 * _angle(chord, after))

    def _may_have_dipped(self, u: Array, after: Array, length: float) -> bool:
        """Whether the path may have gone below t = 0 and come back, in a step this long to u."""
        falling, rising = -self._frame.tangent.item(-1), after.item(-1)
        if falling <= 0 or rising <= 0:
            return False
        sag = length * (rising + falling) / 8
        return sag > 0.5 * min(u.item(-1), self.u.item(-1))

    def _tighten(self) -> bool:
        """Renew the point and tangent, which were only good enough for a much longer step.

        False if the orientation shows that the last step jumped after all.
        """
        self._curvature = np.zeros(len(self.u))
        self._accuracy = 0.02 * self._step
        last, longest = np.zeros(len(self.u)), math.inf
        for _ in range(_MAX_TIGHTENINGS):
            value, frame = self._linearise(self.u, self._step, self._frame.tangent)
            if frame is None:
                break
            if frame.orientation() != self._orientation and not self.is_averaging:
                return False
            self._frame = self._oriented(frame)
            move = frame.correction(value, keep_t=False)
            length = norm(move)
            # Newton's method can swing to and fro across a steep rise of h, which halving ends.
            if move.dot(last) < 0:
                longest = norm(last) / 2
            last = move if length <= longest else move * (longest / length)
            u = self.u + last
            if not (length < 10 * self._step and 0 < u[-1] <= self._top):
                break
            self.u = u
            if length <= self._accuracy:
                break
        return True

    def _retreat(self) -> bool:
        """Undo the last step, to take it again much shorter."""
        if self._last is None:
            return False
        self.u, self._frame, self._orientation, step = self._last
        self._last = None
        self._step, self._accuracy = step / 4, self._options.accuracy * step
        self._curvature = np.zeros(len(self.u))
        return True

    def _turn_corner(self) -> bool:
        """Step across a kink or a crossing of paths, where no step is short enough."""
        tangent = self._frame.tangent
        u = self.u + 30 * _CORNER_STEP * tangent
        if not 0 < u[-1] <= self._top:
            return False
        value, frame = self._linearise(u, _CORNER_STEP, tangent)
        if frame is None:
            return False
        # At a crossing the orientation flips while the path goes straight on.
        is_crossing = _angle(frame.tangent, tangent) < 1e-2
        frame = frame if is_crossing else self._oriented(frame)
        self._step = 100 * _CORNER_STEP
        move = frame.correction(value, keep_t=False)
        u = u + move + self._step * frame.tangent
        if not (norm(move) < self._step and 0 < u[-1] <= self._top):
            return False
        self.u, self._frame, self._curvature = u, frame, np.zeros(len(u))
        if is_crossing:
            self._orientation = frame.orientation()
        return True

    def _leap(self) -> bool:
        """Try a long step where short ones see the detail that keeps them short."""
        if not self.is_averaging:
            return False
        kept = self._frame, self._step, self._curvature
        for step in _LEAPS:
            frame = self._linearise(self.u, step, self._frame.tangent)[1]
            if frame is not None:
                self._frame, self._step = self._oriented(frame), step
                self._curvature = np.zeros(len(self.u))
                if self._advance(may_grow=True):
                    return True
        self._frame, self._step, self._curvature = kept
        return False

    def _linearise(self, u: Array, step: float, direction: Array) -> tuple[Array, _Frame | None]:
        if self._averaging is not None:
            self._averaging.step_length = step
        value, jacobian = self.homotopy.linearise(u)
        return value, _Frame.of(jacobian, direction)

    def _oriented(self, frame: _Frame) -> _Frame:
        if frame.orientation() == self._orientation:
            return frame
        return frame._replace(tangent=-frame.tangent)


def _angle(first: Array, second: Array) -> float:
    return math.acos(min(max(float(first.dot(second)), -1.0), 1.0))
