"""Damped Newton's method, on equations or on a variational inequality.

A step is shortened until the next one would be shorter, a test that no scaling of the equations
changes (Deuflhard, Newton Methods for Nonlinear Problems, 2004). A difference Jacobian is kept,
with Broyden's updates (1965), for as long as the steps shrink fast. Where an exponential or a high
power makes them creep along one line, they are lengthened.
"""

import math
from enum import Enum
from typing import NamedTuple

import numpy as np

from grsaa.arrays import Array, Mask, every, max_norm, norm, some
from grsaa.judge.crossing import WEAK
from grsaa.judge.tolerances import DEFAULT_TOL, FINEST, Tolerances, resolution, rounding, scatter
from grsaa.local.linearisation import Linearisation
from grsaa.matrices import Matrix, finite_part, largest_in_rows
from grsaa.sampling.means import Mean
from grsaa.task import Task

NAME = "Newton's method"

# Factors by which a step shrinks: enough for Broyden's update, and little enough to try a leap.
_FAST, _SLOW = 0.3, 0.2
_LONGEST_LEAP = 2048
# It gives up after so many steps that gain under 1%, or in which the residual falls by no fifth.
_CRAWL, _PATIENCE = 3, 12
# Steps that have not shrunk for so many turns, while the residual falls, belong to a tail.
_STREAK = 6
# Lengths of a step, in the unknowns' units: the last, one near the end, and one lost in noise.
_SETTLED, _SHORT, _NOISY = 1e-9, 1e-7, 1e-3
# On more rows than these, a last step for further digits is not worth its pass.
_FEW_ROWS, _SETTLED_ON_MANY = 512, 2e-8
_FADED = 1e-7
# A step that must be damped further than this makes the differences suspect.
_DOUBT = 0.05
_MANY_UNKNOWNS = 250


class End(Enum):
    CONVERGED = "converged"
    ON_A_JUMP = "on a jump"
    STALLED = "stalled"
    RAN_OFF = "ran off"
    UNDEFINED = "undefined"


class Ending(NamedTuple):
    """`way` is the last step. `hurdle` is where a full step first failed, if any did."""

    end: End
    x: Array
    jacobian: Matrix = None
    way: Array | None = None
    hurdle: Array | None = None

    @property
    def is_flat(self) -> bool:
        """Whether it stalled where some equation has no slope."""
        is_stalled = self.end is End.STALLED and self.jacobian is not None
        return is_stalled and not largest_in_rows(self.jacobian).all()


def is_settled(
    task: Task, mean: Mean, x: Array, slopes: Matrix, step: Array, digits: float
) -> bool:
    """Whether x is well within what the judge asks, going by a method's own Jacobian."""
    value, size = mean.value(x), mean.magnitude(x)
    contact = task.region.contact(x, value, resolution(x, 0.0))
    limits = Tolerances.at(task.evaluator, x, value, size, slopes, contact.is_mixed, digits=0.0)
    left, moves = np.abs(contact.left), np.abs(step)
    # Under heavy noise the judge would forgive a long step, which costs little to take.
    longest = np.minimum(limits.step / 3, digits * mean.differences.scales + resolution(x, 0.0))
    most = np.minimum(limits.residual, task.tol or np.maximum(DEFAULT_TOL, limits.rounding / 8))
    if every((moves <= longest) & (left <= most)):
        return contact.is_feasible
    return contact.is_feasible and bool((left <= limits.rounding / 16).all())


class Newton:
    """One run from x. A given `jacobian`, as from fewer rows, is used for as long as it serves."""

    def __init__(self, task: Task, mean: Mean, x: Array, jacobian: Matrix = None) -> None:
        self._task, self._mean, self._region = task, mean, task.region
        self._damping, self._contraction = 1.0, 1.0
        self._is_quick = True
        self._slow_step: Array | None = None
        self._steady_step: Array | None = None
        self._hurdle: Array | None = None
        self._linear: Linearisation = None  # type: ignore[assignment]
        # Updates never add a direction that the Jacobian of fewer rows was blind to.
        if jacobian is None or mean.has_jacobian or not abs(jacobian).max(axis=0).min() > 0:
            self._relinearise(x)
        else:
            self._adopt(x, mean.value(x), jacobian, is_fresh=False)

    def run(
        self,
        max_steps: int = 100,
        *,
        noise_share: float = 0.0,
        goal: Array | None = None,
        least_damping: float = 1e-6,
        record: bool = True,
        to_rounding: bool = False,
    ) -> Ending:
        """Go on until x is settled, or no step helps.

        It stops sooner if a step would change each equation by less than `goal`, or by less than
        `noise_share` of its rows' scatter while the steps shrink as they do beside a regular root.
        """
        self._goal, self._noise_share, self._to_rounding = goal, noise_share, to_rounding
        if max_norm(self._value) == math.inf:
            return self._ending(End.UNDEFINED)
        if self._is_done(self._step):
            return self._ending(End.CONVERGED)
        milestone = size = self._size()
        crawling = since = streak = 0
        for _ in range(max_steps):
            before, step = size, self._step
            if (is_done := self._advance(least_damping)) is None:
                break
            if record:
                self._task.monitor.step(self._x, 0.0, self._mean.size)
            if is_done:
                return self._ending(End.RAN_OFF if self._is_on_a_tail() else End.CONVERGED)
            size = self._size()
            if self._contraction < _SLOW:
                milestone, crawling, since, streak = size, 0, 0, 0
                if self._is_fresh and self._linear.is_singular and self._is_at_least_squares():
                    break
                continue
            crawling = crawling + 1 if self._damping < 1 and self._gain(size, before) > 0.99 else 0
            has_gained = self._gain(size, milestone) < 0.8
            milestone, since = (size, 0) if has_gained else (milestone, since + 1)
            streak = streak + 1 if max_norm(self._step) > 0.95 * max_norm(step) else 0
            if streak >= _STREAK and self._has_faded() and self._is_open(self._step):
                return self._ending(End.RAN_OFF)
            if crawling >= _CRAWL or since > _PATIENCE:
                break
        if self._is_on_a_tail():
            return self._ending(End.RAN_OFF)
        return self._ending(End.CONVERGED if self._may_be_noise() else End.STALLED)

    # The current point.

    def _relinearise(self, x: Array) -> None:
        value, jacobian = self._mean.linearise(x)
        # An infinite slope, as of a square root at a bound, says nothing about where to go.
        self._adopt(x, value, finite_part(jacobian), is_fresh=True)
        linear = self._linear
        if self._mean.has_jacobian or not linear.without_weak_directions(WEAK):
            return
        # The firm directions go first. A step along a weak one may be all noise, and enormous.
        firm = linear.step(x, value)
        self._step, self._is_truncated = firm, True
        if max_norm(firm / linear.units) < 1e-13 or self._is_at_least_squares():
            self._adopt(x, value, linear.jacobian, is_fresh=True)
            self._is_weak = True

    def _adopt(self, x: Array, value: Array, jacobian: Matrix, is_fresh: bool) -> None:
        self._x, self._value, self._magnitude = x, value, self._mean.magnitude(x)
        self._is_fresh, self._is_weak, self._is_truncated = is_fresh, False, False
        walls = self._linear.walls if self._linear else self._first_walls(x)
        self._linear = Linearisation(self._task, jacobian, self._mean.differences.units(x), walls)
        self._step = self._linear.step(x, value)

    def _first_walls(self, x: Array) -> Mask | None:
        """From inside a box, the likeliest step meets none."""
        region = self._region
        is_inside = not region.is_free and every((region.lower < x) & (x < region.upper))
        return region.pinned if region.is_box and is_inside else None

    def _size(self) -> tuple[Array, Array]:
        """The residual, and the size of each equation's terms."""
        if self._region.is_free:
            return self._value, self._magnitude
        return self._linear.jacobian @ self._step, self._magnitude

    @staticmethod
    def _gain(now: tuple[Array, Array], then: tuple[Array, Array]) -> float:
        weights = 1 / (then[1] + 1e-300)
        return max_norm(now[0] * weights) / (max_norm(then[0] * weights) or 1.0)

    def _is_done(self, step: Array) -> bool:
        linear, goal = self._linear, self._goal
        if self._noise_share and self._contraction < _SLOW / 2:
            goal = self._noise_share * scatter(self._value, self._magnitude)
        if goal is not None:
            left = self._value if self._region.is_free else linear.jacobian @ step
            if every(np.abs(left) <= goal) and not linear.has_cycled:
                return True
        # Where the steps shrink slowly, as at a multiple root, their length flatters x.
        digits = self._is_quick * (_SETTLED if self._mean.size <= _FEW_ROWS else _SETTLED_ON_MANY)
        # On a large polyhedron solutions are often many, and the step along them is arbitrary.
        is_short = max_norm(step / linear.units) <= digits + FINEST or self._region.is_large
        return (
            is_short
            and not self._to_rounding
            and is_settled(self._task, self._mean, self._x, linear.jacobian, step, digits)
        )

    def _is_at_least_squares(self) -> bool:
        """Whether the step, however short, would leave the residual as it is, for lack of rank."""
        left = self._region.contact(self._x, self._value, resolution(self._x)).left
        removed = self._linear.jacobian @ self._step
        return self._gain((removed, removed), (left, self._magnitude)) < WEAK**0.5

    def _is_rounding(self) -> bool:
        cancelled = abs(self._linear.jacobian) @ np.abs(self._x)
        blur = rounding(self._task.evaluator, self._magnitude, cancelled)
        return not self._to_rounding and bool((np.abs(self._size()[0]) <= blur).all())

    def _may_be_noise(self) -> bool:
        """Whether what is left could be f's own errors or jumps, which the judge can tell."""
        x, linear = self._x, self._linear
        left = np.abs(self._region.contact(x, self._value, resolution(x)).left)
        if (left <= 1e-9 * self._magnitude + 1e-14 * (abs(linear.jacobian) @ np.abs(x))).all():
            return True
        if self._task.tol is not None and max_norm(left) <= self._task.tol:
            return True
        removed = np.abs(linear.jacobian @ self._step)
        is_short = max_norm(self._step / linear.units) < _NOISY
        return bool(is_short and (left <= 2 * removed + 1e-6 * self._magnitude).all())

    def _is_open(self, way: Array) -> bool:
        return self._region.is_open_towards(self._x, way)

    def _is_on_a_tail(self) -> bool:
        """After steps that did not shrink: whether F is as small much further along them."""
        if (way := self._steady_step) is None or not (self._has_faded() and self._is_open(way)):
            return False
        further = self._region.project(self._x + 8 * way)
        left = np.abs(self._region.unmet(further, self._mean.value(further)))
        here = np.abs(self._region.unmet(self._x, self._value))
        is_tail = every(left <= 2 * here + 10 * _FADED * self._magnitude)
        self._step = way if is_tail else self._step
        return is_tail

    def _has_faded(self) -> bool:
        """An overflow falls by as much on its way to a root, so the residual must be small too."""
        left = np.abs(self._region.unmet(self._x, self._value))
        is_small = left <= np.maximum(DEFAULT_TOL, _FADED * self._magnitude)
        has_fallen = left <= _FADED * np.maximum(self._magnitude, self._task.first_magnitude)
        return every(is_small & has_fallen)

    def _ending(self, end: End) -> Ending:
        return Ending(end, self._x, self._linear.jacobian, self._step, self._hurdle)

    # One step.

    def _advance(self, least_damping: float) -> bool | None:
        """Take one step, and say whether it was the last that is needed; None if none helps."""
        differences, has_doubted = self._mean.differences, self._mean.has_jacobian
        while True:
            # Difference steps that were never fitted to the units are the first suspect.
            is_suspect = differences.is_trusting and not has_doubted and least_damping < _DOUBT
            least = 1.0 if not self._is_fresh else _DOUBT if is_suspect else least_damping
            if (is_done := self._try_step(least)) is not None:
                return is_done
            if self._reach < _NOISY and self._is_rounding():
                return None
            may_shorten = not (is_suspect or self._mean.has_jacobian)
            if not self._is_fresh or (may_shorten and differences.shorten(self._x, self._step)):
                self._relinearise(self._x)
            elif has_doubted or (self._reach < FINEST and not differences.is_trusting):
                return None
            else:
                has_doubted, steps = True, differences.steps(self._x)
                differences.doubt()
                self._relinearise(self._x)
                if every(differences.steps(self._x) == steps):
                    if not is_suspect:
                        return None
                    self._damping = _DOUBT / max(1.0, self._reach) / 8  # go on from there

    def _try_step(self, least_damping: float) -> bool | None:
        x, step, linear, mean = self._x, self._step, self._linear, self._mean
        # An unknown is measured by its larger size, before or after the step.
        weights = 1 / np.maximum(linear.units, np.abs(x + step))
        length = norm(step * weights)
        reach = self._reach = max_norm(step / linear.units)
        damping = min(1.0, 4 * self._damping) if self._is_fresh else 1.0
        if reach < 1e-13 or self._is_weak:  # damping cures neither rounding nor a lack of rank
            damping, least_damping = 1.0, max(least_damping, 0.2 if reach < 1e-13 else 0.02)
        least_damping /= 1.0 if self._is_weak else max(1.0, reach)
        if linear.has_cycled:  # the step is only a guess, and each test of it is dear
            least_damping = max(least_damping, min(damping, 0.1))
        while 0 < length < math.inf and damping >= least_damping:
            moved = self._region.clip(x + (step if damping == 1 else damping * step))
            value = mean.linearise(moved)[0] if mean.has_jacobian else mean.value(moved)
            ahead, contraction = self._remainder(moved, value, weights, length)
            if contraction <= 1 - damping / 8:
                if contraction > _SLOW / 10 and (share := self._pole_before(moved)) < 1:
                    damping *= 0.7 * share
                    continue
                return self._move(moved, value, ahead, damping, contraction)
            if not self._is_fresh:
                break
            if self._hurdle is None:
                self._hurdle = x
            damping /= 2 if damping > 0.1 else 4
        return None

    def _remainder(
        self, x: Array, value: Array, weights: Array, length: float
    ) -> tuple[Array | None, float]:
        """The next step by the present Jacobian, and its length as a share of the last one's."""
        if max_norm(value) == math.inf:
            return None, math.inf
        if len(x) > _MANY_UNKNOWNS and self._mean.has_jacobian:
            # That step would factor further faces, which a clear gain makes needless.
            was = self._region.residual(self._x, self._value)
            if was and (gain := self._region.residual(x, value) / was) < _SLOW:
                return None, gain
        ahead = self._linear.step(x, value)
        contraction = norm(ahead * weights) / length
        if length < 1e-12 and self._region.is_free:
            # The rounding of the other unknowns hides the progress of one in tiny units.
            contraction = min(contraction, self._gain((value, value), self._size()))
        return ahead, contraction

    def _pole_before(self, moved: Array) -> float:
        """The share of the move at which an unknown passes through zero, if F has a pole there."""
        x = self._x
        if not some(crossing := x * moved < 0):
            return 1.0
        shares = np.sort(x[crossing] / (x - moved)[crossing])
        for share in shares[: 1 + (len(shares) == 2)]:
            near = self._mean.values((x + share * (1 - 1e-7) * (moved - x))[None])[0]
            if not (np.abs(near) <= 1e4 * (self._magnitude + self._mean.magnitude(moved))).all():
                return float(share)
        return 1.0

    def _move(
        self, x: Array, value: Array, ahead: Array | None, damping: float, contraction: float
    ) -> bool:
        mean, linear, step = self._mean, self._linear, self._step
        is_slow = damping == 1 and self._is_fresh and contraction > _SLOW
        was, was_value = self._x, self._value
        self._damping, self._contraction = damping, contraction if damping == 1 else 1.0
        self._is_quick = self._contraction < _SLOW / 2
        if has_leapt := is_slow and self._repeats_last_step():
            x = self._leap(x, contraction)
        self._slow_step = step if is_slow else None
        if not has_leapt and ahead is not None and contraction < _FAST:
            self._x, self._value, self._magnitude = x, value, mean.magnitude(x)
            if self._is_done(ahead):
                self._step = ahead
                return True
        if self._reach < _SHORT:
            x, value = self._onto_zero(was, x)
        elif has_leapt:
            value = mean.value(x)
        moved = x - was
        if mean.has_jacobian or has_leapt or self._contraction >= _FAST or self._is_truncated:
            self._relinearise(x)
            return self._is_done(self._step)
        if self._reach > 1e-11 or max_norm(moved / np.abs(x)) > 1e-11:  # or it is mostly rounding
            linear.update(moved, value - was_value)
        self._x, self._value, self._magnitude = x, value, mean.magnitude(x)
        self._is_fresh, self._is_weak, self._step = False, False, linear.step(x, value)
        return False

    def _onto_zero(self, was: Array, x: Array) -> tuple[Array, Array]:
        """Unknowns that shrink towards zero never settle beside their size, so try zero itself."""
        value = self._mean.value(x)
        is_vanishing = (np.abs(x) < 0.8 * np.abs(was)) & (np.abs(x) < 1e-9 * self._linear.units)
        if some(is_vanishing & (x != 0)):
            zeroed = self._region.clip(np.where(is_vanishing, 0.0, x))
            if (np.abs(there := self._mean.value(zeroed)) <= np.abs(value))[is_vanishing].all():
                return zeroed, there
        return x, value

    def _repeats_last_step(self) -> bool:
        if self._slow_step is None:
            return False
        last, this = (step / self._linear.units for step in (self._slow_step, self._step))
        is_aligned = float(last @ this) > 0.98 * norm(last) * norm(this)
        if is_aligned and norm(this) > 0.97 * norm(last):
            self._steady_step = self._step
        return is_aligned and norm(this) > 0.45 * norm(last)

    def _leap(self, x: Array, contraction: float) -> Array:
        """Double the step for as long as what remains still lies ahead, and is less."""
        linear, reached = self._linear, 1
        way = self._step / linear.units
        while reached < _LONGEST_LEAP:
            further = self._region.project(self._x + 2 * reached * self._step)
            if max_norm(value := self._mean.value(further)) == math.inf:
                break
            ahead = linear.step(further, value) / linear.units
            left = norm(ahead) / norm(way)
            has_turned = float(ahead @ way) < -0.5 * norm(ahead) * norm(way)
            if has_turned or not 0 < left < 0.9 * contraction:
                break
            x, contraction, reached = further, left, 2 * reached
        return x
