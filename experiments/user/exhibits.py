"""The table and the figure on a user's function and data."""

import pandas as pd

from experiments.engine.exhibits.costs import cost_table, with_strategy
from experiments.engine.exhibits.style import Made, Printed
from experiments.engine.exhibits.sweeps import sweep_figure


def comparisons(runs: pd.DataFrame, paper: Printed) -> Made:
    is_sweep = runs.experiment == "user_sweep"
    table = cost_table(with_strategy(runs[~is_sweep]), ["problem", "n", "N", "strategy"])
    return {"user_reinforcement": table, "user_sweep": sweep_figure(runs[is_sweep], "Your problem")}
