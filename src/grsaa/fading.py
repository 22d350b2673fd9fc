"""Telling a root from a place where the residual has merely faded below rounding."""

from collections.abc import Callable

import numpy as np

from grsaa.arrays import Array, max_norm
from grsaa.linearisation import balanced_inverse
from grsaa.means import Mean
from grsaa.task import Task

_FIRM_SLOPE = 1e-2
_DIRECTIONS_TRIED = 4
_FAR_OUT = 30


def has_faded(task: Task, mean: Mean, x: Array, value: Array, jacobian: Array) -> bool:
    """Whether x lies on a tail along which the residual dies away without reaching zero.

    Only a direction with almost no slope can be such a tail. It is one if points far out still
    look like roots while, on the way back, the residual rises as gradually as an exponential.
    Collinear unknowns are flat both ways, and a hinge rises like a power: both are true roots.
    """
    region = task.region
    units = 1 + np.abs(x)
    basis = region.face(region.binding(x, value), units)
    if not basis.size:
        return False
    reduced = (basis.T / units) @ jacobian @ basis
    if max_norm(reduced) == np.inf:
        return False
    _, slopes, directions = np.linalg.svd(reduced)
    weak = directions[slopes <= max(_FIRM_SLOPE, 1e-7 * slopes[0])]
    if not len(weak):
        return False
    weakest = weak[-_DIRECTIONS_TRIED:] @ basis.T
    # With many flat directions the tail is a cone, and the way that x came is likely inside it.
    ways = np.array([x - task.start, x])
    flat_ways = (ways / units**2) @ basis @ weak.T @ weak @ basis.T
    outs = [*weakest, *-weakest, *flat_ways, *ways]
    # The error of a difference Jacobian tilts each direction a little.
    still_a_root = max(task.tol, 1e-7 * slopes[0])

    def residual(point: Array) -> float:
        point = region.project(point)
        return region.residual(point, mean.value(point))

    for out in outs:
        if max_norm(out / units) < 0.01:
            continue
        if not region.is_open_towards(x, out) or (far := residual(x + out)) > still_a_root:
            continue
        scaled = out / units
        to_start = float((x - task.start) / units @ scaled / (scaled @ scaled))
        # So far out, rounding hides how the residual rises, and a true root would lie nearer.
        is_far_out = to_start > 0.5 and max_norm(out / (1 + np.abs(task.start))) > _FAR_OUT
        if is_far_out and (far < 1e-13 or not balanced_inverse(reduced, cutoff=1e-7)[1]):
            return True
        for back in (1.0, to_start):
            height = residual(x - back * out) if back > 0 else 0.0
            if height > 1e3 * far and _rises_gradually(residual, x, -back * out, min(height, 1)):
                return True
    return False


def _rises_gradually(
    residual: Callable[[Array], float], x: Array, way: Array, height: float
) -> bool:
    """Whether each hundredfold rise takes about as long a stretch of the way as the one after."""

    def crossing(level: float) -> float:
        below, above = 0.0, 1.0
        while above - below > 1e-16 and above - below > 1e-6 / (1 + max_norm(way)):
            middle = (below + above) / 2
            if middle in (below, above):
                break
            below, above = (
                (below, middle) if residual(x + middle * way) > level else (middle, above)
            )
        return above

    low, middle, high = (crossing(height * share) for share in (1e-6, 1e-4, 1e-2))
    return middle - low > 0.5 * (high - middle) > 0
