"""The paper's differentiable method: one path, on a given schedule."""

from grsaa.differentiable.blend import Blend
from grsaa.differentiable.homotopy import paper_homotopy
from grsaa.differentiable.tracker import Tracker
from grsaa.local.newton import End, Newton
from grsaa.schedule import Schedule
from grsaa.status import Status
from grsaa.task import Outcome, Task

STRATEGY = "the given schedule"

# A path that stalls this near its end has met a singular solution, which Newton can finish.
_SINGULAR_END = 1e-5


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
    if tracker.u[-1] > _SINGULAR_END:
        entry.ended = tracker.status.value.replace("_", " ")
        furthest = min(monitor.path, key=lambda step: step.t)
        return Outcome.failure(region.project(furthest.x), tracker.status, STRATEGY)
    x = region.project(homotopy.point(tracker.u)[0])
    for to_rounding in (False, True):
        monitor.resume(entry)
        ending = Newton(task, task.full, x).run(record=False, to_rounding=to_rounding)
        x, entry.ended = ending.x, ending.end.value
        outcome = task.judged(x, STRATEGY)
        if outcome.status is not Status.NO_ROOT_FOUND or ending.end is not End.CONVERGED:
            break
    monitor.step(x, 0.0, task.evaluator.size)
    if outcome.status is Status.NO_ROOT_FOUND:
        return Outcome.failure(x, Status.PATH_LOST, STRATEGY)
    return outcome
