"""The search between the checks of f, and within the limits.

Under curved constraints it runs on their KKT system. That rests on gradients fitted at one start,
so each root then goes through the door of `verify`, which checks them where they matter.
"""

from typing import Any, NamedTuple

import numpy as np

from grsaa.api.checking import check_assumptions
from grsaa.api.dispatch import Core, Door, Settings, System
from grsaa.api.kkt.front_end import door_for
from grsaa.api.kkt.reduction import Reduction
from grsaa.convergence.outcome import Outcome
from grsaa.core.arrays import Array, max_norm
from grsaa.core.matrices import finite_part
from grsaa.core.monitor import Halt
from grsaa.core.sets.constraints import is_nonlinear, listed
from grsaa.core.status import LIMITS, Status
from grsaa.core.task import Task
from grsaa.core.thresholds import FEW_ROWS
from grsaa.search.multistart.candidate import Candidate
from grsaa.search.multistart.search import Multistart

# A move of this share of the extent is none.
_NEGLIGIBLE = 1e-4


class Root(NamedTuple):
    """`task` has the judge's measurements, and `door` puts the result in the user's terms."""

    door: Door
    task: Task
    outcome: Outcome
    start: Array
    is_on_a_continuum: bool


class Survey:
    """After `run`, it holds the roots and what is known to be missing.

    Attributes:
        unconfirmed: Points at which the search settled, but which the judge refused.
        failure: Why there is no root, if there is none.
        limit: The one that was reached, if any.
    """

    def __init__(self, core: Core, system: System, settings: Settings, constraints: Any) -> None:
        self._core, self._system, self._settings = core, system, settings
        self._constraints = listed(constraints)
        self._is_nonlinear = any(map(is_nonlinear, self._constraints))
        self.roots: list[Root] = []
        self.unconfirmed: list[Array] = []
        self.failure = Status.NO_ROOT_FOUND
        self.limit: Status | None = None

    def run(self, starts: Array) -> None:
        search = None
        try:
            task, starts = self._opened(starts)
            (search := Multistart(task, starts)).run()
            # A fault in f may show only near a root, and makes the earlier work void.
            if any(check_assumptions(task, root.x, is_start=False) for root in search.roots):
                task.full.forget()
                (search := Multistart(task, starts)).run()
            self.unconfirmed, self.failure = search.unconfirmed, search.failure
            for root in search.roots if self._is_nonlinear else ():
                self._through_its_door(root, search.extent)
            if self._is_nonlinear and not search.roots:
                self._solve_through_the_door()
        except Halt as halt:
            self.limit = halt.status
        if search is not None and not self._is_nonlinear:
            door = self._door(self._system.start)
            self.roots = [
                Root(door, *root.tested, root.starts[0], root.is_on_a_continuum)
                for root in search.roots
                if root.tested is not None
            ]

    def _opened(self, starts: Array) -> tuple[Task, Array]:
        """The checked task, which starts where f has a usual size, and the starts in its terms."""
        core, settings = self._core, self._settings
        task = core.task(self._system, settings)
        check_assumptions(task, task.start, is_start=True)
        sizes = np.array([max_norm(task.evaluator.values(x, task.evaluator.probe)) for x in starts])
        # Where f is undefined or has faded, the checks and the test for a tail learn nothing.
        usable = np.flatnonzero((sizes < np.inf) & (sizes > 0))
        if usable.size:
            usual = usable[np.argsort(sizes[usable])[3 * len(usable) // 4]]
            self._system = self._system._replace(start=starts[usual])
        if self._is_nonlinear:
            reduction = Reduction(core, self._system, settings, self._constraints)
            reduction.check_f()
            reduction.mend_given_gradients(self._system.start)
            reduction.rescale(self._system.start)
            task = reduction.open(self._system.start)
            starts = np.array([z for x in starts for z in _with_multipliers(task, x)])
        else:
            task.start = self._system.start
        check_assumptions(task, task.start, is_start=True)
        return task, starts

    def _through_its_door(self, root: Candidate, extent: Array) -> None:
        n = len(self._system.start)
        x, extent = root.x[:n], extent[:n]
        task, outcome, _ = (door := self._door(x)).verify(x)
        if outcome.status is Status.NO_ROOT_FOUND:
            task, outcome, _ = (door := self._door(x)).solve()
        if outcome.status in LIMITS:
            raise Halt(outcome.status)
        if (
            outcome.status is not Status.SOLVED
            or max_norm((outcome.x[:n] - x) / extent) > _NEGLIGIBLE
        ):
            self.unconfirmed.append(x)
            return
        # Constraints that repeat each other leave their multipliers free, but not x.
        way = root.way if root.is_on_a_continuum and root.way is not None else 0 * root.x
        is_free = max_norm(way[:n] / extent) > _NEGLIGIBLE * max_norm(way[n:])
        outcome = outcome._replace(strategy=root.strategy)
        self.roots.append(Root(door, task, outcome, root.starts[0], is_free))

    def _solve_through_the_door(self) -> None:
        """It looks for a point in the set, and so can also tell that there is none."""
        task, outcome, _ = (door := self._door(self._system.start)).solve()
        if outcome.status in LIMITS:
            raise Halt(outcome.status)
        if outcome.status is Status.SOLVED:
            self.roots.append(Root(door, task, outcome, task.start, False))
        else:
            self.failure = outcome.status

    def _door(self, start: Array) -> Door:
        system = self._system._replace(start=start)
        return door_for(self._constraints, self._core, system, self._settings)


def _with_multipliers(task: Task, x: Array) -> list[Array]:
    """x with no constraint pushing; and with all, as hard as would best balance F there."""
    n, few = len(x), task.subsample(FEW_ROWS)
    idle = np.append(x, np.zeros(len(task.start) - n))
    force = few.value(idle)[:n]
    normals = few.values(idle + np.eye(len(idle))[n:])[:, :n] - force
    pushes = np.linalg.lstsq(finite_part(normals.T), -finite_part(force), rcond=None)[0]
    return [idle, np.append(x, np.where(task.region.lower[n:] < 0, pushes, np.abs(pushes)))]
