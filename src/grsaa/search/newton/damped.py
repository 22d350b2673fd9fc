"""Damped Newton's method, on equations or on a variational inequality.

A difference Jacobian is kept, with Broyden's updates (Math. Comp. 19, 1965), for as long as the
steps shrink fast. `line_search.py` chooses their lengths.
"""

import math
from enum import Enum
from typing import NamedTuple

import numpy as np

from grsaa.convergence.tolerances import FINEST, standard_deviation
from grsaa.core.arrays import Array, every, max_norm, norm
from grsaa.core.matrices import Matrix, largest_in_rows
from grsaa.core.sampling.differences import Differences
from grsaa.core.sampling.means import Mean
from grsaa.core.task import Task
from grsaa.core.thresholds import NEVER_SPLIT
from grsaa.search.newton.iterate import NOISY_STEP, Iterate
from grsaa.search.newton.line_search import SLOW, Move, damped_move, leap, onto_zero

NEWTONS_METHOD = "Newton's method"

# Broyden's update serves while each step is at most this share of the last.
_FAST = 0.3
# It gives up after so many steps that gain under 1%, or in which the residual falls by no fifth.
_CRAWL, _PATIENT_STEPS = 3, 12
# Steps that have not shrunk for so many turns, while F vanishes, lead to a root at infinity.
_STREAK = 6
# The last step, in the unknowns' units. On many rows, further digits are not worth their pass.
_LAST_STEP, _LAST_STEP_ON_MANY = 1e-9, 2e-8
_SHORT_STEP = 1e-7
# A step that must be damped further than this makes the difference steps suspect.
_SUSPECT_DAMPING = 0.05


class End(Enum):
    CONVERGED = "converged"
    ON_A_JUMP = "on a jump"
    STALLED = "stalled"
    RAN_OFF = "ran off"
    UNDEFINED = "undefined"


class Ending(NamedTuple):
    """Where a run stopped, with the Jacobian and the difference steps that served there.

    `way` is the last step. `hurdle` is where a full step first failed, if any did.
    """

    end: End
    x: Array
    jacobian: Matrix = None
    differences: Differences | None = None
    way: Array | None = None
    hurdle: Array | None = None

    @property
    def is_flat(self) -> bool:
        """Whether it stalled where some equation has no slope."""
        is_stalled = self.end is End.STALLED and self.jacobian is not None
        return is_stalled and not largest_in_rows(self.jacobian).all()


class Newton:
    """One run from x. A given `jacobian`, as from fewer rows, is used for as long as it serves."""

    def __init__(self, task: Task, mean: Mean, x: Array, jacobian: Matrix = None) -> None:
        self._task, self._mean = task, mean
        # Of the last step. A damped one has no contraction to speak of.
        self._damping, self._contraction = 1.0, math.nan
        self._slow_step: Array | None = None
        self._steady_step: Array | None = None
        self._hurdle: Array | None = None
        # Updates never add a direction that the Jacobian of fewer rows was blind to.
        if jacobian is None or mean.has_jacobian or not abs(jacobian).max(axis=0).min() > 0:
            self._point = Iterate.measured(task, mean, x)
        else:
            self._point = Iterate.given(task, mean, x, jacobian)

    def run(
        self,
        max_steps: int = 100,
        *,
        goal: Array | None = None,
        noise_share: float = 0.0,
        to_rounding: bool = False,
        least_damping: float = 1e-6,
        record: bool = True,
    ) -> Ending:
        """Go on until x is settled or, `to_rounding`, until no step helps.

        It stops sooner if each equation is within `goal`, or within `noise_share` of its rows'
        standard deviation while the steps shrink as they do beside a regular root.
        """
        self._goal, self._noise_share, self._to_rounding = goal, noise_share, to_rounding
        if max_norm(self._point.value) == math.inf:
            return self._ending(End.UNDEFINED)
        if self._is_done(self._point):
            return self._ending(End.CONVERGED)
        milestone = self._point
        crawling = since = streak = 0
        for _ in range(max_steps):
            before = self._point
            if (move := self._next_move(least_damping)) is None:
                break
            is_done = self._take(move)
            point = self._point
            if record:
                self._task.monitor.step(point.x, 0.0, self._mean.size)
            if is_done:
                return self._unless_at_infinity(End.CONVERGED)
            if self._contraction < SLOW:
                milestone = point
                crawling = since = streak = 0
                if point.is_fresh and point.linear.is_singular and point.is_least_squares():
                    break
                continue
            if before.linear.is_futile and point.linear.is_futile:
                break
            is_crawl = move.damping < 1 and before.relative_size(point.residual) > 0.99
            has_progressed = milestone.relative_size(point.residual) < 0.8
            crawling = crawling + 1 if is_crawl else 0
            milestone, since = (point, 0) if has_progressed else (milestone, since + 1)
            streak = streak + 1 if max_norm(point.step) > 0.95 * max_norm(before.step) else 0
            if streak >= _STREAK and point.vanishes_along(point.step):
                return self._ending(End.RAN_OFF)
            if crawling >= _CRAWL or since > _PATIENT_STEPS:
                break
        return self._unless_at_infinity(
            End.CONVERGED if self._point.may_be_noise() else End.STALLED
        )

    def _is_done(self, point: Iterate) -> bool:
        goal = self._goal
        if self._noise_share and self._contraction < SLOW / 2:
            goal = self._noise_share * standard_deviation(point.value, point.magnitude)
        if goal is not None and every(np.abs(point.residual) <= goal):
            return not point.linear.has_cycled
        digits = _LAST_STEP if self._mean.size <= NEVER_SPLIT else _LAST_STEP_ON_MANY
        if self._contraction >= SLOW / 2:  # as at a multiple root, where short steps flatter x
            digits = 0.0
        # On a large polyhedron solutions are often many, and the step along them is arbitrary.
        is_short = point.reach <= digits + FINEST or self._task.region.is_large
        return is_short and not self._to_rounding and point.is_settled(digits)

    def _next_move(self, least_damping: float) -> Move | None:
        """If no move helps, the Jacobian is measured again, with ever more care."""
        differences = self._mean.differences
        has_retested = self._mean.has_jacobian  # then there are no difference steps to retest
        while True:
            point = self._point
            is_suspect = (
                differences.is_trusting and not has_retested and least_damping < _SUSPECT_DAMPING
            )
            least = _SUSPECT_DAMPING if is_suspect else least_damping
            move = damped_move(point, min(1.0, 4 * self._damping), least)
            if self._hurdle is None and point.is_fresh and (move is None or move.was_refused):
                self._hurdle = point.x
            if move is not None:
                return move
            if point.reach < NOISY_STEP and not self._to_rounding and point.is_rounding():
                return None
            may_shorten = not (is_suspect or self._mean.has_jacobian)
            if not point.is_fresh or (may_shorten and differences.shorten(point.x, point.step)):
                self._measure(point.x)
            elif has_retested or (point.reach < FINEST and not differences.is_trusting):
                return None
            else:
                has_retested = True
                steps = differences.steps(point.x)
                differences.retest()
                self._measure(point.x)
                if every(differences.steps(point.x) == steps):
                    if not is_suspect:
                        return None
                    self._damping = _SUSPECT_DAMPING / max(1.0, point.reach) / 8  # go on from there

    def _take(self, move: Move) -> bool:
        """Go to the next point, and say whether it is the last that is needed."""
        task, mean, was, x = self._task, self._mean, self._point, move.x
        self._damping = move.damping
        self._contraction = move.contraction if move.damping == 1 else 1.0
        is_slow = move.damping == 1 and was.is_fresh and move.contraction > SLOW
        has_leapt = is_slow and self._repeats_last_step()
        if has_leapt:
            x = leap(was, move)
        elif move.ahead is not None and move.contraction < _FAST:
            # The step that tested this one may show that no new Jacobian is needed.
            self._point = Iterate(task, mean, x, was.linear, move.ahead)
            if self._is_done(self._point):
                return True
        self._slow_step = was.step if is_slow else None
        reach = was.reach
        if reach < _SHORT_STEP:
            x = onto_zero(was, x)
        if mean.has_jacobian or has_leapt or self._contraction >= _FAST or was.is_truncated:
            self._measure(x)
            return self._is_done(self._point)
        if reach > 1e-11 or max_norm((x - was.x) / x) > 1e-11:  # a shorter secant is rounding
            was.linear.update(x - was.x, mean.value(x) - was.value)
        self._point = Iterate(task, mean, x, was.linear)
        return False

    def _measure(self, x: Array) -> None:
        self._point = Iterate.measured(self._task, self._mean, x, self._point.linear.binding)

    def _repeats_last_step(self) -> bool:
        if self._slow_step is None:
            return False
        step, units = self._point.step, self._point.linear.units
        last, this = self._slow_step / units, step / units
        is_aligned = float(last @ this) > 0.98 * norm(last) * norm(this)
        if is_aligned and norm(this) > 0.97 * norm(last):
            self._steady_step = step
        return is_aligned and norm(this) > 0.45 * norm(last)

    def _unless_at_infinity(self, end: End) -> Ending:
        if self._steady_step is not None and self._point.vanishes_beyond(self._steady_step):
            return self._ending(End.RAN_OFF)._replace(way=self._steady_step)
        return self._ending(end)

    def _ending(self, end: End) -> Ending:
        point = self._point
        return Ending(
            end, point.x, point.linear.jacobian, self._mean.differences, point.step, self._hurdle
        )
