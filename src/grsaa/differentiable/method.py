"""The paper's differentiable method: one path, on a given schedule."""

from grsaa.differentiable.blend import Blend
from grsaa.differentiable.homotopy import paper_homotopy
from grsaa.differentiable.tracker import Tracker
from grsaa.local.newton import Newton
from grsaa.local.task import Outcome, Task
from grsaa.schedule import Schedule
from grsaa.status import Status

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
    monitor.record(start, 1.0, 0)
    for u in tracker.points():
        x, t = homotopy.point(u)
        monitor.step(x, t, schedule.size(schedule.segment(t)))
    if tracker.u[-1] > _SINGULAR_END:
        furthest = min(monitor.steps, key=lambda step: step.t)
        return Outcome(region.project(furthest.x), tracker.status, STRATEGY)
    x = region.project(homotopy.point(tracker.u)[0])
    end = Newton(task, task.full, x).settle(record=False)
    monitor.step(end.x, 0.0, task.evaluator.size)
    status = Status.PATH_LOST if end.status is Status.NO_ROOT_FOUND else end.status
    return end._replace(status=status, strategy=STRATEGY)
