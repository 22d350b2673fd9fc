"""Find a root of a small sample, then carry it up through larger ones to all the rows."""

import math
from collections.abc import Callable, Iterator

import numpy as np

from grsaa.arrays import Array, max_norm, ratio
from grsaa.automatic.refinement import Refinement
from grsaa.automatic.search import NEWTON, Search
from grsaa.automatic.sizes import GROWTH, sample_sizes
from grsaa.local.newton import Newton
from grsaa.local.task import Outcome, Task
from grsaa.matrices import largest_in_rows
from grsaa.sampling.means import Corrected, Mean, SampleMean
from grsaa.sampling.rare_rows import influential_rows
from grsaa.sampling.rows import Rows
from grsaa.status import Status

_MAX_SCANS = 4
_MAX_ROOTS_CARRIED = 3
# A root that moves this far between sizes may be running off to infinity.
_DRIFTED = 0.3
_RAN_OFF = 1e4
# Allowances, in evaluations of the mean that is being solved, or in its Jacobians.
_SEARCH_EVALUATIONS = 40_000
_EVALUATIONS_AFTER_FADING, _EVALUATIONS_AFTER_SLOW_FADING = 300, 10_000
_LOCAL_JACOBIANS = 30
_STAND_IN_JACOBIANS = 400
# A residual of this many standard errors is not the subsample's bad luck.
_SIGNIFICANT = 6.0

Setback = Callable[[Outcome, SampleMean], None]


class Growth:
    """`on_setback` hears of each failed attempt, and may end the run by raising."""

    def __init__(self, task: Task, on_setback: Setback) -> None:
        self._task, self._on_setback = task, on_setback
        self._sizes, self._working = sample_sizes(task.evaluator)
        self._working = min(self._working, self._sizes[-2:][0])
        self._means: dict[int, SampleMean] = {task.evaluator.size: task.full}
        self._rare: Rows | None = None
        self._scans = 0
        self._is_slow_tail: dict[bytes, bool] = {}
        self._fades_on_all_rows = False
        self._failure = Outcome(task.start, Status.UNDEFINED)
        self._strategies: list[str] = []

    def run(self) -> Outcome:
        steps = self._task.monitor.steps
        kept = len(steps)
        tried: list[Array] = []
        for size, root in self._roots():
            if any(np.allclose(root.x, other, rtol=1e-5, atol=0) for other in tried):
                continue
            tried.append(root.x)
            self._strategies = [root.strategy]
            if (outcome := self._carried(root, size)).converged:
                named = [name for name in dict.fromkeys(self._strategies) if name]
                return outcome._replace(strategy=", then ".join(named) or NEWTON)
            del steps[kept:]
            if len(tried) > _MAX_ROOTS_CARRIED:
                break
        return self._failure._replace(strategy="")

    # Finding a root of any sample.

    def _roots(self) -> Iterator[tuple[int, Outcome]]:
        """Roots and the sizes that they solve, in the order of their likely cost.

        The search on the smallest sample takes turns with Newton's method on ever larger ones, at
        equal cost. So a small sample that has no root never holds up a larger one that does.
        """
        task, (smallest, *larger) = self._task, self._sizes
        if self._starts_at_a_root():
            yield self._working, Outcome(task.start, Status.SOLVED)
        search = Search(task, self._mean(smallest), task.start)
        if (outcome := search.first_attempt()).converged:
            yield smallest, outcome
        else:
            self._failed(outcome, smallest)
        if _lacks_rows(outcome) and larger and self._found_rare_rows(outcome.x):
            search = Search(task, self._mean(smallest), task.start)
            if (outcome := search.first_attempt()).converged:
                yield smallest, outcome
        for size in larger:
            if self._fades_on_all_rows:
                break
            # Few rows are often separable, and then more rows are the cure rather than a search.
            if size > larger[0] or outcome.status is not Status.FADING_RESIDUAL:
                yield from self._searched(search, self._local_cost(size))
            # Once failures have cost a pass, one more to look at all the rows is in proportion.
            is_due = size > self._working or size == larger[-1]
            if is_due and self._found_rare_rows(search.best.x):
                search = Search(task, self._mean(smallest), task.start)
                yield from self._searched(search, self._local_cost(smallest))
            if size > self._working and self._is_far_from_any_root(search.best):
                break
            if (found := self._afresh(size, search.best)).converged:
                yield size, found
        yield from self._searched(search, math.inf)

    def _starts_at_a_root(self) -> bool:
        """Whether no subsample can tell the start from one."""
        task, start = self._task, self._task.start
        sizes = [size for size in self._sizes[:-1] if size <= self._working]
        most = 1.5 + 2 / math.sqrt(len(start))
        if self._working not in sizes or any(
            math.sqrt(np.mean(self._in_standard_errors(size, start) ** 2)) > most for size in sizes
        ):
            return False
        # Where one row outweighs all others, any mean is within a standard error of zero.
        squares = task.evaluator.values(start, task.evaluator.samples.pick(sizes[0])) ** 2
        return bool(np.median(ratio(squares.max(axis=0), squares.sum(axis=0))) < 0.4)

    def _searched(self, search: Search, rows: float) -> Iterator[tuple[int, Outcome]]:
        size, until = self._sizes[0], search.spent + rows
        while not search.is_exhausted:
            most = size * min(map(self._worth_searching, (search.best, self._failure)))
            if search.spent >= min(until, most):
                break
            if (outcome := search.resume(1)).converged:
                yield size, outcome
        self._failed(search.best, size)

    def _worth_searching(self, failure: Outcome) -> int:
        """An exponential tail nearly always means no root, but any 1/x makes a slow one."""
        if failure.status is not Status.FADING_RESIDUAL:
            return _SEARCH_EVALUATIONS
        if (key := failure.x.tobytes()) not in self._is_slow_tail:
            task, mean = self._task, self._mean(self._sizes[0])
            far, near = (
                task.region.residual(x, mean.value(x))
                for x in (failure.x, (failure.x + task.start) / 2)
            )
            self._is_slow_tail[key] = 1.2 * far < near < 20 * far and _has_run_off(task, failure.x)
        return (
            _EVALUATIONS_AFTER_SLOW_FADING if self._is_slow_tail[key] else _EVALUATIONS_AFTER_FADING
        )

    def _afresh(self, size: int, best: Outcome) -> Outcome:
        """By way of the smallest sample, corrected at its best point; or else from the start."""
        start = self._task.start
        if best.status is not Status.FADING_RESIDUAL:
            x = start if _has_run_off(self._task, best.x) else best.x
            if (outcome := self._through_stand_in(size, x)).converged:
                return outcome
        return self._locally(size, start)

    def _is_far_from_any_root(self, best: Outcome) -> bool:
        """Whether the best point misses by far more than chance, here and on all the rows."""
        if best.status is not Status.NO_ROOT_FOUND:
            return False
        task, mean = self._task, self._mean(self._working)
        surprise = task.full.value(best.x) - mean.value(best.x)
        return max_norm(surprise) < task.region.residual(
            best.x, mean.value(best.x)
        ) / _SIGNIFICANT and (
            max_norm(self._in_standard_errors(self._working, best.x)) > _SIGNIFICANT
        )

    # Carrying it to all the rows.

    def _carried(self, root: Outcome, solved: int) -> Outcome:
        outcome = root
        for size in self._sizes[self._sizes.index(solved) :]:
            if size > solved:
                outcome = self._first_root(size, root)
            if outcome.converged and self._working <= size < self._sizes[-1]:
                root, outcome = outcome, self._refined(size, outcome)
                if outcome.converged or self._fades_on_all_rows:
                    return outcome
            elif outcome.converged:
                root = outcome
        return outcome

    def _first_root(self, size: int, root: Outcome) -> Outcome:
        """A root of this size, from that of a smaller one if it can be."""
        task = self._task
        if (outcome := self._from_root(size, root)).converged:
            return outcome
        self._failed(outcome, size)
        if self._fades_on_all_rows:
            return outcome
        # The last root may have been a fluke of few rows, so the caller's start keeps its turn.
        if size <= self._working and (outcome := self._locally(size, task.start)).converged:
            return outcome
        is_separable = outcome.status is Status.FADING_RESIDUAL
        if is_separable and 2 * GROWTH * size < self._working:
            return outcome  # growing is a cheaper cure than a scan
        if size >= self._working and self._found_rare_rows(outcome.x) and size < self._sizes[-1]:
            return self._first_root(size, root)
        if is_separable:
            return outcome
        if (outcome := self._through_stand_in(size, root.x)).converged or size <= self._working:
            return outcome
        return self._locally(size, task.start)

    def _refined(self, size: int, root: Outcome) -> Outcome:
        task, total = self._task, self._sizes[-1]
        # Another Jacobian, on the next size, is the price of giving up.
        patience = 8 + len(root.x) * min(1, GROWTH * size / total)
        if (outcome := Refinement(task, self._mean(size), root.x).run(patience)).converged:
            return outcome
        self._failed(outcome, total)
        if self._fades_on_all_rows:
            return outcome
        if self._found_rare_rows(outcome.x):
            root = self._first_root(size, root._replace(jacobian=None))
            return self._refined(size, root) if root.converged else root
        # The root may have vanished between the subsample and the whole.
        if (moved := self._stand_in_root(task.full, outcome.x)).converged:
            self._strategies.append(moved.strategy)
            return Refinement(task, self._mean(size), moved.x).run(patience)
        return outcome

    def _from_root(self, size: int, root: Outcome) -> Outcome:
        task, mean = self._task, self._mean(size)
        newton = Newton(task, mean, root.x, root.jacobian)
        if mean is task.full:
            return newton.settle(max_steps=_LOCAL_JACOBIANS)
        # The next size moves the root again, so two digits are enough.
        outcome = newton.approach(newton.point.even_residual / 100)
        if not outcome.converged:
            return outcome
        if (
            max_norm(
                (outcome.x - root.x)
                / np.minimum(task.differences.units(root.x), 1 + np.abs(root.x))
            )
            > _DRIFTED
        ):
            return newton.settle(max_steps=_LOCAL_JACOBIANS)
        task.monitor.step(outcome.x, 0.0, mean.size)
        return outcome

    def _locally(self, size: int, start: Array) -> Outcome:
        outcome = Outcome(start, Status.UNDEFINED)
        with self._task.monitor.allowance(2 * self._local_cost(size)):
            outcome = Search(self._task, self._mean(size), start).first_attempt()
        if not outcome.converged:
            self._failed(outcome, size)
        return outcome

    def _through_stand_in(self, size: int, x: Array) -> Outcome:
        if not (moved := self._stand_in_root(self._mean(size), x)).converged:
            return moved
        self._strategies.append(moved.strategy)
        if not (outcome := self._from_root(size, moved)).converged:
            self._failed(outcome, size)
        return outcome._replace(strategy=moved.strategy)

    def _stand_in_root(self, mean: SampleMean, x: Array) -> Outcome:
        """Search from x on the smallest sample, shifted to agree with `mean` there."""
        stand_in: Mean = self._mean(self._sizes[0])
        if max_norm(value := mean.value(x)) < math.inf:
            stand_in = Corrected.towards(stand_in, x, value)
        search = Search(self._task, stand_in, x)
        outcome = search.first_attempt()
        most = min(
            self._local_cost(mean.size) / 2, _STAND_IN_JACOBIANS * (len(x) + 3) * stand_in.size
        )
        # A fading residual means that this stand-in has too few rows to be of use.
        while not (outcome.converged or outcome.status is Status.FADING_RESIDUAL):
            if search.is_exhausted or search.spent > most:
                break
            outcome = search.resume(1)
        return outcome

    # What both share.

    def _mean(self, size: int) -> SampleMean:
        if size not in self._means:
            task = self._task
            self._means[size] = SampleMean.subsample(
                task.evaluator, task.differences, size, self._rare
            )
        return self._means[size]

    def _local_cost(self, size: int) -> int:
        """The rows that a run of Newton's method on this size may well take."""
        evaluations = 3 if self._task.evaluator.has_jacobian else len(self._task.start) + 3
        return _LOCAL_JACOBIANS * evaluations * size

    def _in_standard_errors(self, size: int, x: Array) -> Array:
        mean = self._mean(size)
        value = mean.value(x)
        variance = np.maximum(mean.magnitude(x) ** 2 - value**2, 0) / mean.effective_size
        return np.nan_to_num(ratio(self._task.region.unmet(x, value), np.sqrt(variance)), nan=1e9)

    def _found_rare_rows(self, x: Array) -> bool:
        """Look for rows that matter at x more than their number suggests, and keep them."""
        if self._scans >= _MAX_SCANS or len(self._sizes) == 1:
            return False
        self._scans += 1
        evaluator = self._task.evaluator
        known = np.empty(0, np.int64) if self._rare is None else self._rare.numbers
        if len(rare := np.union1d(known, influential_rows(evaluator, x))) == len(known):
            return False
        self._rare, self._means = evaluator.samples.take(rare), {evaluator.size: self._task.full}
        return True

    def _failed(self, outcome: Outcome, size: int) -> None:
        """Keep the failure that says most: a fading residual on more rows, or a smaller one."""
        mean, region = self._mean(self._sizes[0]), self._task.region

        def rank(outcome: Outcome) -> tuple[bool, bool, float]:
            is_defined = outcome.status is not Status.UNDEFINED
            residual = region.residual(outcome.x, mean.value(outcome.x))
            return is_defined, outcome.status is Status.FADING_RESIDUAL, -residual

        self._on_setback(outcome, mean)
        is_newer_tail = outcome.status is Status.FADING_RESIDUAL and size > self._sizes[0]
        self._fades_on_all_rows |= is_newer_tail and size == self._sizes[-1]
        if is_newer_tail or rank(outcome) > rank(self._failure):
            self._failure = outcome


def _has_run_off(task: Task, x: Array) -> bool:
    return not max_norm(x / (1 + np.abs(task.start))) < _RAN_OFF


def _lacks_rows(outcome: Outcome) -> bool:
    """Whether some equation has no slope, as when a subsample misses the rows that it lives on."""
    has_failed = outcome.status is Status.NO_ROOT_FOUND and outcome.jacobian is not None
    return has_failed and not largest_in_rows(outcome.jacobian).all()
