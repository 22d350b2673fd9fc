"""Which runs stand for the paper's Section 5.3, and which others could."""

from collections.abc import Iterator

import pandas as pd

from experiments.engine.report.claim import Reading

SIGNS = {"as_printed": "sign as printed", "standard": "standard sign"}


def exact_table_runs(runs: pd.DataFrame) -> pd.DataFrame:
    """Table 3's two arms with the exact derivative, at every N that has both."""
    exact = runs[runs.experiment.isin(["svi_trackers", "svi_exact"]) & (runs.arm == "exact")]
    if exact.empty:
        return exact
    exact = exact[(exact.segments == 1) | (exact.segments == (exact.samples / 2).round())]
    exact = exact.drop_duplicates(["variant", "samples", "segments", "seed"])
    return exact[exact.groupby(["variant", "samples", "n"]).segments.transform("nunique") == 2]


def readings(experiment: str, runs: pd.DataFrame) -> Iterator[Reading]:
    """The paper's own is the first sign with the exact derivative, as a standard tracker has it."""
    own = runs[runs.experiment == experiment]
    exact = runs[(runs.experiment == "svi_trackers") & (runs.arm == "exact")]
    if experiment == "svi_table":
        exact = exact_table_runs(runs)
    for tracker, chosen in (("exact derivative", exact), ("secant", own)):
        for sign, rows in chosen.groupby("variant", sort=False):
            departs = {"the sign": sign != own.variant.iloc[0], "the tracker": chosen is own}
            choices = frozenset(choice for choice, differs in departs.items() if differs)
            yield Reading(f"{SIGNS[str(sign)]}, {tracker}", choices, rows)
