"""The inverse Jacobian of a step function's expectation."""

import numpy as np

from grsaa.convergence.jumps import JumpEvidence
from grsaa.core.arrays import Array, Mask, max_norm
from grsaa.core.matrices import Factors
from grsaa.core.sampling.means import SampleMean
from grsaa.core.sets.region import Region
from grsaa.core.task import Task
from grsaa.core.thresholds import MAX_UNKNOWNS_WITH_JUMPS
from grsaa.inference.reasons import CRAMPED, FEW_JUMPS, ROUGH, SINGULAR, TIED, Untrusted
from grsaa.search.nonsmooth.finishing import jumping_equations, mixed_jacobian
from grsaa.search.nonsmooth.stencil import LEAST_ROWS_FOR_EACH_UNKNOWN, NormalMap, Stencil

# By how much a column's response may differ over half its length. A tie at x doubles it.
_SECOND_WIDTH = 1.8


def smoothed_inverse_jacobian(
    task: Task, x: Array, binding: Mask, known: JumpEvidence | None
) -> Array:
    """It maps a change in F to the change in x along the face. `known` is from the verdict."""
    n = len(x)
    if n > MAX_UNKNOWNS_WITH_JUMPS:
        raise Untrusted(f"f is a step function of more than {MAX_UNKNOWNS_WITH_JUMPS} unknowns")
    if known is not None and known.is_tied:
        raise Untrusted(TIED)
    sizes = np.where(x == 0, max_norm(x) or 1.0, np.abs(x))
    widths = 1e-3 * sizes if known is None or known.widths is None else known.widths / 2
    problem = NormalMap.at_scale(task, 10 * widths)
    some = task.subsample(max(4096, 40 * n**2))
    frame = _fitted(problem, some, x, binding, np.diag(widths), 80).frame
    frame = frame * (some.size / task.evaluator.size) ** (1 / 3)
    stencil = _fitted(problem, task.full, x, binding, frame, 8)
    z = stencil.z
    if (_overreach(task.region, problem.projected(z)[0], binding, stencil.frame) > 0).any():
        raise Untrusted(CRAMPED)
    if not stencil.is_defined:
        raise Untrusted(ROUGH)
    jumping = jumping_equations(stencil, task.full) if known is None else known.equations
    if (stencil.rows_felt[jumping] < LEAST_ROWS_FOR_EACH_UNKNOWN * n).any():
        raise Untrusted(FEW_JUMPS)
    if stencil.has_flat_column:
        raise Untrusted(SINGULAR)
    if stencil.is_stuck.any() or not stencil.is_fitted:
        raise Untrusted(TIED)
    slopes = Factors(mixed_jacobian(stencil, task.full, jumping) @ stencil.frame)
    if not slopes.regular:
        raise Untrusted(SINGULAR)
    inverse = slopes.solve(np.eye(n))
    # The second width: slopes that belong to the expectation survive halving the frame.
    half = Stencil(problem, task.full, z, stencil.frame / 2)
    kept = np.diag(inverse @ half.jacobian @ stencil.frame)
    if kept.max() > _SECOND_WIDTH or kept.min() < 1 / _SECOND_WIDTH**2:
        raise Untrusted(TIED if kept.max() > _SECOND_WIDTH else FEW_JUMPS)
    return np.asarray(problem.along_face(z) @ stencil.frame @ inverse)


def _fitted(
    problem: NormalMap, mean: SampleMean, x: Array, binding: Mask, frame: Array, rounds: int
) -> Stencil:
    """The stencil near x after at most so many refits."""
    for _ in range(rounds):
        stencil = Stencil(problem, mean, _centre(problem.task.region, x, binding, frame), frame)
        if stencil.is_defined and stencil.is_fitted:
            break
        frame = stencil.refitted(0.25) if stencil.is_defined else frame / 3
    return stencil


def _centre(region: Region, x: Array, binding: Mask, frame: Array) -> Array:
    """A z whose whole stencil projects onto the face where these are binding.

    A stencil across the boundary would mix the normal map's stiffness into the slopes of F.
    """
    if region.is_unconstrained:
        return x
    cleared = binding.copy()
    for _ in range(len(x)):
        if not (excess := np.maximum(_overreach(region, x, binding, 1.1 * frame), 0)).any():
            break
        cleared |= excess > 0
        x = x - np.linalg.lstsq(region.normals[cleared], 1.01 * excess[cleared])[0]
    normals = region.normals[binding]
    multipliers = np.abs(np.linalg.lstsq(normals.T, frame)[0]).max(axis=1)
    return np.asarray(x + 2 * multipliers @ normals)


def _overreach(region: Region, x: Array, binding: Mask, frame: Array) -> Array:
    """How far the frame, laid on the face at x, passes each of the other inequalities."""
    basis = region.face(binding, np.ones(len(x)))
    reach = np.abs(region.normals @ basis @ (basis.T @ frame)).max(axis=1)
    # An inequality that the face runs along is met by rounding alone.
    is_across = reach > 1e-9 * np.abs(region.normals) @ np.abs(frame).max(axis=1)
    return np.where(is_across & ~binding, reach - region.slack(x), 0.0)
