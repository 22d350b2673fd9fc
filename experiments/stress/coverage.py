"""Count how often 95% intervals cover the true root, and fail if that is under 92%."""

import argparse
import sys
import warnings
import zlib
from concurrent.futures import ProcessPoolExecutor
from itertools import repeat
from typing import Any

import numpy as np
import pandas as pd

from experiments.stress.coverage_cases import CASES

LEAST_COVERAGE = 0.92


def run(case: str, seed: int) -> dict[str, Any]:
    """Every run counts, whatever its status. An interval of NaN covers nothing."""
    with warnings.catch_warnings(action="ignore"):
        result, root = CASES[case](np.random.default_rng([zlib.crc32(case.encode()), seed]))
        low, high = result.confidence_interval().T
    return {
        "covers": (low <= np.add(root, 1e-12)) & (np.subtract(root, 1e-12) <= high),
        "width": np.mean(high - low),
        "solved": result.success,
        "rows": result.sample_size,
    }


def summary(runs: list[dict[str, Any]]) -> dict[str, float]:
    """The coverage is that of the unknown for which it is least. The others are means, of the
    runs that have them.
    """
    means = {key: np.nanmean([row[key] for row in runs], axis=0) for key in runs[0]}
    return {"coverage": means.pop("covers").min(), **means}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=1000)
    parser.add_argument("--cases", nargs="+", choices=CASES, default=list(CASES), metavar="CASE")
    parser.add_argument("--jobs", type=int, default=2)
    given = parser.parse_args()
    if min(given.seeds, given.jobs) < 1:
        parser.error("--seeds and --jobs must be at least 1")
    with ProcessPoolExecutor(given.jobs) as pool:
        rows = {
            case: summary(list(pool.map(run, repeat(case), range(given.seeds), chunksize=20)))
            for case in given.cases
        }
    table = pd.DataFrame(rows).T
    print(table.to_string(formatters={"width": "{:.3g}".format, "rows": "{:,.0f}".format}))
    if len(short := table.index[table.coverage < LEAST_COVERAGE]):
        sys.exit(f"Intervals cover too seldom: {', '.join(short)}")


if __name__ == "__main__":
    main()
