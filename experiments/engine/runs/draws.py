"""The seed, the samples and the start of each repetition."""

import hashlib
from functools import cached_property
from typing import Any

import numpy as np

import grsaa
from experiments.engine.config.values import Range
from experiments.engine.runs.job import JobCase, Setup
from experiments.engine.runs.scoring import Score, Scorer
from experiments.engine.targets import call, wanted_by
from grsaa import Array

_PURPOSES = ("samples", "start", "schedule", "problem", "method", "fresh rows")


class Draw:
    """One repetition's problem, samples and start, which all arms share."""

    def __init__(self, case: JobCase, problem: grsaa.Problem, seed: int) -> None:
        self.case, self.problem, self.seed = case, problem, seed
        self.samples = draw_samples(case, problem, case.samples, stream(seed, "samples"))
        self.start = draw_start(case, stream(seed, "start"))

    @property
    def arguments(self) -> tuple[grsaa.Problem, Any, Array]:
        return self.problem, self.samples, self.start

    @cached_property
    def scorer(self) -> Scorer:
        return Scorer(self.problem, self.samples, self.case.n)

    @cached_property
    def start_score(self) -> Score:
        return self.scorer.score(self.start, is_on_a_curve=True)

    @cached_property
    def fresh_scorer(self) -> Scorer | None:
        """On as many rows that no arm sees. None if there are only the data."""
        case = self.case
        if not case.has_fresh_rows or (case.law and case.law.file):
            return None
        rows = draw_samples(case, self.problem, case.samples, stream(self.seed, "fresh rows"))
        return Scorer(self.problem, rows, case.n)


def run_seed(root: int, setup: Setup, repetition: int) -> int:
    """From the run's identity alone, short enough for a spreadsheet to keep exact.

    Method, N and variant are not part of it, so runs that differ only in those are paired.
    """
    identity = f"{root} {setup.problem} {setup.n} {repetition}"
    return int.from_bytes(hashlib.sha256(identity.encode()).digest()[:6], "big")


def stream(seed: int, purpose: str) -> np.random.Generator:
    """Independent of those for the other purposes."""
    return np.random.default_rng([seed, _PURPOSES.index(purpose)])


def is_random(setup: Setup) -> bool:
    """Whether each repetition has a problem of its own."""
    return bool(wanted_by(setup.build, rng=None))


def build_problem(setup: Setup, seed: int = 0) -> grsaa.Problem:
    problem = call(setup.build, n=setup.n, **wanted_by(setup.build, rng=stream(seed, "problem")))
    if not isinstance(problem, grsaa.Problem):
        raise TypeError(f"it should return a grsaa.Problem, got {type(problem).__name__}")
    return problem


def draw_samples(
    setup: Setup, problem: grsaa.Problem, size: int, random: np.random.Generator
) -> Any:
    if setup.law is not None:
        return setup.law.draw(size, random)
    assert problem.sampler is not None
    return problem.sampler(size, random)


def draw_start(setup: Setup, random: np.random.Generator) -> Array:
    start = setup.start
    if isinstance(start, Range):
        return random.uniform(start.low, start.high, setup.n)
    point = np.array(
        call(start, n=setup.n, rng=random) if isinstance(start, dict) else start, float
    )
    if point.shape not in ((1,), (setup.n,)):
        raise ValueError(f"needs 1 or n = {setup.n} numbers, got shape {point.shape}")
    return np.array(np.broadcast_to(point, setup.n))
