"""Where a search has ended on some sample."""

from dataclasses import dataclass, field

import numpy as np

from grsaa.convergence.outcome import Outcome
from grsaa.core.arrays import Array
from grsaa.core.matrices import Matrix
from grsaa.core.sampling.differences import Differences
from grsaa.core.task import Task
from grsaa.search.newton.damped import End, Ending


@dataclass(eq=False)
class Candidate:
    """A root of that sample, or a near miss that more rows might turn into one.

    Attributes:
        starts: Those that led here.
        step: What Newton's method would still add to x.
        differences: The difference steps that served.
        is_firm: Whether more rows can only move this root, and neither split it nor remove it.
        has_firm_slopes: Whether it is a root and the rows agree on the slopes there.
        way: The direction in which x is least certain, if it is not firm.
        is_singular: Whether F has no slope along that way.
        judged: The verdict on all rows, with the task that holds its measurements.
    """

    x: Array
    is_root: bool
    starts: list[Array]
    step: Array
    differences: Differences
    strategy: str
    jacobian: Matrix = None
    is_firm: bool = field(default=False, init=False)
    has_firm_slopes: bool = field(default=False, init=False)
    way: Array | None = field(default=None, init=False)
    is_singular: bool = field(default=False, init=False)
    judged: tuple[Task, Outcome] | None = field(default=None, init=False)
    is_on_a_continuum: bool = field(default=False, init=False)

    @classmethod
    def at(
        cls, ending: Ending, starts: list[Array], differences: Differences, strategy: str
    ) -> "Candidate":
        is_root = ending.end is End.CONVERGED
        step = ending.way if is_root and ending.way is not None else np.zeros(len(ending.x))
        return cls(ending.x, is_root, list(starts), step, differences, strategy, ending.jacobian)
