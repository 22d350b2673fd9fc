"""A heuristic for when a jump that all rows make at once counts towards a root.

No amount of samples would smooth it. It counts if it is like the kink of a convex cost: F jumps
across zero, and does not fall back beyond. At a pole or where an angle wraps round, F does fall
back. Rounding makes such jumps too, but those are small, or come one after another.
"""

import numpy as np

from grsaa.convergence.jumps import FURTHER, LEAST_JUMP
from grsaa.convergence.point import CLOSE, Point
from grsaa.core.arrays import Array, Mask, ratio

ALL_ROWS = 1 - 1e-9
# A jump of this share of an equation's terms cannot be rounding.
_LARGE_JUMP = 1e-2
# A share of x that spans some steps of single precision.
_SPAN = 3e-7
# A move over which F is seen to fall back, even in large units.
_WIDE = 1e-4


def may_be_kinks(point: Point, jumps: Array) -> Mask:
    """For each equation, whether these jumps of groups of rows carry it across zero.

    One that only ends at zero may be where F underflows. With a multiplier, zero is not the aim.
    """
    rise, fall = (np.maximum(side * jumps, 0).max(axis=1).sum(axis=0) for side in (1, -1))
    margin = np.minimum(point.value + rise, fall - point.value)
    is_across = point.active_normals.any(axis=0) | (margin > 1e-9 * (rise + fall))
    may_be: Mask = is_across & (rise + fall > LEAST_JUMP * point.magnitude)
    return may_be


def are_kinks(point: Point, jumped: Array) -> bool:
    """`jumped` has the share of rows that jump, as each unknown rises and then as each falls."""
    x, n = point.x, len(point.x)
    if len(jumped) < 2 * n:
        return False
    is_shared = np.maximum(jumped[:n], jumped[n:]) > ALL_ROWS
    lengths = np.where(x == 0, CLOSE, _SPAN * np.abs(x))
    least = np.maximum(1e-11, 10 * point.evaluator.traits.eps)

    def changes(move: Array) -> Array:
        ends = point.moved(np.outer([-FURTHER, -1, 1, FURTHER], move))
        return np.diff(point.full.values(ends), axis=0)

    for j in np.flatnonzero(is_shared.any(axis=1)):
        axis = np.arange(n) == j
        # Only an unknown's own equation is sure to rise with it.
        watched = axis if is_shared[j, j] else is_shared[j]
        before, across, after = changes(np.where(axis, lengths, 0.0))
        beyond = ratio(np.array([before, after]), across)
        goes_on = beyond.min(axis=0) > -least
        # An unknown near zero has no size of its own, so that move may have been far too short.
        if abs(x[j]) < 1 and (np.abs(beyond) < least)[:, watched].all():
            wide = changes(np.where(axis, _WIDE, 0.0))
            goes_on = ratio(wide[::2], across).min(axis=0) > -least
        is_alone = (beyond.sum(axis=0) < 1) | (np.abs(across) > _LARGE_JUMP * point.magnitude)
        if not (goes_on & is_alone)[watched].all():
            return False
    return True
