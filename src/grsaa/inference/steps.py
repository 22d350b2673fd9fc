"""The inverse Jacobian of a step function's expectation."""

import numpy as np

from grsaa.arrays import Array, max_norm
from grsaa.inference.doubts import FEW_JUMPS, ROUGH, SINGULAR, TIED, Untrusted
from grsaa.local.task import Staircase, Task
from grsaa.sampling.means import SampleMean
from grsaa.staircase.detection import stepped_equations
from grsaa.staircase.finishing import mixed_jacobian
from grsaa.staircase.method import MOST_UNKNOWNS
from grsaa.staircase.narrowing import fitted_in_place
from grsaa.staircase.stencil import LEAST_ROWS_FOR_EACH_UNKNOWN, Stencil
from grsaa.staircase.unfolding import Unfolded

# By how much a column's response may differ over half its length. A tie at x doubles it.
_SECOND_WIDTH = 1.8


def staircase_gain(task: Task, x: Array, value: Array, known: Staircase | None) -> Array:
    """It maps a change in F to the change in x. `known` spares finding the frame again."""
    n = len(x)
    if n > MOST_UNKNOWNS:
        raise Untrusted(f"f is a step function of more than {MOST_UNKNOWNS} unknowns")
    if known is not None and known.is_tied:
        raise Untrusted(TIED)
    if known is None:
        sizes = np.where(x == 0, max_norm(x) or 1.0, np.abs(x))
        problem = Unfolded.at_scale(task, sizes)
        z = problem.unfolded(x, value)
        some = SampleMean.subsample(task.evaluator, task.differences, max(4096, 40 * n**2))
        frame = fitted_in_place(problem, some, z, np.diag(1e-3 * sizes), 80).frame
    else:
        problem, z, frame = Unfolded(task, known.stiffness), known.z, known.frame
    stencil = fitted_in_place(problem, task.full, z, frame, 8)
    if not stencil.is_defined:
        raise Untrusted(ROUGH)
    stepped = stepped_equations(stencil, task.full) if known is None else known.stepped
    if (stencil.rows_felt[stepped] < LEAST_ROWS_FOR_EACH_UNKNOWN * n).any():
        raise Untrusted(FEW_JUMPS)
    if stencil.has_flat_column:
        raise Untrusted(SINGULAR)
    if stencil.is_stuck.any() or not stencil.is_fitted:
        raise Untrusted(TIED)
    inverse = np.linalg.inv(mixed_jacobian(stencil, task.full, stepped) @ stencil.frame)
    # The second step size: slopes that belong to the expectation survive halving the frame.
    half = Stencil(problem, task.full, z, stencil.frame / 2)
    kept = np.diag(inverse @ half.jacobian @ stencil.frame)
    if kept.max() > _SECOND_WIDTH or kept.min() < 1 / _SECOND_WIDTH**2:
        raise Untrusted(TIED if kept.max() > _SECOND_WIDTH else FEW_JUMPS)
    gain: Array = problem.along_face(z) @ stencil.frame @ inverse
    return gain
