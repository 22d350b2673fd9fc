"""Following the piecewise linear path from level to level."""

import numpy as np

from grsaa.arrays import Array, Indices, max_norm
from grsaa.judge.tolerances import DEFAULT_TOL
from grsaa.options import SimplicialOptions, check_simplicial_size
from grsaa.schedule import Schedule
from grsaa.simplicial.store import empty_store
from grsaa.simplicial.triangulation import first_simplex
from grsaa.simplicial.walking import (
    CUT_OFF,
    NEEDS_SUM,
    NEW_LEVEL,
    STUCK,
    UNDEFINED,
    walk,
)
from grsaa.status import Status
from grsaa.task import Outcome, Task

STRATEGY = "the simplicial method"

_DEFAULT_LAST_GRID = 2.0**-30
_ENDINGS = {STUCK: Status.PATH_LOST, UNDEFINED: Status.UNDEFINED, CUT_OFF: Status.ITERATION_LIMIT}


def follow_levels(task: Task, schedule: Schedule | None, options: SimplicialOptions) -> Outcome:
    """Pivot until a facet lies in the last level. Each segment of the schedule is one slab."""
    if not task.region.is_free:
        raise ValueError("method='simplicial' solves equations, without bounds or constraints")
    nodes, sizes = _levels(schedule, task.evaluator.size, options)
    check_simplicial_size(len(task.start), len(nodes) - 1, options.refinement)
    return _Walk(task, nodes, sizes, options).run()


def _levels(
    schedule: Schedule | None, total: int, options: SimplicialOptions
) -> tuple[Array, Indices]:
    """Each level's t and sample size."""
    j = options.refinement
    if schedule is None:
        # A batch must enter while the grid is still coarser than the shift that it causes.
        scales = float(max(j, 2)) ** -np.arange(1 - np.log(_DEFAULT_LAST_GRID) // np.log(max(j, 2)))
        nodes, sizes = scales, np.minimum(16 / scales[1:] ** 2, total).astype(np.int64)
    else:
        nodes, sizes = schedule.nodes.copy(), schedule.sizes
    if options.final_t >= nodes[-2]:
        raise ValueError(f"final_t must be below the node before it, {nodes[-2]:g}")
    nodes[-1] = options.final_t
    return nodes, np.append(0, sizes)


class _Walk:
    """The current facet, with its labels (1, g) as columns, and the vertex about to enter."""

    def __init__(self, task: Task, nodes: Array, sizes: Indices, options: SimplicialOptions):
        n, j = len(task.start), options.refinement
        self._task, self._options = task, options
        self._nodes, self._sizes = nodes, sizes
        self._grids = options.grid / float(j) ** np.arange(len(nodes))
        self._refinements = np.full(len(nodes) - 1, j)
        # This shift makes the start the barycentre of the first facet.
        self._origin = task.start - options.grid / (n + 1)
        self._name = first_simplex(n, j)
        self._facet = np.eye(n + 1, dtype=np.int64)
        self._facet[0, 0] = 0
        # One memory order for every n means one compilation.
        self._labels = np.ones((n + 1, n + 1), order="F")
        self._labels[1:] = (self._points() - task.start).T
        self._inverse = np.ascontiguousarray(np.linalg.inv(self._labels), np.float64)

    def run(self) -> Outcome:
        task = self._task
        task.monitor.restart(task.start)
        entry = task.monitor.begin(STRATEGY, task.evaluator.size)
        status = self._pivot_to_last_level()
        entry.ended = status.value.replace("_", " ")
        if status is not Status.LEVEL_REACHED:
            return Outcome.failure(task.monitor.path[-1].x, status, STRATEGY)
        x = self._zero()
        if max_norm(task.full.value(x)) <= (task.tol or DEFAULT_TOL):
            outcome = task.judged(x, STRATEGY)
            if outcome.status is not Status.NO_ROOT_FOUND:
                return outcome
        return Outcome.failure(x, status, STRATEGY)

    def _pivot_to_last_level(self) -> Status:
        evaluator, monitor = self._task.evaluator, self._task.monitor
        n = len(self._facet) - 1
        sizes = self._sizes.tolist()
        masses = [evaluator.samples.mass_before(size) or 1 for size in sizes]
        levels = np.column_stack([self._nodes, self._grids, masses])
        anchors = np.array([self._task.start, self._origin])
        entering = np.append(1, np.full(n, self._options.refinement))
        limit = int(min(self._options.max_pivots, monitor.max_iterations))
        x, total, work, store = np.empty(n), np.empty(n), np.empty((n + 1, n + 1)), empty_store(n)
        events = walk(
            x, total, entering, self._facet, self._labels, self._inverse, self._name,
            self._refinements, levels, anchors, *store, work, limit,
        )  # fmt: skip
        while True:
            event, level, monitor.iterations = next(events)
            if event == NEEDS_SUM:
                total[:] = evaluator.run_value(x, 0, sizes[level])
            elif event == NEW_LEVEL:
                monitor.record(self._zero(), float(self._nodes[level]), int(self._sizes[level]))
                if level == len(sizes) - 1:
                    return Status.LEVEL_REACHED
            else:
                return _ENDINGS[event]

    def _points(self) -> Array:
        points: Array = self._origin + self._grids[self._facet[:, :1]] * self._facet[:, 1:]
        return points

    def _zero(self) -> Array:
        """Where the labels' linear interpolant vanishes on the facet."""
        points = self._points()
        zero: Array = points[0] + self._inverse[:, 0] @ (points - points[0])
        return zero
