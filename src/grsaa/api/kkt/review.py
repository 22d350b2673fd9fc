"""What the convergence test cannot see at a root of the KKT system.

It takes the constraints' gradients for part of F, so a wrong one would move the root unseen. Each
entry is compared, row by row, with differences over a step that is fitted afresh and shorter than
any used. Nor can it tell a minimum from another stationary point.
"""

from dataclasses import replace
from enum import IntEnum, auto
from functools import partial
from typing import NamedTuple

import numpy as np

from grsaa.api.kkt.constraint import Constraint
from grsaa.api.kkt.five_point import FivePointStencil
from grsaa.api.kkt.system import kkt_of, summed
from grsaa.convergence.outcome import Outcome
from grsaa.convergence.tolerances import resolution
from grsaa.core.arrays import EPS, Array
from grsaa.core.matrices import dense
from grsaa.core.sampling.caller import Caller
from grsaa.core.sampling.evaluator import Evaluator, Note, NoteKind
from grsaa.core.sampling.rows import Dataset, Rows
from grsaa.core.task import Task
from grsaa.core.thresholds import DEFAULT_TOL, NOISE_DEVIATIONS

# The share of an entry that may be wrong; and that noise may make, of one and of a whole gradient.
_WRONG, _NEEDLESS_NOISE, _MOST_NOISE = 1e-8, 1e-10, 1e-7
# A difference weighs five noisy values, and a false alarm would discard a right jac.
_NOISE_IN_A_SLOPE = 10 * NOISE_DEVIATIONS
NO_MINIMUM = Note(
    NoteKind.NO_MINIMUM,
    "x is a stationary point, but F falls in some direction along the constraints that hold it. If "
    "f is the gradient of a cost, x is a maximum or a saddle there: try another x0",
)
# Over a step of the stencil, a change of this share of Σ |λ·∇g| is not rounding.
_CLEAR_FALL = 1e-5


class Severity(IntEnum):
    NONE = auto()
    SLIGHT = auto()
    """A root stands, but could be finer."""
    MENDED = auto()
    BEYOND_MENDING = auto()


class Fault(NamedTuple):
    """With the constraint to use from now on."""

    severity: Severity
    constraint: Constraint
    reason: str = ""


def gradient_fault(
    evaluator: Evaluator, index: int, fresh: Constraint, x: Array, rows: Dataset, multipliers: Array
) -> Fault:
    """Of the evaluator's constraint with this index. `fresh` is the same with steps fitted at x.

    `multipliers` has their sizes, or NaN where they are not known. The gradient of a value whose
    multiplier is zero cannot matter.
    """
    constraint = kkt_of(evaluator.caller).constraints[index]
    name = constraint.formula.name
    has_jac = constraint.formula.jac is not None
    used, fitted = constraint.stencil.steps, fresh.stencil.steps
    shorter = fresh.stencil._replace(steps=fitted if has_jac else np.minimum(used, fitted) / 2)
    job = partial(_compared, index, shorter, x)
    claimed, measured, size, miss, level = evaluator.total(job, rows, calls=0) / rows.mass
    noise = np.maximum(fresh.stencil.noise[:, None], EPS * level)
    allowed = _WRONG * size + _NOISE_IN_A_SLOPE * noise / shorter.steps
    matters = multipliers != 0
    is_checked = matters[:, None] & (fitted > 0)
    is_wrong = is_checked & (miss > allowed)
    if has_jac:
        if not is_wrong.any():
            return Fault(Severity.NONE, constraint)
        j, i = np.argwhere(is_wrong)[0]
        unit = evaluator.traits.scale.units[i]
        reason = (
            f"The jac of {name} disagrees with its values: entry [{j}, {i}] is "
            f"{claimed[j, i] / unit:.8g}, but they give {measured[j, i] / unit:.8g}. Differences "
            "were used instead"
        )
        return Fault(Severity.MENDED, fresh.without_jac(), reason)
    reason = (
        f"Differences cannot measure the gradient of {name} at x: it is noisy there, or has "
        "a kink, a jump or an infinite slope. Give its jac, or smooth it."
    )
    is_too_short = is_checked & (used < fitted / 16) & (noise / used > _NEEDLESS_NOISE * size)
    if is_wrong.any() or is_too_short.any():
        steps = np.where(is_wrong.any(axis=0), np.minimum(fitted, used / 16), fitted)
        steps = np.where(is_too_short.any(axis=0), fitted, steps)
        mended = replace(fresh, stencil=fresh.stencil._replace(steps=steps))
        return Fault(Severity.MENDED, mended, reason)
    is_noisy = matters & ~(noise[:, 0] <= size @ (_MOST_NOISE * used + 100 * EPS * np.abs(x)))
    if is_noisy.any():
        return Fault(Severity.BEYOND_MENDING, constraint, reason)
    # In large units even a slight bias shows in the residual, and `verify` would not share it.
    is_felt = (multipliers[:, None] * miss > DEFAULT_TOL / 10) & (used != fitted)
    return Fault(Severity.SLIGHT, fresh) if is_felt.any() else Fault(Severity.NONE, constraint)


def _compared(index: int, stencil: FivePointStencil, x: Array, caller: Caller, rows: Rows) -> Array:
    """Sums of shape (k, n): both gradients, the size of one, their gap, and the values' size."""
    constraint = kkt_of(caller).constraints[index]
    values, gradients = constraint.linearised(x, rows.batch)
    sums = np.zeros((5, *gradients.shape[1:]))
    for i, step in enumerate(stencil.steps.tolist()):
        claimed = gradients[..., i]
        found = stencil.slope(constraint.formula.on(rows.batch), x, values, i, step)
        miss = np.abs(claimed - found.value)
        if constraint.formula.jac is not None:  # on a kink it may give any slope between the sides
            miss = np.maximum(miss - found.roughness, 0)
        else:  # but differences may take one side for one unknown, and the other for the next
            miss = np.where(found.is_on_a_kink, found.roughness, miss)
        miss = np.where(np.isfinite(found.value) & np.isnan(claimed), np.inf, miss)
        parts = claimed, found.value, np.abs(found.value), miss, np.abs(values)
        sums[..., i] = [summed(rows, part) for part in parts]
    return sums


def falls_along_the_face(task: Task, root: Outcome) -> bool:
    """Whether x is plainly no minimum, by the convergence test's Jacobian, if it needed one."""
    from scipy.linalg import null_space

    kkt, region, z = kkt_of(task.evaluator.caller), task.region, task.region.clip(root.x)
    n, steps = kkt.caller.dimension, kkt.steps
    if root.verdict.jacobian is None or not z[n:].any():
        return False
    jacobian = dense(root.verdict.jacobian)[:, :n] * steps
    # Every active inequality, lest a direction be blamed in which it cannot move.
    active = region.contact(z, task.full.known_value(z), resolution(z)).active
    normals = np.vstack([jacobian[n:][z[n:] != 0], region.normals_of(active)[:, :n] * steps])
    normals = normals[normals.any(axis=1)]
    face = null_space(normals / np.abs(normals).max(axis=1, keepdims=True))
    slopes = np.linalg.eigvals(face.T @ (steps[:, None] * jacobian[:n]) @ face).real
    normal_term = np.abs(kkt.multipliers(z)) @ np.abs(jacobian[n:]).sum(axis=1)
    return bool((slopes < -_CLEAR_FALL * normal_term).any())
