"""A problem with constraints as plain equations, by Robinson's normal map (1992)."""

from dataclasses import dataclass

import numpy as np

from grsaa.core.arrays import Array
from grsaa.core.sampling.means import SampleMean
from grsaa.core.task import Task


@dataclass(frozen=True)
class NormalMap:
    """G(z) = F(x) + stiffness·(z − x), with x the projection of z. Its roots project to solutions.

    The kinks at the boundary are no harder than the jumps, so one method serves every region.
    """

    task: Task
    stiffness: Array

    @classmethod
    def at_scale(cls, task: Task, sizes: Array) -> "NormalMap":
        """For unknowns of about these sizes."""
        terms = np.where(task.first_magnitude > 0, task.first_magnitude, 1.0)
        even = np.full(len(sizes), terms.max() / sizes.max())
        return cls(task, terms / sizes if task.region.is_box else even)

    def projected(self, z: Array) -> tuple[Array, Array]:
        """x, and the normal vector that is added to F there."""
        x = self.task.region.project(z)
        return x, self.stiffness * (z - x)

    def value(self, mean: SampleMean, z: Array) -> Array:
        x, normal = self.projected(z)
        return mean.value(x) + normal

    def along_face(self, z: Array) -> Array:
        """How x moves with z."""
        region = self.task.region
        x = region.project(z)
        basis = region.face(region.binding(x, x - z), np.ones(len(z)))
        return basis @ basis.T
