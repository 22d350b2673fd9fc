"""What the failures of a search have shown: the best point, and the likeliest diagnosis."""

import math
from contextlib import suppress

from grsaa.convergence.outcome import Outcome
from grsaa.core.arrays import Array
from grsaa.core.monitor import Halt
from grsaa.core.sampling.means import SampleMean
from grsaa.core.status import Status
from grsaa.core.task import Task
from grsaa.search.newton.damped import End, Ending
from grsaa.search.sizes import SampleSequence


class Record:
    """Every mean remembers the points that it was evaluated at, so that none can be lost."""

    def __init__(self, task: Task, sequence: SampleSequence) -> None:
        self._task, self._sequence = task, sequence
        self._tail: Outcome | None = None
        self._level = -1
        self._measured: set[bytes] = set()

    @property
    def has_faded(self) -> bool:
        return self._tail is not None

    def failed(self, ending: Ending, level: int) -> None:
        """Only a tail on the most rows that have failed says anything."""
        if level > self._level:
            self._tail, self._level = None, level
        if ending.end is End.RAN_OFF and level == self._level and self._tail is None:
            self._tail = Outcome.at_infinity(ending.x, ending.way)

    def refused(self, outcome: Outcome) -> None:
        if outcome.status is Status.FADING_RESIDUAL:
            self.failed(
                Ending(End.RAN_OFF, outcome.x, way=outcome.verdict.runaway), self._sequence.top
            )

    def thin_out(self) -> None:
        for mean in self._sequence.used:
            if len(mean.seen) * len(self._task.start) > 1 << 20:
                self._best_of(mean)

    def failure(self) -> Outcome:
        """The tail if there is one, since that says why; or else the best point."""
        if self._tail is not None:
            return self._tail
        x, residual = self.best()
        if residual == math.inf:
            return Outcome.failure(x, Status.UNDEFINED)
        return Outcome.failure(x, Status.NO_ROOT_FOUND)

    def best(self, passes: float = 2) -> tuple[Array, float]:
        """The point with the least residual on all rows, and that residual.

        The best of the largest and of the smallest subsample compete, for a pass each.
        """
        task, monitor = self._task, self._task.monitor
        *subsamples, full = self._sequence.used
        tried = [found for mean in subsamples if (found := self._best_of(mean))[1] < math.inf]
        for x, _ in [*tried[-1:], *tried[:-1][:1]][: int(passes)]:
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
        if not (least := min(residuals, default=math.inf)) < math.inf:
            return self._task.start, math.inf
        seen[:] = [seen[residuals.index(least)]]
        return seen[0][0], least
