"""A declared experiment's table and figure."""

from itertools import cycle

import pandas as pd
from matplotlib.ticker import NullFormatter

from experiments.engine.exhibits.costs import cost_table
from experiments.engine.exhibits.style import (
    COLOURS,
    MARKERS,
    Made,
    Printed,
    failures,
    panels,
    spread_of,
    whole_ticks,
)
from experiments.engine.exhibits.sweeps import add_legend

_COSTS = {"sample_evaluations": "sample evaluations", "cpu_seconds": "CPU time (s)"}


def costs(runs: pd.DataFrame, paper: Printed) -> Made:
    name = str(runs.experiment.iloc[0])
    by_n, by_size = runs[runs.samples == runs.samples.max()], runs[runs.n == runs.n.max()]
    figure, grid = panels(2, 2, 5.0, sharex="col", sharey="row")
    for sides, (measure, label) in zip(grid, _COSTS.items(), strict=True):
        for axes, rows, against in zip(sides, (by_n, by_size), ("n", "samples"), strict=True):
            styles = zip(cycle(COLOURS), cycle(MARKERS[:5]), strict=False)
            for (arm, group), (colour, marker) in zip(
                rows.groupby("arm", sort=False), styles, strict=False
            ):
                spread = spread_of(group, measure, against)
                axes.plot(spread["mean"], marker=marker, color=colour, label=arm)
                band = (spread.index, spread["min"], spread["max"])
                axes.fill_between(*band, color=colour, alpha=0.15, lw=0)
        sides[0].set(ylabel=label, yscale="log")
    grid[0, 0].set(title=f"N = {runs.samples.max():,}{failures(by_n)}")
    grid[0, 1].set(title=f"n = {runs.n.max()}{failures(by_size)}")
    grid[1, 0].set(xlabel="unknowns $n$")
    grid[1, 1].set(xlabel="sample size $N$", xscale="log")
    grid[1, 1].xaxis.set_minor_formatter(NullFormatter())
    whole_ticks(grid[1, 0])
    add_legend(figure, 3)
    figure.suptitle(name)
    return {f"{name}.csv": cost_table(runs, ["n", "N", "arm"]), f"{name}.png": figure}
