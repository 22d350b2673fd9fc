"""A heuristic short cut for an F that is constant between its jumps.

The slope of a piecewise linear cost is such an F. It gets the usual tests for jumps, without the
search for slopes that would cost most of the calls.
"""

import numpy as np

from grsaa.convergence.convex_hull import zero_in_hull
from grsaa.convergence.jumps import JumpEvidence
from grsaa.convergence.point import Point
from grsaa.convergence.small_jumps import among_small_jumps
from grsaa.core.arrays import every, generic_direction
from grsaa.core.sampling.means import SampleMean

# How far a plateau may reach, beside its unknown.
_PLATEAUS = np.array([0.1, 10.0])


def if_piecewise_constant(point: Point, few: SampleMean) -> JumpEvidence | None:
    """The evidence that x is a root of such an F. None refutes nothing."""
    if point.is_too_near_for_jumps:
        return None
    move = 100 * point.radius * generic_direction(len(point.x))
    for mean in (point.probe, few):
        near, far = mean.values(point.moved(np.array([move, 2 * move])))
        if not every(near == far):
            return None
    for mean in point.means():
        if mean is point.full and (jumps := _on_jumps(point)):
            return jumps
        if jumps := among_small_jumps(point, mean.size):
            return jumps
    return None


def _on_jumps(point: Point) -> JumpEvidence | None:
    """No equation may merely have died away: each jumps, has a multiplier or takes both signs."""
    root = zero_in_hull(point, None)
    if root is None or root.jumps is None:
        return None
    is_firm = point.mixed_with(root.jumps.equations) | point.contact.is_held
    others = np.flatnonzero(~is_firm).tolist()
    if root.is_interior or all(takes_both_signs(point, i) for i in others):
        return root.jumps
    return None


def takes_both_signs(point: Point, i: int) -> bool:
    """On the two sides of its own unknown, as beyond the ends of a plateau of roots."""
    axis = np.where(np.arange(len(point.x)) == i, 1.0, 0.0)

    def sign(side: int) -> float:
        for length in side * (abs(point.x[i]) or 1.0) * _PLATEAUS:
            value = point.full.values(point.moved(length * axis)[None])[0, i]
            if abs(value) > 1e-6 * point.magnitude[i]:
                return float(np.sign(value))
        return 0.0

    return sign(1) * sign(-1) < 0
