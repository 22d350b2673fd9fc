"""The points that a solve passed through."""

from dataclasses import dataclass
from typing import NamedTuple

from grsaa.core.arrays import Array, Indices, frozen


class Step(NamedTuple):
    """What the callback receives after each step.

    Attributes:
        x: The point reached.
        t: The homotopy's parameter there; 0 for a Newton step.
        sample_size: The rows in use.
        iteration: The steps or pivots so far.
    """

    x: Array
    t: float
    sample_size: int
    iteration: int


@dataclass(frozen=True, eq=False)
class Path:
    """One row per step, the start first. Newton steps have t = 0.

    Attempts that led nowhere are left out. The simplicial method has one row per level.

    Attributes:
        x: The points, with a column for each unknown.
        t: The homotopy's parameter at each.
        sample_size: The rows in use at each.
        sample_evaluations: The solve's cost so far, failed attempts included. It is None in a
            result that a version before 0.4.0 saved.
    """

    x: Array
    t: Array
    sample_size: Indices
    sample_evaluations: Indices | None = None

    @classmethod
    def through(cls, steps: list[Step], costs: list[int]) -> "Path":
        x, t, sizes, _ = zip(*steps, strict=True)
        return cls(frozen(x), frozen(t), frozen(sizes, int), frozen(costs, int))

    def __len__(self) -> int:
        return len(self.t)
