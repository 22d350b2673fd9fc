"""Solve random problems whose truth is known, and fail on a false success or too few solved."""

import argparse
import sys
import time
import warnings
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy.stats import binom

import grsaa
from validation.problems.case import Array, Case, Random
from validation.problems.families import FAMILIES, draw, nonlinear
from validation.runner import Measurement, Runner, at_least

_FAULTS = ["false", "accepted", "disowned"]
# We solve 99.0% over all families, and 84% of the hardest. These leave room for the rounding of
# other processors.
_SHARE_OF_ALL, _SHARE_OF_ANY = 0.985, 0.8


def declare(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--solves", type=at_least(1), default=20_000)
    parser.add_argument("--first-seed", type=at_least(0), default=0)
    parser.add_argument("--families", nargs="+", choices=FAMILIES, default=list(FAMILIES))
    parser.add_argument("--solvable-only", action="store_true", help="just the share solved")
    parser.add_argument("--csv", type=Path, help="a file for the row of each trial")


def run(given: argparse.Namespace, runner: Runner) -> Iterator[str]:
    tasks = []
    for k in range(given.solves):
        turn, place = divmod(k, len(given.families))
        family, seed = given.families[place], given.first_seed + turn
        work = partial(_announced, family, seed, given.solvable_only)
        tasks.append(Measurement(f"{family}, seed {seed}", work))
    trials = runner.table(tasks)
    if given.csv:
        trials.to_csv(given.csv, index=False)
    print(_summary(trials).to_string())
    if not given.solvable_only:
        yield from complaints(trials)


def complaints(trials: pd.DataFrame) -> Iterator[str]:
    if len(faults := trials[trials[_FAULTS].any(axis=1)]):
        yield f"Wrong verdicts:\n{faults[['family', 'seed', *_FAULTS]].to_string(index=False)}"
    # A solver that always gives up has no wrong verdict, so there is a floor too. One that solves
    # this share falls below it once in a thousand runs.
    share = _SHARE_OF_ALL if set(trials.family) == set(FAMILIES) else _SHARE_OF_ANY
    solvable, solved = int(trials.has_root.sum()), int(trials.solved.sum())
    if solved < (least := int(binom.ppf(0.001, solvable, share))):
        yield f"Too few solved: {solved:,} of {solvable:,} with a root, where {least:,} are needed."


def trial(family: str, seed: int, solvable_only: bool = False) -> dict[str, Any]:
    """A solve, and `verify` on right and wrong points.

    `solvable_only` measures just the share solved, which a version without `verify` allows.
    A problem that such a version refuses is unsolved. One without nonlinear constraints is not
    asked to solve them.
    """
    row: dict[str, Any] = {"family": family, "seed": seed}
    if FAMILIES[family] in nonlinear.FAMILIES and not hasattr(grsaa, "MeanConstraint"):
        return row
    case, random = draw(family, seed)
    row["has_root"] = bool(case.roots)
    if solvable_only and not case.roots:
        return row
    with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
        started = time.process_time()
        try:
            result = case.solve()
        except ValueError:
            if solvable_only:
                return row | {"solved": False}
            raise
        row |= scored(case, result)
        row |= {"rows": result.sample_size, "seconds": time.process_time() - started}
        if solvable_only:
            return row
        wrong = [x for x in _suspects(case, random) if not case.error(x) <= 1]
        decidable = [x for x in wrong if not (case.is_undecidable(x) or _has_no_unit(case, x))]
        return row | {
            "disowned": result.success and not case.verify(result.x).success,
            "wrong_points": len(decidable),
            "undecidable": len(wrong) - len(decidable),
            "accepted": len([x for x in decidable if case.verify(x).success]),
        }


def scored(case: Case, result: grsaa.Result) -> dict[str, Any]:
    is_right = case.error(result.x) <= 1
    return {
        "solved": result.success and is_right,
        "false": result.success and not is_right,
        "passes": result.passes,
    }


def _announced(family: str, seed: int, solvable_only: bool) -> dict[str, Any]:
    """A whole run takes tens of minutes, so its faults are told as they come."""
    row = trial(family, seed, solvable_only)
    if faults := [fault for fault in _FAULTS if row.get(fault)]:
        print(f"{family}, seed {seed}:", *faults, file=sys.stderr)
    return row


def _has_no_unit(case: Case, x: Array) -> bool:
    """Whether x has the seven digits that the convergence test promises, and an equation's rows
    all agree. Nothing in such an equation shows that the disguise has made those digits too few."""
    if not case.roots:
        return False
    root = case.roots[0]
    if (np.abs(x - root) > 1e-7 * np.minimum(np.abs(root), 1)).any():
        return False
    return not np.ptp(case.f(x, case.samples), axis=0).all()


def _suspects(case: Case, random: Random) -> Iterator[Array]:
    yield from case.traps
    centre = case.roots[0] if case.roots else case.start
    for power in (random.uniform(-4, 0), random.uniform(0, 3)):
        yield centre + case.unit * 10**power * random.normal(size=len(centre))


def _summary(trials: pd.DataFrame) -> pd.DataFrame:
    """`false` counts solves, `accepted` the wrong points that `verify` took for roots, and
    `disowned` the solutions that it did not. It is not asked about the `undecidable` points."""
    names = ("has_root", "solved", "wrong_points", "undecidable", *_FAULTS)
    counted = [name for name in names if name in trials]
    counts = trials[counted].astype(float).assign(trials=1)[["trials", *counted]]
    table = counts.groupby(trials.family, sort=False).sum().astype(int)
    table.loc["all"] = table.sum()
    if "solved" in table:
        table.insert(3, "% solved", (100 * table.solved / table.has_root).round(2))
    return table
