"""The differentiable method: the path of one schedule, from t = 1 to t = 0."""

from typing import NamedTuple

import numpy as np

from grsaa.core.arrays import Array
from grsaa.core.monitor import Entry
from grsaa.core.sets.region import Region
from grsaa.core.status import Status
from grsaa.core.task import Task
from grsaa.homotopy.equations import Blend, Deformation, EquationHomotopy, Perturbed
from grsaa.homotopy.options import PathSettings
from grsaa.homotopy.polyhedron import PolyhedronHomotopy
from grsaa.homotopy.schedule import Schedule
from grsaa.homotopy.thin_segments import Reparametrisation, Secant, Stretched
from grsaa.homotopy.tracker import Homotopy, Tracker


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
    x0 = task.region.interior(task.start, task.differences.units(task.start))
    tracker = tracker_for(task, x0, schedule, settings, Reparametrisation.fitting(schedule))
    task.monitor.restart(x0)
    entry = task.monitor.begin("the given schedule", task.evaluator.size)
    for u in tracker.points():
        x, t = tracker.homotopy.point(u)
        task.monitor.step(x, t, schedule.size(schedule.segment(t)))
    return end_of(task, tracker, entry)


def paper_homotopy(d: Deformation, x0: Array, region: Region, settings: PathSettings) -> Homotopy:
    """The one for this feasible set. x0 must be in its interior."""
    if np.any(settings.alpha):
        d = Perturbed(d, settings.alpha)
    if region.is_unconstrained:
        return EquationHomotopy(d, x0)
    return PolyhedronHomotopy(d, x0, region, settings.kappa)


def tracker_for(
    task: Task,
    x0: Array,
    schedule: Schedule,
    settings: PathSettings,
    stretch: Reparametrisation,
    unit: float = 1.0,
) -> Tracker:
    """For the paper's homotopy on this schedule, with our additions for thin segments."""
    secant = None
    if not settings.tracker.exact_derivative:
        secant = Secant(task.evaluator, task.differences, schedule, stretch)
    d = secant or Blend(task.evaluator, task.differences, schedule)
    homotopy = paper_homotopy(d, x0, task.region, settings)
    if stretch.floor is not None or unit != 1:
        homotopy = Stretched(homotopy, stretch, unit)
    return Tracker(homotopy, settings.tracker, secant)


def end_of(task: Task, tracker: Tracker, entry: Entry) -> PathEnd:
    """For a tracker that has stopped."""
    if not tracker.has_arrived:
        return lost(task, entry, tracker.status)
    return PathEnd(tracker.homotopy.point(tracker.u)[0], None, entry)


def lost(task: Task, entry: Entry, status: Status) -> PathEnd:
    """A failure at the path's point with the least t."""
    entry.ended = status.value.replace("_", " ")
    furthest = min(task.monitor.path, key=lambda step: step.t)
    return PathEnd(task.region.project(furthest.x), status, entry)
