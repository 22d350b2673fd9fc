"""Solve each stress problem twice, the second time in any units, and fail if too many differ."""

import argparse
import time
import warnings
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy.stats import binom

from validation.problems.case import Case, seeded
from validation.problems.families import FAMILIES
from validation.problems.families.planting import in_any_units
from validation.runner import Measurement, Runner, at_least

_SHARE_KEPT, _MOST_COST = 0.99, 1.2


def declare(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--problems", type=at_least(1), default=2000)
    parser.add_argument("--first-seed", type=at_least(0), default=0)
    parser.add_argument("--families", nargs="+", choices=FAMILIES, default=list(FAMILIES))
    parser.add_argument("--csv", type=Path, help="a file for the row of each problem")


def run(given: argparse.Namespace, runner: Runner) -> Iterator[str]:
    tasks = []
    for k in range(given.problems):
        turn, place = divmod(k, len(given.families))
        family, seed = given.families[place], given.first_seed + turn
        tasks.append(Measurement(f"{family}, seed {seed}", partial(trial, family, seed)))
    trials = runner.table(tasks)
    if given.csv:
        trials.to_csv(given.csv, index=False)
    print(trials[~trials.kept].to_string(index=False))
    print(f"Kept {trials.kept.mean():.2%}, at {trials.cost.median():.2f} times the median passes.")
    yield from complaints(trials)


def complaints(trials: pd.DataFrame) -> Iterator[str]:
    if len(false := trials[trials.scaled == "false"]):
        yield f"False successes:\n{false[['family', 'seed']].to_string(index=False)}"
    # One that keeps this share falls below it once in a thousand runs.
    if trials.kept.sum() < (least := int(binom.ppf(0.001, len(trials), _SHARE_KEPT))):
        yield f"Too few kept their verdict: {trials.kept.sum():,}, where {least:,} are needed."
    if trials.cost.median() > _MOST_COST:
        yield f"Other units take {trials.cost.median():.2f} times the passes."


def both(family: str, seed: int) -> tuple[Case, Case]:
    """In its own units, and in any."""
    with np.errstate(all="ignore"):
        case = FAMILIES[family](random := seeded(family, seed))
        return case, in_any_units(case, random)


def trial(family: str, seed: int) -> dict[str, Any]:
    started = time.process_time()
    (plain, before), (scaled, after) = map(_verdict, both(family, seed))
    row = {"family": family, "seed": seed, "plain": plain, "scaled": scaled}
    seconds = time.process_time() - started
    return row | {"kept": plain == scaled, "cost": after / before, "seconds": seconds}


def _verdict(case: Case) -> tuple[str, float]:
    """With the passes."""
    with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
        try:
            result = case.solve()
        except ValueError as refusal:
            return str(refusal)[:40], np.nan
        if not result.success:
            return "unsolved", result.passes
        return "solved" if case.error(result.x) <= 1 else "false", result.passes
