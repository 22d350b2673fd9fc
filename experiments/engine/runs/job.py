"""Everything that decides one run CSV, and nothing else. A job is rerun if this changes."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from itertools import product
from typing import Any, Literal

from pydantic import Field

from experiments.engine.config.law import Law
from experiments.engine.config.solvers import (
    Differentiable,
    Geometric,
    Harmonic,
    Late,
    Method,
    ScheduleKind,
    Simplicial,
)
from experiments.engine.config.values import Positive, Start, Strict, Target

# A job of more effort is solved in parts. Below that, a part's start-up would be a waste.
_EFFORT_OF_A_PART = 30
_MOST_PARTS = 10


class EndlessArm(Strict):
    """An endless schedule, which draws from a case's samples in order until it meets its target."""

    batch: int
    rate: float
    target_stderr: float


class Budget(Strict):
    """For each run of a race. The clock differs between machines, so it is only a safety stop."""

    passes: Positive | None = None
    seconds: Positive = 3600


class Arm(Strict):
    """One of the methods that are compared on the same samples and start.

    A user's own method has no `schedule`. `solver` overrides keys of the job's solver config.
    A library method is cut off after `max_iterations`.
    """

    schedule: ScheduleKind | Literal["endless"] | Target | None
    segments: int = 0
    method: Method | Target = "differentiable"
    label: str | None = None
    solver: dict[str, Any] = Field(default_factory=dict)
    endless: EndlessArm | None = None
    max_iterations: int | None = None
    # The config key to blame for it.
    key: str = Field(default="", exclude=True)

    @property
    def targets(self) -> dict[str, dict[str, Any]]:
        """Its "method" or "schedule", if that is a user's own."""
        choices = {"method": self.method, "schedule": self.schedule}
        return {role: keys for role, keys in choices.items() if isinstance(keys, dict)}


def choice_name(choice: str | dict[str, Any] | None) -> str:
    """Of a method or a schedule."""
    return str(choice["_target_"]) if isinstance(choice, dict) else choice or ""


@dataclass(frozen=True)
class Origin:
    """The config keys to blame for a setup's parts, and its own check, made before any job."""

    build: str
    f: str
    law: str
    start: str
    check: Callable[[], None] | None = None

    @classmethod
    def under(cls, key: str, check: Callable[[], None] | None = None) -> "Origin":
        return cls(key, key, f"{key}.law", f"{key}.start", check)


class Setup(Strict):
    """A problem with n unknowns, and where its samples and starts come from.

    `build` names a callable that returns a `grsaa.Problem`; without a `law`, its sampler draws.
    `problem` and n enter the seeds. `variant` tells apart setups that differ in something else.
    A warning that begins as the pattern `expected_warning` does is not shown. A problem with a
    shortcut for its sums is not `is_timed`, and its rows have no times.
    `has_fresh_rows` is false if every draw only reorders the same data.
    """

    problem: str
    build: Target
    law: Law | None
    start: Start
    n: int
    variant: str = ""
    expected_warning: str = ""
    is_timed: bool = True
    has_fresh_rows: bool = True
    origin: Any = Field(None, exclude=True)

    def case(self, samples: int, arms: list[Arm]) -> "JobCase":
        return JobCase(**dict(self), samples=samples, arms=arms)


class JobCase(Setup):
    samples: int
    arms: list[Arm]


class Job(Strict):
    """Settings that no arm uses are None, so that editing them leaves this job alone."""

    experiment: str
    name: str
    seed: int
    tol: float | None
    repetitions: int
    differentiable: Differentiable | None
    simplicial: Simplicial | None
    harmonic: Harmonic | None
    geometric: Geometric | None
    late: Late | None = None
    cases: list[JobCase]
    keeps_path: bool = False
    keeps_nodes: bool = False
    counts_sweeps: bool = False
    # A job with a budget is part of a race: all arms are charged alike, and scored for accuracy.
    budget: Budget | None = None
    reference_nodes: int | None = None
    # The unknowns' names, if the default strategy's first run is to give standard errors.
    estimated: list[str] | None = None

    @property
    def path(self) -> str:
        return f"{self.experiment}/{self.name}"

    @property
    def tolerance(self) -> dict[str, Any]:
        """As an argument of `solve`; none if the config leaves it to the solver."""
        return {} if self.tol is None else {"tol": self.tol}

    @property
    def effort(self) -> float:
        """A rough cost in seconds, so that long jobs can start first."""
        most_pivots = self.simplicial.max_pivots if self.simplicial else math.inf
        return self.repetitions * sum(
            2e-6 * min(150 * 3.0 ** min(case.n, 20), most_pivots)
            if arm.method == "simplicial"
            else 6e-8 * case.n**2 * case.samples + 0.01 * case.n
            for case in self.cases
            for arm in case.arms
        )

    @property
    def draws(self) -> list[tuple[int, int]]:
        """Each case's place, with each repetition. All arms share a draw."""
        return list(product(range(len(self.cases)), range(self.repetitions)))

    @property
    def parts(self) -> list[list[tuple[int, int]]]:
        """The draws of each, or no parts if the job is short.

        A repetition's start may make it slow at every N, so its cases go to different parts.
        """
        count = min(math.ceil(self.effort / _EFFORT_OF_A_PART), self.repetitions, _MOST_PARTS)
        if count < 2:
            return []
        return [[draw for draw in self.draws if sum(draw) % count == k] for k in range(count)]

    @property
    def memory_mb(self) -> int:
        """To ask of a cluster: the libraries, and the samples with a schedule as long."""
        return max(1000, 500 + max(case.samples for case in self.cases) // 5000)
