"""What every method is handed, and what it hands back."""

from dataclasses import dataclass, field
from typing import NamedTuple

from grsaa.arrays import Array
from grsaa.differences import Differences
from grsaa.means import SampleMean
from grsaa.model import Model
from grsaa.monitor import Monitor
from grsaa.options import TrackerOptions
from grsaa.region import Region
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

    model: Model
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
        self.full = SampleMean.over(self.model, self.differences, self.model.samples)

    @property
    def monitor(self) -> Monitor:
        return self.model.monitor
