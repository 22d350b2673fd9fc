"""The share solved and the cost of each arm, as the games get harder."""

import pandas as pd

from experiments.engine.report.costs import draw_arms
from experiments.engine.report.figures import Made, Printed, literal, panels
from experiments.engine.report.race import as_raced, race_table
from experiments.engine.report.sweeps import add_legend


def difficulty(runs: pd.DataFrame, paper: Printed) -> Made:
    keys = runs.variant.str.extract(r"precision (.*), correlation (.*)").astype(float)
    runs = as_raced(runs).assign(precision=keys[0], correlation=keys[1])
    sides = runs.assign(arm=runs.arm.map(literal)).groupby("correlation", sort=False)
    figure, grid = panels(2, len(sides), 4.2, sharex=True, sharey="row", height_ratios=(1, 2))
    for (solved, cost), (correlation, rows) in zip(grid.T, sides, strict=True):
        draw_arms(solved, {"passes": cost}, rows, "precision")
        solved.set(title=f"correlation of payoffs {correlation:g}".replace("-", "−"))
        cost.set(xlabel="precision $\\lambda$")
        precisions = rows.precision.unique()
        cost.set_xticks(precisions, [f"{precision:g}" for precision in precisions])
        cost.set_xticks([], minor=True)
    grid[0, 0].set(ylabel="solved (%)")
    grid[1, 0].set(ylabel=f"passes over {runs.samples.iloc[0]:,} rows")
    add_legend(figure, 3)
    table = race_table(runs, ["correlation", "precision"])
    return {"extra_game_difficulty.png": figure, "extra_game_difficulty.csv": table}
