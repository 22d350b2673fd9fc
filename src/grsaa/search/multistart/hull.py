"""F without the part that the multipliers of linear equalities balance.

That part changes no root, as a constant in a player's payoffs changes no equilibrium. But where it
is large, it misleads Newton's method about which face to step to, and what residual is small.
"""

from dataclasses import dataclass, replace

import numpy as np

from grsaa.convergence.tolerances import standard_deviation
from grsaa.core.arrays import Array
from grsaa.core.matrices import Matrix, dense
from grsaa.core.sampling.differences import Differences
from grsaa.core.sampling.means import Mean
from grsaa.core.task import Task


def along_the_hull(task: Task, mean: Mean) -> Mean:
    """Projected on the affine hull of the set, where dense algebra can afford that."""
    region = task.region
    if region.is_box or region.is_large or not region.is_equality.any():
        return mean
    along = region.projector(region.is_equality)[0]
    return _Projected(mean, along(np.eye(len(task.start))))


@dataclass
class _Projected:
    base: Mean
    projection: Array

    @property
    def size(self) -> int:
        return self.base.size

    @property
    def has_jacobian(self) -> bool:
        return self.base.has_jacobian

    @property
    def differences(self) -> Differences:
        return self.base.differences

    def renewed(self) -> "_Projected":
        return replace(self, base=self.base.renewed())

    def value(self, x: Array) -> Array:
        return self.projection @ self.base.value(x)

    def values(self, points: Array) -> Array:
        return self.base.values(points) @ self.projection

    def linearise(self, x: Array) -> tuple[Array, Matrix]:
        value, jacobian = self.base.linearise(x)
        return self.projection @ value, self.projection @ dense(jacobian)

    def magnitude(self, x: Array) -> Array:
        spread = standard_deviation(self.base.value(x), self.base.magnitude(x))
        magnitude: Array = np.hypot(spread, self.value(x))
        return magnitude
