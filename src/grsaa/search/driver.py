"""The driver of the default strategy. It owns the sample sizes and the budgets.

It works at one *level* of the ladder of samples at a time, starting from the smallest. There it
runs the local methods, then those for jumps, then the search. Each root that they find is
carried up the ladder to all rows, and shown to the judge. The level rises when a root is lost on
the way up, or when the methods have had their share. Above the smallest sample, the search runs on
a *stand-in*: that sample, corrected to agree with the larger one.
"""

import math
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from grsaa.convergence.outcome import Outcome, check_convergence
from grsaa.core.arrays import Array, every, max_norm
from grsaa.core.monitor import Halt
from grsaa.core.sampling.means import Mean, SampleMean
from grsaa.core.status import Status
from grsaa.core.task import Task
from grsaa.core.thresholds import SIGNIFICANT
from grsaa.search.bookkeeping import Budget, Record
from grsaa.search.methods.method import Method, Role
from grsaa.search.newton.damped import NEWTONS_METHOD, End, Ending, Newton
from grsaa.search.nonsmooth.driver import JumpDriver
from grsaa.search.retrospective import climb
from grsaa.search.sizes import SampleSequence
from grsaa.search.turns import Lead, Turns, verdicts


class Driver:
    def __init__(self, task: Task, plan: Sequence[Method]) -> None:
        self._task, self._monitor, self._sequence = task, task.monitor, SampleSequence(task)
        self._plan = [method for method in plan if method.applies(task)]
        self._record, self._budget = Record(task, self._sequence), Budget(task, self._sequence)
        self._level, self._jumps = 0, JumpDriver(task, self._sequence)
        # The last failure of a local method or of a climb, and the roots lost on this level.
        self._failure = Ending(End.STALLED, task.start)
        self._lost: list[Array] = []
        self._has_lost_a_root = False

    def run(self) -> Outcome:
        """The first root that the judge accepts; or else the best point, and why there is none."""
        self._monitor.restart(self._task.start)
        try:
            for outcome in self._outcomes():
                if outcome.converged:
                    return outcome
                self._record.refused(outcome)
            self._monitor.branch([])
            return self._record.failure()._replace(is_cut_short=self._budget.was_reached)
        except Halt as halt:
            if halt.status is Status.STOPPED:
                raise
            self._monitor.release()
            return Outcome.failure(self._record.best(passes=1)[0], halt.status)

    def _outcomes(self) -> Iterator[Outcome]:
        """The judge's verdict on each point that reaches it."""
        task, sequence = self._task, self._sequence
        yield from self._jumps.from_a_flat_start()
        for method in self._plan:
            if method.role is Role.OPENING:
                points = method.points(task, task.full.renewed(), task.start)
                yield from filter(None, verdicts(task, method.name, points))
        if sequence.top:
            yield from self._from_a_warm_start()
        while (level := self._level) <= sequence.top:
            for found in self._on_level(level):
                yield from self._carried(found) if isinstance(found, Lead) else [found]
                if self._level > level:
                    break
            else:
                self._level += 1
        if not self._record.has_faded:  # a method may have passed a root, and gone on
            x = self._record.best()[0]
            left = np.abs(task.region.natural_residual(x, task.full.known_value(x)))
            if every(left <= 1e-6 * task.first_magnitude):
                yield from self._certified(task.full.renewed(), x, NEWTONS_METHOD)

    def _from_a_warm_start(self) -> Iterator[Outcome]:
        """A start that no subsample can tell from a root goes straight to all rows."""
        sequence, start, level = self._sequence, self._task.start, self._sequence.last_subsample
        self._monitor.begin("a look at the start", sequence.sizes[0]).ended = "done"
        if sequence.cannot_tell_from_a_root(start):
            mean = sequence.mean(level).renewed()
            slopes = mean.linearise(start)[1] if sequence.working == sequence.top else None
            ending = Ending(End.CONVERGED, start, slopes)
            yield from self._carried(Lead(ending, level, mean.differences, NEWTONS_METHOD, []))

    def _on_level(self, level: int) -> Iterator[Lead | Outcome]:
        """Roots of this level or of its stand-in, in the order of their likely cost."""
        sequence, budget = self._sequence, self._budget
        is_cheap, is_last = level <= sequence.working, level == sequence.top
        if self._has_lost_a_root and self._failure.end is not End.RAN_OFF:
            yield from self._roots(self._turns(Role.LOCAL, self._stand_in(), 0, self._failure.x))
        if is_cheap:
            yield from self._from_the_start(level)
        if is_cheap or is_last:
            yield from self._jumps.around(level, self._failure.x)
            if self._jumps.are_in_rows and self._failure.is_flat:  # f has no slopes to go by
                self._plan = [method for method in self._plan if method.brackets]
        # A scan costs a pass, which is in proportion once failures have cost about as much.
        is_due = self._failure.is_flat or level in (sequence.working, sequence.top)
        if is_due and sequence.add_rare_rows(self._failure.x):
            yield from self._from_the_start(min(level, sequence.working))
        # Few rows are often separable, or miss a root by chance. More rows are then the cure.
        has_run_off = self._failure.end is End.RAN_OFF
        if level < sequence.working and (
            (has_run_off and not level) or sequence.is_noise(level, self._failure.x)
        ):
            return
        start = self._task.start if has_run_off or not level else self._failure.x
        search = self._turns(Role.SEARCH, self._stand_in(), 0, start)
        share = budget.for_newton(min(level + is_cheap, sequence.top))
        yield from self._roots(search, lambda: min(share, self._search_rows()))
        if not is_cheap and budget.allows_more() and not self._is_far_from_any_root():
            yield from self._from_the_start(level)
        if is_last:
            yield from self._roots(search, self._search_rows)
            budget.was_reached |= not search.is_exhausted

    def _from_the_start(self, level: int) -> Iterator[Lead]:
        """A root reached over a hurdle within the noise may be far from the start's own."""
        sequence = self._sequence
        for lead in self._roots(
            self._turns(Role.LOCAL, sequence.mean(level), level, self._task.start)
        ):
            hurdle = lead.ending.hurdle
            if level < sequence.working and hurdle is not None and sequence.is_noise(level, hurdle):
                self._failure = Ending(End.STALLED, hurdle)
            else:
                yield lead

    def _roots(self, turns: Turns, rows: Callable[[], float] | None = None) -> Iterator[Lead]:
        """Local methods run to their end, and the search for so many `rows`."""
        for lead in turns.leads(rows or (lambda: math.inf)):
            if lead.ending.end in (End.CONVERGED, End.ON_A_JUMP):
                yield lead
            else:
                self._record.failed(lead.ending, lead.level)
                self._failure = self._failure if rows else lead.ending
            self._record.thin_out()

    def _carried(self, lead: Lead) -> Iterator[Outcome]:
        x = lead.ending.x
        is_known = any(np.allclose(x, other, rtol=1e-6, atol=0) for other in self._lost)
        if is_known or not self._budget.allows_more():
            return
        self._monitor.branch(lead.steps)
        if lead.ending.end is End.ON_A_JUMP:  # all rows may have it too, as with ties
            self._lost.append(x)
            yield check_convergence(self._task, x, lead.strategy)
            return
        ending, level = climb(self._task, self._sequence, lead, self._level)
        if ending.end is End.CONVERGED:
            full = self._task.full.renewed(lead.differences)
            yield from self._certified(full, ending.x, lead.strategy)
            ending = ending._replace(end=End.STALLED)
        self._record.failed(ending, level)
        self._lost = [*self._lost, x] if level <= self._level else []
        self._failure, self._has_lost_a_root = ending, True
        self._level = max(self._level, level)

    def _certified(self, full: SampleMean, x: Array, strategy: str) -> Iterator[Outcome]:
        """A method's Jacobian may have flattered its point, so a refused one gets a new one."""
        yield (outcome := check_convergence(self._task, x, strategy))
        if outcome.status is Status.NO_ROOT_FOUND and self._budget.allows_more():
            entry = self._monitor.begin(NEWTONS_METHOD, full.size)
            full.differences.retest()
            ending = Newton(self._task, full, x).run(to_rounding=True)
            entry.ended = ending.end.value
            if ending.end is End.CONVERGED and not every(ending.x == x):
                yield check_convergence(self._task, ending.x, strategy)

    def _turns(self, role: Role, mean: Mean, level: int, start: Array) -> Turns:
        methods = [method for method in self._plan if method.role is role]
        return Turns(self._task, methods, mean, level, start)

    def _stand_in(self) -> Mean:
        if not self._level or self._failure.end is End.RAN_OFF:
            return self._sequence.mean(0)
        return self._sequence.stand_in(self._level, self._failure.x)

    def _search_rows(self) -> float:
        return self._budget.for_search(self._record.has_faded)

    def _is_far_from_any_root(self) -> bool:
        """Whether the working sample misses by far more than chance, and this level agrees."""
        sequence, x = self._sequence, self._failure.x
        is_stuck = self._failure.end is End.STALLED and not self._has_lost_a_root
        if not is_stuck or sequence.is_noise(sequence.working, x):
            return False
        few, many = (sequence.mean(level).value(x) for level in (sequence.working, self._level))
        return max_norm(many - few) < self._task.region.residual_norm(x, few) / SIGNIFICANT
