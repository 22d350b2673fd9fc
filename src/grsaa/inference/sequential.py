"""The open-ended form: draw samples until the standard error is small enough."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple, Protocol

from grsaa.convergence.outcome import Outcome
from grsaa.core.arrays import Array
from grsaa.core.sampling.evaluator import Evaluator, Note, NoteKind
from grsaa.core.sampling.rows import Rows
from grsaa.core.sampling.sampler import Sampler
from grsaa.core.status import LIMITS, Status
from grsaa.core.task import Task
from grsaa.homotopy.follow import PathEnd
from grsaa.inference.errors import Errors, sampling_errors
from grsaa.inference.stopping import MOST_GROWTH, StoppingRule, allowing_for_skew

Solver = Callable[[Task], Outcome]

FIRST_DRAW = 1024

_MOST_FAILURES = 2
_REPEATED = Note(
    NoteKind.REPEATED_ROWS,
    "The sampler gave the same random numbers in two draws, so its rows are not independent and "
    "the standard errors may be far too small. Make its random generator once, outside the sampler",
)


class Drawing(NamedTuple):
    """Where more rows come from, and when there are enough."""

    sampler: Sampler
    rule: StoppingRule


class Sequential:
    """Solves the rows drawn, and draws more for as long as the stopping rule asks for them."""

    def __init__(self, task: Task, drawing: Drawing, solver: Solver) -> None:
        self.task = task
        self.errors: Errors | None = None
        self._sampler, self._rule = drawing
        self._solver = solver

    def run(self) -> Outcome:
        outcome = self._solve(self._rule.first)
        strategy, failures = outcome.strategy, 0
        while True:
            task, size = self.task, self.task.evaluator.size
            if task.evaluator.traits.needs_all_rows:
                raise ValueError(
                    "target_stderr needs standard errors, but f's value for a row depends on the "
                    "other rows of its batch, so there are none"
                )
            if outcome.status is Status.SOLVED:
                task.monitor.begin("standard errors", size).ended = "done"
                self.errors = allowing_for_skew(sampling_errors(task, outcome))
                if (more := self._rule.more_rows(task, outcome.x, self.errors)) is None:
                    return outcome._replace(strategy=strategy)
                if (wanted := more.rows) <= size:
                    task.hints[:] = [more.reason]
                    verdict = outcome.verdict._replace(status=Status.SAMPLE_LIMIT)
                    return Outcome(outcome.x, verdict, strategy)
            else:
                failures, wanted = failures + 1, min(MOST_GROWTH * size, self._rule.most)
                if outcome.status in LIMITS or failures > _MOST_FAILURES or wanted <= size:
                    return outcome
            outcome = self._solve(wanted, outcome.x if outcome.converged else None)
            strategy = strategy or outcome.strategy

    def _solve(self, size: int, last_root: Array | None = None) -> Outcome:
        """On at least so many rows."""
        self._grow(size, last_root)
        return self._solver(self.task)

    def _grow(self, size: int, start: Array | None = None) -> None:
        task, old = self.task, self.task.evaluator
        assert isinstance(old.samples, Rows)
        if size <= old.size:
            return
        samples = self._sampler.draw(size - old.size, old.samples)
        if self._sampler.has_repeated and _REPEATED not in old.traits.notes:
            old.traits.notes.append(_REPEATED)
        evaluator = Evaluator(old.caller, samples, old.monitor, old.pool, old.traits)
        self.task = replace(task, evaluator=evaluator, start=task.start if start is None else start)
        self.errors = None
        task.monitor.reserve = size


class Advancing(Protocol):
    """A path that can go on when its task has more rows."""

    def advance(self, task: Task) -> PathEnd | None: ...

    def finish(self, task: Task) -> PathEnd: ...


class _Lost(Exception):
    """The path has ended, so more rows would not help."""

    def __init__(self, outcome: Outcome) -> None:
        self.outcome = outcome


class Endless(Sequential):
    """Draws rows as one path reaches them, in whole batches, and at most doubles them each time.

    The task has the first batch. `tested` gives the outcome at an end of the path.
    """

    def __init__(
        self,
        task: Task,
        drawing: Drawing,
        batch: int,
        path: Advancing,
        tested: Callable[[Task, PathEnd], Outcome],
    ) -> None:
        self._path, self._tested, self._batch = path, tested, batch
        most = drawing.rule.most - drawing.rule.most % self._batch
        first = min(self._in_batches(drawing.rule.first), most)
        drawing = drawing._replace(rule=replace(drawing.rule, first=first, most=most))
        super().__init__(task, drawing, lambda task: tested(task, path.finish(task)))

    def run(self) -> Outcome:
        try:
            outcome = super().run()
        except _Lost as lost:
            return lost.outcome
        if outcome.converged or self.errors is not None:
            self.task.monitor.record(outcome.x, 0.0, self.task.evaluator.size)
        return outcome

    def _solve(self, size: int, last_root: Array | None = None) -> Outcome:
        while (end := self._path.advance(self.task)) is None:
            if (drawn := self.task.evaluator.size) >= size:
                return self._solver(self.task)
            self._grow(min(2 * drawn, self._in_batches(size)))
        raise _Lost(self._tested(self.task, end))

    def _in_batches(self, size: int) -> int:
        return size + -size % self._batch
