"""The path of an endless schedule, from the end of the paper's Section 2.2.

It is tracked in legs, each as far as the node at which the rows drawn run out. They are parts of
one zero curve: a leg only chooses the tracker's coordinate τ to reach zero at its node. τ is
logarithmic in t, so a step covers a share of the rows, and the cost grows like their number.

New rows make x wander, on every scale down to one batch. A leg measures x in units in which that
wandering is slight beside the advance of τ, or else the tracker would have to follow each turn.
"""

import numpy as np

from grsaa.core.arrays import Array, max_norm
from grsaa.core.matrices import Factors
from grsaa.core.status import Status
from grsaa.core.task import Task
from grsaa.homotopy.equations import Blend
from grsaa.homotopy.follow import PathEnd, end_of, lost, paper_homotopy, tracker_for
from grsaa.homotopy.options import PathSettings
from grsaa.homotopy.schedule import EndlessSchedule, Schedule
from grsaa.homotopy.thin_segments import Reparametrisation
from grsaa.homotopy.tracker import Homotopy, Tracker

STRATEGY = "the endless path"

# How far a leg's rows may move the point, in the tracker's units. Doubling them takes 0.2 of τ.
_WANDERING = 0.005
# So many steps among thin segments show that the unit is too small.
_MOST_THIN_STEPS = 12
# A leg's end is corrected until a move is this short, unless one is this long, so many times.
_SETTLED, _FURTHEST, _MOST_CORRECTIONS = 1e-6, 0.1, 12


class EndlessPath:
    """`_point` holds the homotopy's unknowns at `_t`, where `_tracker` stopped."""

    def __init__(self, schedule: EndlessSchedule, settings: PathSettings) -> None:
        self._schedule, self._settings = schedule, settings
        self._tracker: Tracker | None = None
        self._x0 = self._point = np.empty(0)
        self._t = self._unit = 1.0

    def advance(self, task: Task) -> PathEnd | None:
        """Go on to the node of the task's rows. Returns the end if the path is lost on the way."""
        node = self._schedule.node(task.evaluator.size)
        if node == self._t:
            return None
        entry = task.monitor.begin(STRATEGY, task.evaluator.size)
        schedule = self._schedule.up_to(task.evaluator.size)
        stretch = Reparametrisation.between(self._t, node)
        if self._tracker is None:
            self._x0 = task.region.interior(task.start, task.differences.units(task.start))
            task.monitor.restart(self._x0)
        else:
            # One shift may be small by chance, where the next is about as large as the last.
            self._unit = max(1.0, self._shift(task, schedule) / _WANDERING, self._unit / 2)
        while (status := self._follow(task, schedule, stretch)) is None:
            self._unit *= 4
        if status is not Status.SOLVED:
            return lost(task, entry, status)
        entry.ended = "reached its node"
        return None

    def finish(self, task: Task) -> PathEnd:
        """Branch off to t = 0 with no more rows. The path itself stays at its node."""
        entry = task.monitor.begin(STRATEGY, task.evaluator.size)
        plain = Schedule.plain(task.evaluator.size)
        tracker = self._leg(task, plain, Reparametrisation.between(self._t, 0.0))
        for _ in tracker.points():
            task.monitor.iterate()
        return end_of(task, tracker, entry)

    def _follow(self, task: Task, schedule: Schedule, stretch: Reparametrisation) -> Status | None:
        """To the schedule's last node. None if it paused on the way, because it was crawling."""
        tracker = self._leg(task, schedule, stretch)
        status, thin_steps, least = None, 0, self._t
        for u in tracker.points():
            x, t = tracker.homotopy.point(u)
            task.monitor.step(x, t, schedule.size(schedule.segment(t)))
            if tracker.is_averaging:
                thin_steps += 1
            # The next tracker sets off downwards, which is the way on only at a new low.
            if thin_steps > _MOST_THIN_STEPS and t < least:
                break
            least = min(least, t)
        else:
            status, t = tracker.status, schedule.nodes.item(-1)
        u = _settled(tracker.homotopy, tracker.u)
        if status is Status.SOLVED:
            task.monitor.step(tracker.homotopy.point(u)[0], t, task.evaluator.size)
        self._tracker, self._t, self._point = tracker, t, u[:-1] * self._unit
        return status

    def _leg(self, task: Task, schedule: Schedule, stretch: Reparametrisation) -> Tracker:
        tracker = tracker_for(task, self._x0, schedule, self._settings, stretch, self._unit)
        if self._tracker is not None:
            u = np.append(self._point / self._unit, stretch.tau(self._t))
            tracker.go_on_from(self._tracker, u)
        return tracker

    def _shift(self, task: Task, schedule: Schedule) -> float:
        """How far the leg's rows would move the point if they all came in at once."""

        def homotopy(schedule: Schedule) -> Homotopy:
            d = Blend(task.evaluator, task.differences, schedule)
            return paper_homotopy(d, self._x0, task.region, self._settings)

        u = np.append(self._point, self._t)
        before, jacobian = homotopy(schedule).linearise(u)
        after = homotopy(Schedule.plain(task.evaluator.size)).value(u)
        shift = max_norm(Factors(jacobian[:, :-1]).solve(after - before))
        return shift if shift < np.inf else 0.0


def _settled(homotopy: Homotopy, u: Array) -> Array:
    """Newton's method at fixed t. A new tracker has no step to undo if it starts off the path."""
    for _ in range(_MOST_CORRECTIONS):
        value, jacobian = homotopy.linearise(u)
        move = Factors(jacobian[:, :-1]).solve(value)
        if not (length := max_norm(move)) < _FURTHEST:
            break
        u = u - np.append(move, 0.0)
        if length < _SETTLED:
            break
    return u
