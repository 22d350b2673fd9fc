"""Solving and verifying under nonlinear constraints, by way of their KKT system.

That system rests on gradients, which the caller gave or whose steps were chosen far from the
answer. So they are checked at each answer, and if they fail the core runs again with better ones.
"""

from collections.abc import Callable, Iterable
from dataclasses import replace
from itertools import islice

import numpy as np

from grsaa.api.call import Call
from grsaa.api.conclusion import conclude
from grsaa.api.dispatch import Answer, MethodChoice, check_assumptions, solved
from grsaa.api.kkt.feasibility import FeasibilitySearch, Nearest
from grsaa.api.kkt.multipliers import balancing_closely, balancing_roughly
from grsaa.api.kkt.reduction import Reduction
from grsaa.api.kkt.review import NO_MINIMUM, Severity, falls_along_the_face
from grsaa.api.kkt.system import kkt_of
from grsaa.api.result import VERIFIED, Result
from grsaa.convergence.outcome import Outcome, check_convergence
from grsaa.core.arrays import Array, frozen
from grsaa.core.monitor import Halt
from grsaa.core.sampling.rows import Dataset, Rows
from grsaa.core.sets.region import Multipliers
from grsaa.core.status import LIMITS, Status
from grsaa.core.thresholds import FEW_ROWS
from grsaa.inference.sequential import Drawing
from grsaa.inference.stopping import MOST_GROWTH
from grsaa.search.methods.restarts import candidates

_ROUNDS = 4
# The search for a point in the set: its starts, its rows, and the most that a sampler draws for it.
_STARTS, _TRIAL_ROWS, _MOST_DRAWN = 12, 2 * FEW_ROWS, 1 << 18


_STATIONARY = (
    "A nonlinear constraint holds x, which is a stationary point: if the set is not convex, a "
    "distant part of it may be better."
)


class FrontEnd:
    """From a call with nonlinear constraints to the core, and from its answer to the result."""

    def __init__(self, call: Call, start: Array) -> None:
        self._call, self._start, self._reduction = call, start, Reduction(call, start)
        # What the core could not know of a failure.
        self._cause = ""
        if (callback := call.monitor.callback) is not None:
            call.monitor.callback = lambda step: callback(step._replace(x=step.x[: len(start)]))

    def solve(self, choice: MethodChoice) -> Answer:
        if choice.simplicial is not None:
            raise ValueError("method='simplicial' solves equations, without bounds or constraints")
        try:
            return self._solved(choice)
        except Halt as halt:
            task = self._reduction.task
            task.monitor.restart(task.start)
            return Answer(task, Outcome.failure(task.start, halt.status))

    def verify(self, x: Array) -> Answer:
        reduction, inside = self._reduction, self._start
        reduction.check_f()
        reduction.rescale(inside)

        def tested(_: Answer | None) -> Answer:
            free = reduction.open(inside)
            check_assumptions(free, free.start, is_start=True)
            self._call.monitor.begin("the multipliers", free.full.size).ended = "found"
            for found in balancing_closely(free, self._call.region, inside):
                reduction.cover(found)
                task = reduction.open(inside, found) if found.any() else free
                outcome = check_convergence(task, np.append(x, task.start[len(x) :]), VERIFIED)
                if outcome.converged:
                    break
            return Answer(task, outcome)

        return self._until_sound(tested, retries=1)

    def result(self, answer: Answer, is_alone: bool = True) -> Result:
        """In the user's terms. Standard errors are asked for by index, and x comes first."""
        result = conclude(answer, self._call.names, is_alone)
        kkt = kkt_of(answer.task.evaluator.caller)
        n, places = len(self._start), self._reduction.numbering.places
        lower, upper, linear = result.multipliers
        nonlinear = np.zeros(len(places) - len(linear))
        np.add.at(nonlinear, kkt.sides.row, kkt.sides.sign * kkt.multipliers(result.x))
        nonlinear /= answer.task.scale.cost
        constraints = np.empty(len(places))
        constraints[places] = np.append(nonlinear, linear)
        # Differences cannot move an unknown that its bounds fix, so its multiplier is not known.
        is_unknown = (kkt.steps == 0) & kkt.is_differenced & nonlinear.any()
        lower, upper = (frozen(np.where(is_unknown, np.nan, side[:n])) for side in (lower, upper))
        if result.success:
            sentences = [result._explanation, _STATIONARY if nonlinear.any() else ""]
        elif result.status is Status.NO_FEASIBLE_POINT:
            sentences = [self._cause]
        else:
            sentences = [self._cause, result._explanation]
        return replace(
            result,
            x=frozen(result.x[:n]),
            multipliers=Multipliers(lower, upper, frozen(constraints)),
            path=replace(result.path, x=frozen(result.path.x[:, :n])),
            criteria=result.criteria[:n],
            _explanation=" ".join(filter(None, sentences)),
        )

    def _solved(self, choice: MethodChoice) -> Answer:
        reduction, monitor, region = self._reduction, self._call.monitor, self._call.region
        reduction.check_f()
        start = self._start
        reduction.mend_given_gradients(start)
        if (nearest := self._nearest_to_the_set(choice.drawing)) is not None:
            if nearest.is_stuck:
                task = reduction.open(nearest.x)
                monitor.restart(task.start)
                self._cause = nearest.account(reduction.numbering)
                return Answer(task, Outcome.failure(task.start, Status.NO_FEASIBLE_POINT))
            if not np.array_equal(nearest.x, start):
                start = region.project(nearest.x)
                reduction.refit(start)
        reduction.rescale(start)
        few = reduction.open(start).subsample(_TRIAL_ROWS)
        monitor.begin("the multipliers", few.size).ended = "guessed"
        guess = balancing_roughly(few, region, start)

        def attempt(last: Answer | None) -> Answer:
            if last is None:
                return solved(reduction.open(start, guess), reduction.padded(choice))
            # A schedule's path has been followed, and what is left is to refine its end.
            refining = reduction.padded(choice._replace(schedule=None))
            path, reduction.rows = monitor.path, last.task.evaluator.samples
            z, kkt = last.outcome.x, kkt_of(last.task.evaluator.caller)
            found = solved(reduction.open(z[: len(start)], kkt.multipliers(z)), refining)
            monitor.origin, monitor.steps = path[0], path[1:] + monitor.steps
            if not (last.outcome.converged and found.outcome.converged):
                return found
            return found._replace(outcome=found.outcome._replace(strategy=last.outcome.strategy))

        # A lost path is not followed again, and a failed search is repeated only once.
        return self._until_sound(attempt, retries=1 if choice.schedule is None else 0)

    def _nearest_to_the_set(self, drawing: Drawing | None) -> Nearest | None:
        """A few rows are enough to start from, but only all can show that there is no point."""
        reduction, region = self._reduction, self._call.region

        def nearest(rows: Dataset, starts: Iterable[Array]) -> Nearest | None:
            search = FeasibilitySearch(reduction.task.evaluator, rows, region, reduction.steps_at)
            return search.nearest(starts)

        starts = islice(candidates(region, self._start), _STARTS)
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
            reduction.rows = drawing.sampler.draw(most - len(rows), rows)
            self._call.monitor.reserve = most
        return point

    def _until_sound(self, attempt: Callable[[Answer | None], Answer], retries: int) -> Answer:
        """This may refuse what the convergence test accepts, but never the reverse."""
        answer, failures = None, 0
        for round_ in range(_ROUNDS):
            told = len(self._reduction.task.evaluator.traits.notes)
            task, outcome, _ = answer = attempt(answer)
            self._reduction.task = task
            if outcome.status in (*LIMITS, Status.STOPPED):
                return answer
            has_root = outcome.converged or outcome.status is Status.SAMPLE_LIMIT
            try:
                fault = self._reviewed(task.region.clip(outcome.x), has_root, told)
            except Halt as halt:
                return Answer(task, Outcome.failure(outcome.x, halt.status))
            if fault is Severity.NONE or (fault is Severity.SLIGHT and round_ > 0):
                if outcome.status is Status.SOLVED and falls_along_the_face(task, outcome):
                    task.evaluator.traits.notes.append(NO_MINIMUM)
                return answer
            if not has_root:
                failures += 1
            if fault is Severity.BEYOND_MENDING or failures > retries:
                break
        refusal = Outcome.failure(outcome.x, Status.NO_ROOT_FOUND, outcome.strategy)
        return Answer(task, refusal if has_root else outcome)

    def _reviewed(self, z: Array, is_root: bool, told: int) -> Severity:
        """The worst fault of the system at z. It is mended as far as it can be."""
        reduction, kkt = self._reduction, self._reduction.kkt
        reduction.recheck_jac(told, x := z[: reduction.n])
        if not is_root and (undefined := reduction.undefined(x)):
            self._cause = undefined
            return Severity.NONE
        multipliers = np.zeros(sum(len(constraint.lower) for constraint in kkt.constraints))
        np.add.at(multipliers, kkt.sides.row, np.abs(kkt.multipliers(z)) if is_root else np.nan)
        fault, self._cause = reduction.mend_gradients(
            x, multipliers, reduction.task.evaluator.samples
        )
        return fault
