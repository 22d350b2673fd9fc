"""The variational inequality of Section 5.3: x_i − exp(cos(i·Σx + ξ)) on a box."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

import numpy as np

from grsaa.core.arrays import Array, positive
from grsaa.problems.sine import angles

if TYPE_CHECKING:
    from scipy.optimize import Bounds

Sign = Literal["as_printed", "standard"]


@dataclass(frozen=True)
class Svi:
    """The variational inequality of Section 5.3, for the map x_i − exp(cos(i·Σx + ξ)) on a box.

    Attributes:
        sign: With F the mean of that map, "standard" asks for (y − x)·F(x) ≥ 0 and "as_printed"
            for ≤ 0. Every corner of the box solves the printed form, whatever the sample.
        half_width: No unknown may be further from zero.
    """

    sign: Sign = "standard"
    half_width: float = 10.0

    def __post_init__(self) -> None:
        if self.sign not in ("as_printed", "standard"):
            raise ValueError(f"sign must be 'as_printed' or 'standard', got {self.sign!r}")
        positive("half_width", self.half_width)

    @property
    def factor(self) -> float:
        """What turns the paper's map into the f of `solve`."""
        return 1.0 if self.sign == "standard" else -1.0

    @property
    def bounds(self) -> "Bounds":
        """The box."""
        from scipy.optimize import Bounds

        return Bounds(-self.half_width, self.half_width)

    def f(self, x: Array, xi: Array) -> Array:
        """f for each sample."""
        return self.factor * (x - np.exp(np.cos(angles(x, xi))))

    def jac(self, x: Array, xi: Array) -> Array:
        """The batch's mean Jacobian."""
        angle = angles(x, xi)
        slopes = np.arange(1, len(x) + 1) * (np.exp(np.cos(angle)) * np.sin(angle)).mean(axis=0)
        jacobian: Array = self.factor * (np.eye(len(x)) + slopes[:, None])
        return jacobian
