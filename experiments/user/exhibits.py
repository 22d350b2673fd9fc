"""The tables and the figure on a user's function and data."""

import json
from statistics import NormalDist

import numpy as np
import pandas as pd

from experiments.engine.report.costs import cost_table, with_strategy
from experiments.engine.report.figures import Made, Printed
from experiments.engine.report.sweeps import Series, sweep_figure


def comparisons(runs: pd.DataFrame, paper: Printed) -> Made:
    is_sweep = runs.experiment == "user_sweep"
    table = cost_table(with_strategy(runs[~is_sweep]), ["problem", "n", "N", "strategy"])
    return {
        "user_estimates": estimates(runs),
        "user_reinforcement": table,
        "user_sweep": sweep_figure(Series(runs[is_sweep]), "Your problem"),
    }


def estimates(runs: pd.DataFrame) -> pd.DataFrame:
    run = runs[runs.schedule == "default"].iloc[0]
    names, x, stderr = (np.array(json.loads(run[key])) for key in ("names", "x", "stderr"))
    x, margin = np.where(run.success, x, np.nan), NormalDist().inv_cdf(0.975) * stderr
    columns = {"estimate": x, "stderr": stderr, "lower": x - margin, "upper": x + margin}
    table = pd.DataFrame({"unknown": names, **columns})
    if not run.success:
        return table.assign(note=f"not solved: {run.status}")
    return table if pd.isna(run.notes) else table.assign(note=run.notes)
