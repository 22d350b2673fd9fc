"""A race's tables and figures."""

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter

from experiments.engine.report.costs import arm_styles, draw_arms
from experiments.engine.report.curves import curves_figure, curves_of, profile_figure
from experiments.engine.report.figures import Made, Printed, literal, panels
from experiments.engine.report.race import as_raced, at_largest_size, case_names, race_table
from experiments.engine.report.sweeps import add_legend
from experiments.engine.report.tables import number

_COSTS = {"passes": "passes", "cpu_seconds": "CPU time (s)"}
_MOST_COLUMNS = 4


def race(runs: pd.DataFrame, paper: Printed, stem: str, title: str, math: bool) -> Made:
    runs = as_raced(runs)
    table = race_table(runs, ["problem", "n", "N"])
    drawn = runs.assign(arm=[literal(arm, math) for arm in runs.arm])
    largest = at_largest_size(drawn)
    if runs.problem.nunique() == 1:
        costs = _against_n_and_size(drawn)
    else:
        costs = _by_problem(drawn) if len(largest) == len(runs) else _against_size(drawn)
    figures = {"": costs, "_curves": curves_figure(largest), "_profile": profile_figure(largest)}
    for figure in figures.values():
        add_legend(figure, 3 if runs.arm.str.len().max() < 32 else 1)
        if title:
            figure.suptitle(literal(title, math))
    return {
        f"{stem}.csv": table,
        f"{stem}_brief": _brief(table),
        "curves": curves_of(runs),
        **{f"{stem}{suffix}.png": figure for suffix, figure in figures.items()},
    }


def _against_n_and_size(runs: pd.DataFrame) -> Figure:
    size, n = runs.samples.max(), runs.n.max()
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
    return figure


def _against_size(runs: pd.DataFrame) -> Figure:
    """For each problem, the share solved above the cost."""
    cases = list(runs.groupby(case_names(runs), sort=False))
    bands = -(-len(cases) // _MOST_COLUMNS)
    columns = -(-len(cases) // bands)
    figure, grid = panels(
        2 * bands, columns, 1 + 3 * bands, sharey="row", height_ratios=(1, 2) * bands
    )
    for place in range(bands * columns):
        band, column = divmod(place, columns)
        solved, cost = grid[2 * band : 2 * band + 2, column]
        if place >= len(cases):
            solved.remove()
            cost.remove()
            continue
        cost.sharex(solved)
        draw_arms(solved, {"passes": cost}, cases[place][1], "samples", arm_styles(runs))
        solved.set(title=cases[place][0], ylabel="" if column else "solved (%)")
        solved.tick_params(labelbottom=False)
        cost.set(xlabel="sample size $N$", ylabel="" if column else "passes")
    return figure


def _by_problem(runs: pd.DataFrame) -> Figure:
    """A row for each problem, which has one N."""
    runs, styles = runs.assign(case=case_names(runs)), arm_styles(runs)
    places = {case: place for place, case in enumerate(runs.case.unique())}
    height = 1.4 + len(places) * (0.15 + 0.05 * len(styles))
    figure, ((solved, cost),) = panels(1, 2, height, sharey=True, width_ratios=(1, 2))
    for k, (arm, style) in enumerate(styles.items()):
        cases = runs[runs.arm == arm].groupby("case", sort=False)
        share, passes = 100 * cases.success.mean(), cases.passes.agg(["min", "mean", "max"])
        y = share.index.map(places).to_numpy() + 0.7 * ((k + 0.5) / len(styles) - 0.5)
        passes = passes.where(passes > 0)  # a method that fails at once has no cost to draw
        solved.plot(share, y, ls="", label=arm, **style)
        cost.hlines(y, passes["min"], passes["max"], style["color"], alpha=0.3, lw=2)
        cost.plot(passes["mean"], y, ls="", **style)
        cost.plot(passes["mean"].where(share < 100), y, ls="", mfc="white", **style)
    solved.set_yticks(range(len(places)), list(places))
    solved.set(xlabel="solved (%)", xlim=(-6, 106), ylim=(len(places) - 0.5, -0.5))
    cost.set(xlabel="passes", xscale="log")
    is_narrow = cost.get_xlim()[1] < 300 * cost.get_xlim()[0]
    cost.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if is_narrow else (1,)))
    cost.xaxis.set_major_formatter("{x:g}")
    cost.xaxis.set_minor_formatter(NullFormatter())
    for axes in (solved, cost):
        axes.grid(False, axis="y")
        for place in range(1, len(places), 2):
            axes.axhspan(place - 0.5, place + 0.5, color="black", alpha=0.04, lw=0)
    return figure


def _brief(table: pd.DataFrame) -> pd.DataFrame:
    """Arms against problems, with the more numerous as the rows."""
    size = table.N.max()
    table = table[table.groupby(["problem", "n"]).N.transform("max") == table.N]
    cells: dict[str, dict[str, str]] = {}
    for case, row in zip(case_names(table), table.to_dict("records"), strict=True):
        near = f", {row['near']:.0f}% near," if row["near"] > row["solved"] else ""
        free, charged = (number(row[key], False) for key in ("passes", "passes with Jacobians"))
        heading = case if row["N"] == size else f"{case}, N = {row['N']:,}"
        cells.setdefault(heading, {})[row["arm"]] = (
            f"{row['solved']:.0f}%{near} in {free} ({charged})"
        )
    brief = pd.DataFrame(cells, index=table.arm.unique()).fillna("")
    brief = brief.T if len(cells) > max(len(brief), _MOST_COLUMNS) else brief
    return brief.reset_index(names=f"N = {size:,}")
