"""A root with its linear model, and the sizes that difference steps are measured by."""

from functools import cached_property

import numpy as np

from grsaa.core.arrays import Array
from grsaa.core.matrices import Matrix, finite_part
from grsaa.core.task import Task
from grsaa.search.newton.linearisation import Linearisation


class Linearised:
    """`magnitude` is the size of each equation's terms at x."""

    def __init__(self, task: Task, x: Array, magnitude: Array, jacobian: Matrix) -> None:
        self.task, self.x, self.magnitude = task, x, magnitude
        self.linear = Linearisation(task, finite_part(jacobian), task.differences.units(x))
        self._sizes = abs(self.linear.jacobian)
        # With those that cancel within f.
        self.terms: Array = magnitude + self._sizes @ np.abs(x)

    @cached_property
    def scale(self) -> Array:
        """Each unknown's size, or that of a move which matters, where it is near zero."""
        scale: Array = np.abs(self.x) + np.minimum(self._move(self.terms), self.linear.units)
        return np.where(scale > 0, scale, self.linear.units)

    @cached_property
    def noise(self) -> Array:
        """The move of each unknown that the scatter of single rows would cause."""
        amounts = self.magnitude + self.task.differences.eps * self.terms
        return np.minimum(self._move(amounts), self.scale)

    @cached_property
    def steps(self) -> Array:
        """Forward steps that balance rounding against curvature.

        Rounding grows with f's terms, and so with the distance from the origin. The length over
        which f bends does not, and is taken to be the `noise`.
        """
        eps, felt = self.task.differences.eps, self._move(self.terms)
        rounding = np.where(np.isfinite(felt), np.maximum(felt, self.scale), self.scale)
        bend = np.maximum(self.noise, eps ** (1 / 3) * rounding)
        steps: Array = np.sqrt(eps * rounding * bend)
        return steps

    def _move(self, amounts: Array) -> Array:
        """How far each unknown must go to change some equation by its amount."""
        move: Array = 1 / (np.where(amounts > 0, 1 / amounts, 0.0) @ self._sizes)
        return move
