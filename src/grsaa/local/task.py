"""What every method is handed, and what it hands back."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from grsaa.arrays import Array, Mask
from grsaa.matrices import Matrix
from grsaa.monitor import Monitor
from grsaa.options import TrackerOptions
from grsaa.sampling.differences import Differences
from grsaa.sampling.evaluator import Evaluator
from grsaa.sampling.means import SampleMean
from grsaa.sets.region import Region
from grsaa.status import Status


class Staircase(NamedTuple):
    """What solving a step function has shown, for its standard errors."""

    stiffness: Array
    z: Array
    frame: Array
    stepped: Mask
    is_tied: bool = False


class Outcome(NamedTuple):
    """Where a method stopped, and why.

    `limits` has the residual that each equation was allowed, and `runaway` the way that x was
    going when the residual faded.
    """

    x: Array
    status: Status
    strategy: str = ""
    jacobian: Matrix = None
    limits: Array | None = None
    runaway: Array | None = None
    staircase: Staircase | None = None

    @property
    def converged(self) -> bool:
        """Whether x is as near to a root, of the mean that was solved, as f allows."""
        return self.status in (Status.SOLVED, Status.PRECISION_LIMIT)


@dataclass
class Task:
    """A checked problem with its settings. `start` is feasible."""

    evaluator: Evaluator
    region: Region
    start: Array
    tol: float | None
    kappa: float
    alpha: Array
    tracker: TrackerOptions
    names: Sequence[str]
    differences: Differences = field(init=False)
    full: SampleMean = field(init=False)

    def __post_init__(self) -> None:
        self.evaluator.traits.start = self.start
        self.differences = Differences(self.region.lower, self.region.upper)
        self.differences.eps = float(self.evaluator.traits.eps.max())
        self.full = SampleMean.over(self.evaluator, self.differences, self.evaluator.samples)

    @property
    def monitor(self) -> Monitor:
        return self.evaluator.monitor

    @property
    def first_magnitude(self) -> Array:
        """How large each equation's terms are at the start; zero if that is not known."""
        return self.evaluator.traits.first_magnitude
