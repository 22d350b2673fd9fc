"""What a section uses to turn its settings into jobs."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from experiments.engine.config.settings import Key, Settings
from experiments.engine.config.solvers import (
    DIFFERENTIABLE,
    GEOMETRIC,
    HARMONIC,
    LATE,
    SEED,
    SIMPLICIAL,
    TOL,
    Spacing,
)
from experiments.engine.config.values import ConfigError, Count, Distinct, Fraction, Several, Strict
from experiments.engine.runs.job import Arm, Job, JobCase

BY_USE: tuple[Key[Any], ...] = (DIFFERENTIABLE, SIMPLICIAL, HARMONIC, GEOMETRIC, LATE)


class SegmentSweep(Strict):
    """Values of L: as they stand, and as shares of N."""

    counts: Several[Count]
    fractions: Distinct[Fraction]

    def arms(self, schedule: Spacing, samples: int, key: str) -> list[Arm]:
        counts = {at_most(f"{key}.counts", count, samples) for count in self.counts}
        counts |= {share(fraction, samples) for fraction in self.fractions}
        return [Arm(schedule=schedule, segments=count) for count in sorted(counts)]


@dataclass(frozen=True)
class Planner:
    """`finished(path)` is the job whose run is on disk, if no file that it used has changed."""

    settings: Settings
    finished: Callable[[str], Job | None] = lambda path: None

    def job(
        self, experiment: str, name: str, repetitions: int, cases: list[JobCase], **more: Any
    ) -> Job:
        settings = self.settings
        used = [kind for case in cases for arm in case.arms for kind in (arm.method, arm.schedule)]
        for key in BY_USE:
            more.setdefault(key.name, settings[key] if key.name in used else None)
        more.setdefault("tol", settings[TOL])
        return Job(
            experiment=experiment,
            name=name,
            seed=settings[SEED],
            repetitions=repetitions,
            cases=cases,
            **more,
        )


def at_most(key: str, segments: int, samples: int) -> int:
    if segments > samples:
        raise ConfigError(f"{key}: L = {segments} is more than N = {samples}")
    return segments


def share(fraction: float, samples: int) -> int:
    return max(1, round(fraction * samples))


def reinforced_and_standard(
    schedule: Spacing, fraction: float, samples: int, key: str
) -> list[Arm]:
    if (segments := share(fraction, samples)) == 1:
        raise ConfigError(f"{key}.fraction: gives L = 1 at N = {samples}, so nothing to compare")
    return [Arm(schedule=schedule, segments=segments), Arm(schedule=schedule, segments=1)]
