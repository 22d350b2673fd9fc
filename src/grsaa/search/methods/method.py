"""What the driver expects of a method."""

from collections.abc import Callable, Iterator
from enum import Enum, auto
from typing import NamedTuple

from grsaa.core.arrays import Array
from grsaa.core.sampling.means import Mean
from grsaa.core.task import Task
from grsaa.search.sizes import SampleSequence

# Beyond this many unknowns, dense homotopies and descent cost more than they are worth.
MOST_FOR_DENSE = 300

# A method yields each point that it proposes, and None wherever it may be paused.
Points = Iterator[Array | None]


class Role(Enum):
    """When the driver runs a method, and what becomes of its points."""

    FIRST = auto()
    """As an opening, but before an F that is flat at the start is taken for a step function."""
    OPENING = auto()
    """Once, from the start. Its points are for all rows, and go to the convergence test."""
    LOCAL = auto()
    """From the start, on each sample size that is needed. Newton's method finishes its point."""
    SECOND_TRY = auto()
    """As an opening, but only once the local methods have failed."""
    SEARCH = auto()
    """In turns with the others, on the smallest sample. Newton's method finishes its points."""


class Method(NamedTuple):
    """`share` is its part of the search's work, beside those of the other methods.

    One that `is_sure` to end at a root is not charged to the search's budget.

    One that `brackets` may end on a jump, where Newton's method can add nothing. Such a point
    counts as a root of its sample all the same.
    """

    name: str
    role: Role
    points: Callable[[Task, Mean, Array], Points]
    applies: Callable[[Task], bool] = lambda task: True
    share: float = 1.0
    brackets: bool = False
    is_sure: bool = False


class StepMethod(NamedTuple):
    """For an f with jumps, which Newton's method cannot carry from few rows to all.

    So it goes through the levels itself, and its points go straight to the convergence test. It
    pauses where the next method may be cheaper. One that `spans_rows` needs single rows to jump,
    and more of them.
    """

    name: str
    points: Callable[[Task, SampleSequence, Array], Points]
    applies: Callable[[Task], bool] = lambda task: True
    spans_rows: bool = False
