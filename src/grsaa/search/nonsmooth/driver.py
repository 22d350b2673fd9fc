"""The driver for an f with jumps. It looks for them, and then runs the methods that suit them."""

from collections import deque
from collections.abc import Iterator

from grsaa.convergence.jumps import Jump
from grsaa.convergence.outcome import Outcome
from grsaa.core.arrays import Array
from grsaa.core.task import Task
from grsaa.core.thresholds import MAX_UNKNOWNS_WITH_JUMPS
from grsaa.search.methods.method import StepMethod
from grsaa.search.nonsmooth.detection import (
    is_flat_at_the_start,
    is_shared_by_all_rows,
    jump_around,
)
from grsaa.search.plan import PLAN_FOR_JUMPS
from grsaa.search.sizes import SampleSequence, sizes_for_wide_slopes
from grsaa.search.turns import verdicts

_TOO_MANY = f"f is a step function, and those are limited to {MAX_UNKNOWNS_WITH_JUMPS} unknowns."

# A method's verdicts, and its last point wherever it pauses.
_Run = Iterator[Outcome | Array]


class JumpDriver:
    """Each method runs once. One that pauses hands its point to the next, and goes on after it."""

    def __init__(self, task: Task, sequence: SampleSequence) -> None:
        self._task, self._sequence = task, sequence
        self._waiting = [method for method in PLAN_FOR_JUMPS if method.applies(task)]
        self.are_in_rows = False
        """Whether single rows were seen to jump, as opposed to all at once."""

    def from_a_flat_start(self) -> Iterator[Outcome]:
        """Where F has no slope at all, Newton's method would spend many calls on seeking one."""
        if self._task.evaluator.traits.has_slope:
            return
        mean = self._sequence.mean(0)
        self._task.monitor.begin("a look at the start", mean.size).ended = "done"
        if not is_flat_at_the_start(self._task, mean):
            return
        # On few rows, a look for jumps would cost as much as a method that needs none.
        if not self._sequence.top:
            yield from self._in_turns()
        yield from self.around(0, self._task.start)

    def around(self, level: int, x: Array) -> Iterator[Outcome]:
        """The verdicts on the methods' points, if f jumps around x."""
        if self.are_in_rows or not (jump := self._jump(level, x, or_shared=True)):
            return
        is_shared = is_shared_by_all_rows(self._task.evaluator, jump)
        self.are_in_rows = not is_shared or bool(self._jump(level, x, or_shared=False))
        if len(x) > MAX_UNKNOWNS_WITH_JUMPS:
            self._task.hints[:] = [_TOO_MANY]
        yield from self._in_turns()

    def _in_turns(self) -> Iterator[Outcome]:
        ready = [method for method in self._waiting if self.are_in_rows or not method.spans_rows]
        self._waiting = [method for method in self._waiting if method not in ready]
        x, paused = self._task.start, deque[_Run]()
        while ready or paused:
            run = self._begun(ready.pop(0), x) if ready else paused.popleft()
            for found in run:
                if not isinstance(found, Outcome):
                    x = found
                    paused.append(run)
                    break
                yield found

    def _begun(self, method: StepMethod, start: Array) -> _Run:
        task = self._task
        sequence = (
            SampleSequence(task, sizes_for_wide_slopes) if method.spans_rows else self._sequence
        )
        for outcome in verdicts(task, method.name, method.points(task, sequence, start)):
            yield outcome or task.monitor.path[-1].x

    def _jump(self, level: int, x: Array, or_shared: bool) -> Jump | None:
        task, mean = self._task, self._sequence.mean(level)
        entry = task.monitor.begin("a look for jumps", mean.size)
        jump = jump_around(task, mean, x, or_shared)
        entry.ended = "found one" if jump else "found none"
        return jump
