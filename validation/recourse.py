"""Solve random two-stage models, and compare each cost with that of the extensive form."""

import argparse
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from validation.problems.two_stage import random_model
from validation.runner import Measurement, Runner, at_least
from validation.soundness import scored

LEAST_SOLVED = 0.99


def declare(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--models", type=at_least(1), default=200)
    parser.add_argument("--first-seed", type=at_least(0), default=0)


def run(given: argparse.Namespace, runner: Runner) -> Iterator[str]:
    seeds = range(given.first_seed, given.first_seed + given.models)
    trials = runner.table([Measurement(f"seed {seed}", partial(trial, seed)) for seed in seeds])
    table = trials.groupby("unknowns").agg(
        models=("seed", "size"),
        solved=("solved", "sum"),
        false=("false", "sum"),
        median_passes=("passes", "median"),
        most_passes=("passes", "max"),
    )
    print(table.round().astype(int).to_string())
    if len(faults := trials[~trials.solved | trials.too_expensive]):
        print(faults.round().to_string(index=False))
    if trials["false"].any() or (trials.solved & trials.too_expensive).any():
        yield "A success was wrong, or took too many passes."
    if trials.solved.mean() < LEAST_SOLVED:
        yield f"Under {LEAST_SOLVED:.0%} were solved."


def trial(seed: int, most_scenarios: int = 10_000) -> dict[str, Any]:
    """2 to 10 unknowns, and from 3 scenarios up, evenly in their logarithm."""
    random = np.random.default_rng(seed)
    n, size = int(random.integers(2, 11)), round(3 * (most_scenarios / 3) ** random.random())
    model = random_model(random, n, size)
    case = model.case(model.best_plan())
    row = {"seed": seed, "unknowns": n, "scenarios": size, **scored(case, case.solve())}
    most_passes = 400 if n <= 4 else 1000
    return row | {"too_expensive": row["passes"] > most_passes}
