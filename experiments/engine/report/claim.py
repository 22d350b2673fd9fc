"""What a section uses to state a claim of the paper, and to measure it."""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import pandas as pd

from experiments.engine.config.settings import Key
from experiments.engine.report.censoring import (
    UNKNOWN,
    Monotone,
    bound_of,
    censored,
    ratio_of_means,
)
from experiments.engine.report.statistics import Interval, bootstrap
from experiments.engine.report.tables import AT_LEAST, AT_MOST, marked
from experiments.engine.runs.job import Job
from grsaa import Array

EVALUATIONS, TIME = "sample_evaluations", "cpu_seconds"
COST_NAMES = {"iterations": "iterations", EVALUATIONS: "evaluations", TIME: "CPU time"}


class Check(NamedTuple):
    """One measured number. Checks that share `measure` differ in `where`.

    It is judged against `accept`, or else the rule's range. One that is not `judged` is only
    shown: every time, since times change with the machine's load, and what the paper never claims.
    """

    measure: str
    interval: Interval
    where: str = ""
    judged: bool = True
    accept: tuple[float, float] | None = None


class Finding(NamedTuple):
    """`sentence` quotes only counts, so it is the same in every run on one machine."""

    sentence: str
    checks: list[Check]


class Reading(NamedTuple):
    """Runs that could stand for the paper's. They leave its choices, or ours, in `departs`.

    `lacks` names the cases of the claim for which they have no runs.
    """

    name: str
    departs: frozenset[str]
    runs: pd.DataFrame
    lacks: tuple[str, ...] = ()


@dataclass(frozen=True)
class Context:
    """A claim's own rule, the paper's printed values, and the way to make intervals."""

    rule: Any
    paper: Mapping[str, Any]
    confidence: float
    resamples: int

    def bootstrap(
        self, strata: list[Array], statistic: Callable[[list[Array]], Any] | None = None
    ) -> Interval:
        return bootstrap(strata, statistic, self.confidence, self.resamples)

    def cost(
        self, runs: pd.DataFrame, measure: str, columns: str | None, statistic: Monotone
    ) -> Interval:
        """For a statistic of costs, of which those of unfinished runs are only lower bounds."""
        return censored(runs, measure, columns, statistic, self.bootstrap)

    def ratio(self, top: pd.DataFrame, bottom: pd.DataFrame, measure: str) -> Interval:
        """Of the arithmetic means of two arms. Runs on one draw are resampled together."""
        both = pd.concat([top.assign(side=0), bottom.assign(side=1)])
        return self.cost(both, measure, "side", ratio_of_means)


@dataclass(frozen=True)
class Claim:
    """A claim as the paper makes it.

    Attributes:
        measure: From the runs of one reading; None if they cannot show it.
        stated: Keys, beyond its experiments', whose shipped values are the paper's.
        is_own_check: It tests our code rather than the paper, so it stays out of the tally.
        counts_failures: For a claim about failed runs. No other can rest on any.
        select: Picks the jobs that it reads, from those of these experiments.
        readings: From the runs of its experiment and of `also_reads`. The verdict is that of the
            reading that departs in nothing. Without them, the experiment's runs are that reading.
    """

    text: str
    section: str
    experiment: str
    rule: Key[Any]
    measure: Callable[[pd.DataFrame, Context], Finding | None]
    caveat: str = ""
    stated: tuple[str, ...] = ()
    is_own_check: bool = False
    counts_failures: bool = False
    also_reads: tuple[str, ...] = ()
    select: Callable[[list[Job]], list[Job]] = list
    readings: Callable[[pd.DataFrame], Iterable[Reading]] | None = None


def exactly(value: float) -> Interval:
    return Interval(float(value), float(value), float(value))


def not_run(where: str) -> Check:
    """For a case that the claim covers. It is open, so the claim is at best partly met."""
    return Check("no runs", UNKNOWN, where)


def over_printed(measure: str, ours: Interval, printed: float, where: str = "") -> Check:
    """Our figure as a multiple of the paper's, so that one range serves above and below it."""
    return Check(f"{measure}, over the paper's", ours.map(lambda x: x / printed), where)


def span(checks: list[Check], measure: str = "") -> str:
    """The least and the greatest value of one measure: the first, unless another is named."""
    chosen = [c.interval for c in checks if c.measure == (measure or checks[0].measure)]
    if not (known := sorted(one for one in chosen if not math.isnan(one.value))):
        return "an unknown value"
    # Any upper bound may hide a value below the least, and any lower bound one above the greatest.
    bounds = set(map(bound_of, known))
    ends = (
        marked(end.value, outward if outward in bounds else bound_of(end), is_count=False)
        for end, outward in ((known[0], AT_MOST), (known[-1], AT_LEAST))
    )
    return " to ".join(dict.fromkeys(ends))
