"""What is measured for each of the paper's claims. The accepted ranges are in the config."""

import json
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.stats import binomtest

from experiments.settings.reading import Claims, Paper
from experiments.statistics import Interval, bootstrap, by_seed, log_ratios, slope
from grsaa.arrays import Array

_COSTS = {"evaluations": "sample_evaluations", "CPU time": "cpu_seconds"}
_METHOD_COSTS = {"iterations": "iterations", **_COSTS}


class Check(NamedTuple):
    """One measured number. Checks that share `measure` differ in `where`."""

    measure: str
    interval: Interval
    where: str = ""


Checks = Iterator[Check]


class Measures:
    """Each public method is named for a claim, and takes the runs of that claim's experiment."""

    def __init__(self, claims: Claims, paper: Paper) -> None:
        self._claims, self._rules, self._paper = claims, claims.rules, paper

    def market_prices(self, runs: pd.DataFrame) -> Checks:
        prices = np.array([json.loads(x) for x in runs.x])
        if prices.shape[1] == len(self._paper.prices):
            error = float(np.abs(prices - self._paper.prices).max())
            yield Check(f"largest error in {len(runs)} runs", Interval(error, error, error))

    def market_iterations(self, runs: pd.DataFrame) -> Checks:
        mean = self._bootstrap(by_seed(runs, "iterations"))
        printed = self._paper.market_iterations
        label = f"the mean of {mean.value:.1f} as a multiple of {printed}"
        yield Check(label, mean.map(lambda count: count / printed))

    def dh_beats_sh(self, runs: pd.DataFrame) -> Checks:
        for label, ratios in _method_ratios(runs[runs.n >= self._rules.dh_beats_sh.min_n]):
            for n, rows in ratios.groupby("n"):
                yield Check(f"SH/DH in {label}", self._mean_ratio(rows), f"n = {n}")

    def gap_grows(self, runs: pd.DataFrame) -> Checks:
        if len(dimensions := np.unique(runs.n).astype(float)) < 2:
            return

        def trend(strata: list[Array]) -> Array:
            return slope(dimensions, np.column_stack([rows.mean(axis=1) for rows in strata]))

        for label, ratios in _method_ratios(runs):
            growth = self._bootstrap(by_seed(ratios, "log_ratio"), trend).map(np.exp)
            yield Check(f"growth per unknown in {label}", growth)

    def sh_fails(self, runs: pd.DataFrame) -> Checks:
        rows = runs[(runs.method == "simplicial") & (runs.n == self._rules.sh_fails.n)]
        if len(rows):
            # With no failure at all a bootstrap has no spread, so the interval is the exact one.
            test = binomtest(int((rows.cut_off | rows.failed).sum()), len(rows))
            low, high = test.proportion_ci(self._claims.confidence)
            label = f"share of {len(rows)} runs cut off or failed"
            yield Check(label, Interval(float(test.statistic), float(low), float(high)))

    def dh_varies_less(self, runs: pd.DataFrame) -> Checks:
        def spread_ratio(relative: bool) -> Callable[[list[Array]], Any]:
            def statistic(strata: list[Array]) -> Any:
                spreads = np.log([r.std(axis=1) / r.mean(axis=1) ** relative for r in strata])
                return (spreads[..., 1] - spreads[..., 0]).mean(axis=0)

            return statistic

        for kind, relative in (("standard deviation", False), ("relative spread", True)):
            for label in ("iterations", "CPU time"):
                strata = by_seed(runs, _METHOD_COSTS[label], "method")
                ratio = self._bootstrap(strata, spread_ratio(relative)).map(np.exp)
                yield Check(f"SH/DH in {kind} of {label}", ratio)

    def dh_reaches(self, runs: pd.DataFrame) -> Checks:
        if len(rows := runs[runs.n == self._rules.dh_reaches.n]):
            share = float(rows.success.mean())
            yield Check(f"share of {len(rows)} runs solved", Interval(share, share, share))

    def reinforcement_wins(self, runs: pd.DataFrame) -> Checks:
        for label, measure in _COSTS.items():
            ratios = log_ratios(runs[runs.segments == 1], runs[runs.segments > 1], measure)
            for size, rows in ratios.groupby("samples"):
                yield Check(
                    f"standard/reinforced in {label}", self._mean_ratio(rows), f"N = {size:,}"
                )

    reinforcement_factor = reinforcement_wins

    def linear_in_samples(self, runs: pd.DataFrame) -> Checks:
        runs = runs[runs.segments > 1]
        if len(sizes := np.log(np.unique(runs.samples))) < 2:
            return

        def exponent(strata: list[Array]) -> Array:
            return slope(sizes, np.mean([np.log(rows).mean(axis=1) for rows in strata], axis=0))

        for label, measure in _COSTS.items():
            strata = by_seed(runs, measure, "samples")
            yield Check(f"exponent of N in {label}", self._bootstrap(strata, exponent))

    def best_segments(self, runs: pd.DataFrame) -> Checks:
        low, high = self._rules.best_segments.near
        share = runs.segments / runs.samples
        # Near the paper's best; a handful of segments; and the rest on either side.
        ranges = np.select([share.between(low, high), share < 0.01, share < low], [0, 1, 2], 3)
        runs = runs.assign(range=ranges)[runs.segments > 1]
        # A range counts only if every N has it, or else it would be compared across sizes.
        runs = runs[runs.groupby("range").samples.transform("nunique") == runs.samples.nunique()]
        if runs["range"].nunique() < 2 or runs["range"].min() > 0:
            return

        def best_other(strata: list[Array]) -> Any:
            means = np.mean([rows.mean(axis=1) for rows in strata], axis=0)
            return means[:, 1:].min(axis=1) - means[:, 0]

        for label, measure in _COSTS.items():
            logged = runs.assign(cost=np.log(runs[measure].clip(lower=1e-6)))
            cells = logged.groupby(["n", "seed", "range", "samples"], as_index=False)[
                ["cost"]
            ].mean()
            ratio = self._bootstrap(by_seed(cells, "cost", "range"), best_other).map(np.exp)
            yield Check(f"cheapest other range of L over {low:g}N to {high:g}N, in {label}", ratio)

    def error_rate(self, runs: pd.DataFrame) -> Checks:
        if len(sizes := np.log(np.unique(runs.samples))) < 2 or runs.error.isna().any():
            return

        def exponent(strata: list[Array]) -> Array:
            return slope(sizes, np.log((strata[0] ** 2).mean(axis=1)) / 2)

        yield Check("exponent of N", self._bootstrap(by_seed(runs, "error", "samples"), exponent))

    def _mean_ratio(self, ratios: pd.DataFrame) -> Interval:
        return self._bootstrap(by_seed(ratios, "log_ratio")).map(np.exp)

    def _bootstrap(
        self, strata: list[Array], statistic: Callable[[list[Array]], Any] | None = None
    ) -> Interval:
        return bootstrap(strata, statistic, self._claims.confidence, self._claims.resamples)


def _method_ratios(runs: pd.DataFrame) -> Iterator[tuple[str, pd.DataFrame]]:
    """A simplicial run that was cut off keeps its cost so far, which understates the ratio."""
    is_simplicial = runs.method == "simplicial"
    for label, measure in _METHOD_COSTS.items():
        yield label, log_ratios(runs[is_simplicial], runs[~is_simplicial], measure)
