"""Table 3 and Figures 7 to 9, the same in the other sign, and the sweep with two trackers."""

import numpy as np
import pandas as pd

from experiments.engine.report.figures import (
    GREEN,
    PINK,
    Made,
    Printed,
    failures,
    not_configured,
    panels,
    plain_log_ticks,
)
from experiments.engine.report.statistics import ratio_to_least_segments
from experiments.engine.report.sweeps import (
    SegmentAxis,
    add_legend,
    draw_relative_cost,
    relative_cost,
    relative_label,
    sweep_figure,
)
from experiments.engine.report.tables import AT_LEAST, BOUND, PAPER
from experiments.svi.readings import SIGNS, exact_table_runs

_TRACKERS = {"secant": ("secant", "s-", GREEN), "exact": ("exact derivative", "o-", PINK)}


def reinforcement(runs: pd.DataFrame, paper: Printed) -> Made:
    return {"table3_svi_reinforcement": _with_printed(_comparison(runs), paper)}


def exact_reinforcement(runs: pd.DataFrame, paper: Printed) -> Made:
    runs = exact_table_runs(runs)
    if runs.segments.nunique() < 2:
        return {"extra_svi_exact": pd.DataFrame(columns=["sign", "N", "n"])}
    table = _with_printed(_comparison(runs), paper)
    table.loc[table.sign != "as_printed", table.columns.str.startswith(PAPER)] = np.nan
    return {"extra_svi_exact": table.replace({"sign": {"as_printed": "printed"}})}


def other_reinforcement(runs: pd.DataFrame, paper: Printed) -> Made:
    table = _comparison(runs) if len(runs) else pd.DataFrame(columns=["sign", "N", "n"])
    return {"extra_svi_other_sign": table}


def sweep(runs: pd.DataFrame, paper: Printed) -> Made:
    made: Made = {f"fig{k}_svi_sweep": not_configured("further n in the sweep") for k in (8, 9)}
    for k, (n, rows) in enumerate(runs.groupby("n", sort=False), 7):
        title = f"SVI with n = {n}, {SIGNS[rows.variant.iloc[0]]}"
        made[f"fig{k}_svi_sweep"] = sweep_figure(rows, title, paper.get("best_fraction"))
    return made


def other_sweep(runs: pd.DataFrame, paper: Printed) -> Made:
    if runs.empty:
        return {"extra_svi_other_sign_sweep": not_configured("second sign")}
    rows, columns = runs.samples.nunique(), runs.n.nunique()
    figure, grid = panels(rows, columns, 1.2 + 1.7 * rows)
    for axes, ((size, n), cell) in zip(grid.flat, runs.groupby(["samples", "n"]), strict=True):
        draw_relative_cost(axes, cell, paper.get("best_fraction"))
        axes.set(title=f"n = {n}, N = {size:,}{failures(cell)}")
    for axes in grid[-1]:
        axes.set(xlabel="segments $L$")
    for axes in grid[:, 0]:
        axes.set(ylabel=relative_label(runs))
    add_legend(figure, 3)
    figure.suptitle(f"SVI, {SIGNS[runs.variant.iloc[0]]}")
    return {"extra_svi_other_sign_sweep": figure}


def trackers(runs: pd.DataFrame, paper: Printed) -> Made:
    signs = runs.groupby("variant", sort=False)
    figure, (sides,) = panels(1, len(signs), 3.4, sharey=True)
    table = pd.DataFrame({"L": np.unique(runs.segments)})
    for axes, (sign, rows) in zip(sides, signs, strict=True):
        axis = SegmentAxis(axes, rows, paper.get("best_fraction"))
        for tracker, (label, style, colour) in _TRACKERS.items():
            own = rows[rows.arm == tracker]
            mean, low, high = relative_cost(own)
            unfinished = own.groupby("segments").failed.sum().to_numpy()
            axis.draw(mean, low, high, style, colour, (label, "_95% interval"))
            axis.hollow(mean, unfinished > 0, colour, "a lower bound")
            column = f"{SIGNS[str(sign)]}, {label}"
            means = own.groupby("segments").sample_evaluations.mean().to_numpy()
            worst = np.exp(ratio_to_least_segments(own).groupby("segments").log_ratio.max())
            ratios = {"": mean, ", mean": means / means[0], ", worst run": np.asarray(worst)}
            for kind, ratio in ratios.items():
                table[column + kind] = ratio
                table[BOUND + column + kind] = np.where(unfinished, AT_LEAST, "")
            if tracker == "exact" or unfinished.any():
                table[f"{column}, unfinished"] = unfinished
        axes.axhline(1, color="black", lw=0.6)
        axes.set(title=SIGNS[str(sign)], xlabel="segments $L$")
    table["runs"] = own.groupby("segments").size().to_numpy()
    sides[0].set(ylabel=relative_label(runs), yscale="log")
    plain_log_ticks(sides[0])
    add_legend(figure, 4)
    figure.suptitle(f"SVI, N = {runs.samples.iloc[0]:,}: geometric means with 95% intervals")
    return {"extra_svi_trackers": table, "extra_svi_trackers_sweep": figure}


def _with_printed(table: pd.DataFrame, paper: Printed) -> pd.DataFrame:
    if not paper:
        return table
    printed = pd.DataFrame(paper["table3"], columns=["N", "n", "reinforced time", "standard time"])
    printed["time ratio"] = (printed["standard time"] / printed["reinforced time"]).round(2)
    return table.join(printed.set_index(["N", "n"]).add_prefix(PAPER), on=["N", "n"])


def _comparison(runs: pd.DataFrame) -> pd.DataFrame:
    runs = runs.rename(columns={"variant": "sign", "samples": "N"})
    keys, is_plain = ["sign", "N", "n"], runs.schedule == "plain"
    chosen = {"reinforced": runs.segments > 1, "standard": (runs.segments == 1) & ~is_plain}
    if is_plain.any():
        chosen["plain"] = is_plain
    arms = {name: runs[rows].groupby(keys) for name, rows in chosen.items()}
    reinforced, standard = arms["reinforced"], arms["standard"]
    table = pd.DataFrame({"L": reinforced.segments.first()})
    for label, measure in (("time", "cpu_seconds"), ("passes", "passes")):
        for name, arm in arms.items():
            table[f"{name} {label}"] = arm[measure].mean()
        table[f"{label} ratio"] = table[f"standard {label}"] / table[f"reinforced {label}"]
    if "plain" in arms:
        table["plain passes ratio"] = table["plain passes"] / table["reinforced passes"]
    table["reinforced worst"] = reinforced.passes.max()
    if "sweeps" in runs:
        # Both rivals use the whole sample in every sweep, so their passes are their sweeps.
        sweeps = reinforced.sweeps.mean()
        table["smaller samples"] = sweeps / table["reinforced passes"]
        for name in list(arms)[1:]:
            table[f"fewer sweeps than {name}"] = table[f"{name} passes"] / sweeps
    table["reinforced iterations"] = reinforced.iterations.mean()
    table["standard iterations"] = standard.iterations.mean()
    table["runs"], table["failed"] = standard.size(), runs.groupby(keys).failed.sum()
    return table.reset_index()
