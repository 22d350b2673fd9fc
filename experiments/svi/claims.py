"""The paper's claims on the SVI. readings.py says which runs they are judged on."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from experiments.engine.config.rules import ABOVE_ONE, Rule, rule
from experiments.engine.config.values import Ends, Positive
from experiments.engine.report.censoring import slope
from experiments.engine.report.claim import (
    COST_NAMES,
    EVALUATIONS,
    TIME,
    Check,
    Claim,
    Context,
    Finding,
    span,
)
from experiments.engine.report.verdicts import outcome
from experiments.svi.readings import needed_jobs, sweep_readings, table_readings
from grsaa import Array

# Shares of N are rounded to whole values of L.
_ROUNDING = 1e-3


class NearFraction(Rule):
    near: Ends


class Competitive(Rule):
    within: Positive


def reinforcement_wins(runs: pd.DataFrame, context: Context) -> Finding | None:
    if not (checks := _gains(runs, context)):
        return None
    return _found(
        f"Its mean evaluations are clearly fewer {_how_often(checks, context)}", checks, runs
    )


def reinforcement_factor(runs: pd.DataFrame, context: Context) -> Finding | None:
    if not (gains := [check for check in _gains(runs, context) if check.judged]):
        return None
    low, high = context.rule.accept
    if high == np.inf:  # a figure can miss from above too, so the paper's greatest closes the range
        high = round(max(standard / own for *_, own, standard in context.paper["table3"]), 2)
    checks = [check._replace(accept=ABOVE_ONE) for check in gains]
    checks += [c._replace(measure=f"the size of {c.measure}", accept=(low, high)) for c in gains]
    return _found(f"The gain in mean evaluations is {span(gains)}, by N and n", checks, runs)


def linear_in_samples(runs: pd.DataFrame, context: Context) -> Finding | None:
    runs = runs[runs.segments > 1]

    def exponent(sizes: Array, up: list[Array], down: list[Array]) -> Array:
        return slope(np.log(sizes), np.log(_means(up)), np.log(_means(down)))

    checks = [
        Check(
            f"exponent of N in mean {name}",
            context.cost(rows, measure, "samples", partial(exponent, np.unique(rows.samples))),
            f"n = {n}",
            judged=measure != TIME,
        )
        for measure, name in _costs(runs).items()
        for n, rows in runs.groupby("n")
        if rows.samples.nunique() > 1
    ]
    if not checks:
        return None
    return _found(f"Mean evaluations grow as N to the power {span(checks)}, by n", checks, runs)


def local_minimum(runs: pd.DataFrame, context: Context) -> Finding | None:
    low, high = context.rule.near
    # How far L/N lies from the middle of `near`, in its half-widths.
    offset = (runs.segments / runs.samples - (low + high) / 2) / max((high - low) / 2, _ROUNDING)
    side = np.sign(offset).where(offset.abs() > 1 + _ROUNDING, 0)
    runs = runs.assign(side=side)[(offset.abs() <= 3 + _ROUNDING) & (runs.segments > 1)]

    def cheaper_side(up: list[Array], down: list[Array]) -> Any:
        left, _, right = _means(up).T
        return np.minimum(left, right) / _means(down)[:, 1]

    checks = [
        Check(
            f"the cheaper neighbouring range of L over {low:g}N to {high:g}N, in mean {name}",
            context.cost(rows, "cost", "side", cheaper_side),
            where,
            judged,
        )
        for name, judged, where, rows in _cells(runs)
        if rows.side.nunique() == 3
    ]
    if not checks:
        return None
    return _found(f"Mean evaluations clearly dip there {_how_often(checks, context)}", checks, runs)


def competitive(runs: pd.DataFrame, context: Context) -> Finding | None:
    best, checks = context.paper["best_fraction"], []

    def gain(chosen: int, up: list[Array], down: list[Array]) -> Any:
        return _means(up)[:, 0] / _means(down)[:, chosen]

    def excess(chosen: int, up: list[Array], down: list[Array]) -> Any:
        others = np.delete(_means(down), chosen, axis=1)
        return np.maximum(_means(up)[:, chosen] / others.min(axis=1), 1)

    for name, judged, where, rows in _cells(runs):
        segments = np.unique(rows.segments)
        gaps = np.abs(segments / rows.samples.iloc[0] - best)
        if segments[0] != 1 or gaps.min() > _ROUNDING:
            continue
        over_one, over_least = (
            context.cost(rows, "cost", "segments", partial(ratio, int(gaps.argmin())))
            for ratio in (gain, excess)
        )
        within = (0, context.rule.within)
        checks += [
            Check(f"L = 1 over L = {best:g}N, in mean {name}", over_one, where, judged),
            Check(
                f"L = {best:g}N over the cheapest L, in mean {name}",
                over_least,
                where,
                judged,
                within,
            ),
        ]
    if not checks:
        return None
    excesses = span(checks, checks[1].measure)
    return _found(f"It needs {excesses} times the mean evaluations of the cheapest L", checks, runs)


def _found(sentence: str, checks: list[Check], runs: pd.DataFrame) -> Finding:
    count = runs.cut_off.sum()
    aside = f", with {count} of {len(runs):,} runs cut off" if count else ""
    return Finding(f"{sentence}{aside}.", checks)


def _means(strata: list[Array]) -> Array:
    means: Array = strata[0].mean(axis=1)
    return means


def _costs(runs: pd.DataFrame) -> dict[str, str]:
    """Runs that took the shortcut for their sums have no times."""
    return {name: COST_NAMES[name] for name in (EVALUATIONS, TIME) if runs[name].notna().all()}


def _how_often(checks: list[Check], context: Context) -> str:
    outcomes = [outcome(check.interval, context.rule.accept) for check in checks if check.judged]
    return f"at {outcomes.count('held')} of {len(outcomes)} pairs of N and n"


def _cells(runs: pd.DataFrame) -> Iterator[tuple[str, bool, str, pd.DataFrame]]:
    """For each cost, each N and n: the runs, with `cost`."""
    for measure, name in _costs(runs).items():
        for (size, n), rows in runs.assign(cost=runs[measure]).groupby(["samples", "n"]):
            yield name, measure != TIME, f"N = {size:,}, n = {n}", rows


def _gains(runs: pd.DataFrame, context: Context) -> list[Check]:
    """The paper's rival is L = 1. The plain homotopy of its Section 2.1 is shown beside it."""
    checks = []
    for name, judged, where, rows in _cells(runs):
        is_plain, own = rows.schedule == "plain", rows[rows.segments > 1]
        rivals = {"standard": rows[(rows.segments == 1) & ~is_plain], "plain": rows[is_plain]}
        checks += [
            Check(
                f"{rival}/reinforced in mean {name}",
                context.ratio(theirs, own, "cost"),
                where,
                judged and rival == "standard",
            )
            for rival, theirs in rivals.items()
            if len(theirs) and len(own)
        ]
    return checks


_TAIL = "With the exact derivative and our usual step rule, a few very long runs dominate a mean."
_TABLE: dict[str, Any] = {
    "also_reads": ("svi_trackers", "svi_exact"),
    "select": needed_jobs,
    "readings": table_readings,
}
_SWEEP: dict[str, Any] = {
    "also_reads": ("svi_trackers",),
    "select": needed_jobs,
    "readings": sweep_readings,
}

CLAIMS = {
    "reinforcement_wins": Claim(
        "L = N/2 beats the standard homotopy, L = 1",
        "5.3",
        "svi_table",
        rule("reinforcement_wins"),
        reinforcement_wins,
        f"{_TAIL} Part of any gain is that the blend slows L = 1.",
        **_TABLE,
    ),
    "reinforcement_factor": Claim(
        "Table 3 puts that gain at 1.15 to 1.70",
        "5.3",
        "svi_table",
        rule("reinforcement_factor"),
        reinforcement_factor,
        "The gain hangs on the start, which the paper omits. Its gain rises with n, and ours with "
        "the secant falls.",
        stated=("paper.table3",),
        **_TABLE,
    ),
    "linear_in_samples": Claim(
        "Its time is about linear in N",
        "5.3",
        "svi_table",
        rule("linear_in_samples"),
        linear_in_samples,
        f"{_TAIL} The secant's CPU time grows more slowly, being mostly Python's at a small N.",
        **_TABLE,
    ),
    "best_segments": Claim(
        "Its cost has a local minimum near L = 0.55N",
        "5.3",
        "svi_sweep",
        rule("best_segments", NearFraction),
        local_minimum,
        "With the secant, cost is flat in L from about 100 on. With the exact derivative and our "
        "usual step rule it rises again for large L.",
        stated=("paper.best_fraction", "claims.rules.best_segments.near"),
        **_SWEEP,
    ),
    "competitive_segments": Claim(
        "L = 0.55N is competitive, and much better than L = 1",
        "5.3",
        "svi_sweep",
        rule("competitive_segments", Competitive, accept=[1.15, float("inf")], within=1.25),
        competitive,
        f"{_TAIL} With any of the trackers, L = 100 is about as cheap or cheaper.",
        stated=("paper.best_fraction",),
        **_SWEEP,
    ),
}
