"""The mean cost of several arms on one problem."""

from collections.abc import Mapping
from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import NullFormatter
from matplotlib.transforms import ScaledTranslation

from experiments.engine.report.figures import COLOURS, MARKERS, literal, spread_of, whole_ticks


def with_strategy(runs: pd.DataFrame) -> pd.DataFrame:
    names = {0: "default strategy", 1: "standard, L = 1"}
    labels = [
        names.get(segments, f"{schedule}, L = {segments}")
        for schedule, segments in zip(runs.schedule, runs.segments, strict=True)
    ]
    return runs.assign(strategy=labels)


def cost_table(runs: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    """A row for each value of the columns `keys`, with N for the samples."""
    runs = runs.rename(columns={"samples": "N"})
    return (
        runs.groupby(keys, sort=False)
        .agg(
            iterations=("iterations", "mean"),
            passes=("passes", "mean"),
            time=("cpu_seconds", "mean"),
            runs=("unfinished", "size"),
            failed=("unfinished", "sum"),
        )
        .reset_index()
    )


def draw_arms(solved: Axes, costs: Mapping[str, Axes], runs: pd.DataFrame, against: str) -> None:
    """Each arm's share solved, and its mean and range of each cost, against n or the samples."""
    arms = runs.groupby("arm", sort=False)
    for k, (arm, rows) in enumerate(arms):
        colour, marker = COLOURS[k % len(COLOURS)], MARKERS[(k + k // len(COLOURS)) % len(MARKERS)]
        style: dict[str, Any] = {"color": colour, "marker": marker, "lw": 1.2}
        # Side by side, since many arms solve every run.
        shift = ScaledTranslation((k - (len(arms) - 1) / 2) / 30, 0, solved.figure.dpi_scale_trans)
        share = 100 * (~rows.unfinished).groupby(rows[against]).mean()
        solved.plot(share, label=literal(str(arm)), transform=solved.transData + shift, **style)
        solved.update_datalim(share.reset_index().to_numpy())
        for measure, axes in costs.items():
            spread = spread_of(rows, measure, against)
            spread = spread.where(spread > 0)  # a method that fails at once has no cost to draw
            axes.plot(spread["mean"], **style)
            axes.plot(spread["mean"][share < 100], ls="", mfc="white", **style)
            band = (spread.index, spread["min"], spread["max"])
            axes.fill_between(*band, color=colour, alpha=0.12, lw=0)
    solved.set(ylim=(-6, 106))
    solved.margins(x=0.15)
    for axes in costs.values():
        axes.set(yscale="log", xmargin=0.15)
    if against == "samples":
        solved.set(xscale="log")
        solved.xaxis.set_minor_formatter(NullFormatter())
    else:
        whole_ticks(solved)
