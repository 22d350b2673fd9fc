"""A declared experiment's table and figure."""

import pandas as pd

from experiments.engine.report.costs import cost_table, draw_arms
from experiments.engine.report.figures import Made, Printed, panels
from experiments.engine.report.sweeps import add_legend

_COSTS = {"sample_evaluations": "sample evaluations", "cpu_seconds": "CPU time (s)"}


def costs(runs: pd.DataFrame, paper: Printed) -> Made:
    name, size, n = str(runs.experiment.iloc[0]), runs.samples.max(), runs.n.max()
    figure, grid = panels(3, 2, 6.2, sharex="col", sharey="row", height_ratios=(1, 2, 2))
    sides = (
        ("n", runs[runs.samples == size], f"N = {size:,}", "unknowns $n$"),
        ("samples", runs[runs.n == n], f"n = {n}", "sample size $N$"),
    )
    for (solved, *below), (against, rows, title, label) in zip(grid.T, sides, strict=True):
        draw_arms(solved, dict(zip(_COSTS, below, strict=True)), rows, against)
        solved.set(title=title)
        below[-1].set(xlabel=label)
    for axes, label in zip(grid[:, 0], ("solved (%)", *_COSTS.values()), strict=True):
        axes.set(ylabel=label)
    add_legend(figure, 3 if runs.arm.str.len().max() < 30 else 1)
    figure.suptitle(name)
    return {f"{name}.csv": cost_table(runs, ["n", "N", "arm"]), f"{name}.png": figure}
