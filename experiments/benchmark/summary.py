"""The benchmark's tables and its performance profile."""

from collections.abc import Callable

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from experiments.benchmark.peers import AVERAGED, OURS, SCIPY_BASED, STATSMODELS
from experiments.engine.exhibits.style import panels
from experiments.engine.exhibits.tables import number


def large_table(runs: pd.DataFrame) -> pd.DataFrame:
    """For each problem and solver: solved/tried, then median passes, CPU seconds and MB."""

    def cell(rows: pd.DataFrame) -> str:
        if rows.timed_out.all():
            return f"0/{len(rows)}, out of time"
        costs = f"{number(rows.passes.median())} p, {rows.cpu_seconds.median():.2g} s"
        error = f", error {rows.error.median():.0e}" if rows.solver.iloc[0] == AVERAGED else ""
        return f"{rows.solved.sum()}/{len(rows)}, {costs}, {rows.peak_mb.median():.0f} MB{error}"

    return _by_solver(runs[runs.group == "large"], cell)


def outside_table(runs: pd.DataFrame) -> pd.DataFrame:
    """Starts solved on each outside problem, and totals."""
    runs = runs[runs.group == "outside"]
    table = _by_solver(runs, lambda rows: str(rows.solved.sum()))
    solvers = runs.groupby("solver")
    totals = {
        "share solved": solvers.solved.mean().map("{:.0%}".format),
        "median passes": solvers.passes.median().map(number),
        "median CPU ms": (1e3 * solvers.cpu_seconds.median()).map(number),
        "median peak MB": solvers.peak_mb.median().map("{:.0f}".format),
    }
    return pd.concat([table, pd.DataFrame(totals).T.reset_index(names="problem")])[table.columns]


def leads(runs: pd.DataFrame) -> pd.DataFrame:
    """Our lead in mean CPU time over the fastest peer that solves as many, and over any."""
    rows = []
    exact = runs[(runs.group == "large") & runs.solver.isin([OURS, STATSMODELS, *SCIPY_BASED])]
    for problem, cell in exact.groupby("problem", sort=False):
        totals = cell.groupby("solver").agg(
            solved=("solved", "sum"), seconds=("cpu_seconds", "mean")
        )
        peers = totals.drop(OURS)
        as_many = peers[peers.solved >= totals.solved[OURS]]
        rows.append((problem, *(_lead(totals.seconds[OURS], some) for some in (as_many, peers))))
    return pd.DataFrame(
        rows, columns=["problem", "fastest peer that solves as many", "fastest peer"]
    )


def _lead(seconds: float, peers: pd.DataFrame) -> str:
    if peers.empty:
        return "none"
    return f"{peers.seconds.min() / seconds:.2f} ({peers.seconds.idxmin()})"


def performance_profile(runs: pd.DataFrame) -> Figure:
    """Dolan and Moré's profile: the share of trials solved within a factor of the best CPU time."""
    runs = runs[~runs.solver.isin([AVERAGED, STATSMODELS])]
    figure, (sides,) = panels(1, 2, 3.3, sharey=True)
    titles = {"large": "The paper's problems and regressions", "outside": "Outside problems"}
    for axes, (group, title) in zip(sides, titles.items(), strict=True):
        rows = runs[runs.group == group]
        seconds = rows.assign(seconds=rows.cpu_seconds.where(rows.solved)).pivot(
            index=["problem", "trial"], columns="solver", values="seconds"
        )
        factors = seconds.div(seconds.min(axis=1), axis=0)
        grid = np.geomspace(1, 1000, 300)
        for solver, dashes in zip(
            rows.solver.unique(), ("-", "--", ":", "-.", (0, (5, 1, 1, 1, 1, 1))), strict=False
        ):
            axes.plot(
                grid, [(factors[solver] <= most).mean() for most in grid], ls=dashes, label=solver
            )
        axes.set(
            title=title, xscale="log", xlabel="CPU time over the best solver's", ylim=(0, 1.02)
        )
    sides[0].set(ylabel="share of trials solved")
    figure.legend(*sides[0].get_legend_handles_labels(), loc="outside lower center", ncols=5)
    return figure


def _by_solver(runs: pd.DataFrame, cell: Callable[[pd.DataFrame], str]) -> pd.DataFrame:
    table: dict[object, dict[object, str]] = {}
    for (problem, solver), rows in runs.groupby(["problem", "solver"], sort=False):
        table.setdefault(problem, {})[solver] = cell(rows)
    return pd.DataFrame.from_dict(table, orient="index").fillna("").reset_index(names="problem")
