"""Measuring the claims on the sine system. DH is the differentiable method, SH the simplicial."""

from typing import Any

import numpy as np
import pandas as pd

from experiments.engine.config.rules import ABOVE_ONE
from experiments.engine.report.censoring import UNKNOWN, mean, slope
from experiments.engine.report.claim import (
    COST_NAMES,
    EVALUATIONS,
    TIME,
    Check,
    Context,
    Finding,
    exactly,
    not_run,
    over_printed,
    span,
)
from experiments.engine.report.statistics import Interval, by_seed
from experiments.engine.report.tables import number
from grsaa import Array, Status


def cost_grows(runs: pd.DataFrame, context: Context) -> Finding | None:
    if runs.n.nunique() < 2:
        return None
    checks = [
        Check(
            f"growth per unknown of {short}'s mean {name}",
            _growth(rows, measure, context),
            judged=measure != TIME,
        )
        for measure, name in COST_NAMES.items()
        for short, rows in zip(("DH", "SH"), _by_method(runs), strict=True)
    ]
    dh, sh = (span([check]) for check in checks[:2])
    return Finding(
        f"Each unknown multiplies DH's mean iterations by {dh} and SH's by {sh}.", checks
    )


def dh_beats_sh(runs: pd.DataFrame, context: Context) -> Finding | None:
    checks = [
        Check(
            f"SH/DH in mean {name}",
            context.ratio(*_by_method(rows)[::-1], measure),
            f"n = {n}",
            judged=measure != TIME,
        )
        for measure, name in COST_NAMES.items()
        for n, rows in runs[runs.n >= context.rule.min_n].groupby("n")
    ]
    if not checks:
        return None
    in_iterations = [check for check in checks if check.measure == "SH/DH in mean iterations"]
    least = min(in_iterations, key=lambda check: check.interval.value)
    sentence = (
        f"SH's mean iterations are {span([least])} times DH's at {least.where}, the closest case."
    )
    return Finding(sentence, checks)


def gap_grows(runs: pd.DataFrame, context: Context) -> Finding | None:
    if runs.n.nunique() < 2:
        return None
    checks = [
        Check(
            f"growth per unknown of SH/DH in mean {name}",
            _growth(runs, measure, context),
            judged=measure != TIME,
        )
        for measure, name in COST_NAMES.items()
    ]
    return Finding(f"Each unknown multiplies that ratio of means by {span(checks)}.", checks)


def sh_pivots(runs: pd.DataFrame, context: Context) -> Finding | None:
    printed = {n: pivots for n, _, _, pivots, *_ in context.paper["table1"] if pivots}
    if (pivoted := _by_method(runs[runs.n.isin(printed)])[1]).n.nunique() < 2:
        return None
    checks = [
        over_printed(
            "mean pivots", context.cost(rows, "iterations", None, mean), printed[n], f"n = {n}"
        )
        for n, rows in pivoted.groupby("n")
    ]
    growth = _growth(pivoted, "iterations", context)
    checks.append(Check("growth per unknown of mean pivots", growth, accept=ABOVE_ONE))
    sentence = f"Our means are {span(checks)} times those, at the level that we chose to fit them."
    return Finding(sentence, checks)


def sh_fails(runs: pd.DataFrame, context: Context) -> Finding | None:
    pivoted, n = _by_method(runs)[1], context.rule.n
    if not len(rows := pivoted[pivoted.n == n]):
        return None
    share = exactly(_is_cut_off(rows).mean())
    checks = [
        Check("share cut off, if one run makes a mean INF", share),
        Check("share cut off, if it takes most runs", share, accept=context.rule.most),
    ]
    sentence = (
        f"{_is_cut_off(rows).sum()} of {len(rows)} runs exceed the paper's cut-off in pivots."
    )
    return Finding(sentence, checks)


def dh_jumps(runs: pd.DataFrame, context: Context) -> Finding | None:
    printed = {n: iterations for n, iterations, *_ in context.paper["table1"]}
    ends = context.rule.n - 1, context.rule.n
    if not (checks := _rise(_by_method(runs)[0], "iterations", ends, printed, context)):
        return None
    before, after = _by_method(runs)[0].groupby("n").iterations.mean()[list(ends)]
    return Finding(f"Our mean goes from {before:.0f} to {after:.0f}.", checks)


def dh_band(runs: pd.DataFrame, context: Context) -> Finding | None:
    def mean_over_least(strata: list[Array]) -> Any:
        return strata[0].mean(axis=(1, 2)) / strata[0].min(axis=(1, 2))

    checks = [
        Check(
            f"mean over minimum of {name}",
            context.bootstrap(by_seed(rows, measure), mean_over_least),
            f"n = {n}",
            judged=measure != TIME,
        )
        for measure, name in COST_NAMES.items()
        for n, rows in _by_method(runs[runs.n <= context.rule.n])[0].groupby("n")
    ]
    if not checks:
        return None
    spread = span(checks, "mean over minimum of evaluations")
    return Finding(f"Its mean evaluations are {spread} times its fewest, by n.", checks)


def dh_varies_less(runs: pd.DataFrame, context: Context) -> Finding | None:
    if not len(runs := runs[runs.n >= context.rule.min_n]):
        return None

    def ranges(up: list[Array], down: list[Array]) -> Any:
        widest = up[0].max(axis=1) - down[0].min(axis=1)
        narrowest = down[0].max(axis=1) - up[0].min(axis=1)
        return widest[:, 1].clip(0) / narrowest[:, 0].clip(0)

    def variations(strata: list[Array]) -> Any:
        relative = strata[0].std(axis=1) / strata[0].mean(axis=1)
        return relative[:, 1] / relative[:, 0]

    def ratio(rows: pd.DataFrame, measure: str, is_relative: bool) -> Interval:
        if not is_relative:
            return context.cost(rows, measure, "method", ranges)
        if rows.unfinished.any():
            return UNKNOWN
        return context.bootstrap(by_seed(rows, measure, "method"), variations)

    checks = [
        Check(
            f"SH/DH in the {'coefficient of variation' if is_relative else 'range'} of {name}",
            ratio(rows, measure, is_relative),
            f"n = {n}",
            judged=measure != TIME,
            accept=context.rule.relative if is_relative else None,
        )
        for is_relative in (False, True)
        for measure, name in COST_NAMES.items()
        for n, rows in runs.groupby("n")
    ]
    wide = span(checks, "SH/DH in the range of evaluations")
    relative = span(checks, "SH/DH in the coefficient of variation of evaluations")
    sentence = (
        f"The range of SH's evaluations is {wide} times that of DH's. Their coefficient of "
        f"variation is {relative} times DH's."
    )
    return Finding(sentence, checks)


def dh_reaches(runs: pd.DataFrame, context: Context) -> Finding | None:
    if not (runs.n == context.rule.n).any():
        return None
    solved = runs[runs.n <= context.rule.n].success
    check = Check("share of runs solved", exactly(solved.mean()))
    return Finding(f"It solves {solved.sum()} of {len(solved)} runs.", [check])


def large_growth(runs: pd.DataFrame, context: Context) -> Finding | None:
    printed = {n: seconds for n, *_, seconds in context.paper["table2"]}
    if not (checks := _rise(runs, EVALUATIONS, (min(printed), max(printed)), printed, context)):
        return None
    return Finding(f"Our mean evaluations grow {span(checks)}-fold.", checks)


def sh_fails_large(runs: pd.DataFrame, context: Context) -> Finding | None:
    printed = [n for n, *_ in context.paper["table2"]]
    if (runs := runs[runs.n.isin(printed)]).empty:
        return None
    checks = [
        Check("share of runs cut off", exactly(_is_cut_off(rows).mean()), f"n = {n}")
        for n, rows in runs.groupby("n")
    ]
    others = [not_run(f"n = {n}") for n in printed if not (runs.n == n).any()]
    rows = runs[runs.n == runs.n.min()]
    sentence = (
        f"At n = {runs.n.min()}, {_is_cut_off(rows).sum()} of {len(rows)} runs are unfinished "
        f"after {number(rows.iterations.max())} pivots, which stand for that time."
    )
    if others:
        sentence += f" We did not run {len(others)} of the {len(printed)} sizes."
    return Finding(sentence, checks + others)


def _by_method(runs: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """DH's runs and SH's."""
    return runs[runs.method != "simplicial"], runs[runs.method == "simplicial"]


def _is_cut_off(runs: pd.DataFrame) -> "pd.Series[bool]":
    return runs.status == Status.ITERATION_LIMIT.value


def _growth(runs: pd.DataFrame, measure: str, context: Context) -> Interval:
    """The factor per unknown in one method's mean, or, given both methods, in SH's over DH's."""
    dimensions = np.unique(runs.n).astype(float)

    def levels(up: list[Array], down: list[Array]) -> Any:
        above, below = (np.log([rows.mean(axis=1) for rows in side]).T for side in (up, down))
        return above[1] - below[0] if len(above) == 2 else above[0]

    def factor(up: list[Array], down: list[Array]) -> Any:
        return np.exp(slope(dimensions, levels(up, down), levels(down, up)))

    return context.cost(runs, measure, "method", factor)


def _rise(
    runs: pd.DataFrame,
    measure: str,
    ends: tuple[int, int],
    printed: dict[int, float],
    context: Context,
) -> list[Check]:
    """That a mean rises from one n to another, and by as much as the paper's does."""
    if not set(ends) <= set(runs.n) & printed.keys():
        return []

    def factor(strata: list[Array]) -> Any:
        return strata[1].mean(axis=(1, 2)) / strata[0].mean(axis=(1, 2))

    rise = context.bootstrap(by_seed(runs[runs.n.isin(ends)], measure), factor)
    name = f"mean {COST_NAMES[measure]} at n = {ends[1]} over n = {ends[0]}"
    its = printed[ends[1]] / printed[ends[0]]
    return [Check(name, rise, accept=ABOVE_ONE), over_printed(name, rise, its)]
