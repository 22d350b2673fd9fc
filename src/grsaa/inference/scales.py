"""A root with its linear model, and the sizes that difference steps are measured by."""

from functools import cached_property

import numpy as np

from grsaa.arrays import Array
from grsaa.local.linearisation import Linearisation
from grsaa.matrices import Matrix, finite_part
from grsaa.task import Task


class Linearised:
    """`magnitude` is the size of each equation's terms at x."""

    def __init__(self, task: Task, x: Array, magnitude: Array, jacobian: Matrix) -> None:
        self.task, self.x = task, x
        self.linear = Linearisation(task, finite_part(jacobian), task.differences.units(x))
        self._sizes = abs(self.linear.jacobian)
        # With those that cancel within f.
        self.terms: Array = magnitude + self._sizes @ np.abs(x)

    @cached_property
    def scale(self) -> Array:
        """Each unknown's size, or that of a move which matters, where it is near zero."""
        felt = np.where(self.terms > 0, 1 / self.terms, 0.0) @ self._sizes
        scale: Array = np.abs(self.x) + np.minimum(1 / felt, self.linear.units)
        return scale
