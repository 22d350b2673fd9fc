"""The comparisons as tables and as a performance profile."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from experiments.engine.report.figures import panels
from validation.speed.peers import AVERAGED, HOMOTOPY, OURS, OURS_CHEAP, OURS_INDEX

_TITLES = {
    "small": "Small samples",
    "large": "Large samples",
    "outside": "Outside problems",
    "hard": "Hard starts",
}
_DASHES = {OURS: "-", "hybr": "--", "restarted hybr": "-.", "df-sane": (0, (5, 3)), "lm": ":"}
_OUR_FORMS = (OURS, OURS_CHEAP, OURS_INDEX)
LARGEST_SMALL_SAMPLE = 10**4


class Lead(NamedTuple):
    """A peer's time over ours, and how many more trials we solve than it does."""

    factor: float
    peer: str
    more_solved: int


def rivals(runs: pd.DataFrame) -> pd.DataFrame:
    """The rows of other people's solvers that are held to the full accuracy."""
    return runs[~runs.solver.isin([*_OUR_FORMS, HOMOTOPY, AVERAGED])]


def _seconds(runs: pd.DataFrame) -> pd.DataFrame:
    """A row for each trial and a column for each solver, with NaN where it did not solve it."""
    solved = runs.assign(seconds=runs.cpu_seconds.where(runs.solved))
    return solved.pivot(index=["problem", "trial"], columns="solver", values="seconds")


def lead(runs: pd.DataFrame, ours: str = OURS) -> Lead:
    """Over the fastest peer that solves as many, or else the most, on the trials both solve."""
    own, peers = _seconds(runs)[ours], _seconds(rivals(runs))
    enough = min(own.count(), peers.count().max())
    leads = [
        Lead(times[both].sum() / own[both].sum(), str(peer), own.count() - times.count())
        for peer, times in peers.items()
        if times.count() >= enough and (both := times.notna() & own.notna()).any()
    ]
    return min(leads, default=Lead(np.nan, "none", own.count() - peers.count().max()))


def leads_table(runs: pd.DataFrame) -> pd.DataFrame:
    is_pooled = runs.group.isin(["outside", "hard"])
    names = runs.problem.str.replace(", N = .*", "", regex=True)
    names = names.mask(is_pooled, runs.group.map(_TITLES).str.lower())
    is_large = (runs.samples > LARGEST_SMALL_SAMPLE) & ~is_pooled
    table: dict[str, dict[str, str]] = {}
    for (name, large), rows in runs.groupby([names, is_large], sort=False):
        for ours in (solver for solver in _OUR_FORMS if solver in set(rows.solver)):
            factor, peer, more = lead(rows, ours)
            label = str(name).replace("standard", "cheap" if ours == OURS_CHEAP else "exact")
            label += ", IndexKernel" if ours == OURS_INDEX else ""
            note = {1: " (solves fewer)", 0: "", -1: " (solves more)"}[np.sign(more)]
            size = "large" if large else "small"
            table.setdefault(label, {}).update(
                {
                    f"Lead, {size} N": "" if np.isnan(factor) else f"{factor:.2f}",
                    f"Peer, {size} N": peer if peer == "none" and more >= 0 else peer + note,
                }
            )
    columns = [f"{what}, {size} N" for size in ("small", "large") for what in ("Lead", "Peer")]
    shown = pd.DataFrame(list(table.values()), list(table), columns)
    return shown.fillna("").reset_index(names="Problem")


def shares_table(runs: pd.DataFrame) -> pd.DataFrame:
    general = runs[runs.solver.isin([*_DASHES, AVERAGED, HOMOTOPY]) & runs.group.isin(_TITLES)]
    shares = general.groupby(["solver", "group"], sort=False).solved.mean().map("{:.1%}".format)
    order = [*_DASHES, AVERAGED, HOMOTOPY]
    table = shares.unstack().reindex(order, columns=list(_TITLES)).rename(columns=_TITLES)
    return table.fillna("").reset_index(names="Solver")


def performance_profile(runs: pd.DataFrame) -> Figure:
    """Dolan and Moré's profile: the share of trials solved within a factor of the best CPU time."""
    figure, grid = panels(2, 2, 4.8, sharex=True, sharey=True)
    limits, lines = np.geomspace(1, 300, 300), {}
    for axes, (group, title) in zip(grid.flat, _TITLES.items(), strict=True):
        is_left_out = runs.solver.isin([AVERAGED, HOMOTOPY, OURS_INDEX])
        seconds = _seconds(runs[(runs.group == group) & ~is_left_out])
        factors = seconds.div(seconds.min(axis=1), axis=0)
        for k, (solver, dashes) in enumerate(_DASHES.items()):
            if solver in factors:
                shares = [(factors[solver] <= most).mean() for most in limits]
                width = 2.2 if solver == OURS else 1.3
                (lines[solver],) = axes.plot(limits, shares, f"C{k}", ls=dashes, lw=width)
        axes.set(title=title, xscale="log", xlim=(1, limits[-1]), ylim=(-0.02, 1.03))
        axes.xaxis.set_major_formatter("{x:g}")
    for bottom, left in zip(grid[1], grid[:, 0], strict=True):
        bottom.set(xlabel="CPU time over the fastest solver's")
        left.set(ylabel="share of trials solved")
    figure.legend(lines.values(), lines, loc="outside lower center", ncols=len(_DASHES))
    return figure
