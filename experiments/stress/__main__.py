"""Solve random problems whose truth is known, and fail on a false success or too few solved."""

import argparse
import sys
from collections.abc import Iterable, Iterator
from concurrent.futures import ProcessPoolExecutor
from itertools import repeat
from pathlib import Path
from typing import Any

import pandas as pd

from experiments.stress.running import FAMILIES, run, shortfall

_FAULTS = ["false", "accepted", "disowned"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--solves", type=int, default=20_000)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--families", nargs="+", choices=FAMILIES, default=list(FAMILIES))
    parser.add_argument("--jobs", type=int, default=2)
    parser.add_argument("--solvable-only", action="store_true", help="just the share solved")
    parser.add_argument("--csv", type=Path, help="a file for the row of each trial")
    given = parser.parse_args()
    if min(given.solves, given.jobs) < 1 or given.first_seed < 0:
        parser.error("--solves and --jobs must be at least 1, and --first-seed at least 0")
    count = len(given.families)
    families = [given.families[k % count] for k in range(given.solves)]
    seeds = [given.first_seed + k // count for k in range(given.solves)]
    with ProcessPoolExecutor(given.jobs) as pool:
        rows = pool.map(run, families, seeds, repeat(given.solvable_only), chunksize=10)
        trials = pd.DataFrame(_announced(rows, given.solves))
    if given.csv:
        trials.to_csv(given.csv, index=False)
    print(summary(trials).to_string())
    faults = trials[trials.reindex(columns=_FAULTS).astype(float).sum(axis=1) > 0]
    if len(faults) and not given.solvable_only:
        sys.exit(f"Wrong verdicts:\n{faults[['family', 'seed', *_FAULTS]].to_string(index=False)}")
    if not given.solvable_only and (complaint := shortfall(trials)):
        sys.exit(complaint)


def _announced(rows: Iterable[dict[str, Any]], total: int) -> Iterator[dict[str, Any]]:
    """A whole run takes tens of minutes, so its progress and its faults are told as they come."""
    for count, row in enumerate(rows, 1):
        if faults := [fault for fault in _FAULTS if row.get(fault)]:
            print(f"{row['family']}, seed {row['seed']}:", *faults, file=sys.stderr)
        if count % 1000 == 0:
            print(f"{count:,} of {total:,} trials", file=sys.stderr)
        yield row


def summary(trials: pd.DataFrame) -> pd.DataFrame:
    """`false` counts solves, `accepted` the wrong points that `verify` took for roots, and
    `disowned` the solutions that it did not. It is not asked about the `undecidable` points."""
    names = ("has_root", "solved", "wrong_points", "undecidable", *_FAULTS)
    counted = [name for name in names if name in trials]
    counts = trials[counted].astype(float).assign(trials=1)[["trials", *counted]]
    table = counts.groupby(trials.family, sort=False).sum().astype(int)
    table.loc["all"] = table.sum()
    table.insert(3, "% solved", (100 * table.solved / table.has_root).round(2))
    return table


if __name__ == "__main__":
    main()
