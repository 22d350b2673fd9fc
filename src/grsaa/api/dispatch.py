"""The core: it solves or judges one square system over a polyhedron. Every door leads here."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple

import numpy as np

from grsaa.api.checking import between_checks, check_assumptions
from grsaa.api.result import VERIFIED, Result
from grsaa.convergence.outcome import Outcome, check_convergence
from grsaa.core.arrays import Array, max_norm
from grsaa.core.monitor import Monitor
from grsaa.core.sampling.caller import Caller
from grsaa.core.sampling.evaluator import Evaluator, Traits
from grsaa.core.sampling.pools import Execution, Pool
from grsaa.core.sampling.rows import Dataset
from grsaa.core.sets.region import Region
from grsaa.core.status import Status
from grsaa.core.task import Task
from grsaa.core.thresholds import DEFAULT_TOL
from grsaa.homotopy.endless import EndlessPath
from grsaa.homotopy.follow import PathEnd, follow_schedule
from grsaa.homotopy.options import PathSettings, SimplicialOptions, TrackerOptions
from grsaa.homotopy.schedule import EndlessSchedule, Schedule
from grsaa.inference.errors import Errors
from grsaa.inference.sequential import Advancing, Drawing, Endless, Sequential
from grsaa.search.driver import Driver
from grsaa.search.newton.damped import End, Newton
from grsaa.search.plan import default_plan

TRACKER = TrackerOptions()


class System(NamedTuple):
    """f, its set, its rows and a start within the bounds. `traits` are those known already."""

    caller: Caller
    region: Region
    rows: Dataset
    start: Array
    labels: Sequence[str]
    traits: Traits | None = None


@dataclass(frozen=True)
class Settings:
    """How to solve. The type of `options` says by which method."""

    tol: float | None
    alpha: Array
    kappa: float = 2.0
    options: TrackerOptions | SimplicialOptions = TRACKER
    schedule: Schedule | EndlessSchedule | None = None
    drawing: Drawing | None = None

    @property
    def path(self) -> PathSettings:
        tracker = self.options if isinstance(self.options, TrackerOptions) else TRACKER
        return PathSettings(self.alpha, self.kappa, tracker)


class Finding(NamedTuple):
    """`task` has the rows at the end. `errors` are known already if a sampler needed them."""

    task: Task
    outcome: Outcome
    errors: Errors | None = None


@dataclass
class Core:
    """The limits and the workers of one call, which all of its tasks share."""

    monitor: Monitor
    execution: Execution
    _workers: ExitStack = field(default_factory=ExitStack)

    @contextmanager
    def running(self, progress: bool = False) -> Iterator["Core"]:
        # NaN and overflow in f are answers that the methods act on, not faults.
        with np.errstate(all="ignore"), self.monitor.display(progress), self._workers:
            yield self

    def task(self, system: System, settings: Settings) -> Task:
        """Workers hold one f, so those of the last task end here."""
        caller, region, rows, start, labels, traits = system
        self._workers.close()
        pool = self._workers.enter_context(Pool(self.execution, caller))
        evaluator = Evaluator(caller, rows, self.monitor, pool, traits)
        return Task(evaluator, region, start, settings.tol, labels)


@dataclass
class Door:
    """From a user's problem to the core and back. This one has nothing to reduce."""

    core: Core
    system: System
    settings: Settings

    def solve(self) -> Finding:
        return solved(self.core.task(self.system, self.settings), self.settings)

    def verify(self, x: Array) -> Finding:
        return verified(self.core.task(self.system, self.settings), x)

    def in_users_terms(self, result: Result) -> Result:
        return result


def solved(task: Task, settings: Settings) -> Finding:
    """By the method that the settings ask for."""
    solver = partial(_on_fixed_rows, settings=settings)
    if settings.drawing is None:
        return Finding(task, between_checks(lambda: solver(task), lambda: task))
    if isinstance(schedule := settings.schedule, EndlessSchedule):
        path = _endless_path(task, schedule, settings)
        search: Sequential = Endless(task, settings.drawing, schedule.batch, path, tested)
    else:
        search = Sequential(task, settings.drawing, solver)
    outcome = between_checks(search.run, lambda: search.task)
    return Finding(search.task, outcome, search.errors)


def verified(task: Task, x: Array) -> Finding:
    check_assumptions(task, task.start, is_start=True)
    return Finding(task, check_convergence(task, x, VERIFIED))


def tested(task: Task, end: PathEnd) -> Outcome:
    """The verdict on the end of a path, of either of the paper's methods."""
    x, status, entry = end
    if status is None:
        return _refined(task, end)
    is_at_last_level = status is Status.LEVEL_REACHED
    if is_at_last_level and max_norm(task.full.value(x)) <= (task.tol or DEFAULT_TOL):
        outcome = check_convergence(task, x, entry.method)
        if outcome.status is not Status.NO_ROOT_FOUND:
            return outcome
    return Outcome.failure(x, status, entry.method)


def _on_fixed_rows(task: Task, settings: Settings) -> Outcome:
    schedule = settings.schedule
    assert not isinstance(schedule, EndlessSchedule)
    if isinstance(settings.options, SimplicialOptions):
        from grsaa.homotopy.simplicial.method import follow_levels  # loads Numba

        return tested(task, follow_levels(task, schedule, settings.options))
    if schedule is None:
        return Driver(task, default_plan(settings.path)).run()
    end = follow_schedule(task, schedule, settings.path)
    outcome = tested(task, end)
    if end.status is None:  # landing on t = 0 and refining the root count as one step
        task.monitor.step(outcome.x, 0.0, task.evaluator.size)
    return outcome


def _endless_path(task: Task, schedule: EndlessSchedule, settings: Settings) -> Advancing:
    if isinstance(settings.options, SimplicialOptions):
        from grsaa.homotopy.simplicial.endless import EndlessWalk  # loads Numba

        return EndlessWalk(task, schedule, settings.options)
    return EndlessPath(schedule, settings.path)


def _refined(task: Task, end: PathEnd) -> Outcome:
    """After Newton's method on all samples, which goes on to rounding if the test refuses x."""
    x, entry = task.region.project(end.x), end.entry
    for to_rounding in (False, True):
        task.monitor.resume(entry)
        ending = Newton(task, task.full, x).run(record=False, to_rounding=to_rounding)
        x, entry.ended = ending.x, ending.end.value
        outcome = check_convergence(task, x, entry.method)
        if outcome.status is not Status.NO_ROOT_FOUND:
            return outcome
        if ending.end is not End.CONVERGED:
            break
    if ending.end is End.RAN_OFF:
        return Outcome.at_infinity(x, ending.way, entry.method)
    return Outcome.failure(x, Status.PATH_LOST, entry.method)
