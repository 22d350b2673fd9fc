"""Whether a stationary point on a curved constraint is plainly no minimum."""

import numpy as np

from grsaa.api.kkt.system import kkt_of
from grsaa.convergence.outcome import Outcome
from grsaa.convergence.tolerances import resolution
from grsaa.core.matrices import dense
from grsaa.core.sampling.evaluator import Note, NoteKind
from grsaa.core.task import Task

NO_MINIMUM = Note(
    NoteKind.NO_MINIMUM,
    "x is a stationary point, but F falls in some direction along the constraints that hold it. If "
    "f is the gradient of a cost, x is a maximum or a saddle there: try another x0",
)
# Over a step of the stencil, a change of this share of the constraints' force is not rounding.
_CLEAR = 1e-5


def falls_along_the_face(task: Task, root: Outcome) -> bool:
    """By the Jacobian that the judge measured; False if it needed none."""
    from scipy.linalg import null_space

    kkt, region, z = kkt_of(task.evaluator.caller), task.region, task.region.clip(root.x)
    n, steps = kkt.caller.dimension, kkt.steps
    if root.verdict.jacobian is None or not z[n:].any():
        return False
    jacobian = dense(root.verdict.jacobian)[:, :n] * steps
    # Every wall that x touches, lest a direction be blamed in which it cannot move.
    walls = region.contact(z, task.full.known_value(z), resolution(z)).active
    normals = np.vstack([jacobian[n:][z[n:] != 0], region.normals_of(walls)[:, :n] * steps])
    normals = normals[normals.any(axis=1)]
    face = null_space(normals / np.abs(normals).max(axis=1, keepdims=True))
    slopes = np.linalg.eigvals(face.T @ (steps[:, None] * jacobian[:n]) @ face).real
    force = np.abs(kkt.multipliers(z)) @ np.abs(jacobian[n:]).sum(axis=1)
    return bool((slopes < -_CLEAR * force).any())
