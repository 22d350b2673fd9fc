"""Figure 1, the schedules against each other and the default strategy, and the endless path."""

import json

import pandas as pd

from experiments.engine.report.costs import cost_table, with_strategy
from experiments.engine.report.figures import (
    BLUE,
    GREY,
    Made,
    Printed,
    draw_errors,
    failures,
    panels,
)


def illustration(runs: pd.DataFrame, paper: Printed) -> Made:
    run = runs.iloc[0]
    path, nodes = json.loads(run.path), json.loads(run.nodes)
    x = pd.DataFrame(path["x"])
    figure, ((unknowns,), (size,)) = panels(2, 1, 4.2, sharex=True, height_ratios=(3, 1.2))
    for i in range(min(x.shape[1], 6)):
        (line,) = unknowns.plot(path["t"], x[i], ("-", "--")[i % 2], label=f"$x_{i + 1}$")
        unknowns.plot(1, x[i].iloc[0], "o", color=line.get_color(), mfc="white", ms=6)
        unknowns.plot(path["t"][-1], x[i].iloc[-1], "*", color=line.get_color(), ms=10)
    unknowns.plot([], "ko", mfc="white", label="start")
    unknowns.plot([], "k*", ms=8, label="end")
    unknowns.legend(ncols=4, loc="lower center", bbox_to_anchor=(0.5, 1))
    unknowns.set(ylabel=f"unknowns on the path{failures(runs)}")
    segments = len(nodes) - 1
    sizes = [level * run.samples // segments for level in range(segments, 0, -1)]
    size.stairs(sizes, nodes[::-1], fill=True, color=GREY, alpha=0.5)
    size.set(
        xlabel="homotopy parameter $t$, with its nodes", ylabel="samples in use", xlim=(1.03, -0.03)
    )
    for axes in (unknowns, size):
        axes.grid(visible=False)
        for node in nodes[:: max(1, segments // 50)]:
            axes.axvline(node, color=GREY, lw=0.6, ls=":")
    return {"fig1_method": figure}


def schedules(runs: pd.DataFrame, paper: Printed) -> Made:
    runs = with_strategy(runs)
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
    table = cost_table(runs, ["problem", "n", "N", "strategy"])
    return {"extra_schedules": table, "extra_schedules_passes": figure}


def endless(runs: pd.DataFrame, paper: Printed) -> Made:
    methods = runs.groupby("method", sort=False)
    figure, (sides,) = panels(1, len(methods), 3.0, sharex=True, sharey=True)
    for axes, (method, rows) in zip(sides, methods, strict=True):
        draw_errors(axes, rows, "variant")
        axes.set(title=f"{method}{failures(rows)}", xlabel="rows drawn", xscale="log")
        axes.set(yscale="log" if (runs.error > 0).any() else "linear")
    sides[0].set(ylabel="distance to a true root")
    figure.legend(*sides[0].get_legend_handles_labels(), loc="outside lower center", ncols=3)
    return {"extra_endless": figure}
