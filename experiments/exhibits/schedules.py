"""Schedules against each other and the default strategy, on our problems or a user's."""

import pandas as pd

from experiments.exhibits.style import BLUE, GREY, Made, failures, panels
from experiments.exhibits.sweeps import sweep_figure
from experiments.settings.reading import Paper


def comparison(runs: pd.DataFrame, paper: Paper) -> Made:
    runs = _labelled(runs)
    problems = runs.groupby("problem", sort=False)
    figure, (sides,) = panels(1, len(problems), 2.6, sharex=True, sharey=True)
    for axes, (problem, rows) in zip(sides, problems, strict=True):
        means = rows.groupby("strategy", sort=False).passes.mean()
        axes.plot(rows.passes, rows.strategy, ".", color=GREY, alpha=0.6, label="one run")
        axes.plot(means.to_numpy(), means.index, "D", color=BLUE, ms=5, label="mean")
        axes.set(title=f"{problem}, n = {rows.n.iloc[0]}{failures(rows)}")
        axes.set(xscale="log", xlabel="passes over the sample")
    sides[0].invert_yaxis()
    figure.legend(*sides[0].get_legend_handles_labels(), loc="outside lower center", ncols=2)
    return {"extra_schedules": _table(runs), "extra_schedules_passes": figure}


def user(runs: pd.DataFrame, paper: Paper) -> Made:
    is_sweep = runs.experiment == "user_sweep"
    return {
        "user_reinforcement": _table(_labelled(runs[~is_sweep])),
        "user_sweep": sweep_figure(runs[is_sweep], "Your problem", paper.best_fraction),
    }


def _labelled(runs: pd.DataFrame) -> pd.DataFrame:
    names = {0: "default strategy", 1: "standard, L = 1"}
    labels = [
        names.get(segments, f"{schedule}, L = {segments}")
        for schedule, segments in zip(runs.schedule, runs.segments, strict=True)
    ]
    return runs.assign(strategy=labels)


def _table(runs: pd.DataFrame) -> pd.DataFrame:
    groups = runs.rename(columns={"samples": "N"}).groupby(
        ["problem", "n", "N", "strategy"], sort=False
    )
    return groups.agg(
        iterations=("iterations", "mean"),
        passes=("passes", "mean"),
        time=("cpu_seconds", "mean"),
        runs=("failed", "size"),
        failed=("failed", "sum"),
    ).reset_index()
