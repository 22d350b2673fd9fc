"""A point with its linear model, and the scales that say what is small there.

Each scale changes with the units of the equations and of the unknowns just as the quantity that it
measures does. So no test against them depends on those units.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from grsaa.arrays import EPS, Array, max_norm, ratio
from grsaa.local.linearisation import Linearisation
from grsaa.local.task import Task
from grsaa.sampling.means import Mean

_LONGEST_SUM = 1 << 15


@dataclass
class Candidate:
    """`magnitude` is the size of each equation's terms, and `travel` how far x has moved."""

    task: Task
    mean: Mean
    x: Array
    value: Array
    magnitude: Array
    linear: Linearisation
    travel: Array

    def __post_init__(self) -> None:
        self.residual = self.task.region.residual(self.x, self.value)

    @cached_property
    def step(self) -> Array:
        return self.linear.step(self.x, self.value) if self.residual < math.inf else self.value

    @cached_property
    def terms(self) -> Array:
        """Each equation's terms, with those that cancel within f."""
        terms: Array = self.magnitude + self.linear.sizes @ np.abs(self.x)
        return terms

    @cached_property
    def scale(self) -> Array:
        """Each unknown's size, or that of a move which matters, where it is near zero."""
        felt = np.where(self.terms > 0, 1 / self.terms, 0.0) @ self.linear.sizes
        scale: Array = np.abs(self.x) + np.minimum(
            np.fmax(self.travel, 1 / felt), self.linear.units
        )
        return scale

    @cached_property
    def slopes(self) -> Array:
        """How much each equation changes when the unknowns move by their scales."""
        slopes: Array = self.linear.sizes @ self.scale
        return slopes

    @property
    def relative_step(self) -> float:
        return max_norm(ratio(self.step, self.scale))

    @cached_property
    def reach(self) -> Array:
        forces = self.slopes + np.abs(self.value)
        if self.task.region.is_box:
            return np.clip(np.nan_to_num(self.scale / forces, nan=1.0), 1e-300, 1.0)
        return np.full(len(forces), min(1.0, self.scale.max() / forces.max()))

    @cached_property
    def unmet(self) -> Array:
        return self.unmet_at(self.x, self.value)

    @cached_property
    def even_residual(self) -> Array:
        """What each equation would leave if all were, for their size, as far off as the worst."""
        terms = self.projected(self.terms)
        return terms * max_norm(ratio(self.unmet, terms))

    def unmet_at(self, x: Array, value: Array) -> Array:
        """The size of what the walls leave of each equation."""
        region = self.task.region
        return np.abs(value if region.is_free else region.unmet(x, value, self.reach))

    @cached_property
    def rounding(self) -> Array:
        """What the precision of x, of each term and of their sum can leave in each equation."""
        summing = EPS * (2 + math.sqrt(min(self.task.evaluator.size, _LONGEST_SUM)) / 2)
        own = 2 * self.task.evaluator.traits.eps * self.terms + summing * self.magnitude
        own = np.where(own < np.inf, own, 0.0)
        if self.task.region.is_box:
            return own
        return 4 * self.projected(own) + 8 * EPS * max_norm(self.x / self.reach)

    def projected(self, sizes: Array) -> Array:
        """General constraints mix the equations, so that each is as large as the largest."""
        return sizes if self.task.region.is_box else np.full(len(sizes), sizes.max())

    @property
    def distance_from_start(self) -> float:
        return max_norm(self.x / (1 + np.abs(self.task.start)))
