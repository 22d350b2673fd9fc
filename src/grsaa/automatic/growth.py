"""The default strategy: search on a small sample, grow it, and touch all of it only to finish."""

import math
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from grsaa.arrays import Array, max_norm
from grsaa.automatic.refinement import refine
from grsaa.automatic.search import NEWTON, Search
from grsaa.local.newton import Newton
from grsaa.local.task import Outcome, Task
from grsaa.sampling.means import Corrected, Mean, SampleMean
from grsaa.sampling.rare_rows import influential_rows
from grsaa.status import Status

_GROWTH = 8
_MAX_SCANS = 4
# A root that moves this far between sizes may be running off to infinity.
_DRIFTED = 0.3
# A search on many rows may evaluate this many values, or this many Jacobians if that is more.
_SEARCH_VALUES = 2e7
_SEARCH_JACOBIANS = 30


def sample_sizes(total: int, n: int) -> tuple[list[int], int]:
    """The growing sizes, ending at `total`, and the one from which full passes take over.

    That one is as large as it can be while its Jacobian and its solves cost about half a pass.
    """
    smallest = max(128, 2 * n)
    if total <= 4 * smallest:
        return [total], total
    working = max(smallest, 20 * n, total // (2 * n + 20))
    if total <= 4 * working:
        return [smallest, total], total
    sizes = [working]
    while sizes[0] >= 2 * smallest:
        sizes.insert(0, max(smallest, sizes[0] // _GROWTH))
    while sizes[-1] * _GROWTH < total // 2:
        sizes.append(sizes[-1] * _GROWTH)
    return [*sizes, total], working


class Growth:
    """One run of the default strategy.

    With `warm`, the start is a root for fewer samples, so the small sizes are skipped.
    """

    def __init__(self, task: Task, warm: bool = False) -> None:
        self._task = task
        sizes, self._working = sample_sizes(task.evaluator.size, len(task.start))
        self._smallest = sizes[0]
        self._sizes = [size for size in sizes if size >= self._working or not warm]
        self._first_root = Outcome(task.start, Status.SOLVED) if warm else None
        self._rare = np.empty(0, dtype=np.int64)
        self._scans = 0
        self._forget_roots()

    def _forget_roots(self) -> None:
        self._root = self._first_root
        self._strategies: list[str] = []
        self._searched_in_vain = False

    def run(self) -> Outcome:
        monitor = self._task.monitor
        monitor.record(self._task.start, 1.0, 0)
        kept = len(monitor.steps)
        while (outcome := self._grow()) is None:
            del monitor.steps[kept:]
            self._forget_roots()
        strategy = ", then ".join(self._strategies) or NEWTON
        return outcome._replace(strategy=strategy if outcome.converged else "")

    def _grow(self) -> Outcome | None:
        """Go up through the sizes. None if rare rows turn up: the roots so far were misled."""
        task = self._task
        for size in self._sizes[:-1]:
            subsample = self._subsample(size)
            outcome = self._solve(subsample, size)
            if outcome.converged and size < self._working:
                continue
            # A few rows are often separable, and growing is a cheaper cure than a scan.
            if outcome.status is Status.FADING_RESIDUAL and 2 * _GROWTH * size < self._working:
                continue
            had_root = outcome.converged
            if had_root and (outcome := self._refine(subsample, outcome.x)).converged:
                return outcome
            if self._found_rare_rows(outcome.x):
                return None
            if had_root:  # it may have vanished between the subsample and the whole
                moved = self._carry_on(task.full, outcome.x, stop_if_fading=True)
                if moved.converged and (outcome := self._refine(subsample, moved.x)).converged:
                    self._note(moved)
                    return outcome
        return self._solve(task.full, task.evaluator.size)

    def _refine(self, subsample: SampleMean, x: Array) -> Outcome:
        # Another Jacobian, on the next size, is the price of giving up.
        patience = 8 + len(x) * min(1, _GROWTH * subsample.size / self._task.evaluator.size)
        return refine(self._task, subsample, x, patience)

    def _solve(self, mean: SampleMean, size: int) -> Outcome:
        """A root of `mean`, or the outcome of the last attempt."""
        for attempt in self._attempts(mean, size):
            outcome = attempt()
            if outcome.converged:
                self._root = outcome
                self._note(outcome)
                return outcome
            if outcome.status is Status.FADING_RESIDUAL and size < self._working:
                return outcome
        self._searched_in_vain = True
        return outcome

    def _attempts(self, mean: SampleMean, size: int) -> Iterator[Callable[[], Outcome]]:
        """Ways to a root of `mean`, the cheapest first."""
        task, root = self._task, self._root
        search = Search(task, mean)
        # The last root may have been a fluke of few rows, so the caller's start keeps its turn.
        afresh = partial(search.newton, task.start)
        if root:
            yield partial(self._from_root, mean, root)
            carry_on = partial(self._through_stand_in, mean, root.x, stop_if_fading=True)
            yield from (afresh, carry_on) if size <= self._working else (carry_on, afresh)
        else:
            yield afresh
        is_due = mean is task.full or not (size < self._working or self._searched_in_vain)
        if is_due and size > self._smallest:
            yield partial(self._through_stand_in, mean, task.start, stop_if_fading=False)
        start = root.x if root else task.start
        yield partial(search.run, start, self._allowance(mean, size), size < self._working)

    def _through_stand_in(self, mean: SampleMean, x: Array, stop_if_fading: bool) -> Outcome:
        moved = self._carry_on(mean, x, stop_if_fading)
        if not moved.converged:
            return moved
        return self._from_root(mean, moved)._replace(strategy=moved.strategy)

    def _from_root(self, mean: SampleMean, root: Outcome) -> Outcome:
        task = self._task
        newton = Newton(task, mean, root.x, root.jacobian)
        if mean is task.full:
            return newton.settle(max_steps=30)
        # The next size moves the root again, so two digits are enough.
        outcome = newton.approach(max(task.tol, newton.residual / 100))
        if not outcome.converged:
            return outcome
        if self._has_drifted(root.x, outcome.x):
            return newton.settle(max_steps=30)
        task.monitor.step(outcome.x, 0.0, mean.size)
        return outcome

    def _has_drifted(self, before: Array, after: Array) -> bool:
        return max_norm((after - before) / self._task.differences.units(before)) > _DRIFTED

    def _carry_on(self, mean: SampleMean, x: Array, stop_if_fading: bool) -> Outcome:
        """Search from x on the smallest sample, shifted to agree with `mean` there.

        From a root, a fading residual means that this stand-in has too few rows to be of use.
        """
        stand_in: Mean = self._subsample(self._smallest)
        if max_norm(value := mean.value(x)) < math.inf:
            stand_in = Corrected.towards(stand_in, x, value)
        return Search(self._task, stand_in).run(x, math.inf, stop_if_fading)

    def _allowance(self, mean: SampleMean, size: int) -> float:
        if size == self._smallest:
            return math.inf
        n = len(self._task.start)
        rows = max(_SEARCH_VALUES / n, _SEARCH_JACOBIANS * max(n + 1, 4) * mean.size)
        return rows if mean is self._task.full else rows / 10

    def _subsample(self, size: int) -> SampleMean:
        return SampleMean.subsample(self._task.evaluator, self._task.differences, size, self._rare)

    def _found_rare_rows(self, x: Array) -> bool:
        """Look for rows that matter at x more than their number suggests, and keep them."""
        if self._scans >= _MAX_SCANS:
            return False
        known = len(self._rare)
        self._rare = np.union1d(self._rare, influential_rows(self._task.evaluator, x))
        self._scans += 1
        return len(self._rare) > known

    def _note(self, outcome: Outcome) -> None:
        if outcome.strategy and outcome.strategy not in self._strategies[-1:]:
            self._strategies.append(outcome.strategy)
