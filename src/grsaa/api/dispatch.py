"""Runs the method that a call asks for, between checks of f, and tests where it ends."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from grsaa.api.call import check_size
from grsaa.api.result import VERIFIED
from grsaa.convergence.outcome import Outcome, check_convergence
from grsaa.core.arrays import Array, max_norm
from grsaa.core.monitor import Halt
from grsaa.core.sampling.assumptions import check_function, check_jacobian
from grsaa.core.sampling.evaluator import JacobianForm, Note, NoteKind
from grsaa.core.status import LIMITS, Status
from grsaa.core.task import Task
from grsaa.core.thresholds import DEFAULT_TOL
from grsaa.homotopy.endless import EndlessPath
from grsaa.homotopy.follow import PathEnd, follow_schedule
from grsaa.homotopy.options import PathSettings, SimplicialOptions
from grsaa.homotopy.own_theta import theta_fault, with_differenced_theta
from grsaa.homotopy.schedule import EndlessSchedule, Schedule
from grsaa.inference.errors import Errors
from grsaa.inference.sequential import Advancing, Drawing, Endless, Sequential
from grsaa.search.driver import Driver
from grsaa.search.newton.damped import End, Newton
from grsaa.search.plan import default_plan


class MethodChoice(NamedTuple):
    """How to solve. The method is the simplicial one if it has options here.

    `found_by` names a method that found the start to be a root in other units.
    """

    path: PathSettings = PathSettings()
    simplicial: SimplicialOptions | None = None
    schedule: Schedule | EndlessSchedule | None = None
    drawing: Drawing | None = None
    found_by: str = ""


class Answer(NamedTuple):
    """`task` has the rows at the end. `errors` are known already if a sampler needed them."""

    task: Task
    outcome: Outcome
    errors: Errors | None = None


def solved(task: Task, choice: MethodChoice) -> Answer:
    """By the method chosen."""
    solver = partial(_on_fixed_rows, choice=choice)
    if choice.drawing is None:
        return Answer(task, _between_checks(lambda: solver(task), lambda: task))
    if isinstance(schedule := choice.schedule, EndlessSchedule):
        path = _endless_path(task, schedule, choice)
        search: Sequential = Endless(task, choice.drawing, schedule.batch, path, tested)
    else:
        search = Sequential(task, choice.drawing, solver)
    outcome = _between_checks(search.run, lambda: search.task)
    return Answer(search.task, outcome, search.errors)


def verified(task: Task, x: Array) -> Answer:
    check_assumptions(task, task.start, is_start=True)
    return Answer(task, check_convergence(task, x, VERIFIED))


def tested(task: Task, end: PathEnd) -> Outcome:
    """The verdict on the end of a path, of either of the paper's methods."""
    x, status, entry = end
    if status is None:
        return _refined(task, end)
    is_at_last_level = status is Status.LEVEL_REACHED
    if is_at_last_level and max_norm(task.full.value(x)) <= (task.tol or DEFAULT_TOL):
        outcome = check_convergence(task, x, entry.method)
        if outcome.status is not Status.NO_ROOT_FOUND:
            return outcome
    return Outcome.failure(x, status, entry.method)


def _on_fixed_rows(task: Task, choice: MethodChoice) -> Outcome:
    schedule = choice.schedule
    assert not isinstance(schedule, EndlessSchedule)
    if (
        choice.found_by
        and (first := check_convergence(task, task.start, choice.found_by)).converged
    ):
        return first
    if choice.simplicial is not None:
        from grsaa.homotopy.simplicial.method import follow_levels  # loads Numba

        return tested(task, follow_levels(task, schedule, choice.simplicial))
    if schedule is None:
        return Driver(task, default_plan(choice.path), choice.path).run()
    end = follow_schedule(task, _with_sound_theta(task, schedule), choice.path)
    return tested(task, end) if end.status else _refined(task, end, is_a_step=True)


def _with_sound_theta(task: Task, schedule: Schedule) -> Schedule:
    if not (fault := theta_fault(schedule)):
        return schedule
    if (note := Note(NoteKind.BAD_THETA, fault)) not in task.evaluator.traits.notes:
        task.evaluator.traits.notes.append(note)
    return with_differenced_theta(schedule)


def _endless_path(task: Task, schedule: EndlessSchedule, choice: MethodChoice) -> Advancing:
    if choice.simplicial is not None:
        from grsaa.homotopy.simplicial.endless import EndlessWalk  # loads Numba

        return EndlessWalk(task, schedule, choice.simplicial)
    return EndlessPath(schedule, choice.path)


def _refined(task: Task, end: PathEnd, is_a_step: bool = False) -> Outcome:
    """After Newton's method on all samples, which goes on to rounding if the test refuses x.

    With `is_a_step`, landing on t = 0 and all of this count as the path's last step.
    """
    x, entry, monitor = task.region.project(end.x), end.entry, task.monitor
    for to_rounding in (False, True):
        monitor.resume(entry)
        ending = Newton(task, task.full, x).run(record=False, to_rounding=to_rounding)
        x, entry.ended = ending.x, ending.end.value
        if is_a_step and to_rounding:
            monitor.steps.pop()
            monitor.record(x, 0.0, task.evaluator.size)
        elif is_a_step:
            monitor.step(x, 0.0, task.evaluator.size)
        outcome = check_convergence(task, x, entry.method)
        if outcome.status is not Status.NO_ROOT_FOUND:
            return outcome
        if ending.end is not End.CONVERGED:
            break
    if ending.end is End.RAN_OFF:
        return Outcome.at_infinity(x, ending.way, entry.method)
    return Outcome.failure(x, Status.PATH_LOST, entry.method)


def _between_checks(run: Callable[[], Outcome], current: Callable[[], Task]) -> Outcome:
    """A fault in f may show only near the root. `current` gives the task, as a sampler draws."""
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
    told, had_index = len(traits.notes), evaluator.has_index
    if is_start:
        task.monitor.restart(x)
    # Any other kernel sums its own rows, and standard errors check its slopes.
    if evaluator.kernel is None or evaluator.has_index:
        entry = task.monitor.begin("checks of f", len(evaluator.probe))
        check_function(evaluator, task.region, x, task.names, is_start)
        check_jacobian(evaluator, task.region, x, task.names)
        task.differences.eps = max_norm(traits.eps)
        entry.ended = "warned" if len(traits.notes) > told else "passed"
    check_size(len(x), traits.jacobian is JacobianForm.SPARSE)
    return len(traits.notes) > told or had_index != evaluator.has_index
