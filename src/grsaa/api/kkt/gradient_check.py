"""Checking the gradients of constraints against their values.

The judge takes them for part of F, so a wrong one would move the root unseen. Each entry is
compared, row by row, with differences over a step that is fitted afresh and shorter than any used.
"""

from dataclasses import replace
from enum import IntEnum, auto
from functools import partial
from typing import NamedTuple

import numpy as np

from grsaa.api.kkt.constraint import Curve
from grsaa.api.kkt.stencil import Stencil
from grsaa.api.kkt.system import kkt_of, summed
from grsaa.core.arrays import EPS, Array
from grsaa.core.sampling.caller import Caller
from grsaa.core.sampling.evaluator import Evaluator
from grsaa.core.sampling.rows import Dataset, Rows
from grsaa.core.thresholds import DEFAULT_TOL, NOISE_DEVIATIONS

# The share of an entry that may be wrong; and that noise may make, of one and of a whole gradient.
_WRONG, _NEEDLESS_NOISE, _MOST_NOISE = 1e-8, 1e-10, 1e-7
# A difference weighs five noisy values, and a false alarm would discard a right jac.
_NOISE_IN_A_SLOPE = 10 * NOISE_DEVIATIONS


class Gravity(IntEnum):
    NONE = auto()
    SLIGHT = auto()
    """A root stands, but could be finer."""
    MENDED = auto()
    BEYOND_MENDING = auto()


class Fault(NamedTuple):
    """With the curve to use from now on."""

    gravity: Gravity
    curve: Curve
    reason: str = ""


def gradient_fault(
    evaluator: Evaluator, index: int, fresh: Curve, x: Array, rows: Dataset, pushes: Array
) -> Fault:
    """Of the evaluator's curve with this index. `fresh` is that curve with steps fitted at x.

    `pushes` are the sizes of its multipliers, or NaN where they are not known. The gradient of a
    value that does not push cannot matter.
    """
    curve = kkt_of(evaluator.caller).curves[index]
    used, fitted, has_jac = curve.stencil.steps, fresh.stencil.steps, curve.formula.jac is not None
    shorter = fresh.stencil._replace(steps=fitted if has_jac else np.minimum(used, fitted) / 2)
    job = partial(_compared, index, shorter, x)
    claimed, measured, size, miss, level = evaluator.total(job, rows, calls=0) / rows.mass
    noise = np.maximum(fresh.stencil.noise[:, None], EPS * level)
    allowed = _WRONG * size + _NOISE_IN_A_SLOPE * noise / shorter.steps
    matters = pushes != 0
    is_checked = matters[:, None] & (fitted > 0)
    is_wrong = is_checked & (miss > allowed)
    if has_jac:
        for j, i in np.argwhere(is_wrong):
            reason = (
                f"The jac of {curve.name} disagrees with its values: entry [{j}, {i}] is "
                f"{claimed[j, i]:.8g}, but they give {measured[j, i]:.8g}. Differences were used "
                "instead"
            )
            return Fault(Gravity.MENDED, fresh.without_jac(), reason)
        return Fault(Gravity.NONE, curve)
    reason = (
        f"Differences cannot measure the gradient of {curve.name} at x: it is noisy there, or has "
        "a kink, a jump or an infinite slope. Give its jac, or smooth it."
    )
    is_too_short = is_checked & (used < fitted / 16) & (noise / used > _NEEDLESS_NOISE * size)
    if is_wrong.any() or is_too_short.any():
        steps = np.where(is_wrong.any(axis=0), np.minimum(fitted, used / 16), fitted)
        steps = np.where(is_too_short.any(axis=0), fitted, steps)
        return Fault(
            Gravity.MENDED, replace(fresh, stencil=fresh.stencil._replace(steps=steps)), reason
        )
    is_noisy = matters & ~(noise[:, 0] <= size @ (_MOST_NOISE * used + 100 * EPS * np.abs(x)))
    if is_noisy.any():
        return Fault(Gravity.BEYOND_MENDING, curve, reason)
    # In large units even a slight bias shows in the residual, and `verify` would not share it.
    is_felt = (pushes[:, None] * miss > DEFAULT_TOL / 10) & (used != fitted)
    return Fault(Gravity.SLIGHT, fresh) if is_felt.any() else Fault(Gravity.NONE, curve)


def _compared(index: int, stencil: Stencil, x: Array, caller: Caller, rows: Rows) -> Array:
    """Sums of shape (k, n): both gradients, the size of one, their gap, and the values' size."""
    curve = kkt_of(caller).curves[index]
    values, gradients = curve.linearised(x, rows.batch)
    sums = np.zeros((5, *gradients.shape[1:]))
    for i, step in enumerate(stencil.steps.tolist()):
        claimed, found = gradients[..., i], stencil.slope(curve.on(rows.batch), x, values, i, step)
        miss = np.abs(claimed - found.value)
        if curve.formula.jac is not None:  # on a kink it may give any slope between the sides
            miss = np.maximum(miss - found.roughness, 0)
        else:  # but differences may take one side for one unknown, and the other for the next
            miss = np.where(found.is_on_a_kink, found.roughness, miss)
        miss = np.where(np.isfinite(found.value) & np.isnan(claimed), np.inf, miss)
        parts = claimed, found.value, np.abs(found.value), miss, np.abs(values)
        sums[..., i] = [summed(rows, part) for part in parts]
    return sums
