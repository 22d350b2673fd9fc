"""The test for an affine F, as of a linear programme, where constraints bind. It needs no Jacobian.

Solutions are then often many, so F has flat directions. But an affine F has no root at infinity,
and a residual that is only rounding is enough. That F is affine is sampled along a few rays, at
every scale: the foot of a hill would show on one of them.
"""

import numpy as np

from grsaa.convergence.point import Point
from grsaa.convergence.tolerances import residual_limit, rounding
from grsaa.core.arrays import EPS, Array, every, generic_direction, max_norm, some
from grsaa.core.sampling.affinity import is_straight, is_straight_to
from grsaa.core.thresholds import NEVER_SPLIT

# Along each ray, as shares of its length.
_STOPS = 8.0 ** np.arange(-5, 1)
# A ray outwards goes so many times the size of x.
_FAR = 64
# A few moves show the terms that cancel within f only to within such a factor.
_MARGIN = 64


def is_cheaper_than_slopes(point: Point) -> bool:
    """Differences would take more passes, also because they seek slopes that a flat F lacks."""
    evaluator = point.evaluator
    if evaluator.has_jacobian or evaluator.size > NEVER_SPLIT or not some(point.contact.active):
        return False
    return len(point.x) > 4 * len(_STOPS) or not evaluator.traits.has_slope


def is_affine_root(point: Point) -> bool:
    x, full, region = point.x, point.full, point.region
    if not some(point.contact.active):
        return False
    size = np.where(x == 0, max_norm(x) or 1.0, np.abs(x))
    outwards = point.moved(_FAR * size * generic_direction(len(x)))
    few = point.probe
    if not is_straight_to(few, x, outwards):
        return False
    # An equation that is zero all around may have underflowed, unless constraints decide x.
    is_decided = point.contact.is_held | (np.ones(len(region.row_lower)) @ abs(region.matrix) > 0)
    if some((few.value(outwards) == few.value(x)) & ~is_decided):
        return False
    bound = point.shared(rounding(point.evaluator, point.magnitude, _cancelled(point)))
    if point.contact.is_mixed is not None:  # the projection spreads its rounding over the face
        bound += _MARGIN * EPS * max_norm(point.value[point.contact.is_mixed])
    if not every(np.abs(point.projected_residual) <= bound):
        return False
    # Far enough along a flat direction, any residual would pass for rounding.
    spread = point.standard_deviation
    sizes = point.shared(np.where(spread > 0, spread, np.abs(full.value(region.corner))))
    if some((sizes > 0) & (bound > _MARGIN * residual_limit(sizes))):
        return False
    ends = (outwards, point.moved(x - outwards), region.corner)
    rays = (x + np.outer(_STOPS, end - x) for end in ends if some(end != x))
    return all(is_straight(full, x, point.value, 2 * bound, ray) for ray in rays)


def _cancelled(point: Point) -> Array:
    """The size of the terms of F, from moves of each unknown by some share of itself."""
    x = point.x
    moves = np.array([x * generic_direction(len(x), k) for k in range(3)])
    changes = point.full.values(point.moved(moves / 4)) - point.value
    return np.asarray(_MARGIN * 4 * np.abs(changes).max(axis=0))
