"""The mean cost of several arms on one problem."""

from collections.abc import Mapping
from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import NullFormatter
from matplotlib.transforms import ScaledTranslation

from experiments.engine.report.figures import COLOURS, GREY, MARKERS, WINE, spread_of, whole_ticks


def with_strategy(runs: pd.DataFrame) -> pd.DataFrame:
    names = {0: "default strategy", 1: "standard, L = 1"}
    labels = [
        "late" if schedule == "late" else names.get(segments, f"{schedule}, L = {segments}")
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


def arm_styles(runs: pd.DataFrame) -> dict[str, dict[str, Any]]:
    """A colour and a marker for each arm, in their order."""
    colours = (*COLOURS, "black", GREY, WINE)
    return {
        arm: {"color": colours[k % len(colours)], "marker": MARKERS[k % len(MARKERS)], "lw": 1.2}
        for k, arm in enumerate(runs.arm.unique())
    }


def draw_arms(
    solved: Axes,
    costs: Mapping[str, Axes],
    runs: pd.DataFrame,
    against: str,
    styles: Mapping[str, dict[str, Any]] | None = None,
) -> None:
    """Each arm's share solved, and its mean and range of each cost, against a column."""
    arms, styles = runs.groupby("arm", sort=False), styles or arm_styles(runs)
    for k, (arm, rows) in enumerate(arms):
        style = styles[str(arm)]
        # Side by side, since many arms solve every run.
        shift = ScaledTranslation((k - (len(arms) - 1) / 2) / 30, 0, solved.figure.dpi_scale_trans)
        share = 100 * (~rows.unfinished).groupby(rows[against]).mean()
        solved.plot(share, label=arm, transform=solved.transData + shift, **style)
        solved.update_datalim(share.reset_index().to_numpy())
        for measure, axes in costs.items():
            spread = spread_of(rows, measure, against)
            spread = spread.where(spread > 0)  # a method that fails at once has no cost to draw
            axes.plot(spread["mean"], **style)
            axes.plot(spread["mean"][share < 100], ls="", mfc="white", **style)
            band = (spread.index, spread["min"], spread["max"])
            axes.fill_between(*band, color=style["color"], alpha=0.12, lw=0)
    solved.set(ylim=(-6, 106))
    solved.margins(x=0.15)
    for axes in costs.values():
        axes.set(yscale="log", xmargin=0.15)
    if against != "n":
        solved.set(xscale="log")
        solved.xaxis.set_minor_formatter(NullFormatter())
    else:
        whole_ticks(solved)
