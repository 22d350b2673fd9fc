"""The paper's claims, and the rule that turns their checks into a verdict."""

from collections import Counter
from itertools import groupby
from typing import NamedTuple

import pandas as pd

from experiments.exhibits.tables import number
from experiments.settings.reading import Claims, Paper
from experiments.statistics import Interval, first_variant
from experiments.verdicts.measures import Check, Measures


class Claim(NamedTuple):
    """`counts_failures` marks a claim that is about failed runs; others cannot rest on any."""

    experiment: str
    paper: str
    caveat: str = ""
    counts_failures: bool = False


_INTERPRETED = (
    "The CPU ratio partly compares compiled with interpreted code: SH pivots in Numba and DH steps "
    "in Python. The counts compare the methods."
)
_FIXED_COST = "At small N, CPU time is mostly the interpreted tracker, not the compiled kernel."

CLAIMS = {
    "market_prices": Claim(
        "market",
        "The market's prices are (0.40, 0.45, 0.15)",
        "They hold for every sample, so they do not test the sampling.",
    ),
    "market_iterations": Claim(
        "market",
        "The market takes 12 iterations",
        "The count depends on the step rule and on L, which the paper does not state.",
    ),
    "dh_beats_sh": Claim("sine_methods", "DH beats SH for n > 3", _INTERPRETED),
    "gap_grows": Claim("sine_methods", "DH wins by more as n grows", _INTERPRETED),
    "sh_fails": Claim(
        "sine_methods",
        "SH fails at n = 10",
        "The rule asks for most runs to fail. The paper's INF may rest on fewer, as one is "
        "enough to make a mean infinite.",
        True,
    ),
    "dh_varies_less": Claim(
        "sine_methods",
        "DH varies less than SH",
        "Relative spread is standard deviation over mean; the paper looks at absolute gaps.",
    ),
    "dh_reaches": Claim("sine_large", "DH reaches n = 25", "", True),
    "reinforcement_wins": Claim("svi_table", "L = N/2 beats L = 1", _FIXED_COST),
    "reinforcement_factor": Claim(
        "svi_table", "It does so by a factor of 1.15 to 1.70", _FIXED_COST
    ),
    "linear_in_samples": Claim("svi_table", "Time is linear in N", _FIXED_COST),
    "best_segments": Claim(
        "svi_sweep",
        "The best L is near 0.55 N",
        "The other ranges are 1 < L < 0.01N, and the rest on either side.",
    ),
    "error_rate": Claim(
        "market_error",
        "The error falls like 1/√N",
        "Section 2.1 states this rate; the paper has no experiment on it.",
    ),
}


def judge(runs: pd.DataFrame, claims: Claims, paper: Paper) -> tuple[pd.DataFrame, pd.DataFrame]:
    """A row for each claim, and a row for each check behind them."""
    measures = Measures(claims, paper)
    verdicts, details = [], []
    for name, claim in CLAIMS.items():
        rows = first_variant(runs[runs.experiment == claim.experiment])
        accept = getattr(claims.rules, name).accept
        checks = list(getattr(measures, name)(rows)) if len(rows) else []
        outcomes = [outcome(check.interval, accept) for check in checks]
        doubt = _doubt(rows, checks, claim, claims)
        verdicts.append(
            {
                "claim": name,
                "paper": claim.paper,
                "measured": "; ".join(filter(None, [doubt, *_summaries(checks)])),
                "verdict": "inconclusive" if doubt else verdict(outcomes),
                "accepted": _range(*accept),
                "checks": ", ".join(f"{count} {kind}" for kind, count in Counter(outcomes).items()),
                "caveat": claim.caveat,
            }
        )
        details += [
            {
                "claim": name,
                "measure": c.measure,
                "where": c.where,
                **c.interval._asdict(),
                "outcome": o,
            }
            for c, o in zip(checks, outcomes, strict=True)
        ]
    return pd.DataFrame(verdicts), pd.DataFrame(details)


def outcome(interval: Interval, accept: tuple[float, float]) -> str:
    if accept[0] <= interval.low and interval.high <= accept[1]:
        return "held"
    return "failed" if interval.high < accept[0] or interval.low > accept[1] else "open"


def verdict(outcomes: list[str]) -> str:
    if "failed" in outcomes:
        return "partly" if "held" in outcomes else "not reproduced"
    return "reproduced" if set(outcomes) == {"held"} else "inconclusive"


def _doubt(rows: pd.DataFrame, checks: list[Check], claim: Claim, claims: Claims) -> str:
    if not checks:
        return "this config lacks the runs for it"
    if rows.repetition.nunique() < claims.min_repetitions:
        return f"fewer than {claims.min_repetitions} repetitions"
    if rows.failed.any() and not claim.counts_failures:
        return f"{rows.failed.sum()} of {len(rows)} runs failed"
    return ""


def _range(low: float, high: float) -> str:
    if low == high:
        return f"{low:g}"
    return f"at least {low:g}" if high == float("inf") else f"from {low:g} to {high:g}"


def _summaries(checks: list[Check]) -> list[str]:
    """For each measure its one check, or its least and greatest."""

    def told(check: Check) -> str:
        value, low, high = map(number, check.interval)
        interval = f" [{low}, {high}]" if check.interval.low != check.interval.high else ""
        return value + interval + (f" at {check.where}" if check.where else "")

    summaries = []
    for measure, group in groupby(checks, lambda check: check.measure):
        ordered = sorted(group, key=lambda check: check.interval.value)
        ends = ordered[:1] + ordered[1:][-1:]
        summaries.append(f"{measure}: {' to '.join(map(told, ends))}")
    return summaries
