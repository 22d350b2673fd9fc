"""The paper's claims on the sine system. DH is the differentiable method and SH the simplicial."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from experiments.engine.exhibits.tables import number
from experiments.engine.statistics import by_seed, log_ratios, slope
from experiments.engine.verdicts.claim import (
    COST_NAMES,
    TIME,
    Check,
    Claim,
    Context,
    Finding,
    exactly,
)
from experiments.sine import settings
from grsaa import Array, Status


def dh_beats_sh(runs: pd.DataFrame, context: Context) -> Finding | None:
    checks = [
        Check(f"SH/DH in {name}", context.mean_ratio(rows), f"n = {n}", judged)
        for name, judged, ratios in _ratios(runs[runs.n >= context.rule.min_n])
        for n, rows in ratios.groupby("n")
    ]
    if not checks:
        return None
    return Finding(f"SH takes at least {_least(checks)} times as many iterations.", checks)


def gap_grows(runs: pd.DataFrame, context: Context) -> Finding | None:
    if len(dimensions := np.unique(runs.n).astype(float)) < 2:
        return None

    def growth(strata: list[Array]) -> Any:
        return np.exp(slope(dimensions, np.column_stack([rows.mean(axis=1) for rows in strata])))

    checks = [
        Check(
            f"growth of SH/DH per unknown, in {name}",
            context.bootstrap(by_seed(ratios, "log_ratio"), growth),
            judged=judged,
        )
        for name, judged, ratios in _ratios(runs)
    ]
    return Finding(f"Each unknown multiplies that ratio by {_least(checks)}.", checks)


def sh_fails(runs: pd.DataFrame, context: Context) -> Finding | None:
    pivoted, n = runs[runs.method == "simplicial"], context.rule.n
    if not len(rows := pivoted[pivoted.n == n]):
        return None
    checks = [_share_cut_off(rows, f"n = {n}")]
    if len(smaller := pivoted[pivoted.n < n]):
        checks.append(_share_cut_off(smaller, f"n < {n}")._replace(judged=False))
    share = checks[0].interval.value
    return Finding(f"{share:.0%} of the runs pass the paper's cut-off.", checks)


def dh_varies_less(runs: pd.DataFrame, context: Context) -> Finding | None:
    if not len(runs := runs[runs.n >= context.rule.min_n]):
        return None

    def ratio(is_relative: bool, strata: list[Array]) -> Any:
        spreads = np.log([np.ptp(r, axis=1) / r.mean(axis=1) ** is_relative for r in strata])
        return np.exp((spreads[..., 1] - spreads[..., 0]).mean(axis=0))

    checks = [
        Check(
            f"SH/DH in the range of {name}",
            context.bootstrap(by_seed(rows, measure, "method"), partial(ratio, False)),
            f"n = {n}",
            judged=measure != TIME,
        )
        for measure, name in COST_NAMES.items()
        for n, rows in runs.groupby("n")
    ]
    relative = context.bootstrap(by_seed(runs, "iterations", "method"), partial(ratio, True))
    checks.append(Check("SH/DH in the range of iterations over their mean", relative, judged=False))
    sentence = f"From fewest to most iterations, SH's gap is at least {_least(checks)} times DH's."
    return Finding(sentence, checks)


def dh_reaches(runs: pd.DataFrame, context: Context) -> Finding | None:
    if not (runs.n == context.rule.n).any():
        return None
    rows = runs[runs.n <= context.rule.n]
    check = Check(f"share of {len(rows)} runs solved", exactly(rows.success.mean()))
    return Finding(f"It solves {check.interval.value:.0%} of the runs.", [check])


def sh_fails_large(runs: pd.DataFrame, context: Context) -> Finding:
    checks = [_share_cut_off(rows, f"n = {n}") for n, rows in runs.groupby("n")]
    share = checks[0].interval.value
    sentence = f"At the smallest size, {share:.0%} of the runs need more pivots than that allows."
    return Finding(sentence, checks)


def _ratios(runs: pd.DataFrame) -> Iterator[tuple[str, bool, pd.DataFrame]]:
    """A simplicial run that was cut off keeps its cost so far, which understates the ratio."""
    is_simplicial = runs.method == "simplicial"
    for measure, name in COST_NAMES.items():
        yield name, measure != TIME, log_ratios(runs[is_simplicial], runs[~is_simplicial], measure)


def _share_cut_off(runs: pd.DataFrame, where: str) -> Check:
    share = (runs.status == Status.ITERATION_LIMIT.value).mean()
    return Check(f"share of {len(runs)} runs cut off", exactly(share), where)


def _least(checks: list[Check]) -> str:
    """Of the first measure, which is iterations."""
    return number(min(c.interval.value for c in checks if c.measure == checks[0].measure))


_IN_TIME = (
    "The paper also claims this of time, for which evaluations stand here. Our CPU times partly "
    "compare compiled with interpreted code, as SH pivots in Numba and DH steps in Python."
)

CLAIMS = {
    "dh_beats_sh": Claim(
        "DH beats SH in iterations and time for n > 3",
        "5.2",
        "sine_methods",
        settings.BEATS_RULE,
        dh_beats_sh,
        f"{_IN_TIME} With an earlier stopping level SH can be the quicker; see the table by level. "
        "The two often end at different roots.",
        stated=("claims.rules.dh_beats_sh.min_n",),
    ),
    "gap_grows": Claim(
        "DH's lead grows with n", "5.2", "sine_methods", settings.GAP_RULE, gap_grows, _IN_TIME
    ),
    "sh_fails": Claim(
        "SH's mean cost is INF at n = 10",
        "5.2",
        "sine_methods",
        settings.FAILS_RULE,
        sh_fails,
        "The paper's INF stands in a table of means; it does not say how many runs failed. The "
        "jump at n = 10 belongs to the paper's first grid: with 0.9 for its 1, no run is cut off.",
        stated=("claims.rules.sh_fails.n",),
    ),
    "dh_varies_less": Claim(
        "DH's cost varies much less than SH's for n > 6",
        "5.2",
        "sine_methods",
        settings.SPREAD_RULE,
        dh_varies_less,
        "The paper compares the gaps between maximum and minimum. It claims nothing of the gap "
        "relative to the mean, which is shown too.",
        stated=("claims.rules.dh_varies_less.min_n",),
    ),
    "dh_reaches": Claim(
        "DH solves the large systems, n = 15 to 25",
        "5.2",
        "sine_large",
        settings.REACHES_RULE,
        dh_reaches,
        stated=("claims.rules.dh_reaches.n",),
        counts_failures=True,
    ),
    "sh_fails_large": Claim(
        "SH has not solved them after 5,000 s",
        "5.2",
        "sine_large_simplicial",
        settings.FAILS_LARGE_RULE,
        sh_fails_large,
        "Seconds do not carry between machines. At the pace of Table 1 for n = 9, its quickest, "
        "5,000 s are about five million pivots, which is our cut-off. We run only n = 15.",
    ),
}
