"""The growing samples that the default strategy goes through."""

import math
from bisect import bisect_right
from collections.abc import Callable

import numpy as np

from grsaa.convergence.tolerances import resolution, standard_deviation
from grsaa.core.arrays import Array, every, max_norm, norm, ratio
from grsaa.core.integrand import RowByRow
from grsaa.core.sampling.means import Corrected, Mean, SampleMean
from grsaa.core.sampling.rare_rows import influential_rows
from grsaa.core.sampling.rows import Rows
from grsaa.core.task import Task
from grsaa.core.thresholds import FEW_ROWS, SIGNIFICANT
from grsaa.search.nonsmooth.stencil import rows_for_wide_slopes

_LEVEL_GROWTH = 8
_FEW_ROWS_ONE_BY_ONE = 32
# For each unknown, so that a subsample's Jacobian is like that of all rows.
_ROWS_FOR_SLOPES = 20
_MOST_SCANS = 3
# A look at the start may cost this share of a pass, and holds at most so many rows at once.
_LOOK, _MOST_ROWS_SEEN = 0.01, 10_000
# With fewer values of f in a pass, further calls on a subsample cost more than the passes saved.
_FEW_VALUES = 50_000


class SampleSequence:
    """Sample sizes by level, from about 128 rows to all.

    The `working` level is as large as it can be while its Jacobian and its solves cost about half
    a pass. From there defect correction goes straight to all rows. It is the `top` if no
    subsample is worth that.
    """

    def __init__(
        self, task: Task, rule: Callable[[Task], tuple[list[int], int]] | None = None
    ) -> None:
        self._task = task
        self.sizes, working = (rule or _sizes)(task)
        self.working, self.top = self.sizes.index(working), len(self.sizes) - 1
        self._means: dict[int, SampleMean] = {self.top: task.full}
        self._rare: Rows | None = None
        self._scans = 0

    @property
    def last_subsample(self) -> int:
        """The last level before the way to all rows is taken."""
        return min(self.working, self.top - 1)

    @property
    def used(self) -> list[SampleMean]:
        """The means so far, the smallest first."""
        return [self._means[level] for level in sorted(self._means)]

    def mean(self, level: int) -> SampleMean:
        if level not in self._means:
            self._means[level] = self._task.subsample(self.sizes[level], self._rare)
        return self._means[level]

    def standard_error(self, level: int, x: Array) -> Array:
        """Of each equation of that level's mean, at x."""
        mean = self.mean(level)
        return standard_deviation(mean.value(x), mean.magnitude(x)) / math.sqrt(mean.effective_size)

    def z_scores(self, level: int, x: Array, value: Array | None = None) -> Array:
        """The residual at x in that level's standard errors. F is its own, or else `value`."""
        value = self.mean(level).value(x) if value is None else value
        if max_norm(value) == math.inf:
            return np.full(len(x), np.inf)
        return ratio(self._residual(x, value), self.standard_error(level, x))

    def _residual(self, x: Array, value: Array) -> Array:
        return np.abs(self._task.region.contact(x, value, resolution(x)).projected_residual)

    def is_noise(self, level: int, x: Array) -> bool:
        """Whether the residual at x could be that sample's bad luck."""
        return max_norm(self.z_scores(level, x)) < SIGNIFICANT and self._rows_cancel(level, x)

    def is_near_miss(self, level: int, x: Array, value: Array, errors: float = SIGNIFICANT) -> bool:
        """As `is_noise`, but equations without noise are left out if there are others."""
        if max_norm(value) == math.inf:
            return False
        is_within, noise = self.z_scores(level, x, value) <= errors, self.standard_error(level, x)
        return every(is_within[noise > 0] if noise.any() else is_within)

    def misleads(self, x: Array) -> bool:
        """Whether the smallest sample is further from all rows at x than chance allows."""
        few = self.mean(0)
        gap = np.abs(self._task.full.value(x) - few.value(x))
        return not every(gap <= SIGNIFICANT * self.standard_error(0, x) + 1e-5 * few.magnitude(x))

    def cannot_tell_from_a_root(self, x: Array) -> bool:
        """Whether x passes for one on the larger subsamples, up to the working one.

        The smallest may lack the rows that make x a root. So may any whose rows all agree, or in
        which a few outweigh the others, and then more rows are asked.
        """
        affordable = bisect_right(self.sizes, _LOOK * self._task.full.size) - 1
        first = min(max(affordable, 0), self.last_subsample)
        for level in range(first, self.top + 1):
            if norm(self.z_scores(level, x)) <= 1.5 * math.sqrt(len(x)) + 2:
                if level >= self.last_subsample and self._rows_cancel(level, x):
                    return True
            elif self.standard_error(level, x).any() or np.ptp(self._rows_at(0, x), axis=0).any():
                return False
        return False

    def _rows_cancel(self, level: int, x: Array) -> bool:
        """Where a few rows outweigh the others, any mean is within a few standard errors of 0."""
        typical = np.abs(self._rows_at(level, x)).mean(axis=0)
        residual = self._residual(x, self.mean(level).value(x))
        return bool(np.median(ratio(residual, typical)) < 0.5)

    def _rows_at(self, level: int, x: Array) -> Array:
        evaluator = self._task.evaluator
        size = min(self.sizes[level], _MOST_ROWS_SEEN, evaluator.samples.largest_pick)
        return evaluator.values(x, evaluator.samples.pick(size))

    def surrogate(self, level: int, x: Array) -> Mean:
        """The smallest sample, made to agree at x with this level's."""
        small, value = self.mean(0), self.mean(level).value(x)
        is_defined = max_norm(value - small.value(x)) < math.inf
        return Corrected.towards(small, x, value) if is_defined else small

    def add_rare_rows(self, x: Array) -> bool:
        """Spend a pass on rows that matter at x more than their number suggests.

        They join every subsample at their true weight. Returns whether any were new.
        """
        if self._scans >= _MOST_SCANS or not self.top:
            return False
        self._scans += 1
        evaluator = self._task.evaluator
        scan = evaluator.monitor.begin("a scan for rare rows", evaluator.size)
        known = np.empty(0, np.int64) if self._rare is None else self._rare.numbers
        rare = np.union1d(known, influential_rows(evaluator, x))
        scan.ended = f"found {len(rare) - len(known)}"
        if len(rare) > len(known):
            self._rare, self._means = evaluator.samples.take(rare), {self.top: self._task.full}
        return len(rare) > len(known)


def _sizes(task: Task) -> tuple[list[int], int]:
    evaluator = task.evaluator
    total, n, most = evaluator.size, evaluator.dimension, evaluator.samples.largest_pick
    is_slow = isinstance(evaluator.caller.f, RowByRow)
    # On a few rows for each unknown, a regression is often separable and has no root.
    fewest = (_ROWS_FOR_SLOPES if evaluator.has_index else 2) * n
    smallest = min(max(_FEW_ROWS_ONE_BY_ONE if is_slow else FEW_ROWS, fewest), most)
    if total <= 4 * smallest or evaluator.traits.needs_all_rows:
        return [total], total
    working = min(max(smallest, _ROWS_FOR_SLOPES * n, total // (2 * n + 20)), most)
    if total <= 4 * working or (total * n < _FEW_VALUES and not is_slow):
        between = [total // 10] if 4 * smallest <= total // 10 <= most else []
        return [smallest, *between, total], total
    sizes = [working]
    while sizes[0] >= 2 * smallest:
        sizes.insert(0, max(smallest, sizes[0] // _LEVEL_GROWTH))
    while sizes[-1] * _LEVEL_GROWTH < min(total // 2, most):
        sizes.append(sizes[-1] * _LEVEL_GROWTH)
    return [*sizes, total], working


def sizes_for_wide_slopes(task: Task) -> tuple[list[int], int]:
    """Slopes that span many rows need more of them, and several tries at their width."""
    evaluator = task.evaluator
    total, n = evaluator.size, evaluator.dimension
    fewest = max(FEW_ROWS, rows_for_wide_slopes(n))
    working = min(max(fewest, total // (6 * n + 30)), evaluator.samples.largest_pick)
    if evaluator.traits.needs_all_rows:
        return [total], total
    sizes = [size for size in sorted({fewest, working}) if 4 * size < total]
    return [*sizes, total], working if working in sizes else total
