"""What a section uses to state a claim of the paper, and to measure it."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from experiments.engine.config.settings import Key
from experiments.engine.statistics import Interval, bootstrap, by_seed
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
    """`sentence` has one number, a count's. `exceeds` is for a result beyond the paper's own."""

    sentence: str
    checks: list[Check]
    exceeds: bool = False


class Reading(NamedTuple):
    """Runs that could as well stand for the paper's. They differ in the choices `departs`."""

    name: str
    departs: frozenset[str]
    runs: pd.DataFrame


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

    def mean_ratio(self, ratios: pd.DataFrame) -> Interval:
        """The geometric mean of paired runs."""
        return self.bootstrap(by_seed(ratios, "log_ratio")).map(np.exp)


@dataclass(frozen=True)
class Claim:
    """A claim as the paper makes it.

    Attributes:
        measure: From its experiment's runs in the first variant; None if they cannot show it.
        stated: Keys, beyond its experiment's, whose shipped values are the paper's.
        is_testable: False if it hangs on a setting that the paper omits.
        counts_failures: For a claim about failed runs. No other can rest on any.
        readings: From all runs, those of its experiment and of `also_reads` that it is judged on
            again, to see what the verdict depends on.
    """

    text: str
    section: str
    experiment: str
    rule: Key[Any]
    measure: Callable[[pd.DataFrame, Context], Finding | None]
    caveat: str = ""
    stated: tuple[str, ...] = ()
    is_testable: bool = True
    counts_failures: bool = False
    also_reads: tuple[str, ...] = ()
    readings: Callable[[pd.DataFrame], Iterable[Reading]] = lambda runs: ()


def exactly(value: float) -> Interval:
    return Interval(float(value), float(value), float(value))
