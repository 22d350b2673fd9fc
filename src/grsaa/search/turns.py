"""Running methods on one mean, in turns, with Newton's method to finish each point."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field

from grsaa.convergence.outcome import Outcome, check_convergence
from grsaa.core.arrays import Array
from grsaa.core.matrices import Matrix
from grsaa.core.monitor import Entry
from grsaa.core.path import Step
from grsaa.core.sampling.means import Mean
from grsaa.core.task import Task
from grsaa.search.methods.method import Method, Points
from grsaa.search.newton.damped import End, Ending, Newton

# A larger sample will move the root by about its noise, so this share of that is near enough.
_ROUGH = 0.03
_HEAD_START_JACOBIANS, _FORGIVEN_FAILURES = 10, 2

# The rows that methods may spend, which may change as they run.
RowLimit = Callable[[], float]


def evaluations_per_step(task: Task) -> int:
    """Of a typical Newton step, with its Jacobian and its line search."""
    return 3 if task.evaluator.has_jacobian else len(task.start) + 3


def finished(task: Task, mean: Mean, x: Array, jacobian: Matrix = None) -> Ending:
    """Newton's method, as far as is worth it on this mean."""
    if mean.size == task.full.size:
        return Newton(task, mean, x, jacobian).run()
    return Newton(task, mean, x, jacobian).run(noise_share=_ROUGH / mean.size**0.5)


def verdicts(task: Task, name: str, points: Points) -> Iterator[Outcome | None]:
    """The verdicts on a method's points, which are for all rows; and None where it pauses."""
    monitor = task.monitor
    steps: list[Step] = []
    ended = "found nothing"
    entry = monitor.begin(name, task.full.size)
    monitor.branch(steps)
    for point in points:
        if point is not None:
            entry.ended = ended = End.CONVERGED.value
        yield None if point is None else check_convergence(task, point, name)
        monitor.resume(entry)
        monitor.branch(steps)
    entry.ended = ended


@dataclass
class _Run:
    """`cost` is its head start, and its work so far over its share."""

    method: Method
    points: Points
    cost: float
    failures: int = 0
    entry: Entry | None = None
    steps: list[Step] = field(default_factory=list)

    @property
    def share(self) -> float:
        """By Laplace's rule of succession, the chance that its next point is a root falls so."""
        return self.method.share / (1 + self.failures / _FORGIVEN_FAILURES)


class Turns:
    """The method that has done the least work for its share goes next.

    No method can be told in advance to be the one, so none may hold up the others. But each joins
    in a little after the one before it in the plan.
    """

    def __init__(self, task: Task, methods: Sequence[Method], mean: Mean, start: Array) -> None:
        self._task, self._mean = task, mean
        delay = _HEAD_START_JACOBIANS * evaluations_per_step(task) * mean.size
        self._runs = [
            _Run(method, method.points(task, mean.renewed(), start), place * delay)
            for place, method in enumerate(methods)
        ]
        self._spent = 0.0

    @property
    def is_exhausted(self) -> bool:
        return not self._runs

    def endings(self, rows: RowLimit) -> Iterator[tuple[str, Ending]]:
        """Each ending with its method's name, until they and their sequels have cost these rows.

        The monitor's path is that of the last ending.
        """
        monitor = self._task.monitor
        while self._runs and self._spent < rows():
            before = monitor.work
            run = min(self._runs, key=lambda run: run.cost)
            ending = self._advance(run)
            run.cost += (monitor.work - before) / run.share
            if ending is not None:
                yield run.method.name, ending
                run.failures += 1
            if ending is not None or not run.method.is_sure:
                self._spent += monitor.work - before

    def _advance(self, run: _Run) -> Ending | None:
        """Run a method to its next pause, or to its next point and finish that."""
        monitor = self._task.monitor
        run.entry = run.entry or monitor.begin(run.method.name, self._mean.size)
        monitor.resume(run.entry)
        monitor.branch(run.steps)
        try:
            x = next(run.points)
        except StopIteration:
            self._runs.remove(run)
            run.entry.ended = run.entry.ended.replace("cut short", "found nothing")
            return None
        if x is None:
            return None
        ending = finished(self._task, self._mean.renewed(), x)
        if run.method.brackets and ending.is_flat:
            ending = ending._replace(end=End.ON_A_JUMP)
        run.entry.ended, run.steps = ending.end.value, []
        return ending
