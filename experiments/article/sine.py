"""The paper's Section 5.2: the differentiable and simplicial methods on the sine system."""

from typing import Any

import pandas as pd

from experiments.article.results import Results
from experiments.article.wording import between, sentences, some_columns

_METHODS = {"n": "n"} | {
    f"{whose}{method} {measure}": f"{method} {unit}: {heading}"
    for measure, unit in (("iterations", "iterations"), ("time", "seconds"))
    for method in ("DH", "SH")
    for whose, heading in (("", "ours"), ("paper ", "paper"))
}
_LARGE = {"n": "n", "mean iterations": "ours: iterations", "mean passes": "ours: passes"} | {
    f"{whose}{name} time": f"{group}: {name}"
    for whose, group in (("", "our seconds"), ("paper ", "the paper's seconds"))
    for name in ("min", "mean", "max")
}


def contents(results: Results) -> dict[str, Any]:
    methods = results.table("table1_sine_methods")
    return {
        "methods": some_columns(methods, _METHODS),
        "large": some_columns(results.table("table2_sine_large"), _LARGE),
        "caveats": sentences(_endings(methods), _levels(results.table("extra_sine_levels"))),
    }


def _endings(table: pd.DataFrame) -> str:
    if table.empty:
        return ""
    same, runs = table["same root"].sum(), table.runs.sum()
    meaning = ", so each cost is that of finding some root" if same < runs else ""
    return f"The two methods end at the same root in {same} of {runs} runs{meaning}."


def _levels(table: pd.DataFrame) -> str:
    if table.empty or table.level.nunique() < 2:
        return ""
    first, last = table.level.min(), table.level.max()
    pivots = table.pivot(index="n", columns="level", values="SH iterations")
    is_known = table.groupby("n").unfinished.sum() == 0
    growth = (pivots[last] / pivots[first]).where(is_known).to_frame("growth")
    return (
        f"The paper does not say at which level SH stops. Stopping at level {last} in place of "
        f"{first} multiplies its mean pivots by {between(growth, 'growth')}, depending on n."
    )
