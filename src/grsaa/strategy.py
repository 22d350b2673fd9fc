"""The default strategy: search on a small sample, grow it, and touch all of it only to finish."""

import math

import numpy as np

from grsaa.arrays import Array, max_norm
from grsaa.influence import influential_rows
from grsaa.means import Corrected, SampleMean
from grsaa.newton import Newton
from grsaa.refinement import refine
from grsaa.search import Search
from grsaa.status import Status
from grsaa.task import Outcome, Task

_GROWTH = 8
_MAX_SCANS = 4
# One search may evaluate this many values, or this many Jacobians, whichever is more.
_SEARCH_VALUES = 3e7
_SEARCH_JACOBIANS = 30


def sample_sizes(total: int, n: int) -> tuple[list[int], int]:
    """The growing sizes, ending at `total`, and the one from which full passes take over.

    That one is as large as it can be while its Jacobian and its solves cost about half a pass.
    """
    smallest = max(128, 8 * n)
    if total <= 4 * smallest:
        return [total], total
    working = max(smallest, total // (2 * n + 20))
    sizes = [working]
    while sizes[0] >= 2 * smallest:
        sizes.insert(0, max(smallest, sizes[0] // _GROWTH))
    while sizes[-1] * _GROWTH < total // 2:
        sizes.append(sizes[-1] * _GROWTH)
    return [*sizes, total], working


class Growth:
    """One run of the default strategy."""

    def __init__(self, task: Task, warm: bool = False) -> None:
        """With `warm`, the start is a root for fewer samples, and no search is made unless needed."""
        self._task = task
        self._sizes, self._working = sample_sizes(task.model.size, len(task.start))
        self._smallest = self._sizes[0]
        if warm:
            self._sizes = [size for size in self._sizes if size >= self._working]
        self._rare = np.empty(0, dtype=np.int64)
        self._scans = 0
        self._root: Outcome | None = Outcome(task.start, Status.SOLVED) if warm else None
        self._strategies: list[str] = []

    def run(self) -> Outcome:
        task = self._task
        task.monitor.record(task.start, 1.0, 0)
        for size in self._sizes[:-1]:
            while True:
                outcome = self._stage(size)
                if outcome.converged or size * _GROWTH < self._working - _GROWTH:
                    break
                if not self._found_rare_rows(outcome.x):
                    break
            if outcome.converged and size >= self._working:
                return outcome._replace(strategy=self._describe())
        outcome = self._solve(task.full)
        return outcome._replace(strategy=self._describe() if outcome.converged else "")

    def _stage(self, size: int) -> Outcome:
        """Solve on `size` rows and, if that is enough of them, go on to all."""
        task = self._task
        subsample = self._subsample(size)
        outcome = self._solve(subsample)
        if not outcome.converged or size < self._working:
            return outcome
        # Another Jacobian, on the next size, is the price of giving up.
        patience = 8 + len(task.start) * min(1, _GROWTH * size / task.model.size)
        outcome = refine(task, subsample, outcome.x, patience)
        if outcome.status is Status.NO_ROOT_FOUND and not self._found_rare_rows(outcome.x):
            # The root may have vanished between the subsample and the whole.
            moved = self._carry_on(task.full, outcome.x)
            if moved.converged:
                self._note(moved)
                outcome = refine(task, subsample, moved.x, patience)
        elif outcome.status is Status.NO_ROOT_FOUND:
            return self._stage(size)
        return outcome

    def _solve(self, mean: SampleMean) -> Outcome:
        """A root of `mean`: near the last root if one is there, else by search."""
        task = self._task
        start = self._root.x if self._root else task.start
        outcome = Outcome(start, Status.NO_ROOT_FOUND)
        if self._root:
            outcome = self._from_root(mean, self._root)
        is_small = mean.size < self._working or mean.size <= self._smallest
        if not outcome.converged and mean.size > 2 * self._smallest and (self._root or not is_small):
            if not self._root:
                outcome = Newton(task, mean, start).settle(max_steps=40)
                outcome = outcome._replace(strategy="Newton's method")
            if not outcome.converged and (moved := self._carry_on(mean, start)).converged:
                outcome = self._from_root(mean, moved)._replace(strategy=moved.strategy)
        if not outcome.converged:
            outcome = self._search(mean, start, stop_if_fading=mean.size < self._working)
        if outcome.converged:
            self._root = outcome
            self._note(outcome)
        return outcome

    def _from_root(self, mean: SampleMean, root: Outcome) -> Outcome:
        task = self._task
        newton = Newton(task, mean, root.x, root.jacobian)
        if mean is task.full:
            return newton.settle(max_steps=30)
        # The next size moves the root again, so two digits are enough.
        outcome = newton.approach(max(task.tol, newton.residual / 100))
        if not outcome.converged:
            return outcome
        if max_norm((outcome.x - root.x) / task.differences.units(root.x)) > 0.3:
            return newton.settle(max_steps=30)
        task.monitor.step(outcome.x, 0.0, mean.size)
        return outcome

    def _carry_on(self, mean: SampleMean, x: Array) -> Outcome:
        """Search from x on the smallest sample, shifted to agree with `mean` there."""
        value = mean.value(x)
        if max_norm(value) == math.inf:
            return Outcome(x, Status.UNDEFINED)
        return self._search(Corrected.towards(self._subsample(self._smallest), x, value), x)

    def _search(self, mean: SampleMean | Corrected, x: Array, stop_if_fading: bool = False) -> Outcome:
        n = len(x)
        rows = max(_SEARCH_VALUES / n, _SEARCH_JACOBIANS * (n + 1) * mean.size)
        if mean.size <= 4 * self._smallest:
            rows = math.inf
        return Search(self._task, mean).run(x, rows, stop_if_fading)

    def _subsample(self, size: int) -> SampleMean:
        return SampleMean.subsample(self._task.model, self._task.differences, size, self._rare)

    def _found_rare_rows(self, x: Array) -> bool:
        """Look for rows that matter at x more than their number suggests, and keep them."""
        if self._scans >= _MAX_SCANS:
            return False
        known = len(self._rare)
        self._rare = np.union1d(self._rare, influential_rows(self._task.model, x))
        found = len(self._rare) > known
        self._scans = self._scans + 1 if found else _MAX_SCANS
        return found

    def _note(self, outcome: Outcome) -> None:
        if outcome.strategy and outcome.strategy not in self._strategies[-1:]:
            self._strategies.append(outcome.strategy)

    def _describe(self) -> str:
        return ", then ".join(self._strategies) or "Newton's method"
