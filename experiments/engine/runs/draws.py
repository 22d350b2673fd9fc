"""The seed, the samples and the start of each repetition."""

import hashlib
from typing import Any

import numpy as np

import grsaa
from experiments.engine.config.values import Range
from experiments.engine.runs.job import Setup
from experiments.engine.targets import call
from grsaa import Array


def run_seed(root: int, setup: Setup, repetition: int) -> int:
    """From the run's identity alone, short enough for a spreadsheet to keep exact.

    Method, N and variant are not part of it, so runs that differ only in those are paired.
    """
    identity = f"{root} {setup.problem} {setup.n} {repetition}"
    return int.from_bytes(hashlib.sha256(identity.encode()).digest()[:6], "big")


def build_problem(setup: Setup) -> grsaa.Problem:
    problem = call(setup.build, n=setup.n)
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
