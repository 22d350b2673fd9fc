"""Figures 2 and 3, and the market's sampling error."""

import json
from itertools import cycle

import numpy as np
import pandas as pd

from experiments.engine.report.figures import (
    BLUE,
    GREY,
    MARKERS,
    ORANGE,
    Made,
    Printed,
    draw_errors,
    failures,
    panels,
    whole_ticks,
)


def convergence(runs: pd.DataFrame, paper: Printed) -> Made:
    paths = [json.loads(path) for path in runs.path]
    distance, ((axes,),) = panels()
    for k, path in reversed(list(enumerate(paths))):
        x = np.array(path["x"])
        gaps = np.linalg.norm(x - x[-1], axis=1)
        if k > 0:
            axes.plot(gaps, color=GREY, lw=0.5, alpha=0.5, label="other runs" if k == 1 else None)
        else:
            axes.plot(gaps, "o-", color=BLUE, label="first run")
    if paper:
        last = paper["market_iterations"]
        axes.axvline(last, color=ORANGE, ls="--", label="the paper's last iteration")
    axes.set(xlabel="iteration", ylabel="distance to the final prices")
    axes.set_title(f"{len(runs)} runs, N = {runs.samples.iloc[0]:,}{failures(runs)}")
    axes.legend()
    whole_ticks(axes)

    variables, ((prices,), (time,)) = panels(2, 1, 4, sharex=True, height_ratios=(2, 1))
    for j, (price, marker) in enumerate(zip(np.transpose(paths[0]["x"]), cycle(MARKERS)), 1):
        prices.plot(price, marker=marker, label=f"$p_{{{j}}}$, ends at {price[-1]:.4f}")
    prices.legend(ncols=3, loc="lower center", bbox_to_anchor=(0.5, 1))
    prices.set(ylabel=f"price{failures(runs.head(1))}")
    time.plot(paths[0]["t"], "o-", color="black")
    time.set(xlabel="iteration", ylabel="$t$")
    whole_ticks(time)
    return {"fig2_market_distance": distance, "fig3_market_variables": variables}


def error(runs: pd.DataFrame, paper: Printed) -> Made:
    figure, ((axes,),) = panels()
    draw_errors(axes, runs, "samples")
    axes.set(xlabel=f"sample size $N${failures(runs)}", ylabel="error of the prices")
    axes.set(xscale="log", yscale="log" if (runs.error > 0).any() else "linear")
    axes.legend()
    return {"extra_market_error": figure}
