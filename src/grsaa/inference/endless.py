"""One path of an endless schedule, with rows drawn as it reaches them."""

from dataclasses import replace
from typing import Protocol

from grsaa.convergence.outcome import Outcome
from grsaa.core.arrays import Array
from grsaa.core.task import Task
from grsaa.homotopy.endless import EndlessPath
from grsaa.homotopy.options import SimplicialOptions, TrackerOptions
from grsaa.homotopy.schedule import EndlessSchedule
from grsaa.inference.sequential import Sampler, Sequential
from grsaa.inference.stopping import StoppingRule


class _Path(Protocol):
    def advance(self, task: Task) -> Outcome | None: ...

    def finish(self, task: Task) -> Outcome: ...


class _Ended(Exception):
    """The path is lost, so more rows would not help."""

    def __init__(self, outcome: Outcome) -> None:
        self.outcome = outcome


class Endless(Sequential):
    """The task has the first batch. Each draw at most doubles the rows."""

    def __init__(
        self,
        task: Task,
        sampler: Sampler,
        rule: StoppingRule,
        schedule: EndlessSchedule,
        options: TrackerOptions | SimplicialOptions,
    ) -> None:
        self._batch = schedule.batch
        most = rule.most - rule.most % self._batch
        first = min(self._in_batches(rule.first), most)
        super().__init__(task, sampler, replace(rule, first=first, most=most))
        if isinstance(options, SimplicialOptions):
            from grsaa.homotopy.simplicial.endless import EndlessWalk  # loads Numba

            self._path: _Path = EndlessWalk(task, schedule, options)
        else:
            self._path = EndlessPath(schedule)

    def run(self) -> Outcome:
        try:
            outcome = super().run()
        except _Ended as ended:
            return ended.outcome
        if outcome.converged or self.errors is not None:
            self.task.monitor.record(outcome.x, 0.0, self.task.evaluator.size)
        return outcome

    def _solve(self, size: int, last_root: Array | None = None) -> Outcome:
        while (failure := self._path.advance(self.task)) is None:
            if (drawn := self.task.evaluator.size) >= size:
                return self._path.finish(self.task)
            self._grow(min(2 * drawn, self._in_batches(size)))
        raise _Ended(failure)

    def _in_batches(self, size: int) -> int:
        return size + -size % self._batch
