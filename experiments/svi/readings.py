"""Which runs stand for the paper's Section 5.3, and which others could."""

from collections.abc import Iterator

import pandas as pd

from experiments.engine.report.claim import Reading
from experiments.engine.runs.job import Job
from experiments.svi.trackers import EXACT, LOOSE, SECANT

SIGNS = {"as_printed": "sign as printed", "standard": "standard sign"}
TRACKERS = {EXACT: "exact derivative", LOOSE: "exact derivative with loose steps", SECANT: "secant"}
_DEPARTS = {EXACT: set(), LOOSE: {"the step rule"}, SECANT: {"the tracker"}}


def by_tracker(runs: pd.DataFrame) -> dict[str, pd.DataFrame]:
    labels = runs.arm.replace("", SECANT)
    return {name: runs[labels == name] for name in TRACKERS if (labels == name).any()}


def exact_table_runs(runs: pd.DataFrame) -> pd.DataFrame:
    """Table 3's two arms with the exact derivative, at every N that has both."""
    exact = pd.concat([runs[runs.experiment == name] for name in ("svi_exact", "svi_trackers")])
    exact = exact[exact.arm.isin([EXACT, LOOSE])]
    if exact.empty:
        return exact
    exact = exact[(exact.segments == 1) | (exact.segments == (exact.samples / 2).round())]
    exact = exact.drop_duplicates(["arm", "variant", "samples", "segments", "seed"])
    cells = exact.groupby(["arm", "variant", "samples", "n"])
    return exact[cells.segments.transform("nunique") == 2]


def needed_jobs(jobs: list[Job]) -> list[Job]:
    """Of `svi_trackers`, only those with the exact derivative at a sign and N that others lack."""

    def exact_cells(job: Job) -> set[tuple[str, int]]:
        return {(case.variant, case.samples) for case in job.cases if case.arms[0].label == EXACT}

    own = [job for job in jobs if job.experiment != "svi_trackers"]
    covered = {cell for job in own for cell in exact_cells(job)}
    return own + [job for job in jobs if exact_cells(job) - covered]


def table_readings(runs: pd.DataFrame) -> Iterator[Reading]:
    return _readings(runs[runs.experiment == "svi_table"], exact_table_runs(runs))


def sweep_readings(runs: pd.DataFrame) -> Iterator[Reading]:
    """A sign that the sweep runs only with the secant has the exact derivative at one N."""
    sweep = runs[runs.experiment == "svi_sweep"]
    secant, exact = sweep[sweep.arm == ""], sweep[sweep.arm != ""]
    more = runs[(runs.experiment == "svi_trackers") & (runs.arm == EXACT)]
    return _readings(secant, pd.concat([exact, more[~more.variant.isin(exact.variant)]]))


def _readings(secant: pd.DataFrame, exact: pd.DataFrame) -> Iterator[Reading]:
    """The paper's own is the first sign with the exact derivative, as a standard tracker has it.

    The secant's runs have the paper's sizes, so only those count, and any that are missing.
    """
    runs = pd.concat([exact[exact.samples.isin(secant.samples)], secant])
    for tracker, chosen in by_tracker(runs).items():
        for sign, rows in chosen.groupby("variant", sort=False):
            departs = _DEPARTS[tracker] | (
                {"the sign"} if sign != secant.variant.iloc[0] else set()
            )
            lacks = [f"N = {size:,}" for size in sorted({*secant.samples} - {*rows.samples})]
            name = f"{SIGNS[str(sign)]}, {TRACKERS[tracker]}"
            yield Reading(name, frozenset(departs), rows, tuple(lacks))
