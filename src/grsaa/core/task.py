"""What every method is handed."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from grsaa.core.arrays import Array, max_norm
from grsaa.core.monitor import Monitor
from grsaa.core.sampling.differences import Differences
from grsaa.core.sampling.evaluator import Evaluator
from grsaa.core.sampling.means import SampleMean
from grsaa.core.sampling.rows import Rows
from grsaa.core.scale import Scale
from grsaa.core.sets.region import Region


@dataclass
class Task:
    """A checked problem. `start` is feasible, and `full` is F on all rows."""

    evaluator: Evaluator
    region: Region
    start: Array
    tol: float | None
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
    def scale(self) -> Scale:
        return self.evaluator.traits.scale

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
