"""Reading run CSVs, pairing their rows, and bootstrap intervals."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from grsaa import Array, Status

_DECIMALS = ("residual", "cpu_seconds", "wall_seconds", "error", "noise", "fresh_residual")
_TEXTS = ("problem", "variant", "schedule", "arm", "reason")
_ALWAYS = ["experiment", "variant", "method", "samples", "success", "status", "sample_evaluations"]


class Interval(NamedTuple):
    value: float
    low: float
    high: float

    def map(self, rising: Callable[[Any], Any]) -> "Interval":
        return type(self)(*(float(rising(number)) for number in self))


def read_runs(paths: Sequence[Path]) -> pd.DataFrame:
    """The rows of all files, with what the exhibits derive from them."""
    # The last digit that pandas itself reads depends on its version.
    exactly: dict[str, Any] = dict.fromkeys(_DECIMALS, lambda text: float(text or "nan"))
    # An arm may be named NA.
    texts: Any = {"dtype": dict.fromkeys(_TEXTS, str), "keep_default_na": False, "na_values": [""]}
    files = [pd.read_csv(path, converters=exactly, **texts) for path in paths]
    runs = pd.concat(files) if files else pd.DataFrame(columns=_ALWAYS).astype({"success": bool})
    return with_derived(runs.reset_index(drop=True))


def with_derived(runs: pd.DataFrame) -> pd.DataFrame:
    """A simplicial run that reaches its level has not failed, though it is no root to tol."""
    is_late = (runs.method == "simplicial") & (runs.status == Status.TIME_LIMIT.value)
    cut_off = is_late | (runs.status == Status.ITERATION_LIMIT.value)
    finished = runs.success | (runs.status == Status.LEVEL_REACHED.value)
    texts = {name: runs[name].fillna("") if name in runs else "" for name in _TEXTS}
    return runs.assign(
        **texts,
        passes=runs.sample_evaluations / runs.samples,
        cut_off=cut_off,
        failed=~finished & ~cut_off,
        unfinished=~finished | cut_off,
    )


def log_ratios(top: pd.DataFrame, bottom: pd.DataFrame, measure: str) -> pd.DataFrame:
    """Each row of `top`, with `log_ratio` against the run of `bottom` on the same draw."""
    keys = ["seed", "samples", "variant"]
    pairs = top.merge(bottom[[*keys, measure]], on=keys, suffixes=("", "_below"))
    # A coarse clock can read zero.
    above, below = (pairs[name].clip(lower=1e-6) for name in (measure, f"{measure}_below"))
    return pairs.assign(log_ratio=np.log(above / below))


def by_seed(runs: pd.DataFrame, values: str, columns: str | None = None) -> list[Array]:
    """For each n, a row for each repetition: the mean of `values`, or one for each of `columns`."""
    means = runs.groupby(["n", "seed", *filter(None, [columns])])[values].mean().dropna()
    strata = (rows.unstack() if columns else rows.to_frame() for _, rows in means.groupby("n"))
    return [rows.to_numpy(dtype=float) for rows in strata]


def ratio_to_least_segments(runs: pd.DataFrame) -> pd.DataFrame:
    """Each run, with `log_ratio` in evaluations against the same draw at the least L."""
    return log_ratios(runs, runs[runs.segments == runs.segments.min()], "sample_evaluations")


def bootstrap(
    strata: Sequence[Array],
    statistic: Callable[[list[Array]], Any] | None = None,
    confidence: float = 0.95,
    resamples: int = 2000,
) -> Interval:
    """A percentile interval, resampling the rows of each stratum. The default is the grand mean.

    `statistic` gets the strata as arrays (resample, row, column), and returns one value for each
    resample.
    """
    statistic = statistic or _grand_mean
    random = np.random.default_rng(0)
    redrawn = [rows[random.integers(len(rows), size=(resamples, len(rows)))] for rows in strata]
    tail = (1 - confidence) / 2
    with np.errstate(all="ignore"):
        value = statistic([rows[None] for rows in strata])[0]
        values = statistic(redrawn)
    values = values[~np.isnan(values)]
    if not len(values):
        return Interval(float(value), np.nan, np.nan)
    low, high = np.quantile(values, [tail, 1 - tail], method="nearest")
    return Interval(float(value), float(low), float(high))


def ratio_of_means(strata: list[Array]) -> Any:
    """A statistic for `bootstrap`: the mean of the first column over that of the second."""
    above, below = np.sum([rows.mean(axis=1) for rows in strata], axis=0).T
    return above / below


def slope(x: Array, y: Array) -> Array:
    """The least-squares slope of each row of y against x."""
    centred = x - x.mean()
    fitted: Array = y @ centred / (centred @ centred)
    return fitted


def error_exponent(sizes: Array, strata: list[Array]) -> Array:
    """A statistic for `bootstrap`, given `sizes`: the power of N in the root mean square error."""
    mean_squares = (strata[0] ** 2).mean(axis=1)
    return slope(np.log(sizes), np.log(mean_squares) / 2)


def _grand_mean(strata: list[Array]) -> Any:
    return np.mean([rows.mean(axis=(1, 2)) for rows in strata], axis=0)
