"""Table 3 and Figures 7 to 9, and the same in the other sign."""

import pandas as pd
from matplotlib.figure import Figure

from experiments.exhibits.style import Made, failures, not_configured, panels
from experiments.exhibits.sweeps import draw_relative_cost, relative_label, sweep_figure
from experiments.exhibits.tables import PAPER
from experiments.settings.reading import Paper
from experiments.statistics import first_variant


def reinforcement(runs: pd.DataFrame, paper: Paper) -> Made:
    printed = pd.DataFrame(paper.table3, columns=["N", "n", "reinforced time", "standard time"])
    printed["time ratio"] = (printed["standard time"] / printed["reinforced time"]).round(2)
    beside = printed.set_index(["N", "n"]).add_prefix(PAPER)
    first = first_variant(runs)
    return {
        "table3_svi_reinforcement": _comparison(first).join(beside, on=["N", "n"]),
        "extra_svi_other_sign": _comparison(runs.drop(first.index)),
    }


def sweep(runs: pd.DataFrame, paper: Paper) -> Made:
    first = first_variant(runs)
    made: Made = {f"fig{k}_svi_sweep": not_configured("further n in the sweep") for k in (8, 9)}
    for k, (n, rows) in enumerate(first.groupby("n", sort=False), 7):
        title = f"SVI with n = {n}, {_sign(rows)}"
        made[f"fig{k}_svi_sweep"] = sweep_figure(rows, title, paper.best_fraction)
    return {**made, "extra_svi_other_sign_sweep": _grid(runs.drop(first.index), paper)}


def _sign(runs: pd.DataFrame) -> str:
    return "sign as printed" if runs.variant.iloc[0] == "as_printed" else "standard sign"


def _comparison(runs: pd.DataFrame) -> pd.DataFrame:
    runs = runs.rename(columns={"variant": "sign", "samples": "N"})
    keys = ["sign", "N", "n"]
    reinforced, standard = (
        runs[rows].groupby(keys) for rows in (runs.segments > 1, runs.segments == 1)
    )
    table = pd.DataFrame({"L": reinforced.segments.first()})
    for label, measure in (("time", "cpu_seconds"), ("passes", "passes")):
        table[f"reinforced {label}"] = reinforced[measure].mean()
        table[f"standard {label}"] = standard[measure].mean()
        table[f"{label} ratio"] = table[f"standard {label}"] / table[f"reinforced {label}"]
    table["reinforced iterations"] = reinforced.iterations.mean()
    table["standard iterations"] = standard.iterations.mean()
    table["runs"], table["failed"] = standard.size(), runs.groupby(keys).failed.sum()
    return table.reset_index()


def _grid(runs: pd.DataFrame, paper: Paper) -> Figure:
    if runs.empty:
        return not_configured("second sign")
    rows, columns = runs.n.nunique(), runs.samples.nunique()
    figure, grid = panels(rows, columns, 0.8 + 1.8 * rows, sharex="col")
    for axes, ((n, size), cell) in zip(grid.flat, runs.groupby(["n", "samples"]), strict=True):
        draw_relative_cost(axes, cell, paper.best_fraction)
        axes.set(title=f"n = {n}, N = {size:,}{failures(cell)}")
    for axes in grid[-1]:
        axes.set(xlabel="segments $L$")
    figure.legend(*grid[0, 0].get_legend_handles_labels(), loc="outside lower center", ncols=3)
    figure.supylabel(relative_label(runs).replace("\n", " "), fontsize=9)
    figure.suptitle(f"SVI, {_sign(runs)}")
    return figure
