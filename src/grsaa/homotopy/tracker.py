"""Arclength predictor-corrector tracking of h(u) = 0, down to τ = 0."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import scipy
from numpy.typing import NDArray

from grsaa.core.arrays import Array
from grsaa.core.status import Status
from grsaa.homotopy.equations import Homotopy
from grsaa.homotopy.options import TrackerOptions

_MAX_CORRECTIONS = 5
_MAX_CONTRACTION = 0.5
_MAX_GROWTH = 2.5
_MAX_CORNERS = 200
_CORNER_STEP = 1e-7
_CRAWL = 8
_LEAPS = (0.05, 0.01)
_ARRIVED = 1e-13
_DIVERGED = 1e12


class _Frame(NamedTuple):
    """The LU factors of the Jacobian at a point, bordered by a direction to make it square."""

    factors: Array
    swaps: NDArray[np.int32]
    tangent: Array

    @classmethod
    def of(cls, jacobian: Array, direction: Array) -> "_Frame | None":
        bordered, last = np.empty((len(direction),) * 2, order="F"), np.zeros(len(direction))
        bordered[:-1], bordered[-1], last[-1] = jacobian, direction, 1.0
        # LAPACK directly: on small matrices, NumPy's wrappers take longer than the work.
        factors, swaps, along, singular = scipy.linalg.lapack.dgesv(bordered, last, True, True)
        length = _norm(along)
        if singular or not 0 < length < math.inf:
            return None
        return cls(factors, swaps, along / length)

    def orientation(self) -> bool:
        """Whether the bordered matrix has a negative determinant."""
        pivots, is_negative = self.factors.diagonal().tolist(), False
        for row, swap in enumerate(self.swaps.tolist()):
            is_negative ^= (pivots[row] < 0) != (swap != row)
        return is_negative

    def correction(self, value: Array, keep_tau: bool) -> Array:
        """The shortest Newton correction, or the one that leaves τ alone."""
        padded = np.zeros(len(self.tangent))
        padded[:-1] = value
        move = scipy.linalg.lapack.dgetrs(self.factors, self.swaps, padded)[0]
        along = move[-1] / self.tangent[-1] if keep_tau else move.dot(self.tangent)
        shortened: Array = along * self.tangent - move
        return shortened


class Tracker:
    """Follows one path. Iterate over `points`; `status` then says how the path ended.

    Four tests guard against jumping to another path: the corrector must move little and contract,
    the tangent must turn little, the chord must lie between the tangents, and the orientation
    det[h′; tangent] must keep its sign. A step that fails one, or meets NaN, is shortened.
    """

    def __init__(self, homotopy: Homotopy, options: TrackerOptions) -> None:
        self._homotopy, self._options = homotopy, options
        self.status = Status.PATH_LOST
        self.u = homotopy.start
        self._step, self._accuracy = options.first_step, 0.0
        self._bend = np.zeros(len(self.u))
        self._last: tuple[Array, _Frame, bool, float] | None = None

    def continued(self, homotopy: Homotopy, u: Array) -> "Tracker":
        """A tracker that goes on from this one's end, which the other homotopy calls u."""
        tracker = Tracker(homotopy, self._options)
        tracker.u, tracker._accuracy = u, self._accuracy
        tracker._step = max(self._step, self._options.first_step)
        return tracker

    def points(self) -> Iterator[Array]:
        """Each accepted point. The path ended at τ = 0 if `status` is `SOLVED`."""
        heading = np.zeros(len(self.u))
        heading[-1] = -1.0
        frame = _Frame.of(self._homotopy.linearise(self.u, self._step)[1], heading)
        if frame is None:
            self.status = Status.UNDEFINED
            return
        self._frame, self._orientation = frame, frame.orientation()
        corners, crawled, may_grow = 0, 0, True
        for _ in range(self._options.max_steps):
            leap_is_due = may_grow and crawled and crawled % _CRAWL == 0
            if not ((leap_is_due and self._leap()) or self._advance(may_grow)):
                may_grow = False
                if self._accuracy > 0.1 * self._step and not self._tighten():
                    self._retreat()
                if self._step < _CORNER_STEP:
                    corners += 1
                    if corners > _MAX_CORNERS or not (self._turn_corner() or self._retreat()):
                        return
                continue
            may_grow = True
            crawled = crawled + 1 if self._step < _LEAPS[-1] else 0
            if self.u[-1] <= _ARRIVED:
                self.status = Status.SOLVED
                return
            yield self.u
            if _norm(self.u - self._homotopy.start) > _DIVERGED:
                self.status = Status.PATH_DIVERGED
                return

    def _advance(self, may_grow: bool) -> bool:
        """Try one step, and choose the length of the next."""
        options, tangent = self._options, self._frame.tangent
        step, descent = self._step, -tangent.item(-1)
        to_land = self.u.item(-1) / descent if descent > 0 else math.inf
        landing, step = to_land <= step, min(step, to_land)
        predicted = self.u + step * tangent + step * step / 2 * self._bend
        if landing or predicted[-1] <= 0:
            landing, predicted[-1] = True, 0.0
        corrected = self._correct(predicted, step, landing)
        strain = 2.0
        if corrected is not None:
            u, frame, miss = corrected
            strain = max(math.sqrt(miss), self._turn(u, frame) / options.max_angle)
            if strain <= 1 and frame.orientation() == self._orientation:
                self._last = (self.u, self._frame, self._orientation, step)
                self._bend = (frame.tangent - tangent) / _norm(u - self.u)
                self.u, self._frame, self._accuracy = u, frame, options.accuracy * step
                growth = min(0.7 / max(strain, 1e-9), _MAX_GROWTH if may_grow else 1.0)
                distance = _norm(u - self._homotopy.start)
                longest = options.max_step * max(1.0, distance / 10, distance - 1000)
                self._step = min(step * growth, longest)
                return True
        self._step = step * (0.5 if strain < 2.5 else 0.3)
        return False

    def _leap(self) -> bool:
        """Try to get out of a ripple, where short steps see detail that keeps them short."""
        if not self._is_rippled():
            return False
        kept = self._frame, self._step, self._bend
        for step in _LEAPS:
            frame = _Frame.of(self._homotopy.linearise(self.u, step)[1], self._frame.tangent)
            if frame is not None:
                self._frame, self._step, self._bend = self._oriented(frame), step, 0 * self._bend
                if self._advance(may_grow=True):
                    return True
        self._frame, self._step, self._bend = kept
        return False

    def _correct(self, u: Array, step: float, landing: bool) -> tuple[Array, _Frame, float] | None:
        """The point on the path near u, its frame, and how much of the allowed miss was used."""
        homotopy, options = self._homotopy, self._options
        allowed = options.max_angle / 3 * step
        frame: _Frame | None = None
        miss, previous = 0.0, math.inf
        for attempt in range(_MAX_CORRECTIONS):
            if not 0 <= u[-1] <= homotopy.ceiling:
                return None
            if frame is None or homotopy.has_jacobian:
                value, jacobian = homotopy.linearise(u, step)
                if (frame := _Frame.of(jacobian, self._frame.tangent)) is None:
                    return None
            else:
                value = homotopy.value(u)
            move = frame.correction(value, keep_tau=landing)
            length = _norm(move)
            if not length <= min(allowed, _MAX_CONTRACTION * previous):
                return None
            u = u + move
            if landing:
                u[-1] = 0.0
            miss = max(miss, length / allowed, length / previous / _MAX_CONTRACTION)
            # A first correction is trusted only if tiny, as nothing has confirmed it yet.
            if length <= options.accuracy * step * (1 if attempt else 0.1):
                return (u, frame, miss) if 0 <= u[-1] <= homotopy.ceiling else None
            previous = length
        return None

    def _turn(self, u: Array, frame: _Frame) -> float:
        """The angle that the step turns through; infinite if it may have dipped below τ = 0."""
        chord = u - self.u
        length = _norm(chord)
        before, after = self._frame.tangent, frame.tangent
        if before[-1] < 0 < after[-1]:
            sag = length * (after[-1] - before[-1]) / 8
            if sag > 0.5 * min(u[-1], self.u[-1]):
                return math.inf
        chord /= length
        return max(_angle(before, after), 1.5 * _angle(before, chord), 1.5 * _angle(chord, after))

    def _tighten(self) -> bool:
        """Renew the point and tangent, which were only good enough for a much longer step.

        False if the orientation shows that the last step jumped after all.
        """
        self._bend = np.zeros(len(self.u))
        self._accuracy = 0.02 * self._step
        for _ in range(3):
            value, jacobian = self._homotopy.linearise(self.u, self._step)
            if (frame := _Frame.of(jacobian, self._frame.tangent)) is None:
                break
            if frame.orientation() != self._orientation and not self._is_rippled():
                return False
            self._frame = self._oriented(frame)
            move = frame.correction(value, keep_tau=False)
            u = self.u + move
            if not (_norm(move) < 10 * self._step and 0 < u[-1] <= self._homotopy.ceiling):
                break
            self.u = u
            if _norm(move) <= self._accuracy:
                break
        return True

    def _retreat(self) -> bool:
        """Undo the last step, to take it again much shorter."""
        if self._last is None:
            return False
        (self.u, self._frame, self._orientation, step), self._last = self._last, None
        self._step, self._bend = step / 4, np.zeros(len(self.u))
        self._accuracy = self._options.accuracy * step
        return True

    def _is_rippled(self) -> bool:
        return self._homotopy.is_rippled(self.u)

    def _turn_corner(self) -> bool:
        """Step across a kink or a crossing of paths, where no step is short enough."""
        tangent = self._frame.tangent
        u = self.u + 30 * _CORNER_STEP * tangent
        if not 0 < u[-1] <= self._homotopy.ceiling:
            return False
        value, jacobian = self._homotopy.linearise(u, _CORNER_STEP)
        if (frame := _Frame.of(jacobian, tangent)) is None:
            return False
        # At a crossing the orientation flips while the path goes straight on.
        is_crossing = _angle(frame.tangent, tangent) < 1e-2
        frame = frame if is_crossing else self._oriented(frame)
        self._step = 100 * _CORNER_STEP
        move = frame.correction(value, keep_tau=False)
        u = u + move + self._step * frame.tangent
        if not (_norm(move) < self._step and 0 < u[-1] <= self._homotopy.ceiling):
            return False
        self.u, self._frame, self._bend = u, frame, np.zeros(len(u))
        if is_crossing:
            self._orientation = frame.orientation()
        return True

    def _oriented(self, frame: _Frame) -> _Frame:
        if frame.orientation() == self._orientation:
            return frame
        return frame._replace(tangent=-frame.tangent)


def _norm(vector: Array) -> float:
    return math.sqrt(vector.dot(vector))


def _angle(first: Array, second: Array) -> float:
    return math.acos(min(max(float(first.dot(second)), -1.0), 1.0))
