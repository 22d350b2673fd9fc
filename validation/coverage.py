"""Count how often 95% intervals cover the true root, and fail if that is under 92%."""

import argparse
import warnings
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from validation.problems.case import seeded
from validation.problems.intervals import CASES
from validation.runner import Measurement, Runner, at_least

LEAST_COVERAGE = 0.92


def declare(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--seeds", type=at_least(1), default=1000)
    parser.add_argument("--cases", nargs="+", choices=CASES, default=list(CASES), metavar="CASE")


def run(given: argparse.Namespace, runner: Runner) -> Iterator[str]:
    tasks = [
        Measurement(f"{name}, seed {seed}", partial(trial, name, seed))
        for name in given.cases
        for seed in range(given.seeds)
    ]
    by_case = runner.table(tasks).groupby("case", sort=False)
    table = pd.DataFrame({name: summary(trials) for name, trials in by_case}).T
    print(table.to_string(formatters={"width": "{:.3g}".format, "rows": "{:,.0f}".format}))
    if len(short := table.index[table.coverage < LEAST_COVERAGE]):
        yield f"Intervals cover too seldom: {', '.join(short)}"


def trial(name: str, seed: int) -> dict[str, Any]:
    """Every run counts, whatever its status. An interval of NaN covers nothing."""
    case = CASES[name](seeded(name, seed))
    (root,) = case.roots
    with warnings.catch_warnings(action="ignore"):
        result = case.solve()
        low, high = result.confidence_interval().T
    return {
        "case": name,
        "covers": (low <= np.add(root, 1e-12)) & (np.subtract(root, 1e-12) <= high),
        "width": np.mean(high - low),
        "solved": result.success,
        "rows": result.sample_size,
    }


def summary(trials: pd.DataFrame) -> dict[str, float]:
    """The coverage is that of the unknown for which it is least. The others are means, of the
    runs that have them.
    """
    means = {key: trials[key].mean() for key in ("width", "solved", "rows")}
    return {"coverage": np.mean(trials.covers.tolist(), axis=0).min(), **means}
