"""The path of an endless schedule, from the end of the paper's Section 2.2.

It is tracked in legs, each as far as the node at which the rows drawn run out. They are parts of
one zero curve: a leg only sets the tracker's clock to reach zero at its node. The clock is
logarithmic in t, so a step covers a share of the rows, and the cost grows like their number.

New rows make x wander, on every scale down to one batch. A leg measures x in units in which that
wandering is slight beside the clock's advance, or else the tracker would have to follow each turn.
"""

import numpy as np

from grsaa.core.arrays import Array, max_norm
from grsaa.core.matrices import Factors
from grsaa.core.status import Status
from grsaa.core.task import Task
from grsaa.homotopy.blend import Blend, Clock
from grsaa.homotopy.equations import Homotopy, InUnits, paper_homotopy
from grsaa.homotopy.follow import SINGULAR_END, PathEnd, lost
from grsaa.homotopy.options import PathSettings
from grsaa.homotopy.schedule import EndlessSchedule, Schedule
from grsaa.homotopy.tracker import Tracker

STRATEGY = "the endless path"

# How far a leg's rows may move the point, in the tracker's units. Doubling them takes 0.2 of τ.
_WANDERING = 0.005
# So many steps among thin segments show that the unit is too small.
_CRAWL = 12
_SETTLED, _FURTHEST, _MOST_CORRECTIONS = 1e-6, 0.1, 12


class EndlessPath:
    """`_point` holds the homotopy's unknowns at `_t`, where `_tracker` stopped."""

    def __init__(self, schedule: EndlessSchedule, settings: PathSettings) -> None:
        self._schedule, self._settings = schedule, settings
        self._tracker: Tracker | None = None
        self._t, self._unit, self._start, self._point = 1.0, 1.0, np.empty(0), np.empty(0)

    def advance(self, task: Task) -> PathEnd | None:
        """Go on to the node of the task's rows. Returns the end if the path is lost on the way."""
        monitor, size = task.monitor, task.evaluator.size
        node = self._schedule.node(size)
        if node == self._t:
            return None
        entry = monitor.begin(STRATEGY, size)
        schedule, clock = self._schedule.up_to(size), Clock.between(self._t, node)
        if self._tracker is None:
            self._start = task.region.interior(task.start, task.differences.units(task.start))
            monitor.restart(self._start)
        else:
            # One shift may be small by chance, where the next is about as large as the last.
            self._unit = max(1.0, self._shift(task, schedule, clock) / _WANDERING, self._unit / 2)
        while (status := self._follow(task, schedule, clock)) is None:
            self._unit *= 4
        if status is not Status.SOLVED:
            return lost(task, entry, status)
        entry.ended = "reached its node"
        return None

    def finish(self, task: Task) -> PathEnd:
        """Branch off to t = 0 with no more rows. The path itself stays at its node."""
        entry = task.monitor.begin(STRATEGY, task.evaluator.size)
        plain = Schedule.plain(task.evaluator.size)
        homotopy, tracker = self._leg(task, plain, Clock.between(self._t, 0.0))
        for _ in tracker.points():
            task.monitor.iterate()
        if tracker.u[-1] > SINGULAR_END:
            return lost(task, entry, tracker.status)
        return PathEnd(homotopy.point(tracker.u)[0], None, entry)

    def _follow(self, task: Task, schedule: Schedule, clock: Clock) -> Status | None:
        """To the schedule's last node. None if it paused on the way, because it was crawling."""
        homotopy, tracker = self._leg(task, schedule, clock)
        status, crawled, least = None, 0, self._t
        for u in tracker.points():
            x, t = homotopy.point(u)
            task.monitor.step(x, t, schedule.size(schedule.segment(t)))
            crawled += homotopy.is_rippled(u)
            # The next tracker sets off downwards, which is the way on only at a new low.
            if crawled > _CRAWL and t < least:
                break
            least = min(least, t)
        else:
            status, t = tracker.status, schedule.nodes.item(-1)
        u = _settled(homotopy, tracker.u)
        if status is Status.SOLVED:
            task.monitor.step(homotopy.point(u)[0], t, task.evaluator.size)
        self._tracker, self._t, self._point = tracker, t, u[:-1] * self._unit
        return status

    def _leg(self, task: Task, schedule: Schedule, clock: Clock) -> tuple[Homotopy, Tracker]:
        homotopy = InUnits(self._homotopy(task, schedule, clock), self._unit)
        if self._tracker is None:
            return homotopy, Tracker(homotopy, self._settings.tracker)
        u = np.append(self._point / self._unit, clock.tau(self._t))
        return homotopy, self._tracker.continued(homotopy, u)

    def _shift(self, task: Task, schedule: Schedule, clock: Clock) -> float:
        """How far the leg's rows would move the point if they all came in at once."""
        u = np.append(self._point, clock.tau(self._t))
        before, jacobian = self._homotopy(task, schedule, clock).linearise(u, 1.0)
        after = self._homotopy(task, Schedule.plain(task.evaluator.size), clock).value(u)
        shift = max_norm(Factors(jacobian[:, :-1]).solve(after - before))
        return shift if shift < np.inf else 0.0

    def _homotopy(self, task: Task, schedule: Schedule, clock: Clock) -> Homotopy:
        is_exact = self._settings.tracker.exact_derivative
        blend = Blend(task.evaluator, task.differences, schedule, is_exact, clock)
        return paper_homotopy(blend, self._start, task.region, self._settings)


def _settled(homotopy: Homotopy, u: Array) -> Array:
    """Newton's method at fixed t. A new tracker has no step to undo if it starts off the path."""
    for _ in range(_MOST_CORRECTIONS):
        value, jacobian = homotopy.linearise(u, 1.0)
        move = Factors(jacobian[:, :-1]).solve(value)
        if not (length := max_norm(move)) < _FURTHEST:
            break
        u = u - np.append(move, 0.0)
        if length < _SETTLED:
            break
    return u
