"""Solving and verifying under curved constraints, by way of their KKT system.

That system rests on gradients, which the caller gave or whose steps were chosen far from the
answer. So they are checked at each answer, and if they fail the core runs again with better ones.
"""

from collections.abc import Callable, Iterable
from dataclasses import replace
from itertools import islice
from typing import Any

import numpy as np

from grsaa.api.checking import check_assumptions
from grsaa.api.dispatch import Core, Door, Finding, Settings, System, solved
from grsaa.api.kkt.feasibility import FeasibilitySearch, Nearest
from grsaa.api.kkt.multipliers import balancing_closely, balancing_roughly
from grsaa.api.kkt.reduction import Reduction
from grsaa.api.kkt.review import NO_MINIMUM, Severity, falls_along_the_face
from grsaa.api.kkt.system import kkt_of
from grsaa.api.kkt.translation import translated
from grsaa.api.result import VERIFIED, Result
from grsaa.convergence.outcome import Outcome, check_convergence
from grsaa.core.arrays import Array
from grsaa.core.monitor import Halt
from grsaa.core.sampling.rows import Dataset, Rows
from grsaa.core.sets.constraints import is_nonlinear, listed
from grsaa.core.status import LIMITS, Status
from grsaa.core.thresholds import FEW_ROWS
from grsaa.homotopy.options import SimplicialOptions
from grsaa.inference.sequential import draw
from grsaa.inference.stopping import MOST_GROWTH
from grsaa.search.methods.restarts import candidates

_ROUNDS = 4
# The search for a point in the set: its starts, its rows, and the most that a sampler draws for it.
_STARTS, _TRIAL_ROWS, _MOST_DRAWN = 12, 2 * FEW_ROWS, 1 << 18


def door_for(constraints: Any, core: Core, system: System, settings: Settings) -> Door:
    if not any(map(is_nonlinear, given := listed(constraints))):
        return Door(core, system, settings)
    if isinstance(settings.options, SimplicialOptions):
        raise ValueError("method='simplicial' solves equations, without bounds or constraints")
    return CurvedDoor(core, system, settings, given)


class CurvedDoor(Door):
    def __init__(self, core: Core, system: System, settings: Settings, given: list[Any]) -> None:
        super().__init__(core, system, settings)
        self._reduction = Reduction(core, system, settings, given)
        self._doubt = ""
        if (callback := core.monitor.callback) is not None:
            n = len(system.start)
            core.monitor.callback = lambda step: callback(step._replace(x=step.x[:n]))

    def solve(self) -> Finding:
        try:
            return self._solved()
        except Halt as halt:
            task = self._reduction.task
            self.core.monitor.restart(task.start)
            return Finding(task, Outcome.failure(task.start, halt.status))

    def verify(self, x: Array) -> Finding:
        reduction, inside = self._reduction, self.system.start
        reduction.check_f()
        reduction.rescale(inside)

        def judged(_: Finding | None) -> Finding:
            free = reduction.open(inside)
            check_assumptions(free, free.start, is_start=True)
            self.core.monitor.begin("the multipliers", free.full.size).ended = "found"
            for found in balancing_closely(free, self.system.region, inside):
                reduction.cover(found)
                task = reduction.open(inside, found) if found.any() else free
                outcome = check_convergence(task, np.append(x, task.start[len(x) :]), VERIFIED)
                if outcome.converged:
                    break
            return Finding(task, outcome)

        return self._until_sound(judged)

    def in_users_terms(self, result: Result) -> Result:
        return translated(result, self._reduction, self._doubt)

    def _solved(self) -> Finding:
        reduction, monitor, region = self._reduction, self.core.monitor, self.system.region
        reduction.check_f()
        reduction.mend_given_gradients(start := self.system.start)
        if (nearest := self._nearest_to_the_set()) is not None:
            if nearest.is_stuck:
                task = reduction.open(nearest.x)
                monitor.restart(task.start)
                self._doubt = nearest.account(reduction.numbering)
                return Finding(task, Outcome.failure(task.start, Status.NO_FEASIBLE_POINT))
            if not np.array_equal(nearest.x, start):
                start = region.project(nearest.x)
                reduction.refit(start)
        reduction.rescale(start)
        few = reduction.open(start).subsample(_TRIAL_ROWS)
        monitor.begin("the multipliers", few.size).ended = "guessed"
        guess = balancing_roughly(few, region, start)

        def attempt(last: Finding | None) -> Finding:
            if last is None:
                return solved(reduction.open(start, guess), reduction.padded(self.settings))
            # A schedule's path has been followed, and what is left is to refine its end.
            settings = reduction.padded(replace(self.settings, schedule=None))
            path, reduction.rows = monitor.path, last.task.evaluator.samples
            z, kkt = last.outcome.x, kkt_of(last.task.evaluator.caller)
            found = solved(reduction.open(z[: len(start)], kkt.multipliers(z)), settings)
            monitor.origin, monitor.steps = path[0], path[1:] + monitor.steps
            if not (last.outcome.converged and found.outcome.converged):
                return found
            return found._replace(outcome=found.outcome._replace(strategy=last.outcome.strategy))

        return self._until_sound(attempt)

    def _nearest_to_the_set(self) -> Nearest | None:
        """A few rows are enough to start from, but only all can show that there is no point."""
        reduction, region, drawing = self._reduction, self.system.region, self.settings.drawing

        def nearest(rows: Dataset, starts: Iterable[Array]) -> Nearest | None:
            search = FeasibilitySearch(reduction.task.evaluator, rows, region, reduction.steps_at)
            return search.nearest(starts)

        starts = islice(candidates(region, self.system.start), _STARTS)
        point = nearest(reduction.rows.pick(_TRIAL_ROWS), starts)
        while point is not None and point.is_stuck and reduction.has_means:
            task, rows = reduction.open(point.x), reduction.rows
            check_assumptions(task, task.start, is_start=True)  # g may need all rows at once
            point = nearest(rows, [point.x])
            # A sampler's first rows may lack a point by chance.
            most = min(MOST_GROWTH * len(rows), _MOST_DRAWN, drawing.rule.most if drawing else 0)
            if not (point is not None and point.is_stuck and most > len(rows)):
                break
            assert drawing is not None
            assert isinstance(rows, Rows)
            reduction.rows = draw(drawing.sampler, most - len(rows), rows)
            self.core.monitor.reserve = most
        return point

    def _until_sound(self, attempt: Callable[[Finding | None], Finding]) -> Finding:
        """This may refuse what the judge accepts, but never the reverse."""
        finding, failures = None, 0
        for round_ in range(_ROUNDS):
            told = len(self._reduction.task.evaluator.traits.notes)
            task, outcome, _ = finding = attempt(finding)
            self._reduction.task = task
            if outcome.status in (*LIMITS, Status.STOPPED):
                return finding
            has_root = outcome.converged or outcome.status is Status.SAMPLE_LIMIT
            try:
                fault = self._reviewed(task.region.clip(outcome.x), has_root, told)
            except Halt as halt:
                return Finding(task, Outcome.failure(outcome.x, halt.status))
            if fault is Severity.NONE or (fault is Severity.SLIGHT and round_):
                if outcome.status is Status.SOLVED and falls_along_the_face(task, outcome):
                    task.evaluator.traits.notes.append(NO_MINIMUM)
                return finding
            failures += not has_root
            # A lost path is not followed again, and a failed search is repeated only once.
            if fault is Severity.BEYOND_MENDING or failures > (self.settings.schedule is None):
                break
        refusal = Outcome.failure(outcome.x, Status.NO_ROOT_FOUND, outcome.strategy)
        return Finding(task, refusal if has_root else outcome)

    def _reviewed(self, z: Array, is_root: bool, told: int) -> Severity:
        """The worst fault of the system at z. It is mended as far as it can be."""
        reduction, kkt = self._reduction, self._reduction.kkt
        reduction.recheck_jac(told, x := z[: reduction.n])
        if not is_root and (undefined := reduction.undefined(x)):
            self._doubt = undefined
            return Severity.NONE
        pushes = np.zeros(sum(len(constraint.lower) for constraint in kkt.constraints))
        np.add.at(pushes, kkt.sides.row, np.abs(kkt.multipliers(z)) if is_root else np.nan)
        fault, self._doubt = reduction.mend_gradients(x, pushes, reduction.task.evaluator.samples)
        return fault
