"""The paper's claims on the SVI. Each is judged in the first sign with our usual tracker."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from experiments.engine.exhibits.tables import number
from experiments.engine.statistics import by_seed, log_ratios, slope
from experiments.engine.verdicts.claim import (
    COST_NAMES,
    EVALUATIONS,
    TIME,
    Check,
    Claim,
    Context,
    Finding,
    Reading,
)
from experiments.svi import settings
from grsaa import Array

_COSTS = {measure: COST_NAMES[measure] for measure in (EVALUATIONS, TIME)}
_SIGN, _TRACKER = "the sign", "the tracker"
# Shares of N are rounded to whole values of L.
_ROUNDING = 1e-3


def reinforcement_wins(runs: pd.DataFrame, context: Context) -> Finding | None:
    if not (checks := _gains(runs, context)):
        return None
    least = min(check.interval.value for check in checks if check.judged)
    return Finding(f"L = 1 needs at least {number(least)} times as many evaluations.", checks)


def reinforcement_factor(runs: pd.DataFrame, context: Context) -> Finding | None:
    if not (checks := _gains(runs, context)):
        return None
    judged = [check.interval for check in checks if check.judged]
    top = max(standard / reinforced for *_, reinforced, standard in context.paper["table3"])
    overall = np.exp(np.mean([np.log(interval.value) for interval in judged]))
    sentence = f"Our gain in evaluations is {number(overall)} overall."
    return Finding(sentence, checks, exceeds=all(interval.low > top for interval in judged))


def linear_in_samples(runs: pd.DataFrame, context: Context) -> Finding | None:
    runs = runs[runs.segments > 1]
    if len(sizes := np.log(np.unique(runs.samples))) < 2:
        return None

    def exponent(strata: list[Array]) -> Array:
        return slope(sizes, np.log(strata[0].clip(1e-6)).mean(axis=1))

    checks = [
        Check(
            f"exponent of N in {name}",
            context.bootstrap(by_seed(rows, measure, "samples"), exponent),
            f"n = {n}",
            judged=measure != TIME,
        )
        for measure, name in _COSTS.items()
        for n, rows in runs.groupby("n")
    ]
    mean = np.mean([check.interval.value for check in checks if check.judged])
    return Finding(f"Evaluations grow as N to the power {mean:.2f}.", checks)


def local_minimum(runs: pd.DataFrame, context: Context) -> Finding | None:
    low, high = context.rule.near
    # How far L/N lies from the middle of `near`, in its half-widths.
    offset = (runs.segments / runs.samples - (low + high) / 2) / max((high - low) / 2, _ROUNDING)
    side = np.sign(offset).where(offset.abs() > 1 + _ROUNDING, 0)
    runs = runs.assign(side=side)[(offset.abs() <= 3 + _ROUNDING) & (runs.segments > 1)]

    def cheaper_side(strata: list[Array]) -> Any:
        left, middle, right = strata[0].mean(axis=1).T
        return np.exp(np.minimum(left, right) - middle)

    checks = [
        Check(
            f"the cheaper neighbouring range of L over {low:g}N to {high:g}N, in {name}",
            context.bootstrap(by_seed(rows, "log_cost", "side"), cheaper_side),
            where,
            judged,
        )
        for name, judged, where, rows in _cells(runs)
        if rows.side.nunique() == 3
    ]
    if not checks:
        return None
    most = max(check.interval.value for check in checks if check.judged)
    return Finding(
        f"The cheaper neighbouring range of L costs at most {most:.2f} times as much.", checks
    )


def competitive(runs: pd.DataFrame, context: Context) -> Finding | None:
    best, checks = context.paper["best_fraction"], []

    def gain(chosen: int, strata: list[Array]) -> Any:
        return np.exp((strata[0][..., 0] - strata[0][..., chosen]).mean(axis=1))

    def excess(chosen: int, strata: list[Array]) -> Any:
        means = strata[0].mean(axis=1)
        return np.exp(means[:, chosen] - means.min(axis=1))

    for name, judged, where, rows in _cells(runs):
        segments = np.unique(rows.segments)
        gaps = np.abs(segments / rows.samples.iloc[0] - best)
        if segments[0] != 1 or gaps.min() > _ROUNDING:
            continue
        strata = by_seed(rows, "log_cost", "segments")
        over_one, over_least = (
            context.bootstrap(strata, partial(ratio, int(gaps.argmin())))
            for ratio in (gain, excess)
        )
        within = (0, context.rule.within)
        checks += [
            Check(f"L = 1 over L = {best:g}N, in {name}", over_one, where, judged),
            Check(
                f"L = {best:g}N over the cheapest L, in {name}", over_least, where, judged, within
            ),
        ]
    if not checks:
        return None
    most = max(check.interval.value for check in checks if check.judged and check.accept)
    return Finding(f"It needs at most {most:.2f} times the evaluations of the cheapest L.", checks)


def _cells(runs: pd.DataFrame) -> Iterator[tuple[str, bool, str, pd.DataFrame]]:
    """For each cost, each N and n: the runs, with `log_cost`."""
    for measure, name in _COSTS.items():
        logged = runs.assign(log_cost=np.log(runs[measure].clip(lower=1e-6)))
        for (size, n), rows in logged.groupby(["samples", "n"]):
            yield name, measure != TIME, f"N = {size:,}, n = {n}", rows


def _gains(runs: pd.DataFrame, context: Context) -> list[Check]:
    """The paper's rival is L = 1. The plain homotopy of its Section 2.1 is shown beside it."""
    is_plain, reinforced = runs.schedule == "plain", runs[runs.segments > 1]
    rivals = {"standard": runs[(runs.segments == 1) & ~is_plain], "plain": runs[is_plain]}
    return [
        Check(
            f"{rival}/reinforced in {name}",
            context.mean_ratio(rows),
            f"N = {size:,}, n = {n}",
            judged=measure != TIME and rival == "standard",
        )
        for rival, theirs in rivals.items()
        for measure, name in _COSTS.items()
        for (size, n), rows in log_ratios(theirs, reinforced, measure).groupby(["samples", "n"])
    ]


def _readings(experiment: str, runs: pd.DataFrame) -> Iterator[Reading]:
    """The other sign; and the exact derivative, as a standard tracker would use, in both."""
    own = runs[runs.experiment == experiment]
    first = own.variant.iloc[0]
    for sign, rows in own[own.variant != first].groupby("variant"):
        yield Reading(_named(sign), frozenset({_SIGN}), rows)
    if "arm" not in runs:
        return
    exact = runs[(runs.experiment == "svi_trackers") & (runs.arm == "exact")]
    if experiment == "svi_table":
        exact = exact[(exact.segments == 1) | (exact.segments == exact.samples // 2)]
    for sign, rows in exact.groupby("variant"):
        departs = {_TRACKER} if sign == first else {_TRACKER, _SIGN}
        yield Reading(f"{_named(sign)}, exact derivative", frozenset(departs), rows)


def _named(sign: object) -> str:
    return "standard sign" if sign == "standard" else "sign as printed"


_CORNERS = "In the sign as printed the paths end at corners of the box, whatever the sample."
_BOTH: dict[str, Any] = {"also_reads": ("svi_trackers",)}
_TABLE = {**_BOTH, "readings": partial(_readings, "svi_table")}
_SWEEP = {**_BOTH, "readings": partial(_readings, "svi_sweep")}

CLAIMS = {
    "reinforcement_wins": Claim(
        "L = N/2 beats the standard homotopy, L = 1",
        "5.3",
        "svi_table",
        settings.WINS_RULE,
        reinforcement_wins,
        f"Part of the gain is that the blend slows L = 1; Table 3 splits it. {_CORNERS}",
        **_TABLE,
    ),
    "reinforcement_factor": Claim(
        "Table 3 puts that gain at 1.15 to 1.70",
        "5.3",
        "svi_table",
        settings.FACTOR_RULE,
        reinforcement_factor,
        "The paper's ratios are of MATLAB seconds, which include a cost for each step that no "
        "sample size lowers. So a larger gain in evaluations does not contradict them.",
        stated=("paper.table3",),
        **_TABLE,
    ),
    "linear_in_samples": Claim(
        "Its time is about linear in N",
        "5.3",
        "svi_table",
        settings.LINEAR_RULE,
        linear_in_samples,
        "Evaluations stand for time. At small N our CPU time is mostly the interpreted tracker.",
        readings=partial(_readings, "svi_table"),
    ),
    "best_segments": Claim(
        "Its cost has a local minimum near L = 0.55N",
        "5.3",
        "svi_sweep",
        settings.MINIMUM_RULE,
        local_minimum,
        "The shape of the curve depends on the tracker: see the sweep with two trackers. The paper "
        "says only that it uses a standard predictor-corrector method.",
        stated=("paper.best_fraction", "claims.rules.best_segments.near"),
        **_SWEEP,
    ),
    "competitive_segments": Claim(
        "L = 0.55N is competitive, and much better than L = 1",
        "5.3",
        "svi_sweep",
        settings.COMPETITIVE_RULE,
        competitive,
        _CORNERS,
        stated=("paper.best_fraction",),
        **_SWEEP,
    ),
}
