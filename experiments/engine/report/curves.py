"""Accuracy against cost: each arm's curve on each problem, and its profile over all of them.

The profile is the data profile of Moré and Wild, Benchmarking derivative-free optimization
algorithms (SIAM J. Optim. 20, 2009), with passes for the cost.
"""

import json
from collections.abc import Iterable

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator

from experiments.engine.report.costs import arm_styles
from experiments.engine.report.figures import panels
from experiments.engine.report.race import NEAR, case_names, quantile
from grsaa import Array

_RUN = ["problem", "arm", "n", "samples", "repetition"]
_MOST_COLUMNS, _RESAMPLES = 4, 1000
# Where the axes end: in passes, and in the residual, under the least that a run is asked for.
_CHEAPEST, _FLOOR = 0.01, 1e-12


def curves_of(runs: pd.DataFrame) -> pd.DataFrame:
    """A row for each point of each run."""
    points = [_points(curve) for curve in runs.curve]
    table = runs.loc[runs.index.repeat([len(own) for own in points]), _RUN].reset_index(drop=True)
    return table.join(pd.DataFrame(np.vstack(points), columns=["passes", "residual", "noise"]))


def residuals_at(runs: pd.DataFrame, costs: Array) -> Array:
    """A row for each run: the residual of its latest point within each of these costs."""
    curves = (_points(curve).T for curve in runs.curve)
    return np.array(
        [found[np.searchsorted(spent, costs, "right") - 1] for spent, found, _ in curves]
    )


def costs_to_reach(runs: pd.DataFrame) -> pd.DataFrame:
    """Each run's passes until it was first `near`, and until it was `solved`; or infinity."""
    solved = runs.passes.where(runs.success, np.inf)
    curves = (_points(curve).T for curve in runs.curve)
    near = [spent[found <= NEAR * noise].min(initial=np.inf) for spent, found, noise in curves]
    return pd.DataFrame({"near": np.minimum(near, solved), "solved": solved})


def profile(costs: Iterable[Array], within: Array) -> tuple[Array, Array, Array]:
    """The share of runs `within` each cost, and its 95% band. Each problem's costs count alike."""
    random, shares, redrawn = np.random.default_rng(0), [], []
    for own in costs:
        has_reached = own[:, None] <= within
        times = random.multinomial(len(own), np.full(len(own), 1 / len(own)), _RESAMPLES)
        shares.append(has_reached.mean(axis=0))
        redrawn.append(times @ has_reached / len(own))
    low, high = np.quantile(np.mean(redrawn, axis=0), [0.025, 0.975], axis=0)
    return np.mean(shares, axis=0), low, high


def curves_figure(runs: pd.DataFrame) -> Figure:
    cases, styles = list(runs.groupby(case_names(runs), sort=False)), arm_styles(runs)
    rows = -(-len(cases) // _MOST_COLUMNS)
    figure, grid = panels(rows, -(-len(cases) // rows), 1.1 + 2 * rows)
    for axes, (title, shared) in zip(grid.flat, cases, strict=False):
        costs = _grid(shared.passes.max())
        starts = np.array([_points(curve)[0, 1] for curve in shared.curve])
        top = 30 * (starts[starts < np.inf].max(initial=0.0) or 1.0)
        for arm, own in shared.groupby("arm", sort=False):
            found = np.clip(residuals_at(own, costs), _FLOOR, top)
            low, middle, high = (quantile(found, q, axis=0) for q in (0.25, 0.5, 0.75))
            style = styles[str(arm)]
            end = min(int(np.searchsorted(costs, quantile(own.passes, 0.5))), len(costs) - 1)
            axes.step(costs, middle, where="post", markevery=[end], label=arm, **style)
            axes.fill_between(costs, low, high, step="post", color=style["color"], alpha=0.1, lw=0)
        if (noise := shared.noise[shared.near].median()) > _FLOOR:
            axes.axhline(NEAR * noise, color="black", ls=":", lw=1, label="three times the noise")
        axes.set(title=title, xscale="log", yscale="log", xlim=(costs[0], costs[-1]))
        axes.xaxis.set_major_locator(LogLocator(numticks=6))
        axes.xaxis.set_major_formatter("{x:g}")
    for axes in grid.flat[len(cases) :]:
        axes.remove()
    for axes in grid.flat[max(0, len(cases) - grid.shape[1]) : len(cases)]:
        axes.set(xlabel="passes")
    for axes in grid[:, 0]:
        axes.set(ylabel="residual")
    return figure


def profile_figure(runs: pd.DataFrame) -> Figure:
    runs = runs.assign(case=case_names(runs)).join(costs_to_reach(runs).add_prefix("cost_"))
    figure, (sides,) = panels(1, 2, 3.6, sharex=True, sharey=True)
    costs, styles = _grid(runs.passes.max()), arm_styles(runs)
    titles = {"cost_near": "within three times the noise", "cost_solved": "solved"}
    for axes, (column, title) in zip(sides, titles.items(), strict=True):
        for k, (arm, own) in enumerate(runs.groupby("arm", sort=False)):
            if own.case.nunique() < runs.case.nunique():
                continue
            by_case = (rows.to_numpy() for _, rows in own.groupby("case")[column])
            share, low, high = (100 * part for part in profile(by_case, costs))
            style, every = styles[str(arm)], (7 * k % 50, 50)
            axes.step(costs, share, where="post", markevery=every, label=arm, **style)
            axes.fill_between(costs, low, high, step="post", color=style["color"], alpha=0.15, lw=0)
        axes.set(title=title, xlabel="passes", xscale="log", xlim=(costs[0], costs[-1]))
    sides[0].set(ylabel="runs that have got there (%)", ylim=(-3, 103))
    return figure


def _points(curve: str) -> Array:
    return np.array(json.loads(curve), dtype=float)


def _grid(most: float) -> Array:
    return np.geomspace(_CHEAPEST, 1.3 * max(most, 1.0), 300)
