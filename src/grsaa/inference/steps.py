"""The inverse Jacobian of a step function's expectation."""

import numpy as np

from grsaa.arrays import Array, max_norm
from grsaa.inference.reasons import FEW_JUMPS, ROUGH, SINGULAR, TIED, Untrusted
from grsaa.judge.steps import MOST_UNKNOWNS, Steps
from grsaa.staircase.bandwidth import fitted_in_place
from grsaa.staircase.detection import stepped_equations
from grsaa.staircase.finishing import mixed_jacobian
from grsaa.staircase.normal_map import NormalMap
from grsaa.staircase.stencil import LEAST_ROWS_FOR_EACH_UNKNOWN, Stencil
from grsaa.task import Task

# By how much a column's response may differ over half its length. A tie at x doubles it.
_SECOND_WIDTH = 1.8


def staircase_gain(task: Task, x: Array, value: Array, known: Steps | None) -> Array:
    """It maps a change in F to the change in x. `known` is what the judge found."""
    n = len(x)
    if n > MOST_UNKNOWNS:
        raise Untrusted(f"f is a step function of more than {MOST_UNKNOWNS} unknowns")
    if known is not None and known.is_tied:
        raise Untrusted(TIED)
    sizes = np.where(x == 0, max_norm(x) or 1.0, np.abs(x))
    widths = 1e-3 * sizes if known is None or known.widths is None else known.widths / 2
    problem = NormalMap.at_scale(task, 10 * widths)
    z, some = problem.unfolded(x, value), task.subsample(max(4096, 40 * n**2))
    frame = fitted_in_place(problem, some, z, np.diag(widths), 80).frame
    frame = frame * (some.size / task.evaluator.size) ** (1 / 3)
    stencil = fitted_in_place(problem, task.full, z, frame, 8)
    if not stencil.is_defined:
        raise Untrusted(ROUGH)
    stepped = stepped_equations(stencil, task.full) if known is None else known.equations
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
