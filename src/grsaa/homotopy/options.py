"""Settings of the two path-following methods."""

import math
from dataclasses import dataclass
from typing import NamedTuple, TypeVar

import numpy as np

from grsaa.core.arrays import Array, count, positive


@dataclass(frozen=True)
class TrackerOptions:
    """Step control of the predictor-corrector tracker.

    Attributes:
        first_step: Length of the first step along the path.
        max_step: Longest step near the start. It grows with the distance travelled.
        max_angle: Largest turn of the tangent in one step, in radians. Lower it for more care.
        accuracy: How close to the path the corrector must come, as a share of the step.
        max_steps: Steps, accepted or not, after which a path is given up.
        exact_derivative: Use the true ∂h/∂t on every segment, as a standard predictor-corrector
            does, where by default a secant steps over thin segments. It can take far more steps.
    """

    first_step: float = 0.1
    max_step: float = 1.0
    max_angle: float = 0.6
    accuracy: float = 0.01
    max_steps: int = 50_000
    exact_derivative: bool = False

    def __post_init__(self) -> None:
        for name in ("first_step", "max_step", "max_angle", "accuracy"):
            positive(name, getattr(self, name))
        object.__setattr__(self, "max_steps", count("max_steps", self.max_steps))
        if not isinstance(self.exact_derivative, bool | np.bool_):
            raise TypeError(
                f"exact_derivative must be True or False, got {self.exact_derivative!r}"
            )


DEFAULT_TRACKER = TrackerOptions()


class PathSettings(NamedTuple):
    """The paper's α and κ0, and how carefully to follow the path that they define."""

    alpha: Array | float = 0.0
    kappa: float = 2.0
    tracker: TrackerOptions = DEFAULT_TRACKER


@dataclass(frozen=True)
class SimplicialOptions:
    """The grid of the simplicial method.

    Attributes:
        grid: Grid size at t = 1, the paper's ϖ0.
        refinement: The whole number j by which each level divides the grid size.
        final_t: The t of the last level, in place of the schedule's 0. The paper stops above 0.
        max_pivots: The cut-off, which the paper records as INF.
    """

    grid: float = 1.0
    refinement: int = 2
    final_t: float = 0.0
    max_pivots: int = 10_000_000

    def __post_init__(self) -> None:
        positive("grid", self.grid)
        for name in ("refinement", "max_pivots"):
            object.__setattr__(self, name, count(name, getattr(self, name)))
        if self.final_t != 0 and positive("final_t", self.final_t) >= 1:
            raise ValueError(f"final_t must be below 1, got {self.final_t!r}")

    def check_size(self, n: int, levels: int) -> None:
        """Raise ValueError if the method cannot take n unknowns through so many levels."""
        if n > 62:  # a subset of the unknowns is held in one integer
            raise ValueError(f"method='simplicial' allows 62 unknowns, but x0 has {n}")
        if levels * math.log2(self.refinement) > 44:
            raise ValueError(
                f"schedule has {levels} levels, but dividing the grid by {self.refinement} so "
                "often takes it below rounding. Use fewer levels."
            )


Options = TypeVar("Options", TrackerOptions, SimplicialOptions)


def checked_options(given: object, default: Options) -> Options:
    if given is None:
        return default
    if not isinstance(given, type(default)):
        kind = type(default).__name__
        raise TypeError(f"options for this method must be a grsaa.{kind}, got {given!r}")
    return given
