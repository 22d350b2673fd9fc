"""The paper's differentiable method: one path, on a given schedule."""

from grsaa.convergence.outcome import Outcome, check_convergence
from grsaa.core.arrays import Array
from grsaa.core.monitor import Entry
from grsaa.core.status import Status
from grsaa.core.task import Task
from grsaa.homotopy.blend import Blend
from grsaa.homotopy.equations import paper_homotopy
from grsaa.homotopy.schedule import Schedule
from grsaa.homotopy.tracker import Tracker
from grsaa.search.newton.damped import End, Newton

STRATEGY = "the given schedule"

# A path that stalls this near its end has met a singular solution, which Newton can finish.
SINGULAR_END = 1e-5


def follow_schedule(task: Task, schedule: Schedule) -> Outcome:
    """Track the path to t = 0, and refine its end on all samples."""
    region, monitor = task.region, task.monitor
    start = region.interior(task.start, task.differences.units(task.start))
    blend = Blend(task.evaluator, task.differences, schedule, task.tracker.exact_derivative)
    homotopy = paper_homotopy(blend, start, task.alpha, region, task.kappa)
    tracker = Tracker(homotopy, task.tracker)
    monitor.restart(start)
    entry = monitor.begin(STRATEGY, task.evaluator.size)
    for u in tracker.points():
        x, t = homotopy.point(u)
        monitor.step(x, t, schedule.size(schedule.segment(t)))
    if tracker.u[-1] > SINGULAR_END:
        return lost(task, entry, tracker.status)
    outcome = refined(task, entry, homotopy.point(tracker.u)[0])
    monitor.step(outcome.x, 0.0, task.evaluator.size)
    return outcome


def lost(task: Task, entry: Entry, status: Status) -> Outcome:
    """A failure at the path's point with the least t."""
    entry.ended = status.value.replace("_", " ")
    furthest = min(task.monitor.path, key=lambda step: step.t)
    return Outcome.failure(task.region.project(furthest.x), status, entry.method)


def refined(task: Task, entry: Entry, end: Array) -> Outcome:
    """The verdict on a path's end, after Newton's method on all samples."""
    x = task.region.project(end)
    for to_rounding in (False, True):
        task.monitor.resume(entry)
        ending = Newton(task, task.full, x).run(record=False, to_rounding=to_rounding)
        x, entry.ended = ending.x, ending.end.value
        outcome = check_convergence(task, x, entry.method)
        if outcome.status is not Status.NO_ROOT_FOUND or ending.end is not End.CONVERGED:
            break
    if outcome.status is Status.NO_ROOT_FOUND and ending.end is End.RAN_OFF:
        return Outcome.at_infinity(x, ending.way, entry.method)
    if outcome.status is Status.NO_ROOT_FOUND:
        return Outcome.failure(x, Status.PATH_LOST, entry.method)
    return outcome
