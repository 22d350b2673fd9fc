"""Following the piecewise linear path from level to level."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from grsaa.core.arrays import Array
from grsaa.core.status import Status
from grsaa.core.task import Task
from grsaa.homotopy.follow import PathEnd
from grsaa.homotopy.options import SimplicialOptions
from grsaa.homotopy.schedule import Schedule
from grsaa.homotopy.simplicial.store import empty_store
from grsaa.homotopy.simplicial.triangulation import first_simplex, replace_vertex
from grsaa.homotopy.simplicial.walking import (
    CUT_OFF,
    NEEDS_SUM,
    NEW_LEVEL,
    STUCK,
    UNDEFINED,
    walk,
)

STRATEGY = "the simplicial method"

DEFAULT_LAST_GRID = 2.0**-30
_ENDINGS = {STUCK: Status.PATH_LOST, UNDEFINED: Status.UNDEFINED, CUT_OFF: Status.ITERATION_LIMIT}


class Level(NamedTuple):
    """Its t and sample size, and by how much it divides the grid of the level before."""

    t: float
    size: int
    refinement: int


def follow_levels(task: Task, schedule: Schedule | None, options: SimplicialOptions) -> PathEnd:
    """Pivot until a facet lies in the last level. Each segment of the schedule is one slab."""
    levels = _levels(schedule, task.evaluator.size, options)
    check_task(task, options, len(levels))
    task.monitor.restart(task.start)
    return Walk(task.start, options, STRATEGY).descend(task, levels)


def check_task(task: Task, options: SimplicialOptions, levels: int) -> None:
    if not task.region.is_unconstrained:
        raise ValueError("method='simplicial' solves equations, without bounds or constraints")
    options.check_size(len(task.start), levels)


def _levels(schedule: Schedule | None, total: int, options: SimplicialOptions) -> list[Level]:
    """Those below t = 1."""
    j = options.refinement
    if schedule is None:
        # A batch must enter while the grid is still coarser than the shift that it causes.
        scales = float(max(j, 2)) ** -np.arange(1 - np.log(DEFAULT_LAST_GRID) // np.log(max(j, 2)))
        nodes, sizes = scales, np.minimum(16 / scales[1:] ** 2, total).astype(np.int64)
    else:
        nodes, sizes = schedule.nodes.copy(), schedule.sizes
    if options.final_t >= nodes[-2]:
        raise ValueError(f"final_t must be below the node before it, {nodes[-2]:g}")
    nodes[-1] = options.final_t
    return [Level(t, size, j) for t, size in zip(nodes[1:].tolist(), sizes.tolist(), strict=True)]


class Walk:
    """The current facet, with its labels (1, g) as columns, and the vertex about to enter."""

    def __init__(self, start: Array, options: SimplicialOptions, strategy: str) -> None:
        n, j = len(start), options.refinement
        self._start, self._options, self._strategy = start, options, strategy
        self.levels, self._grids = [Level(1.0, 0, 1)], np.array([options.grid], np.float64)
        # This shift makes the start the barycentre of the first facet.
        self._origin = start - options.grid / (n + 1)
        self._name = first_simplex(n, j)
        self._entering = np.append(1, np.full(n, j))
        self._facet = np.eye(n + 1, dtype=np.int64)
        self._facet[0, 0] = 0
        # One memory order for every n means one compilation.
        self._labels = np.ones((n + 1, n + 1), order="F")
        self._labels[1:] = (self._points() - start).T
        self._inverse = np.ascontiguousarray(np.linalg.inv(self._labels), np.float64)

    def descend(self, task: Task, more: Sequence[Level], record: bool = True) -> PathEnd:
        """Add these levels below the one reached, and pivot until a facet lies in the last."""
        entry = task.monitor.begin(self._strategy, task.evaluator.size)
        status = self._pivot(task, more, record)
        entry.ended = status.value.replace("_", " ")
        x = self._zero() if status is Status.LEVEL_REACHED else task.monitor.path[-1].x
        return PathEnd(x, status, entry)

    def _pivot(self, task: Task, more: Sequence[Level], record: bool) -> Status:
        evaluator, monitor = task.evaluator, task.monitor
        n, reached, before = len(self._start), len(self.levels) - 1, monitor.iterations
        self.levels += more
        nodes, sizes, factors = zip(*self.levels, strict=True)
        refinements = np.array(factors[1:], np.int64)
        self._grids = self._options.grid / np.cumprod(factors, dtype=np.float64)
        if reached:  # the last descent stopped short of the simplex below its facet
            replace_vertex(self._name, self._entering, refinements)
        masses = [evaluator.samples.mass_before(size) or 1 for size in sizes]
        levels = np.column_stack([nodes, self._grids, masses])
        anchors = np.array([self._start, self._origin])
        limit = int(min(self._options.max_pivots, monitor.max_iterations)) - before
        x, total, work, store = np.empty(n), np.empty(n), np.empty((n + 1, n + 1)), empty_store(n)
        events = walk(
            x, total, self._entering, self._facet, self._labels, self._inverse, self._name,
            refinements, levels, anchors, *store, work, limit,
        )  # fmt: skip
        while True:
            event, level, pivots = next(events)
            monitor.iterations = before + pivots
            if event == NEEDS_SUM:
                total[:] = evaluator.run_value(x, 0, sizes[level])
            elif event != NEW_LEVEL:
                return _ENDINGS[event]
            elif level > reached:
                if record:
                    monitor.record(self._zero(), nodes[level], sizes[level])
                if level == len(sizes) - 1:
                    return Status.LEVEL_REACHED

    def _points(self) -> Array:
        points: Array = self._origin + self._grids[self._facet[:, :1]] * self._facet[:, 1:]
        return points

    def _zero(self) -> Array:
        """Where the labels' linear interpolant vanishes on the facet."""
        points = self._points()
        zero: Array = points[0] + self._inverse[:, 0] @ (points - points[0])
        return zero
