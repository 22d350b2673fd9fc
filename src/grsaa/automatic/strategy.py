"""The default strategy, as a list of stages."""

from collections.abc import Callable

from grsaa.automatic import values_only
from grsaa.automatic.growth import Growth
from grsaa.local.task import Outcome, Task
from grsaa.matrices import largest_in_rows
from grsaa.sampling.means import SampleMean
from grsaa.staircase.detection import jump_after_failure
from grsaa.staircase.method import MOST_UNKNOWNS, solve_staircase
from grsaa.status import Status

_LOOKS_FOR_JUMPS = 4


class _HasJumps(Exception):
    pass


class Strategy:
    """Each stage runs if it applies and none before it has found a root."""

    def __init__(self, task: Task) -> None:
        self._task = task
        self._has_jumps = self._has_slopes = False
        self._looks = 0
        self._last = Outcome(task.start, Status.NO_ROOT_FOUND)

    def run(self) -> Outcome:
        task = self._task
        task.monitor.record(task.start, 1.0, 0)
        kept = len(task.monitor.steps)
        stages: list[Callable[[], Outcome | None]] = [
            self._from_values_alone,
            self._on_growing_samples,
            self._as_a_step_function,
            self._past_the_jumps,
        ]
        for stage in stages:
            del task.monitor.steps[kept:]
            self._last = stage() or self._last
            if self._last.converged:
                break
        return self._last

    def _from_values_alone(self) -> Outcome | None:
        return values_only.solve_from_values(self._task) if values_only.suits(self._task) else None

    def _on_growing_samples(self) -> Outcome | None:
        try:
            return Growth(self._task, self._look_for_jumps).run()
        except _HasJumps:
            self._has_jumps = True
            return None

    def _as_a_step_function(self) -> Outcome | None:
        return solve_staircase(self._task, self._task.start) if self._has_jumps else None

    def _past_the_jumps(self) -> Outcome | None:
        """The jumps may be small beside a smooth part that needs the global search."""
        if not (self._has_jumps and self._has_slopes):
            return None
        outcome = Growth(self._task, lambda *_: None).run()
        return outcome if outcome.converged else solve_staircase(self._task, outcome.x)

    def _look_for_jumps(self, failure: Outcome, small: SampleMean) -> None:
        task = self._task
        if failure.status is Status.FADING_RESIDUAL:
            return
        self._looks += 1
        if self._looks > _LOOKS_FOR_JUMPS or len(task.start) > MOST_UNKNOWNS:
            return
        # The first failure is usual in a smooth problem, so the first look is a cheap one.
        groups = (
            [rows.pick(512) for _, rows in small.groups]
            if self._looks > 1
            else [task.evaluator.probe]
        )
        for rows in groups:
            if jump_after_failure(task, rows, failure.x, failure.jacobian):
                self._has_slopes = failure.jacobian is None or bool(
                    largest_in_rows(failure.jacobian).all()
                )
                raise _HasJumps
