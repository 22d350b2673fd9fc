"""A slice of `make stress`."""

import pandas as pd
import pytest
from scipy.stats import binom

from validation.coverage import summary, trial
from validation.problems.intervals import CASES


@pytest.mark.parametrize("case", CASES)
def test_intervals_cover(case):
    is_slow = case.startswith(("target", "endless")) or case.endswith(
        ("ball", "circle", "constraint")
    )
    seeds = 12 if is_slow else 80
    found = summary(pd.DataFrame(trial(case, seed) for seed in range(seeds)))
    # Intervals that cover 95% would fail this once in a thousand times.
    assert found["coverage"] >= binom.ppf(0.001, seeds, 0.95) / seeds
    assert found["width"] > 0
