"""A point of Newton's method with its linear model, and what the method makes of it.

These rules only say when to stop. Whether x is a root is for the convergence test.
"""

import numpy as np

from grsaa.convergence.crossing import WEAK
from grsaa.convergence.tolerances import Tolerances, resolution, rounding
from grsaa.core.arrays import Array, Mask, every, max_norm
from grsaa.core.matrices import Matrix, finite_part
from grsaa.core.sampling.means import Mean
from grsaa.core.task import Task
from grsaa.core.thresholds import DEFAULT_TOL
from grsaa.search.newton.linearisation import Linearisation

# A step this short, in the unknowns' units, may be lost in the errors of f.
NOISY_STEP = 1e-3
# A step this short is not worth another pass over a large sample.
LAST_CORRECTION = 2e-7

# F has all but vanished at this share of its terms' size.
_VANISHED = 1e-7


class Iterate:
    """`is_fresh` says that the Jacobian was measured at this x.

    Where it is nearly singular, the step either `is_truncated` to the firm directions or, once
    those have nothing left to give, `is_weak`: mostly along a direction whose slope may be noise.
    """

    def __init__(
        self, task: Task, mean: Mean, x: Array, linear: Linearisation, step: Array | None = None
    ) -> None:
        self.task, self.mean, self.x, self.linear = task, mean, x, linear
        self.value, self.magnitude = mean.value(x), mean.magnitude(x)
        self.step = linear.step(x, self.value) if step is None else step
        self.is_fresh = self.is_truncated = self.is_weak = False

    @classmethod
    def given(
        cls, task: Task, mean: Mean, x: Array, jacobian: Matrix, binding: Mask | None = None
    ) -> "Iterate":
        region = task.region
        if binding is None and region.is_box and every((region.lower < x) & (x < region.upper)):
            binding = region.is_equality  # from inside a box, the likeliest step meets none
        return cls(task, mean, x, Linearisation(task, jacobian, mean.differences.units(x), binding))

    @classmethod
    def measured(cls, task: Task, mean: Mean, x: Array, binding: Mask | None = None) -> "Iterate":
        # An infinite slope, as of a square root at a bound, says nothing about where to go.
        jacobian = finite_part(mean.linearise(x)[1])
        point = cls.given(task, mean, x, jacobian, binding)
        may_be_noise = not (mean.has_jacobian or point.linear.is_futile)
        if may_be_noise and point.linear.without_weak_directions(WEAK):
            point.step, point.is_truncated = point.linear.step(x, point.value), True
            if point.reach < 1e-13 or point.is_least_squares():
                point = cls.given(task, mean, x, jacobian, point.linear.binding)
                point.is_weak = True
        point.is_fresh = True
        return point

    @property
    def reach(self) -> float:
        """The length of the step, in the unknowns' units."""
        return max_norm(self.step / self.linear.units)

    @property
    def residual(self) -> Array:
        """Under constraints, the part of F that the step would remove."""
        return self.value if self.task.region.is_unconstrained else self.linear.jacobian @ self.step

    def relative_size(self, residual: Array) -> float:
        """Another residual as a share of this one, with each equation weighted by its size."""
        weights = 1 / (self.magnitude + 1e-300)
        return max_norm(residual * weights) / (max_norm(self.residual * weights) or 1.0)

    def is_settled(self, digits: float) -> bool:
        """Whether x is well within the convergence test's limits, and the step within `digits`."""
        task, x = self.task, self.x
        finest = resolution(x, 0.0)
        contact = task.region.contact(x, self.value, finest)
        limits = Tolerances.at(
            task.evaluator, x, self.value, self.magnitude, self.linear.jacobian, contact.is_mixed, 0
        )
        # Under heavy noise that test would forgive a long step, which costs little to take.
        forgiven = (limits.step + resolution(x)) / 3
        longest = np.minimum(forgiven, digits * self.mean.differences.scales + finest)
        most = np.minimum(
            limits.residual, task.tol or np.maximum(task.scale.tol, limits.rounding / 8)
        )
        residual = np.abs(contact.projected_residual)
        if self.is_fresh or self.mean.has_jacobian:  # updates make up slopes where F has none
            residual -= limits.traces / 4
        is_near = every((np.abs(self.step) <= longest) & (residual <= most))
        return contact.is_feasible and (is_near or every(residual <= limits.rounding / 16))

    def is_rounding(self) -> bool:
        bound = rounding(self.task.evaluator, self.magnitude, self._cancelled())
        return every(np.abs(self.residual) <= bound)

    def is_least_squares(self) -> bool:
        """Whether the step, however short, would leave the residual as it is, for lack of rank."""
        weights = 1 / (self.magnitude + 1e-300)
        removed = max_norm(self.linear.jacobian @ self.step * weights)
        residual = self.task.region.contact(
            self.x, self.value, resolution(self.x)
        ).projected_residual
        return removed < 1e-3 * (max_norm(residual * weights) or 1.0)

    def may_be_noise(self) -> bool:
        """Whether the residual could be f's own errors or jumps. The convergence test can tell."""
        contact = self.task.region.contact(self.x, self.value, resolution(self.x))
        if not contact.is_feasible:
            return False
        residual = np.abs(contact.projected_residual)
        if every(residual <= 1e-9 * self.magnitude + 1e-14 * self._cancelled()):
            return True
        if self.task.tol is not None and max_norm(residual) <= self.task.tol:
            return True
        removed = np.abs(self.linear.jacobian @ self.step)
        return self.reach < NOISY_STEP and every(residual <= 2 * removed + 1e-6 * self.magnitude)

    def vanishes_along(self, way: Array) -> bool:
        """An overflow falls by as much on its way to a root, so the residual must be small too."""
        residual = np.abs(self.task.region.natural_residual(self.x, self.value))
        is_small = residual <= np.maximum(DEFAULT_TOL, _VANISHED * self.magnitude)
        has_fallen = residual <= _VANISHED * np.maximum(self.magnitude, self.task.first_magnitude)
        return every(is_small & has_fallen) and self.task.region.is_open_towards(self.x, way)

    def vanishes_beyond(self, way: Array) -> bool:
        """Whether F has all but vanished, and is as small much further along this way."""
        if not self.vanishes_along(way):
            return False
        region = self.task.region
        further = region.project(self.x + 8 * way)
        there = np.abs(region.natural_residual(further, self.mean.value(further)))
        here = np.abs(region.natural_residual(self.x, self.value))
        return every(there <= 2 * here + 10 * _VANISHED * self.magnitude)

    def _cancelled(self) -> Array:
        terms: Array = abs(self.linear.jacobian) @ np.abs(self.x)
        return terms
