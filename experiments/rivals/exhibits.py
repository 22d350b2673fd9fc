"""The race: share solved and sample evaluations against N."""

import pandas as pd

from experiments.engine.report.costs import cost_table, draw_arms
from experiments.engine.report.figures import Made, Printed, panels
from experiments.engine.report.sweeps import add_legend
from experiments.engine.report.tables import number

_NAMES = {"market": "market", "sine": "sine", "svi": "SVI"}
_STANDARD_ERRORS = 3


def race(runs: pd.DataFrame, paper: Printed) -> Made:
    panel = runs.problem.map(_NAMES) + ", n = " + runs.n.astype(str)
    problems = runs.groupby(panel, sort=False)
    figure, grid = panels(2, len(problems), 5.2, sharex=True, sharey="row", height_ratios=(1, 2))
    for (solved, cost), (title, rows) in zip(grid.T, problems, strict=True):
        draw_arms(solved, {"passes": cost}, rows, "samples")
        solved.set(title=title)
        cost.set(xlabel="sample size $N$")
    grid[0, 0].set(ylabel="solved (%)")
    grid[1, 0].set(ylabel="sample evaluations / $N$")
    add_legend(figure, 3)
    table = _table(runs)
    return {
        "extra_rivals.png": figure,
        "extra_rivals.csv": table,
        "extra_rivals_brief": _brief(table),
    }


def _table(runs: pd.DataFrame) -> pd.DataFrame:
    is_near = runs.success | (runs.residual <= _STANDARD_ERRORS * runs.get("noise", 0))
    keys = ["problem", "n", "N", "arm"]
    groups = runs.assign(near=is_near, N=runs.samples).groupby(keys, sort=False)
    return cost_table(runs, keys).assign(
        evaluations=groups.sample_evaluations.mean().to_numpy(),
        solved=100 * groups.success.mean().to_numpy(),
        near=100 * groups.near.mean().to_numpy(),
    )


def _brief(table: pd.DataFrame) -> pd.DataFrame:
    """A row for each arm and a column for each problem, at the largest N."""
    size = table.N.max()
    cells: dict[str, dict[str, str]] = {}
    for row in table[size == table.N].to_dict("records"):
        near = f" ({row['near']:.0f}% near)" if row["near"] > row["solved"] else ""
        cell = f"{row['solved']:.0f}%{near} in {number(row['passes'], is_count=False)}"
        cells.setdefault(f"{_NAMES[row['problem']]}, n = {row['n']}", {})[row["arm"]] = cell
    return pd.DataFrame(cells).reset_index(names=f"N = {size:,}")
