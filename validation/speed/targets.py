"""The targets that the comparisons decide, and whether any figure meets its target."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from experiments.engine.report.tables import number
from validation.speed.figure import Figure, Figures, power
from validation.speed.peers import OURS, OURS_CHEAP, OURS_INDEX
from validation.speed.summary import LARGEST_SMALL_SAMPLE, lead, rivals

# A group of runs, our figure in it, and the most that it may be.
_OUR_COSTS = (
    ("obstacle", "cpu_seconds", "CPU seconds", 10),
    ("game", "passes", "Passes without jac", 100),
    ("wide", "passes", "Passes without jac", 20),
)
_LEADS_OVER_SCIKIT_LEARN = {"large": 2, "wide": 0.8}


def from_runs(runs: pd.DataFrame) -> Figures:
    """The leads and shares that have a target, in its terms."""
    groups = {str(group): rows for group, rows in runs.groupby("group")}
    if "outside" in groups:
        yield Figure("Outside problems, % solved", _percent(groups["outside"]), at_least=100)
    if "hard" in groups:
        best = 100 * rivals(groups["hard"]).groupby("solver").solved.mean().max()
        name = "Hard starts, % solved"
        yield Figure(name, _percent(groups["hard"]), at_least=best)
    if "small" in groups:
        size = groups["small"].samples.iloc[0]
        for problem, rows in groups["small"].groupby("problem", sort=False):
            if str(problem).startswith(("sine", "SVI", "market")):
                yield Figure(f"Time over the fastest general solver's, {problem}", _lag(rows), 1.5)
        small = runs[runs.group.isin(["small", "errors"]) & (runs.samples == size)]
        lags = {name: _lag(rows) for name, rows in small.groupby("problem")}
        name = f"Time over the fastest peer's, the worst problem at N = {power(size)}"
        yield Figure(name, max(lags.values()), 2)
    if "tiny" in groups:
        yield Figure("Time over hybr's, two unknowns on 200 rows", _lag(groups["tiny"]), 5)
    if "game with jac" in groups:
        rows = groups["game with jac"]
        name = f"Time over semismooth Newton's, {rows.problem.iloc[0]}"
        yield Figure(name, _lag(rows) or np.nan, 4)


def further_figures(runs: pd.DataFrame) -> Figures:
    """What the tables of leads and shares do not show."""
    if len(rows := runs[(runs.group == "errors") & (runs.samples > LARGEST_SMALL_SAMPLE)]):
        ours, glum = (rows[rows.solver == solver] for solver in (OURS_CHEAP, "glum"))
        factor = glum.cpu_seconds.mean() / ours.cpu_seconds.mean() if ours.solved.all() else np.inf
        name = f"Lead over glum, logistic with cheap errors, N = {power(rows.samples.iloc[0])}"
        yield Figure(name, factor, at_least=1.5)
    for group, least in _LEADS_OVER_SCIKIT_LEARN.items():
        is_in_race = runs.solver.str.startswith(("scikit-learn", OURS_INDEX))
        for problem, rows in runs[(runs.group == group) & is_in_race].groupby("problem"):
            factor, _, more_solved = lead(rows, OURS_INDEX)
            name = f"Lead of IndexKernel over scikit-learn, {problem}"
            yield Figure(name, factor if more_solved >= 0 else np.inf, at_least=least)
    for group, column, what, most in _OUR_COSTS:
        if len(ours := runs[(runs.group == group) & (runs.solver == OURS)]):
            cost = ours[column].median() if ours.solved.all() else np.inf
            yield Figure(f"{what}, {ours.problem.iloc[0]}", cost, most)


def _percent(runs: pd.DataFrame) -> float:
    return float(100 * runs.solved[runs.solver == OURS].mean())


def _lag(runs: pd.DataFrame) -> float:
    """Our time over that of the fastest peer that solves as many; 0 if there is none."""
    factor, _, more_solved = lead(runs)
    if more_solved > 0:
        return 0
    return np.inf if np.isnan(factor) else 1 / factor


def verdict(figure: Figure) -> str:
    _, value, most, least = figure
    if np.isnan(value):
        return "not measured"
    if most is None and least is None:
        return ""
    is_met = (most is None or value <= most) and (least is None or value >= least)
    return "met" if is_met and np.isfinite(value) else "missed"


def targets_table(figures: Iterable[Figure], with_verdicts: bool) -> pd.DataFrame:
    rows = []
    for figure in figures:
        limits = {"at most": figure.at_most, "at least": figure.at_least}
        target = "".join(f"{side} {at:.3g}" for side, at in limits.items() if at is not None)
        value = "unsolved" if np.isinf(figure.value) else number(figure.value)
        rows.append((figure.measurement, value, target, verdict(figure) if with_verdicts else ""))
    return pd.DataFrame(rows, columns=["Measurement", "Figure", "Target", "Verdict"])
