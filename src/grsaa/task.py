"""What every method is handed, and what `solve` gets back."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from grsaa.arrays import Array, every, max_norm
from grsaa.judge.verdict import Verdict, judge
from grsaa.monitor import Monitor
from grsaa.options import TrackerOptions
from grsaa.sampling.differences import Differences
from grsaa.sampling.evaluator import Evaluator
from grsaa.sampling.means import SampleMean
from grsaa.sampling.rows import Rows
from grsaa.sets.region import Region
from grsaa.status import Status

# A singular root this many times further out than the start is taken for a tail.
_RUNAWAY = 1e8


class Outcome(NamedTuple):
    """Where a solve stopped, and why. Only the judge makes a verdict of SOLVED.

    With `is_cut_short`, the search ran out of its budget before it ran out of things to try.
    """

    x: Array
    verdict: Verdict
    strategy: str = ""
    is_cut_short: bool = False

    @classmethod
    def failure(cls, x: Array, status: Status, strategy: str = "") -> "Outcome":
        assert status is not Status.SOLVED
        return cls(x, Verdict(status), strategy)

    @classmethod
    def fading(cls, x: Array, runaway: Array | None, strategy: str = "") -> "Outcome":
        """x is on a tail, where the residual dies away in this direction."""
        return cls(x, Verdict(Status.FADING_RESIDUAL, runaway=runaway), strategy)

    @property
    def status(self) -> Status:
        return self.verdict.status

    @property
    def converged(self) -> bool:
        """Whether x is as near to a root as f allows."""
        return self.status in (Status.SOLVED, Status.PRECISION_LIMIT)


@dataclass
class Task:
    """A checked problem with its settings. `start` is feasible, and `full` is F on all rows."""

    evaluator: Evaluator
    region: Region
    start: Array
    tol: float | None
    kappa: float
    alpha: Array
    tracker: TrackerOptions
    names: Sequence[str]
    full: SampleMean = field(init=False)
    hints: list[str] = field(default_factory=list, init=False)
    """Sentences for the message of a failure."""

    def __post_init__(self) -> None:
        eps = max_norm(self.evaluator.traits.eps)
        differences = Differences(self.region.lower, self.region.upper, eps)
        self.full = SampleMean.over(self.evaluator, differences, self.evaluator.samples)

    @property
    def monitor(self) -> Monitor:
        return self.evaluator.monitor

    @property
    def differences(self) -> Differences:
        """Those of `full`. An attempt that fits steps of its own renews its mean first."""
        return self.full.differences

    @property
    def first_magnitude(self) -> Array:
        """How large each equation's terms are at the start; zero if that is not known."""
        return self.evaluator.traits.first_magnitude

    def subsample(self, size: int, rare: Rows | None = None) -> SampleMean:
        """F on about this many rows, or on all if there are no more or f needs them all."""
        if size >= self.evaluator.size or self.evaluator.traits.needs_all_rows:
            return self.full
        return SampleMean.subsample(self.evaluator, self.differences, size, rare)

    def judged(self, x: Array, strategy: str) -> Outcome:
        """The judge's verdict on x, recorded as an attempt of its own."""
        attempt = self.monitor.begin("the judge", self.evaluator.size)
        verdict = judge(self.full, self.region, x, self.tol)
        outcome = Outcome(x, verdict, strategy)
        # The judge knows no start. These tests may refuse what it accepts, but never the reverse.
        is_flat = verdict.is_singular or verdict.idle is not None
        if is_flat and (self._has_run_away(x) or self._has_died_away(verdict.idle, x)):
            outcome = Outcome.fading(x, x - self.start, strategy)
        attempt.ended = "verified" if outcome.status is Status.SOLVED else "refused"
        return outcome

    def _has_run_away(self, x: Array) -> bool:
        return bool((np.abs(x) > _RUNAWAY * np.abs(self.start))[self.start != 0].any())

    def _has_died_away(self, idle: Array | None, x: Array) -> bool:
        """Whether equations that are zero all around x were not so at the start."""
        if idle is None or every(self.region.clip(x) == self.start):
            return False
        value, size = self.full.value(self.start), self.full.magnitude(self.start)
        is_known, is_alone = np.isfinite(size), np.count_nonzero(idle, axis=1) == 1
        # The weights are as large as rounding is small, so their products could overflow.
        ways = (idle / np.abs(idle).max(axis=1, keepdims=True))[:, is_known]
        was_felt = np.abs(ways @ value[is_known]) > 1e-5 * np.abs(ways) @ size[is_known]
        # A lone equation that was not finite was not zero. A combination of such may have been.
        return bool(np.where(idle[:, ~is_known].any(axis=1), is_alone, was_felt).any())
