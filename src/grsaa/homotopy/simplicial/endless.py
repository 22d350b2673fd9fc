"""The simplicial method on an endless schedule, as in the paper's Section 4.

A level at every node would make the cost grow like the square of the rows, so there is one for each
draw. The grid shrinks like 1/√rows, which keeps it in step with the shifts that new rows cause.
"""

import copy
import math

from grsaa.core.status import Status
from grsaa.core.task import Task
from grsaa.homotopy.follow import PathEnd
from grsaa.homotopy.options import SimplicialOptions
from grsaa.homotopy.schedule import EndlessSchedule
from grsaa.homotopy.simplicial.method import DEFAULT_LAST_GRID, Level, Walk, check_task

STRATEGY = "the endless simplicial path"


class EndlessWalk:
    def __init__(self, task: Task, schedule: EndlessSchedule, options: SimplicialOptions) -> None:
        check_task(task, options, levels=1)
        if options.final_t:
            raise ValueError("an endless schedule finishes at t = 0, so it allows no final_t")
        self._schedule, self._factor = schedule, options.refinement
        self._walk = Walk(task.start, options, STRATEGY)
        self._refined = 0

    def advance(self, task: Task) -> PathEnd | None:
        """Go on to the node of the task's rows. Returns the end if the path is lost on the way."""
        size = task.evaluator.size
        if size == self._walk.levels[-1].size:
            return None
        refinement = 1
        if size >= self._schedule.batch * self._factor ** (2 * self._refined):
            refinement = self._factor
            self._refined += 1
        end = self._walk.descend(task, [Level(self._schedule.node(size), size, refinement)])
        return None if end.status is Status.LEVEL_REACHED else end

    def finish(self, task: Task) -> PathEnd:
        """Branch off to t = 0 with no more rows. The path itself stays at its node."""
        branch, (t, size, _) = copy.deepcopy(self._walk), self._walk.levels[-1]
        shrink = max(self._factor, 2)
        count = max(math.ceil(-math.log(DEFAULT_LAST_GRID, shrink)) - self._refined, 1)
        nodes = [t / shrink**k for k in range(1, count)] + [0.0]
        levels = [Level(node, size, self._factor) for node in nodes]
        return branch.descend(task, levels, record=False)
