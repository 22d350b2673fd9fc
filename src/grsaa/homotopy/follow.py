"""The differentiable method: the path of one schedule, from t = 1 to t = 0."""

from typing import NamedTuple

from grsaa.core.arrays import Array
from grsaa.core.monitor import Entry
from grsaa.core.status import Status
from grsaa.core.task import Task
from grsaa.homotopy.blend import Blend
from grsaa.homotopy.equations import paper_homotopy
from grsaa.homotopy.options import PathSettings
from grsaa.homotopy.schedule import Schedule
from grsaa.homotopy.tracker import Tracker

# A path that stalls this near t = 0 has met a singular solution, which Newton's method can finish.
SINGULAR_END = 1e-5


class PathEnd(NamedTuple):
    """Where a path stopped, and the attempt that it is recorded as.

    `status` says why it stopped short of t = 0, and is None if it arrived. Whether x is then a
    root is not for the path to say.
    """

    x: Array
    status: Status | None
    entry: Entry


def follow_schedule(task: Task, schedule: Schedule, settings: PathSettings) -> PathEnd:
    """Track the zeros of h, and record each step with the sample size that it used."""
    region, monitor = task.region, task.monitor
    start = region.interior(task.start, task.differences.units(task.start))
    blend = Blend(task.evaluator, task.differences, schedule, settings.tracker.exact_derivative)
    homotopy = paper_homotopy(blend, start, region, settings)
    tracker = Tracker(homotopy, settings.tracker)
    monitor.restart(start)
    entry = monitor.begin("the given schedule", task.evaluator.size)
    for u in tracker.points():
        x, t = homotopy.point(u)
        monitor.step(x, t, schedule.size(schedule.segment(t)))
    if tracker.u[-1] > SINGULAR_END:
        return lost(task, entry, tracker.status)
    return PathEnd(homotopy.point(tracker.u)[0], None, entry)


def lost(task: Task, entry: Entry, status: Status) -> PathEnd:
    """A failure at the path's point with the least t."""
    entry.ended = status.value.replace("_", " ")
    furthest = min(task.monitor.path, key=lambda step: step.t)
    return PathEnd(task.region.project(furthest.x), status, entry)
