"""The driver of the default strategy: retrospective approximation.

It works at one *level* of a sequence of growing samples at a time, starting from the smallest.
There it runs the local methods, then those for jumps, then the global search. Each root that they
find is carried through the larger samples to all rows, and given to the convergence test. The level
rises when a root is lost on the way, or when the methods have had their share. Above the smallest
sample, the search runs on a *surrogate*: that sample, corrected to agree with the larger one.
"""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress

import numpy as np

from grsaa.convergence.outcome import Outcome, check_convergence
from grsaa.core.arrays import Array, every, max_norm
from grsaa.core.monitor import Halt
from grsaa.core.sampling.means import Mean, SampleMean
from grsaa.core.status import Status
from grsaa.core.task import Task
from grsaa.core.thresholds import SIGNIFICANT
from grsaa.homotopy.options import PathSettings
from grsaa.search.bookkeeping import Budget, Record
from grsaa.search.methods.homotopy import between_samples
from grsaa.search.methods.method import Method, Role
from grsaa.search.newton.damped import NEWTONS_METHOD, End, Ending, Newton
from grsaa.search.newton.defect_correction import PATIENT_PASSES, correct_defect
from grsaa.search.nonsmooth.driver import JumpDriver
from grsaa.search.sizes import SampleSequence
from grsaa.search.turns import RowLimit, Turns, finished, verdicts


class _LevelRose(Exception):
    """A root was lost on a higher level, so the stages of this one are abandoned."""


class Driver:
    """With settings for the paper's `path`, it follows that where a root is lost on the way up."""

    def __init__(
        self, task: Task, plan: Sequence[Method], path: PathSettings | None = None
    ) -> None:
        self._path = path
        self._task, self._monitor, self._sequence = task, task.monitor, SampleSequence(task)
        self._plan = [method for method in plan if method.applies(task)]
        self._record = Record(task, self._sequence)
        self._budget = Budget(task, self._sequence, self._record)
        self._jumps = JumpDriver(task, self._sequence)
        self._level = 0
        # The level that defect correction starts from. It rises whenever that fails.
        self._base = self._sequence.working
        # The last failure of a local method or of a carried root, and the roots lost on this level.
        self._failure = Ending(End.STALLED, task.start)
        self._lost: list[Array] = []
        self._has_lost_a_root = False
        # Where the last root to be lost was still one, and on which level.
        self._last_held: tuple[Array, int] | None = None

    def run(self) -> Outcome:
        """The first root that passes the convergence test, or else the best point and why not."""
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
        """The verdict on each point that reaches the convergence test."""
        yield from self._on_all_rows(Role.FIRST)
        yield from self._jumps.from_a_flat_start()
        yield from self._on_all_rows(Role.OPENING)
        with suppress(_LevelRose):
            yield from self._from_a_warm_start()
        while self._level <= self._sequence.top:
            with suppress(_LevelRose):
                yield from self._on_level()
                self._level += 1
        yield from self._from_the_best_point()

    def _on_all_rows(self, role: Role) -> Iterator[Outcome]:
        task = self._task
        for method in self._methods(role):
            self._plan.remove(method)
            points = method.points(task, task.full.renewed(), task.start)
            yield from filter(None, verdicts(task, method.name, points))

    def _on_level(self) -> Iterator[Outcome]:
        """The stages of one level, in the order of their likely cost.

        When each is worth its rows is a heuristic. None of these rules can cause a false success.
        """
        yield from self._near_the_lost_root()
        if not self._is_last:
            yield from self._along_the_path()
        if self._is_cheap:
            yield from self._from_the_start(self._level)
        yield from self._with_methods_for_jumps()
        yield from self._with_rare_rows()
        if not self._needs_more_rows():
            yield from self._on_all_rows(Role.SECOND_TRY)
            yield from self._global_search()

    def _from_a_warm_start(self) -> Iterator[Outcome]:
        """A start that no subsample can tell from a root goes straight to all rows."""
        sequence, start = self._sequence, self._task.start
        if not sequence.top:
            return
        self._monitor.begin("a look at the start", sequence.sizes[0]).ended = "done"
        if sequence.cannot_tell_from_a_root(start):
            mean = sequence.mean(sequence.last_subsample).renewed()
            slopes = mean.linearise(start)[1] if sequence.working == sequence.top else None
            root = Ending(End.CONVERGED, start, slopes, mean.differences)
            self._monitor.branch([])
            yield from self._carried(root, sequence.last_subsample, NEWTONS_METHOD)

    def _near_the_lost_root(self) -> Iterator[Outcome]:
        """Heuristic: where more rows have lost a root, their surrogate may have one near by."""
        if self._has_lost_a_root and not self._has_run_off:
            yield from self._on_the_surrogate(self._turns(Role.LOCAL, self._failure.x))

    def _along_the_path(self) -> Iterator[Outcome]:
        """From the lost root's sample to this one. The root may only have met a fold on the way.

        Heuristic: on all rows that takes tens of passes, so there the search gets one more try.
        """
        held, self._last_held, level, settings = self._last_held, None, self._level, self._path
        if not (held and settings) or self._has_run_off or self._jumps.are_in_rows:
            return
        x, held_on = held
        differences = self._task.differences.renewed()
        means = [self._sequence.mean(k).renewed(differences) for k in range(held_on, level + 1)]
        path = Method(
            "the homotopy between two samples",
            Role.LOCAL,
            lambda task, _, start: between_samples(settings, task, means, start),
        )
        turns = Turns(self._task, [path], means[-1], x)
        with self._budget.uncharged():  # it runs only where a root must exist
            roots = list(self._roots(turns, level, lambda: self._budget.for_newton(level)))
        for strategy, root in roots:
            yield from self._carried(root, level, strategy)

    def _from_the_start(self, level: int) -> Iterator[Outcome]:
        """The local methods on that level's own rows.

        Heuristic: if they met a hurdle at which F is within the noise, more rows may have a root
        there, nearer the start than theirs. So the hurdle counts as where they stalled.
        """
        sequence = self._sequence
        turns = Turns(self._task, self._methods(Role.LOCAL), sequence.mean(level), self._task.start)
        for strategy, root in self._roots(turns, level):
            hurdle = root.hurdle
            if level < sequence.working and hurdle is not None and sequence.is_noise(level, hurdle):
                self._failure = Ending(End.STALLED, hurdle)
            else:
                yield from self._carried(root, level, strategy)

    def _with_methods_for_jumps(self) -> Iterator[Outcome]:
        """Heuristic: once f is seen to be piecewise constant, methods that need slopes go."""
        if self._is_cheap or self._is_last:
            yield from self._jumps.around(self._level, self._failure.x)
            if self._jumps.are_in_rows and self._failure.is_flat:
                self._plan = [method for method in self._plan if method.brackets]

    def _with_rare_rows(self) -> Iterator[Outcome]:
        """Heuristic: a scan costs a pass, so it waits until failures have cost about as much, or
        until an equation without slope suggests that its rows are missing."""
        sequence = self._sequence
        is_due = self._failure.is_flat or self._level in (sequence.working, sequence.top)
        if is_due and sequence.add_rare_rows(self._failure.x):
            yield from self._from_the_start(min(self._level, sequence.working))

    def _needs_more_rows(self) -> bool:
        """Heuristic: few rows are often separable, or miss a root by chance. No search helps."""
        may_be_separable = 0 == self._level < self._sequence.working and self._has_run_off
        return may_be_separable or self._has_missed_by_chance(self._failure)

    def _has_missed_by_chance(self, ending: Ending) -> bool:
        sequence = self._sequence
        return self._level < sequence.working and sequence.is_noise(self._level, ending.x)

    def _global_search(self) -> Iterator[Outcome]:
        """Heuristic: the search gets as many rows as the next run of Newton's method may take.

        That run is on the next level, or on this one if it was too expensive to come first. On the
        last level nothing else remains, so the search then goes on to the end of its budget.
        """
        level, budget = self._level, self._budget
        is_afresh = level == 0 or self._has_run_off
        search = self._turns(Role.SEARCH, self._task.start if is_afresh else self._failure.x)
        share = budget.for_newton(level + 1 if self._is_cheap and not self._is_last else level)
        yield from self._on_the_surrogate(search, lambda: min(share, budget.for_search()))
        if not self._is_cheap and budget.allows_more() and not self._is_far_from_any_root():
            yield from self._from_the_start(level)
        if self._is_last:
            yield from self._on_the_surrogate(search, budget.for_search)
            budget.was_reached |= not search.is_exhausted

    def _is_far_from_any_root(self) -> bool:
        """Heuristic: the working sample misses by far more than chance, and this level agrees."""
        sequence, x = self._sequence, self._failure.x
        is_stuck = self._failure.end is End.STALLED and not self._has_lost_a_root
        if not is_stuck or sequence.is_noise(sequence.working, x):
            return False
        few, many = (sequence.mean(level).value(x) for level in (sequence.working, self._level))
        return max_norm(many - few) < self._task.region.residual_norm(x, few) / SIGNIFICANT

    def _from_the_best_point(self) -> Iterator[Outcome]:
        """A method may have passed a root, and gone on."""
        task = self._task
        if self._record.has_root_at_infinity:  # Newton's steps look the same towards a plateau
            x = self._record.failure().x
            if not task.full.known_value(x).any():
                yield check_convergence(task, x, NEWTONS_METHOD)
        else:
            x = self._record.best()[0]
            residual = task.region.natural_residual(x, task.full.known_value(x))
            if every(np.abs(residual) <= 1e-6 * task.first_magnitude):
                yield from self._tested(task.full.renewed(), x, NEWTONS_METHOD)

    def _turns(self, role: Role, start: Array) -> Turns:
        """The methods of this role, on the surrogate of this level."""
        if self._level == 0 or self._has_run_off:
            mean: Mean = self._sequence.mean(0)
        else:
            mean = self._sequence.surrogate(self._level, self._failure.x)
        return Turns(self._task, self._methods(role), mean, start)

    def _on_the_surrogate(self, turns: Turns, rows: RowLimit | None = None) -> Iterator[Outcome]:
        for strategy, root in self._roots(turns, 0, rows):
            yield from self._carried(root, 0, strategy)
            if rows is not None:
                yield from self._along_the_path()

    def _roots(
        self, turns: Turns, level: int, rows: RowLimit | None = None
    ) -> Iterator[tuple[str, Ending]]:
        """Local methods run to their end, and the search for so many `rows`."""
        for strategy, ending in turns.endings(rows or (lambda: math.inf)):
            if ending.end in (End.CONVERGED, End.ON_A_JUMP):
                yield strategy, ending
            else:
                self._record.failed(ending, level)
                if rows is None:
                    self._failure = ending
                elif self._level == 0 and self._has_missed_by_chance(ending):
                    self._failure, self._level = ending, 1
                    raise _LevelRose
            self._record.thin_out()

    def _carried(self, root: Ending, level: int, strategy: str) -> Iterator[Outcome]:
        """The verdicts on what a root of this level becomes on all rows."""
        is_known = any(np.allclose(root.x, other, rtol=1e-6, atol=0) for other in self._lost)
        if is_known or not self._budget.allows_more():
            return
        if root.end is End.ON_A_JUMP:  # all rows may have it too, as with ties
            self._lost.append(root.x)
            yield check_convergence(self._task, root.x, strategy)
            return
        ending, reached = self._on_more_rows(root, level)
        if ending.end is End.CONVERGED:
            yield from self._tested(self._task.full.renewed(root.differences), ending.x, strategy)
            ending = ending._replace(end=End.STALLED)
        self._record.failed(ending, reached)
        self._failure, self._has_lost_a_root = ending, True
        if reached > self._level:
            self._level, self._lost = reached, []
            raise _LevelRose
        self._lost.append(root.x)

    def _on_more_rows(self, root: Ending, found_on: int) -> tuple[Ending, int]:
        """Where the root ends, and on which level. Newton's method takes it as far as the working
        level, and defect correction from there. The difference steps that served go along."""
        task, sequence = self._task, self._sequence
        ending, level = root, found_on
        for level in range(max(found_on + 1, self._level), sequence.working + 1):
            entry = self._monitor.begin(NEWTONS_METHOD, sequence.sizes[level])
            mean, held = sequence.mean(level).renewed(root.differences), ending.x
            ending = finished(task, mean, held, ending.jacobian)
            entry.ended = ending.end.value
            if ending.end is not End.CONVERGED:
                self._last_held = held, level - 1
                return ending, level
        if level < sequence.top:
            base = max(level, self._base)
            entry = self._monitor.begin("defect correction", task.full.size)
            # Giving up costs another Jacobian, on the next size.
            patience = PATIENT_PASSES + len(ending.x) * sequence.sizes[base + 1] / task.full.size
            subsample = sequence.mean(base).renewed(root.differences)
            held, ending = ending.x, correct_defect(task, subsample, ending.x, patience)
            self._last_held = None
            if ending.end is not End.CONVERGED:
                self._last_held, self._base = (held, base), min(base + 1, sequence.top - 1)
            entry.ended = ending.end.value
        return ending, sequence.top

    def _tested(self, full: SampleMean, x: Array, strategy: str) -> Iterator[Outcome]:
        """A method's Jacobian may have flattered its point, so a refused one gets a new one."""
        outcome = check_convergence(self._task, x, strategy)
        yield outcome
        if outcome.status is Status.NO_ROOT_FOUND and self._budget.allows_more():
            entry = self._monitor.begin(NEWTONS_METHOD, full.size)
            full.differences.retest()
            ending = Newton(self._task, full, x).run(to_rounding=True)
            entry.ended = ending.end.value
            if ending.end is End.CONVERGED and not every(ending.x == x):
                yield check_convergence(self._task, ending.x, strategy)

    def _methods(self, role: Role) -> list[Method]:
        return [method for method in self._plan if method.role is role]

    @property
    def _is_cheap(self) -> bool:
        return self._level <= self._sequence.working

    @property
    def _is_last(self) -> bool:
        return self._level == self._sequence.top

    @property
    def _has_run_off(self) -> bool:
        return self._failure.end is End.RAN_OFF
