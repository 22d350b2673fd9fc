"""What every method is handed, and what it hands back."""

from dataclasses import dataclass, field
from typing import NamedTuple

from grsaa.arrays import Array
from grsaa.monitor import Monitor
from grsaa.options import TrackerOptions
from grsaa.sampling.differences import Differences
from grsaa.sampling.evaluator import Evaluator
from grsaa.sampling.means import SampleMean
from grsaa.sets.region import Region
from grsaa.status import Status


class Outcome(NamedTuple):
    """Where a method stopped, and why."""

    x: Array
    status: Status
    strategy: str = ""
    jacobian: Array | None = None

    @property
    def converged(self) -> bool:
        """Whether x is as near to a root as the arithmetic allows."""
        return self.status in (Status.SOLVED, Status.PRECISION_LIMIT)


@dataclass
class Task:
    """A checked problem with its settings. `start` is feasible."""

    evaluator: Evaluator
    region: Region
    start: Array
    tol: float
    kappa: float
    alpha: Array
    tracker: TrackerOptions
    differences: Differences = field(init=False)
    full: SampleMean = field(init=False)

    def __post_init__(self) -> None:
        self.differences = Differences(self.region.lower, self.region.upper)
        self.full = SampleMean.over(self.evaluator, self.differences, self.evaluator.samples)

    @property
    def monitor(self) -> Monitor:
        return self.evaluator.monitor
