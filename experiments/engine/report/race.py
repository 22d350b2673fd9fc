"""The cost and the accuracy of each arm of a race, with spreads and paired ratios."""

from typing import Any

import numpy as np
import pandas as pd

from experiments.engine.report.statistics import Interval, bootstrap, ratio_of_means
from experiments.engine.report.tables import number
from grsaa import Array

# A residual within so many of its standard errors is statistically accurate.
NEAR = 3

_SHOWN_AS = {"svi": "SVI"}


def as_raced(runs: pd.DataFrame) -> pd.DataFrame:
    """With the costs that all arms are charged alike. A run that broke down is infinitely off."""
    # Before 0.4.0 a run had only its whole cost.
    lacking: dict[str, Any] = dict.fromkeys(("jacobian_rows", "noise", "fresh_residual"), np.nan)
    lacking["value_rows"] = runs.sample_evaluations
    runs = runs.assign(**{name: values for name, values in lacking.items() if name not in runs})
    residual = runs.residual.fillna(np.inf)
    has_fresh_rows = runs.fresh_residual.notna().groupby(runs.problem).transform("any")
    with np.errstate(all="ignore"):
        over_noise = (residual / runs.noise).where(residual > 0, 0.0)
    return runs.assign(
        N=runs.samples,
        passes=runs.value_rows / runs.samples,
        charged=(runs.value_rows + runs.jacobian_rows) / runs.samples,
        residual=residual,
        over_noise=over_noise.where(residual < np.inf, np.inf),
        fresh_residual=runs.fresh_residual.mask(has_fresh_rows & (residual == np.inf), np.inf),
        near=runs.success | (residual <= NEAR * runs.noise),
    )


def at_largest_size(runs: pd.DataFrame) -> pd.DataFrame:
    return runs[runs.samples == runs.groupby(["problem", "n"]).samples.transform("max")]


def case_names(runs: pd.DataFrame) -> "pd.Series[str]":
    problems = runs.problem.replace(_SHOWN_AS).str.replace("_", " ")
    return problems + ", n = " + runs.n.astype(str)


def quantile(values: Any, share: float, axis: int | None = None) -> Any:
    """One of the values, since nothing lies between a finite one and infinity."""
    return np.quantile(np.asarray(values, dtype=float), share, axis=axis, method="inverted_cdf")


def race_table(runs: pd.DataFrame, case: list[str]) -> pd.DataFrame:
    """A row for each arm in each case, which these columns of `as_raced` runs tell apart."""
    rows = []
    for keys, shared in runs.groupby(case, sort=False):
        arms = dict(list(shared.groupby("arm", sort=False)))
        first = next(iter(arms.values()))
        for arm, own in arms.items():
            named = dict(zip(case, keys, strict=True)) | {"arm": arm}
            rows.append(named | _means(own) | _spreads(own) | _against(own, first))
    return pd.DataFrame(rows)


def residual_ratio(own: pd.DataFrame, other: pd.DataFrame) -> Array:
    """For runs that are paired row by row. A solved run is as accurate as any other."""
    ours, theirs = own.residual.to_numpy(), other.residual.to_numpy()
    is_tied = (own.success.to_numpy() & other.success.to_numpy()) | (ours == theirs)
    with np.errstate(all="ignore"):
        return np.where(is_tied, 1.0, ours / theirs)


def median_interval(values: Array) -> Interval:
    return bootstrap([values[:, None]], lambda strata: quantile(strata[0][..., 0], 0.5, axis=1))


def told(interval: Interval) -> str:
    value, low, high = (f"{x:.1e}" if 1e5 <= x < np.inf else number(x, False) for x in interval)
    is_bare = np.isnan(interval.low) or interval.low == interval.high
    return value if is_bare else f"{value} [{low}, {high}]"


def _means(runs: pd.DataFrame) -> dict[str, Any]:
    return {
        "iterations": runs.iterations.mean(),
        "passes": runs.passes.mean(),
        "time": runs.cpu_seconds.mean(),
        "runs": len(runs),
        "failed": runs.unfinished.sum(),
        "evaluations": runs.value_rows.mean(),
        "solved": 100 * runs.success.mean(),
        "near": 100 * runs.near.mean(),
        "passes with Jacobians": runs.charged.mean(),
        "residual": quantile(runs.residual, 0.5),
        "residual over noise": quantile(runs.over_noise, 0.5),
        "fresh residual": quantile(runs.fresh_residual, 0.5),
    }


def _spreads(runs: pd.DataFrame) -> dict[str, Any]:
    row: dict[str, Any] = {}
    for name in ("passes", "residual"):
        low, high = (quantile(runs[name], share) for share in (0.25, 0.75))
        row |= {f"{name} q1": low, f"{name} q3": high}
        row[f"{name} quartiles"] = f"{number(low, False)} to {number(high, False)}"
    return row


def _against(own: pd.DataFrame, first: pd.DataFrame) -> dict[str, Any]:
    intervals = {
        "passes": bootstrap([np.column_stack([own.passes, first.passes])], ratio_of_means),
        "residual": median_interval(residual_ratio(own, first)),
    }
    row: dict[str, Any] = {}
    for name, interval in intervals.items():
        if len(own) < 2:  # one run shows no spread
            interval = Interval(interval.value, np.nan, np.nan)
        row |= dict(zip((f"{name} ratio", f"{name} low", f"{name} high"), interval, strict=True))
        row[f"{name} against first"] = "" if own is first else told(interval)
    return row
