"""The search for several roots, between the checks of f and within the limits.

Under nonlinear constraints it runs on their KKT system. That rests on gradients fitted at one
start, so each root then goes the way of `verify`, which checks them where they matter.
"""

from typing import NamedTuple

import numpy as np

from grsaa.api.call import Call
from grsaa.api.dispatch import Answer, MethodChoice, check_assumptions
from grsaa.api.kkt.front_end import FrontEnd
from grsaa.api.kkt.reduction import Reduction
from grsaa.core.arrays import Array, max_norm
from grsaa.core.matrices import finite_part
from grsaa.core.monitor import Halt
from grsaa.core.status import LIMITS, Status
from grsaa.core.task import Task
from grsaa.core.thresholds import FEW_ROWS
from grsaa.search.multistart.candidate import Candidate
from grsaa.search.multistart.search import Multistart

# A move of this share of the extent is none.
_NEGLIGIBLE = 1e-4


class Root(NamedTuple):
    """Under nonlinear constraints, `front_end` puts the answer in the user's terms."""

    answer: Answer
    start: Array
    is_on_a_continuum: bool
    front_end: FrontEnd | None = None


class Survey:
    """After `run`, it holds the roots and what is known to be missing.

    Attributes:
        unconfirmed: Points at which the search settled, but which the convergence test refused.
        failure: Why there is no root, if there is none.
        limit: The one that was reached, if any.
    """

    def __init__(self, call: Call) -> None:
        self._call = call
        self.roots: list[Root] = []
        self.unconfirmed: list[Array] = []
        self.failure = Status.NO_ROOT_FOUND
        self.limit: Status | None = None

    def run(self, starts: Array) -> None:
        search, is_nonlinear = None, self._call.has_nonlinear_constraints
        try:
            task, starts = self._opened(starts)
            search = Multistart(task, starts)
            search.run()
            # A fault in f may show only near a root, and makes the earlier work void.
            if any(check_assumptions(task, root.x, is_start=False) for root in search.roots):
                task.full.forget()
                search = Multistart(task, starts)
                search.run()
            self.unconfirmed, self.failure = search.unconfirmed, search.failure
            if is_nonlinear:
                for root in search.roots:
                    self._confirm(root, search.extent)
                if not search.roots:
                    self._solve_from(task.start[: self._call.caller.dimension])
        except Halt as halt:
            self.limit = halt.status
        if search is not None and not is_nonlinear:
            self.roots = [
                Root(Answer(*root.tested), root.starts[0], root.is_on_a_continuum)
                for root in search.roots
                if root.tested is not None
            ]

    def _opened(self, starts: Array) -> tuple[Task, Array]:
        """The checked task, which starts where f has a usual size, and the starts in its terms."""
        task = self._call.task(starts[0])
        check_assumptions(task, task.start, is_start=True)
        sizes = np.array([max_norm(task.evaluator.values(x, task.evaluator.probe)) for x in starts])
        # Where f is undefined or zero, the checks and the test for a root at infinity are blind.
        usable = np.flatnonzero((sizes < np.inf) & (sizes > 0))
        if usable.size:
            task.start = starts[usable[np.argsort(sizes[usable])[3 * len(usable) // 4]]]
        if self._call.has_nonlinear_constraints:
            reduction = Reduction(self._call, task.start)
            reduction.check_f()
            reduction.mend_given_gradients(task.start)
            reduction.rescale(task.start)
            task = reduction.open(task.start)
            starts = np.array([z for x in starts for z in _with_multipliers(task, x)])
        check_assumptions(task, task.start, is_start=True)
        return task, starts

    def _confirm(self, root: Candidate, extent: Array) -> None:
        """Keep a root of the KKT system if it stands with gradients that are fitted there."""
        n = self._call.caller.dimension
        x, extent = root.x[:n], extent[:n]
        front_end = FrontEnd(self._call, x)
        task, outcome, _ = front_end.verify(x)
        if outcome.status is Status.NO_ROOT_FOUND:
            front_end = FrontEnd(self._call, x)
            task, outcome, _ = front_end.solve(MethodChoice())
        if outcome.status in LIMITS:
            raise Halt(outcome.status)
        has_moved = max_norm((outcome.x[:n] - x) / extent) > _NEGLIGIBLE
        if outcome.status is not Status.SOLVED or has_moved:
            self.unconfirmed.append(x)
            return
        # Constraints that repeat each other leave their multipliers free, but not x.
        way = root.way if root.is_on_a_continuum and root.way is not None else 0 * root.x
        is_x_free = max_norm(way[:n] / extent) > _NEGLIGIBLE * max_norm(way[n:])
        answer = Answer(task, outcome._replace(strategy=root.strategy))
        self.roots.append(Root(answer, root.starts[0], is_x_free, front_end))

    def _solve_from(self, start: Array) -> None:
        """`solve` looks for a point in the set, and so can also tell that there is none."""
        front_end = FrontEnd(self._call, start)
        answer = front_end.solve(MethodChoice())
        status = answer.outcome.status
        if status in LIMITS:
            raise Halt(status)
        if status is Status.SOLVED:
            self.roots.append(Root(answer, answer.task.start, False, front_end))
        else:
            self.failure = status


def _with_multipliers(task: Task, x: Array) -> list[Array]:
    """x with zero multipliers, and with those that would best balance F there."""
    n, few = len(x), task.subsample(FEW_ROWS)
    without = np.append(x, np.zeros(len(task.start) - n))
    value = few.value(without)[:n]
    normals = few.values(without + np.eye(len(without))[n:])[:, :n] - value
    best = np.linalg.lstsq(finite_part(normals.T), -finite_part(value), rcond=None)[0]
    return [without, np.append(x, np.where(task.region.lower[n:] < 0, best, np.abs(best)))]
