"""What the default strategy has seen so far, and how many rows it may still spend."""

import math
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cached_property
from itertools import islice

import numpy as np

from grsaa.convergence.outcome import Outcome
from grsaa.core.arrays import Array
from grsaa.core.monitor import Halt
from grsaa.core.sampling.means import SampleMean
from grsaa.core.status import Status
from grsaa.core.task import Task
from grsaa.search.methods.restarts import candidates
from grsaa.search.newton.damped import End, Ending
from grsaa.search.sizes import SampleSequence
from grsaa.search.turns import evaluations_per_step

# These limits are heuristics. They count rows, so the clock has no say in a result.
# The search's evaluations of the smallest sample: as a rule, and once a monotone F has shown a root
# at infinity, which leaves next to no room for another.
_SEARCH, _SEARCH_IF_HOPELESS = 40_000, 150
# Beyond the search, no attempt begins after so many passes.
_MOST_PASSES = 110
# What a run of Newton's method may well take, in Jacobians.
_NEWTON_JACOBIANS = 30


class Record:
    """What the failures have shown: the best point, and the likeliest diagnosis.

    Every mean remembers the points that it was evaluated at, so that none can be lost.
    """

    def __init__(self, task: Task, sequence: SampleSequence) -> None:
        self._task, self._sequence = task, sequence
        self._runaway: Outcome | None = None
        self._level = -1
        self._measured: set[bytes] = set()

    @property
    def has_root_at_infinity(self) -> bool:
        return self._runaway is not None

    def failed(self, ending: Ending, level: int) -> None:
        """Only a root at infinity on the most rows that have failed says anything."""
        if level > self._level:
            self._runaway, self._level = None, level
        if ending.end is End.RAN_OFF and level == self._level and self._runaway is None:
            self._runaway = Outcome.at_infinity(ending.x, ending.way)

    def refused(self, outcome: Outcome) -> None:
        if outcome.status is Status.FADING_RESIDUAL:
            ending = Ending(End.RAN_OFF, outcome.x, way=outcome.verdict.runaway)
            self.failed(ending, self._sequence.top)

    def thin_out(self) -> None:
        for mean in self._sequence.used:
            if len(mean.seen) * len(self._task.start) > 1 << 20:
                self._best_of(mean)

    def failure(self) -> Outcome:
        """The way to a root at infinity if there is one, since that says why; or the best point."""
        if self._runaway is not None:
            return self._runaway
        x, residual = self.best()
        return Outcome.failure(x, Status.NO_ROOT_FOUND if residual < math.inf else Status.UNDEFINED)

    def best(self, passes: int = 2) -> tuple[Array, float]:
        """The point with the least residual on all rows, and that residual.

        The best of the largest and of the smallest subsample compete, for a pass each.
        """
        task, monitor = self._task, self._task.monitor
        *subsamples, full = self._sequence.used
        bests = [x for x, residual in map(self._best_of, subsamples) if residual < math.inf]
        rivals = [bests[-1], bests[0]] if bests else []
        for x in rivals[:passes]:
            if x.tobytes() not in self._measured:
                self._measured.add(x.tobytes())
                monitor.begin("the best point so far", full.size).ended = "measured"
                with suppress(Halt):
                    full.value(x)
        return self._best_of(task.full)

    def _best_of(self, mean: SampleMean) -> tuple[Array, float]:
        region, seen = self._task.region, mean.seen
        if region.is_large:  # each residual costs a projection
            del seen[1:-8]
        residuals = [region.residual_norm(x, value) for x, value in seen]
        least = min(residuals, default=math.inf)
        if not least < math.inf:
            return self._task.start, math.inf
        seen[:] = [seen[residuals.index(least)]]
        return seen[0][0], least


class Budget:
    """A caller who sets `max_evaluations` wants them used, so that lifts these limits."""

    def __init__(self, task: Task, sequence: SampleSequence, record: Record) -> None:
        self._task, self._sequence, self._record = task, sequence, record
        self._before = task.monitor.evaluations
        self._is_default = task.monitor.max_evaluations == math.inf
        self.was_reached = False

    def for_newton(self, level: int) -> int:
        """What a run of Newton's method on this level may well take."""
        return _NEWTON_JACOBIANS * evaluations_per_step(self._task) * self._sequence.sizes[level]

    def for_search(self) -> float:
        if not self._is_default:
            return math.inf
        is_hopeless = self._record.has_root_at_infinity and self._is_monotone
        return self._sequence.sizes[0] * (_SEARCH_IF_HOPELESS if is_hopeless else _SEARCH)

    def allows_more(self) -> bool:
        """Whether another attempt on many rows may begin."""
        allowed = max(_MOST_PASSES * self._task.full.size, 2 * _SEARCH * self._sequence.sizes[0])
        is_spent = self._is_default and self._task.monitor.evaluations - self._before > allowed
        self.was_reached |= is_spent
        return not is_spent

    @contextmanager
    def uncharged(self) -> Iterator[None]:
        before = self._task.monitor.evaluations
        yield
        self._before += self._task.monitor.evaluations - before

    @cached_property
    def _is_monotone(self) -> bool:
        """Whether F, or else −F, rises along the lines between points from all over."""
        task, mean = self._task, self._sequence.mean(0)
        for x in islice(candidates(task.region, task.start), 12):
            mean.value(x)
        seen = mean.seen[:: 1 + len(mean.seen) // 100] + mean.seen[-12:]
        points, values = (np.array(part) for part in zip(*seen, strict=True))
        moves, changes = points[:, None] - points, values[:, None] - values
        rises = (moves * changes).sum(axis=2)
        rounding = 1e3 * task.evaluator.traits.eps * (task.first_magnitude + np.abs(values))
        is_clear = np.abs(rises) > (np.abs(moves) * (rounding + rounding[:, None])).sum(axis=2)
        return not ((rises[is_clear] > 0).any() and (rises[is_clear] < 0).any())
