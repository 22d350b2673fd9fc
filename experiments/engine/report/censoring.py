"""Intervals from runs that did not all finish. The cost of such a run is only a lower bound.

A statistic here takes the strata twice, as `up` and `down`. It reads from `up` wherever a higher
cost raises it, and from `down` wherever a higher cost lowers it. With an infinite cost for those
runs in one of the two, it gives the most or the least that it could have come to.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from experiments.engine.report.statistics import Interval, by_seed
from experiments.engine.report.tables import AT_LEAST, AT_MOST
from grsaa import Array

Monotone = Callable[[list[Array], list[Array]], Any]


class LowerBound(Interval):
    """The true value is at least `value`."""


class UpperBound(Interval):
    """The true value is at most `value`."""


# For a statistic that a higher cost may move either way.
UNKNOWN = Interval(np.nan, -np.inf, np.inf)


def bound_of(interval: Interval) -> str:
    return {LowerBound: AT_LEAST, UpperBound: AT_MOST}.get(type(interval), "")


def censored(
    runs: pd.DataFrame,
    measure: str,
    columns: str | None,
    statistic: Monotone,
    bootstrap: Callable[..., Interval],
) -> Interval:
    """It covers the interval that any completion of the runs would give. See `by_seed`."""
    costs = by_seed(runs, measure, columns)
    if not runs.unfinished.any():
        return bootstrap(costs, lambda strata: statistic(strata, strata))
    as_found = [cost[None] for cost in costs]
    so_far = statistic(as_found, as_found)[0]
    ends = [
        np.stack([cost, np.where(unfinished > 0, np.inf, cost)], axis=-1)
        for cost, unfinished in zip(costs, by_seed(runs, "unfinished", columns), strict=True)
    ]

    def extreme(up: int, strata: list[Array]) -> Any:
        return statistic([rows[..., up] for rows in strata], [rows[..., 1 - up] for rows in strata])

    least, most = (bootstrap(ends, partial(extreme, up)) for up in (0, 1))
    if math.isclose(least.value, most.value):
        return Interval(least.value, least.low, most.high)
    if math.isclose(most.value, so_far):
        return UpperBound(most.value, least.low, most.high)
    if np.isfinite(least.value) and least.value != 0:
        return LowerBound(least.value, least.low, most.high)
    return Interval(np.nan, least.low, most.high)


def mean(up: list[Array], down: list[Array]) -> Any:
    """Of one stratum."""
    return up[0].mean(axis=(1, 2))


def ratio_of_means(up: list[Array], down: list[Array]) -> Any:
    """That of the first column over that of the second."""
    above, below = (np.sum([rows.mean(axis=1) for rows in side], axis=0) for side in (up, down))
    return above[:, 0] / below[:, 1]


def slope(x: Array, up: Array, down: Array) -> Array:
    """The least-squares slope of each row against x. A point at the mean of x has no say."""
    centred = x - x.mean()
    counts = ~np.isclose(centred, 0)
    chosen = np.where(centred > 0, up, down)[:, counts]
    fitted: Array = chosen @ centred[counts] / (centred @ centred)
    return fitted
