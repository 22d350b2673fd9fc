"""The core: it solves or judges one square system over a polyhedron. Every door leads here."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple

import numpy as np

from grsaa.api.checking import between_checks, check_assumptions
from grsaa.api.result import VERIFIED, Result
from grsaa.convergence.outcome import Outcome, check_convergence
from grsaa.core.arrays import Array
from grsaa.core.monitor import Monitor
from grsaa.core.sampling.caller import Caller
from grsaa.core.sampling.evaluator import Evaluator, Traits
from grsaa.core.sampling.pools import Execution, Pool
from grsaa.core.sampling.rows import Dataset
from grsaa.core.sets.region import Region
from grsaa.core.task import Task
from grsaa.homotopy.follow import follow_schedule
from grsaa.homotopy.options import SimplicialOptions, TrackerOptions
from grsaa.homotopy.schedule import EndlessSchedule, Schedule
from grsaa.inference.endless import Endless
from grsaa.inference.errors import Errors
from grsaa.inference.sequential import Sampler, Sequential
from grsaa.inference.stopping import StoppingRule
from grsaa.search.driver import Driver

TRACKER = TrackerOptions()


class System(NamedTuple):
    """f, its set, its rows and a start within the bounds. `traits` are those known already."""

    caller: Caller
    region: Region
    rows: Dataset
    start: Array
    labels: Sequence[str]
    traits: Traits | None = None


class Drawing(NamedTuple):
    """Where more rows come from, and when there are enough."""

    sampler: Sampler
    rule: StoppingRule


@dataclass(frozen=True)
class Settings:
    """How to solve. The type of `options` says by which method."""

    tol: float | None
    alpha: Array
    kappa: float = 2.0
    options: TrackerOptions | SimplicialOptions = TRACKER
    schedule: Schedule | EndlessSchedule | None = None
    drawing: Drawing | None = None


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
        tracker = settings.options if isinstance(settings.options, TrackerOptions) else TRACKER
        tol, kappa, alpha = settings.tol, settings.kappa, settings.alpha
        return Task(evaluator, region, start, tol, kappa, alpha, tracker, labels)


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
    if settings.drawing is None:
        return Finding(task, between_checks(_on_fixed_rows(task, settings), lambda: task))
    if isinstance(settings.schedule, EndlessSchedule):
        search: Sequential = Endless(task, *settings.drawing, settings.schedule, settings.options)
    else:
        search = Sequential(task, *settings.drawing)
    outcome = between_checks(search.run, lambda: search.task)
    return Finding(search.task, outcome, search.errors)


def verified(task: Task, x: Array) -> Finding:
    check_assumptions(task, task.start, is_start=True)
    return Finding(task, check_convergence(task, x, VERIFIED))


def _on_fixed_rows(task: Task, settings: Settings) -> Callable[[], Outcome]:
    schedule = settings.schedule
    assert not isinstance(schedule, EndlessSchedule)
    if isinstance(settings.options, SimplicialOptions):
        from grsaa.homotopy.simplicial import follow_levels  # loads Numba

        return partial(follow_levels, task, schedule, settings.options)
    if schedule is not None:
        return partial(follow_schedule, task, schedule)
    return lambda: Driver(task).run()
