"""The convergence test as a solve applies it, and what the solve gets back."""

from typing import NamedTuple

import numpy as np

from grsaa.convergence.verdict import Verdict, verdict_on
from grsaa.core.arrays import Array, every
from grsaa.core.status import Status
from grsaa.core.task import Task

# A singular root this many times further out than the start is taken for one at infinity.
_RUNAWAY = 1e8


class Outcome(NamedTuple):
    """Where a solve stopped, and why. Only the convergence test makes a verdict of SOLVED.

    With `is_cut_short`, the search ran out of its budget before it ran out of things to try.
    """

    x: Array
    verdict: Verdict
    strategy: str = ""
    is_cut_short: bool = False

    @classmethod
    def failure(cls, x: Array, status: Status, strategy: str = "") -> "Outcome":
        assert status is not Status.SOLVED
        return cls(x, Verdict(status), strategy)

    @classmethod
    def at_infinity(cls, x: Array, runaway: Array | None, strategy: str = "") -> "Outcome":
        """x is on the way to a root at infinity, which lies in this direction."""
        return cls(x, Verdict(Status.FADING_RESIDUAL, runaway=runaway), strategy)

    @property
    def status(self) -> Status:
        return self.verdict.status

    @property
    def converged(self) -> bool:
        """Whether x is as near to a root as f allows."""
        return self.status in (Status.SOLVED, Status.PRECISION_LIMIT)


def check_convergence(task: Task, x: Array, strategy: str) -> Outcome:
    """The verdict on x, recorded as an attempt of its own."""
    attempt = task.monitor.begin("the convergence test", task.evaluator.size)
    verdict = verdict_on(task.full, task.region, x, task.tol)
    outcome = Outcome(x, verdict, strategy)
    # The verdict knows no start. What follows may refuse what it accepts, but never the reverse.
    is_flat = verdict.is_singular or verdict.idle is not None
    if is_flat and (_has_run_away(task.start, x) or _has_died_away(task, verdict.idle, x)):
        outcome = Outcome.at_infinity(x, x - task.start, strategy)
    attempt.ended = "verified" if outcome.status is Status.SOLVED else "refused"
    return outcome


def _has_run_away(start: Array, x: Array) -> bool:
    """A heuristic: so far out, F is rounded too coarsely to show that it still falls."""
    return bool((np.abs(x) > _RUNAWAY * np.abs(start))[start != 0].any())


def _has_died_away(task: Task, idle: Array | None, x: Array) -> bool:
    """A heuristic: what is zero all around x but not at the start has underflowed."""
    if idle is None or every(task.region.clip(x) == task.start):
        return False
    # A nonlinear constraint that is met with room to spare may well be zero all around.
    is_slack = task.region.is_multiplier & (x == 0)
    idle = idle[idle[:, ~is_slack].any(axis=1)]
    value, size = task.full.value(task.start), task.full.magnitude(task.start)
    is_known = np.isfinite(size)
    is_alone = np.count_nonzero(idle, axis=1) == 1
    # The weights are as large as rounding is small, so their products could overflow.
    ways = (idle / np.abs(idle).max(axis=1, keepdims=True))[:, is_known]
    was_felt = np.abs(ways @ value[is_known]) > 1e-5 * np.abs(ways) @ size[is_known]
    # A lone equation that was not finite was not zero. A combination of such may have been.
    return bool(np.where(idle[:, ~is_known].any(axis=1), is_alone, was_felt).any())
