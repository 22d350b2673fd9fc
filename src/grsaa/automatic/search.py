"""The global search for a root of one mean. It can pause, so that other work gets its turn."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import islice

import numpy as np

from grsaa.arrays import Array
from grsaa.automatic.approaches import bisection, interior_path, least_squares
from grsaa.automatic.paths import Paths
from grsaa.automatic.starts import defined_starts
from grsaa.local.newton import Newton
from grsaa.local.task import Outcome, Task
from grsaa.path import Step
from grsaa.sampling.differences import Differences
from grsaa.sampling.means import Mean
from grsaa.status import Status

NEWTON = "Newton's method"
INTERIOR = "an interior-point path"

_RESTART = f"{NEWTON} from another start"
_DESCENT = "least squares"
_RESTARTS = 40
# Beyond this many unknowns, dense homotopies and descent cost more than they are worth.
_MOST_FOR_DENSE = 300

# A piece of work yields None to pause, and the outcome of each attempt.
Work = Iterator[Outcome | None]


@dataclass
class _Lane:
    """One line of attempts, with the rows that it has used and its own path and steps."""

    work: Work
    differences: Differences
    spent: int = 0
    steps: list[Step] = field(default_factory=list)


class Search:
    """Homotopies run in one lane, and cheap attempts from many starts in another.

    The lanes take turns at equal cost, since neither kind can be told in advance to be the one.
    """

    def __init__(self, task: Task, mean: Mean, start: Array) -> None:
        self._task, self._mean, self._start = task, mean, start
        self.best = Outcome(start, Status.UNDEFINED)
        self.spent = 0
        self._least = math.inf
        self._tried_first = False
        self._fresh_steps = task.differences.copy()
        lanes = (self._short_attempts(), self._paths())
        self._lanes = [_Lane(work, task.differences.copy()) for work in lanes]

    @property
    def is_exhausted(self) -> bool:
        return not self._lanes

    def first_attempt(self) -> Outcome:
        """The one method that usually does. `resume` does not repeat it."""
        monitor, self._tried_first = self._task.monitor, True
        kept = len(monitor.steps)
        outcome = self._locally(self._start, NEWTON)
        if not outcome.converged:
            del monitor.steps[kept:]
        return outcome

    def resume(self, rows: float) -> Outcome:
        """Go on for about this many rows. Returns a root, or else the best point so far."""
        task, monitor = self._task, self._task.monitor
        kept, until = len(monitor.steps), monitor.evaluations + rows
        while self._lanes and monitor.evaluations < until:
            lane, before = min(self._lanes, key=lambda lane: lane.spent), monitor.evaluations
            task.differences.share_with(lane.differences)
            try:
                outcome = next(lane.work)
            except StopIteration:
                self._lanes.remove(lane)
                continue
            lane.spent += monitor.evaluations - before
            self.spent += monitor.evaluations - before
            lane.steps += monitor.steps[kept:]
            del monitor.steps[kept:]
            if outcome is not None:
                steps, lane.steps = lane.steps, []
                if outcome.converged:
                    monitor.steps += steps
                    return outcome
                lane.differences = self._fresh_steps.copy()
        task.differences.share_with(self._fresh_steps.copy())
        return self.best

    def _short_attempts(self) -> Work:
        task, mean, region, n = self._task, self._mean, self._task.region, len(self._start)
        starts = defined_starts(region, mean, self._start)
        if (first := next(starts, None)) is None:
            return
        if not (first is self._start and self._tried_first):
            yield self._locally(first, NEWTON if first is self._start else _RESTART)
        # Where f is astronomically large, a start nearer the origin saves a long crawl.
        origin = region.project(np.zeros(n))
        if self._residual(origin) < 1e-4 * self._residual(first):
            yield self._locally(origin, _RESTART)
        if n == 1:
            yield self._finished(bisection(task, mean, first), "bisection")
        x = first
        for tried in range(_RESTARTS):
            suffix = " from another start" * bool(tried)
            if tried % 8 == 0 and not region.is_free and (tried or not region.is_large):
                yield self._finished(interior_path(task, mean, x), INTERIOR + suffix)
            if (other := next(starts, None)) is not None:
                yield self._locally(other, _RESTART)
            if tried % 4 == 0 and region.is_box and n <= _MOST_FOR_DENSE:
                descended = least_squares(task, mean, x, balanced=tried % 8 == 4)
                yield self._finished(descended, _DESCENT + suffix)
            if other is None:
                return
            x = other

    def _paths(self) -> Work:
        task, mean, n = self._task, self._mean, len(self._start)
        if n > _MOST_FOR_DENSE:
            return
        for tried, x in enumerate(
            islice(defined_starts(task.region, mean, self._start), 0, 31, 15)
        ):
            paths = Paths(task, mean, x, 200 if tried else 400 + 150 * n)
            for name, path in islice(paths, 2 if tried else None):
                end = yield from path
                yield self._finished(end, name + " from another start" * bool(tried))

    def _locally(self, x: Array, name: str) -> Outcome:
        if self._task.region.is_large and name == NEWTON:
            return self._finished(interior_path(self._task, self._mean, x), INTERIOR)
        return self._finished(x, name)

    def _finished(self, x: Array | None, name: str) -> Outcome:
        if x is None:
            return Outcome(self._start, Status.NO_ROOT_FOUND)
        newton = Newton(self._task, self._mean, x)
        self._remember(Outcome(x, Status.NO_ROOT_FOUND), newton.point.residual)
        outcome = newton.settle()._replace(strategy=name)
        if self._mean is self._task.full:
            outcome = newton.polished(outcome)
        if not outcome.converged:
            self._remember(outcome, newton.point.residual)
        return outcome

    def _remember(self, outcome: Outcome, residual: float) -> None:
        if outcome.status is Status.FADING_RESIDUAL:
            residual = -1.0  # the diagnosis is worth more than any other point
        if residual < self._least:
            self.best, self._least = outcome, residual

    def _residual(self, x: Array) -> float:
        return self._task.region.residual(x, self._mean.value(x))
