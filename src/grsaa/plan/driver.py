"""The driver of the default strategy. It owns the sample sizes and the budgets.

It works at one *level* of the ladder of samples at a time, starting from the smallest. There it
runs the local methods, then those for a rescue, then the search. Each root that they find is
carried up the ladder to all rows, and shown to the judge. The level rises when a root is lost on
the way up, or when the methods have had their share. Above the smallest sample, the search runs on
that sample corrected to agree with the larger one.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import islice

import numpy as np

from grsaa.arrays import Array, max_norm
from grsaa.judge.verdict import Verdict
from grsaa.local import defect_correction, newton
from grsaa.local.newton import End, Ending, Newton
from grsaa.methods.method import Method, Role
from grsaa.methods.restarts import candidates
from grsaa.monitor import Halt
from grsaa.plan.methods import PLAN
from grsaa.plan.record import Record
from grsaa.plan.sizes import Ladder
from grsaa.plan.turns import Lead, Turns, finished
from grsaa.sampling.means import Corrected, Mean, SampleMean
from grsaa.status import Status
from grsaa.task import Outcome, Task

# The budget of the search, in evaluations of the smallest sample: as a rule, and once the residual
# of a monotone F has faded, which leaves next to no room for a root.
_SEARCH, _SEARCH_AFTER_FADING = 40_000, 150
# Beyond the search, no attempt begins after so many passes.
_MOST_PASSES = 110
# What a run of Newton's method may well take, in Jacobians.
_NEWTON_JACOBIANS = 30
# A residual of this many standard errors is not a subsample's bad luck.
_SIGNIFICANT = 5.0


class Driver:
    def __init__(self, task: Task, plan: Sequence[Method] | None = None) -> None:
        self._task, self._monitor, self._ladder = task, task.monitor, Ladder(task)
        self._plan = [method for method in plan or PLAN if method.applies(task)]
        self._record = Record(task, self._ladder)
        self._level, self._is_cut_short = 0, False
        self._before = task.monitor.evaluations
        self._failure = Ending(End.STALLED, task.start)
        self._lost: list[Array] = []
        self._has_lost_a_root = False

    def run(self) -> Outcome:
        self._monitor.restart(self._task.start)
        try:
            for outcome in self._outcomes():
                if outcome.converged:
                    return outcome
                self._record.refused(outcome)
            self._monitor.branch([])
            return self._record.failure()._replace(is_cut_short=self._is_cut_short)
        except Halt as halt:
            if halt.status is Status.STOPPED:
                raise
            self._monitor.release()
            return Outcome.failure(self._record.best(passes=1)[0], halt.status)

    def _outcomes(self) -> Iterator[Outcome]:
        """The judge's verdict on each point that reaches it."""
        task, ladder = self._task, self._ladder
        yield from self._direct(Role.OPENING, task.full, task.start)
        if self._starts_at_a_root():
            mean = ladder.mean(ladder.last_subsample).renewed()
            slopes = mean.linearise(task.start)[1] if ladder.working == ladder.top else None
            warm = Lead(Ending(End.CONVERGED, task.start, slopes), mean, newton.NAME, [])
            yield from self._carried(warm, ladder.last_subsample)
        while self._level <= ladder.top:
            level = self._level
            for lead, solved in self._roots(level):
                yield from [lead] if isinstance(lead, Outcome) else self._carried(lead, solved)
                if self._level > level:
                    break
            else:
                self._level += 1
        if self._record.has_faded:
            return
        x = self._record.best()[0]
        if (np.abs(task.region.unmet(x, task.full.value(x))) <= 1e-6 * task.first_magnitude).all():
            yield from self._certified(task.full.renewed(), x, newton.NAME)

    # Finding a root of any sample.

    def _roots(self, level: int) -> Iterator[tuple[Lead | Outcome, int]]:
        """Roots, each with the level that it solves, in the order of their likely cost."""
        task, ladder = self._task, self._ladder
        is_cheap, is_last = level <= ladder.working, level == ladder.top
        if self._has_lost_a_root and self._failure.end is not End.RAN_OFF:
            stand_in = self._stand_in(level)
            yield from self._leads(self._turns(Role.LOCAL, stand_in, self._failure.x), 0, level)
        if is_cheap:
            yield from self._locally(level)
        if level <= ladder.working or is_last:
            rescued = self._direct(Role.RESCUE, ladder.mean(level), self._failure.x)
            yield from ((outcome, level) for outcome in rescued)
        if self._lacks_rows(level) and ladder.add_rare_rows(self._failure.x):
            yield from self._locally(min(level, ladder.working))
        if level < ladder.working and self._may_be_bad_luck(level):
            return
        start = task.start if self._failure.end is End.RAN_OFF or not level else self._failure.x
        search = self._turns(Role.SEARCH, self._stand_in(level), start)
        share = self._newton_cost(min(level + is_cheap, ladder.top))
        yield from self._leads(search, 0, level, lambda: min(share, self._search_budget()))
        if not is_cheap and not self._is_hopeless(level):
            yield from self._locally(level)
        if is_last:
            yield from self._leads(search, 0, level, self._search_budget)
            self._is_cut_short |= not search.is_exhausted

    def _locally(self, level: int) -> Iterator[tuple[Lead, int]]:
        """A root that took damped steps within the noise may be a fluke, far from the start's own."""
        ladder = self._ladder
        turns = self._turns(Role.LOCAL, ladder.mean(level), self._task.start)
        for lead, _ in self._leads(turns, level, level):
            hurdle = lead.ending.hurdle
            if level < ladder.working and hurdle is not None and self._is_noise(level, hurdle):
                self._failure = Ending(End.STALLED, hurdle)
            else:
                yield lead, level

    def _leads(
        self, turns: Turns, solved: int, level: int, budget: Callable[[], float] | None = None
    ) -> Iterator[tuple[Lead, int]]:
        for lead in turns.leads(budget or (lambda: math.inf)):
            if lead.ending.end in (End.CONVERGED, End.ON_A_JUMP):
                yield lead, solved
            else:
                self._failed(lead.ending, solved, is_local=budget is None)
            self._record.thin_out()

    def _turns(self, role: Role, mean: Mean, start: Array) -> Turns:
        methods = [method for method in self._plan if method.role is role]
        return Turns(self._task, methods, mean, start)

    def _direct(self, role: Role, mean: SampleMean, x: Array) -> Iterator[Outcome]:
        """A method that has proposed points for all rows has had its say, and is dropped."""
        for method in [method for method in self._plan if method.role is role]:
            entry = self._monitor.begin(method.name, self._task.full.size)
            self._monitor.branch([])
            has_proposed = False
            for point in method.points(self._task, mean.renewed(), x):
                if point is not None:
                    entry.ended, has_proposed = End.CONVERGED.value, True
                    yield self._judged(point, method.name)
                    self._monitor.resume(entry)
            if has_proposed or self._monitor.steps:
                self._plan.remove(method)
            entry.ended = entry.ended if has_proposed else "found nothing"

    def _stand_in(self, level: int) -> Mean:
        """The smallest sample, made to agree with this level's at the last failure."""
        small, x = self._ladder.mean(0), self._failure.x
        if not level or self._failure.end is End.RAN_OFF:
            return small
        value = self._ladder.mean(level).value(x)
        is_defined = max_norm(value - small.value(x)) < math.inf
        return Corrected.towards(small, x, value) if is_defined else small

    # Carrying it to all the rows.

    def _carried(self, lead: Lead, solved: int) -> Iterator[Outcome]:
        task, ladder, monitor = self._task, self._ladder, self._monitor
        ending, differences = lead.ending, lead.mean.differences
        if any(np.allclose(ending.x, other, rtol=1e-6, atol=0) for other in self._lost):
            return
        if self._is_spent():
            self._is_cut_short = True
            return
        monitor.branch(lead.steps)
        if ending.end is End.ON_A_JUMP:  # all rows may have it too, as with ties
            self._lost.append(ending.x)
            yield self._judged(ending.x, lead.strategy)
            return

        def own(level: int) -> SampleMean:
            return replace(ladder.mean(level), differences=differences)

        level = solved
        # Levels below the present one have lost a root already, and defect correction needs none.
        for level in range(max(solved + 1, self._level), ladder.working + 1):
            entry = monitor.begin(newton.NAME, ladder.sizes[level])
            ending = finished(task, own(level), ending.x, ending.jacobian)
            entry.ended = ending.end.value
            if ending.end is not End.CONVERGED:
                break
        else:
            if level < ladder.top:
                base = min(max(level, ladder.working), ladder.top - 1)
                entry, level = monitor.begin(defect_correction.NAME, task.full.size), ladder.top
                # Another Jacobian, on the next size, is the price of giving up.
                patience = 8 + len(ending.x) * ladder.sizes[base + 1] / task.full.size
                ending = defect_correction.correct_defect(task, own(base), ending.x, patience)
                entry.ended = ending.end.value
        if ending.end is End.CONVERGED:
            yield from self._certified(own(ladder.top), ending.x, lead.strategy)
            ending = ending._replace(end=End.STALLED)
        self._lost = [*self._lost, lead.ending.x] if level <= self._level else []
        self._has_lost_a_root = True
        self._failed(ending, level, is_local=True)
        self._level = max(self._level, level)

    def _certified(self, full: SampleMean, x: Array, strategy: str) -> Iterator[Outcome]:
        """A method's Jacobian may have flattered its point, so a refused one gets a new one."""
        yield (outcome := self._judged(x, strategy))
        if outcome.status is Status.NO_ROOT_FOUND and not self._is_spent():
            entry = self._monitor.begin(newton.NAME, full.size)
            full.differences.doubt()
            ending = Newton(self._task, full, x).run(to_rounding=True)
            entry.ended = ending.end.value
            if ending.end is End.CONVERGED and (ending.x != x).any():
                yield self._judged(ending.x, strategy)

    def _judged(self, x: Array, strategy: str) -> Outcome:
        """An equation that is flat and zero at x, but not at the start, has only died away."""
        task = self._task
        outcome = task.judged(x, strategy)
        if outcome.converged and (idle := outcome.verdict.idle) is not None:
            was, size = task.full.value(task.start), task.full.magnitude(task.start)
            if (np.abs(idle @ was) > 1e-5 * np.abs(idle) @ size).any():
                way = x - task.start
                return outcome._replace(verdict=Verdict(Status.FADING_RESIDUAL, runaway=way))
        return outcome

    # What a failure shows.

    def _failed(self, ending: Ending, level: int, is_local: bool) -> None:
        self._record.failed(ending, level)
        if is_local:
            self._failure = ending

    def _starts_at_a_root(self) -> bool:
        """Whether no subsample can tell the start from one."""
        task, ladder, start = self._task, self._ladder, self._task.start
        if not ladder.top:
            return False
        self._monitor.begin("a look at the start", ladder.sizes[0]).ended = "done"
        most = 1.5 + 2 / math.sqrt(len(start))
        for level in range(ladder.last_subsample + 1):
            if not math.sqrt(np.mean(ladder.standard_errors(level, start) ** 2)) <= most:
                return False
        # Where one row outweighs all others, any mean is within a standard error of zero.
        squares = task.evaluator.values(start, task.evaluator.samples.pick(ladder.sizes[0])) ** 2
        return bool(np.median(squares.max(axis=0) / (squares.sum(axis=0) + 1e-300)) < 0.4)

    def _is_noise(self, level: int, x: Array) -> bool:
        return max_norm(self._ladder.standard_errors(level, x)) < _SIGNIFICANT

    def _may_be_bad_luck(self, level: int) -> bool:
        """Few rows are often separable, or miss a root by chance. More rows are then the cure."""
        failure = self._failure
        return (failure.end is End.RAN_OFF and not level) or self._is_noise(level, failure.x)

    def _lacks_rows(self, level: int) -> bool:
        """Whether some equation has no slope here, or failures have cost about a pass anyway."""
        return self._failure.is_flat or level in (self._ladder.working, self._ladder.top)

    def _is_hopeless(self, level: int) -> bool:
        """Whether Newton's method on so many rows would only repeat what fewer have shown."""
        ladder, x = self._ladder, self._failure.x
        if self._is_spent():
            self._is_cut_short = True
            return True
        if (
            self._failure.end is not End.STALLED
            or self._has_lost_a_root
            or self._is_noise(ladder.working, x)
        ):
            return False
        few, many = (ladder.mean(some).value(x) for some in (ladder.working, level))
        return max_norm(many - few) < self._task.region.residual(x, few) / _SIGNIFICANT

    # Budgets, in rows.

    def _newton_cost(self, level: int) -> int:
        evaluations = 3 if self._task.evaluator.has_jacobian else len(self._task.start) + 3
        return _NEWTON_JACOBIANS * evaluations * self._ladder.sizes[level]

    def _search_budget(self) -> float:
        """A caller who sets `max_evaluations` wants the search to use them."""
        if self._monitor.max_evaluations < math.inf:
            return math.inf
        is_pointless = self._record.has_faded and self._is_monotone
        return self._ladder.sizes[0] * (_SEARCH_AFTER_FADING if is_pointless else _SEARCH)

    def _is_spent(self) -> bool:
        allowed = max(_MOST_PASSES * self._task.full.size, 2 * _SEARCH * self._ladder.sizes[0])
        is_default = self._monitor.max_evaluations == math.inf
        return is_default and self._monitor.evaluations - self._before > allowed

    @cached_property
    def _is_monotone(self) -> bool:
        """Whether F, or else −F, rises along the lines between points from all over."""
        task, mean = self._task, self._ladder.mean(0)
        for x in islice(candidates(task.region, task.start), 12):
            mean.value(x)
        seen = mean.seen[:: 1 + len(mean.seen) // 100] + mean.seen[-12:]
        points, values = (np.array(part) for part in zip(*seen, strict=True))
        moves, changes = points[:, None] - points, values[:, None] - values
        rises = (moves * changes).sum(axis=2)
        blur = 1e3 * task.evaluator.traits.eps * (task.first_magnitude + np.abs(values))
        is_clear = np.abs(rises) > (np.abs(moves) * (blur + blur[:, None])).sum(axis=2)
        return not ((rises[is_clear] > 0).any() and (rises[is_clear] < 0).any())
