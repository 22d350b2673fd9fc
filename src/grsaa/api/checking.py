"""Running a method between two checks of f, since a fault may show only near the root."""

from collections.abc import Callable

from grsaa.api.arguments import check_size
from grsaa.convergence.outcome import Outcome
from grsaa.core.arrays import Array, max_norm
from grsaa.core.monitor import Halt
from grsaa.core.sampling.assumptions import check_function, check_jacobian
from grsaa.core.sampling.evaluator import JacobianForm
from grsaa.core.status import LIMITS
from grsaa.core.task import Task


def between_checks(run: Callable[[], Outcome], current: Callable[[], Task]) -> Outcome:
    """`current` gives the task, which a sampler replaces as it draws."""
    task = current()
    try:
        check_assumptions(task, task.start, is_start=True)
        outcome = run()
        task = current()
        if outcome.status not in LIMITS and check_assumptions(task, outcome.x, is_start=False):
            task.full.forget()
            outcome = run()
    except Halt as halt:
        task = current()
        last = task.monitor.path[-1].x
        return Outcome.failure(task.region.project(last), halt.status)
    return outcome


def check_assumptions(task: Task, x: Array, is_start: bool) -> bool:
    """Whether anything came to light that makes earlier work void."""
    evaluator, traits = task.evaluator, task.evaluator.traits
    told = len(traits.notes)
    if is_start:
        task.monitor.restart(x)
    if evaluator.kernel is None:  # a kernel sums its own rows, and standard errors check its slopes
        entry = task.monitor.begin("checks of f", len(evaluator.probe))
        check_function(evaluator, task.region, x, task.names, is_start)
        check_jacobian(evaluator, task.region, x, task.names)
        task.differences.eps = max_norm(traits.eps)
        entry.ended = "warned" if len(traits.notes) > told else "passed"
    check_size(len(x), traits.jacobian is JacobianForm.SPARSE)
    return len(traits.notes) > told
