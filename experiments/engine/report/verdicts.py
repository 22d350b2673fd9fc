"""The rule that turns a claim's checks into a verdict."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from experiments.engine.config.settings import look_up
from experiments.engine.output import write_csv
from experiments.engine.report.censoring import bound_of
from experiments.engine.report.claim import Check, Claim, Context, Finding, Reading, not_run
from experiments.engine.report.statistics import Interval, read_runs
from experiments.engine.report.tables import BOUND, marked, number
from experiments.engine.runs.section import claims_in
from grsaa import Status

OWN_CHECK = "check of our code"
REPRODUCED, PARTLY, NOT_REPRODUCED = "reproduced", "partly", "not reproduced"

# The outcome by which another reading disagrees with a verdict.
_CONTRARY = {REPRODUCED: "failed", NOT_REPRODUCED: "held"}
_FOR_OWN_CHECKS = {REPRODUCED: "passed", NOT_REPRODUCED: "failed"}
_CHECK_COLUMNS = [
    "claim",
    "measure",
    "where",
    "value",
    "low",
    "high",
    "outcome",
    "accepted",
    "reading",
    BOUND + "value",
]


def write_claims(
    inputs: Sequence[Path], outputs: Sequence[Path], groups: list[str], **arguments: Any
) -> None:
    tables = judge(read_runs(inputs), claims_in(groups), **arguments)
    for path, table in zip(outputs, tables, strict=True):
        write_csv(path, table)


def judge(
    runs: pd.DataFrame,
    claims: Mapping[str, Claim],
    settings: Mapping[str, Any],
    departures: Mapping[str, list[str]],
    missing: Mapping[str, str],
    differences: list[str],
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """A row for each claim, and a row for each check behind them.

    `departures` has, by claim, the changes to settings that the paper states. `missing` says, by
    experiment, why it has no runs.
    """
    verdicts, checks = [], []
    for name, claim in claims.items():
        assessment = _Assessment(claim, settings)
        if claim.experiment in missing:
            row = {"verdict": "not run", "finding": f"No runs: {missing[claim.experiment]}."}
        else:
            row = assessment.row(runs, departures.get(name, []))
        verdicts.append(
            {
                "claim": name,
                "paper": claim.text,
                "measured": row.get("measured", ""),
                "verdict": row["verdict"],
                "accepted": row.get("accepted", ""),
                "checks": row.get("checks", ""),
                "caveat": claim.caveat,
                "section": claim.section,
                "finding": row["finding"],
                "depends": row.get("depends", ""),
                "readings": row.get("readings", ""),
                "departures": "; ".join(departures.get(name, [])),
                "variant": "; ".join(differences),
                "kind": OWN_CHECK if claim.is_own_check else "claim",
            }
        )
        checks += [{"claim": name, **check} for check in assessment.checks]
    return pd.DataFrame(verdicts), pd.DataFrame(checks, columns=_CHECK_COLUMNS)


def outcome(interval: Interval, accept: tuple[float, float]) -> str:
    if accept[0] <= interval.low and interval.high <= accept[1]:
        return "held"
    return "failed" if interval.high < accept[0] or interval.low > accept[1] else "open"


def verdict(outcomes: list[str]) -> str:
    if "held" in outcomes:
        return REPRODUCED if set(outcomes) == {"held"} else PARTLY
    return NOT_REPRODUCED if "failed" in outcomes else "inconclusive"


class _Assessment:
    """One claim. `checks` gathers a row for every check that is made."""

    def __init__(self, claim: Claim, settings: Mapping[str, Any]) -> None:
        self._claim, self._rules = claim, settings["claims"]
        rule = claim.rule.parse(look_up(settings, claim.rule.path))
        intervals = self._rules["confidence"], self._rules["resamples"]
        self._context = Context(rule, settings["paper"], *intervals)
        self.checks: list[dict[str, Any]] = []

    def row(self, runs: pd.DataFrame, departures: list[str]) -> dict[str, str]:
        readings = self._readings(runs)
        own = next((reading for reading in readings if not reading.departs), None)
        row = self._judged(own)
        if departures:
            return row | {"verdict": "not the paper's setting"}
        if self._claim.is_own_check:
            return row | {"verdict": _FOR_OWN_CHECKS.get(row["verdict"], row["verdict"])}
        return row | self._beside([other for other in readings if other.departs], row["verdict"])

    def _readings(self, runs: pd.DataFrame) -> list[Reading]:
        rows = runs[runs.experiment == self._claim.experiment]
        if rows.empty:
            return []
        if self._claim.readings is None:
            return [Reading("", frozenset(), rows)]
        return list(self._claim.readings(runs))

    def _judged(self, own: Reading | None) -> dict[str, str]:
        """On the paper's own stated choices."""
        if own is None or not (finding := self._claim.measure(own.runs, self._context)):
            return {"verdict": "inconclusive", "finding": "This config lacks the runs for it."}
        finding = finding._replace(checks=[*finding.checks, *map(not_run, own.lacks)])
        outcomes, objection = self._outcomes(finding, own.name), self._objection(own.runs)
        judged = [check for check in finding.checks if check.judged]
        return {
            "verdict": "inconclusive" if objection else verdict(outcomes),
            "finding": objection or finding.sentence,
            "measured": "; ".join(_summaries(finding.checks)),
            "accepted": "; ".join(dict.fromkeys(_range(*self._accept(c)) for c in judged)),
            "checks": _counted(outcomes),
        }

    def _beside(self, others: list[Reading], label: str) -> dict[str, str]:
        """The verdict on each other reading. One that disagrees makes ours "partly".

        A verdict that is neither yes nor no stays, but depends on the readings that give one.
        """
        told, contrary = [], []
        for name, departs, rows, _ in others:
            if rows.repetition.nunique() < self._rules["min_repetitions"]:
                continue
            if not (finding := self._claim.measure(rows, self._context)):
                continue
            outcomes = self._outcomes(finding, name)
            said = f"{name}: {verdict(outcomes)} ({_counted(outcomes)})"
            if rows.failed.any():
                said += f", with {rows.failed.sum()} of {len(rows)} runs unfinished"
            told.append(f"{said}. {finding.sentence}")
            is_clearer = label not in _CONTRARY and verdict(outcomes) in _CONTRARY
            if is_clearer or _CONTRARY.get(label) in outcomes:
                contrary.append(departs)
        least = [one for one in contrary if not any(other < one for other in contrary)]
        return {
            "verdict": PARTLY if contrary and label in _CONTRARY else label,
            "readings": "; ".join(told),
            "depends": " or ".join(sorted(map(_together, least))),
        }

    def _outcomes(self, finding: Finding, reading: str) -> list[str]:
        outcomes = []
        for check in finding.checks:
            row = {"measure": check.measure, "where": check.where, **check.interval._asdict()}
            row |= {"outcome": "not judged", "accepted": "", "reading": reading}
            row[BOUND + "value"] = bound_of(check.interval)
            if check.judged:
                accept = self._accept(check)
                outcomes.append(outcome(check.interval, accept))
                row |= {"outcome": outcomes[-1], "accepted": _range(*accept)}
            self.checks.append(row)
        return outcomes

    def _accept(self, check: Check) -> tuple[float, float]:
        return check.accept or self._context.rule.accept

    def _objection(self, rows: pd.DataFrame) -> str:
        if rows.repetition.nunique() < (least := self._rules["min_repetitions"]):
            return f"There are fewer than {least} repetitions."
        if timed_out := (rows.status == Status.TIME_LIMIT.value).sum():
            return f"The clock, not a count, stopped {timed_out} of the runs."
        if rows.failed.any() and not self._claim.counts_failures:
            return f"{rows.failed.sum()} of the runs failed."
        return ""


def _together(choices: frozenset[str]) -> str:
    listed = " and ".join(sorted(choices))
    return f"{listed} together" if len(choices) > 1 else listed


def _counted(outcomes: list[str]) -> str:
    return ", ".join(f"{count} {kind}" for kind, count in Counter(outcomes).items())


def _range(low: float, high: float) -> str:
    if low == high:
        return f"{low:g}"
    if high == float("inf"):
        return f"at least {low:g}"
    return f"at most {high:g}" if low == 0 else f"from {low:g} to {high:g}"


def _summaries(checks: list[Check]) -> list[str]:
    """For each measure its one check, or its least and greatest."""

    def told(check: Check) -> str:
        value = marked(check.interval.value, bound_of(check.interval))
        low, high = number(check.interval.low), number(check.interval.high)
        interval = f" [{low}, {high}]" if check.interval.low != check.interval.high else ""
        return value + interval + (f" at {check.where}" if check.where else "")

    summaries = []
    for measure in dict.fromkeys(check.measure for check in checks):
        group = [check for check in checks if check.measure == measure]
        known = [check for check in group if not math.isnan(check.interval.value)]
        if not (ordered := sorted(known, key=lambda check: check.interval.value)):
            summaries.append(f"{measure}: unknown at {', '.join(check.where for check in group)}")
            continue
        ends = [ordered[0], ordered[-1]] if len(ordered) > 1 else ordered
        aside = "" if group[0].judged else " (not judged)"
        summaries.append(f"{measure}{aside}: {' to '.join(map(told, ends))}")
    return summaries
