"""Telling a root from a place where the residual has merely faded below rounding.

Only where F has almost no slope can x lie on such a tail. It does if points far out still look
like roots while, on the way back, the residual rises as gradually as an exponential. Collinear
unknowns are flat both ways, and a hinge or a multiple root rises like a power: those are roots.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from grsaa.arrays import Array, max_norm
from grsaa.local.linearisation import balanced_inverse
from grsaa.local.task import Task
from grsaa.sampling.means import Mean

Height = Callable[[Array], float]

_FIRM_SLOPE = 1e-2
_DEAD_SLOPE = 1e-5
_MOST_TRIED = 4
_FAR_OUT = 30


def has_faded(task: Task, mean: Mean, x: Array, value: Array, jacobian: Array) -> bool:
    """Whether x, whose residual is within tol, lies on a tail instead of at a root."""
    return _has_flat_direction(task, mean, x, value, jacobian) or _has_dead_equation(
        task, mean, x, value, jacobian
    )


def _has_flat_direction(task: Task, mean: Mean, x: Array, value: Array, jacobian: Array) -> bool:
    region = task.region
    units = 1 + np.abs(x)
    basis = region.face(region.binding(x, value), units)
    reduced = (basis.T / units) @ jacobian @ basis
    if not basis.size or max_norm(reduced) == np.inf:
        return False
    _, slopes, directions = np.linalg.svd(reduced)
    weak = directions[slopes <= max(_FIRM_SLOPE, 1e-7 * slopes[0])]
    if not len(weak):
        return False
    # Rounding in F alone can make a root, very far out, where the true F has none.
    is_far_from_start = max_norm(x / (1 + np.abs(task.start))) > _FAR_OUT
    if is_far_from_start and max_norm(balanced_inverse(reduced)[0]) > 1e15:
        return True
    weakest = weak[-_MOST_TRIED:] @ basis.T
    # With many flat directions the tail is a cone, and the way that x came is likely inside it.
    ways = np.array([x - task.start, x])
    flat_ways = (ways / units**2) @ basis @ weak.T @ weak @ basis.T
    # The error of a difference Jacobian tilts each direction a little.
    still_a_root = max(task.tol, 1e-7 * slopes[0])

    def residual(point: Array) -> float:
        point = region.project(point)
        return region.residual(point, mean.value(point))

    for out in (*weakest, *-weakest, *flat_ways, *ways):
        scaled = out / units
        if max_norm(scaled) < 0.01 or not region.is_open_towards(x, out):
            continue
        if (far := residual(x + out)) > still_a_root:
            continue
        to_start = float((x - task.start) / units @ scaled / (scaled @ scaled))
        # So far out, rounding hides how the residual rises, and a true root would lie nearer.
        is_far_out = to_start > 0.5 and max_norm(out / (1 + np.abs(task.start))) > _FAR_OUT
        if is_far_out and (far < 1e-13 or not balanced_inverse(reduced, cutoff=1e-7)[1]):
            return True
        if _rises_gradually(residual, x, -max(1.0, to_start) * out, floor=far):
            return True
    return False


def _has_dead_equation(task: Task, mean: Mean, x: Array, value: Array, jacobian: Array) -> bool:
    """An equation with no slope at all can be tested alone, whatever the others do on the way."""
    region = task.region
    slopes = np.abs(jacobian * (1 + np.abs(x))).max(axis=1)

    def size(equation: int, point: Array) -> float:
        return max_norm(mean.value(region.project(point))[equation : equation + 1])

    for i in np.flatnonzero((slopes <= _DEAD_SLOPE) & (np.abs(value) <= task.tol))[:_MOST_TRIED]:
        for out in (x - task.start, x):
            far = size(i, x + out) if region.is_open_towards(x, out) else np.inf
            if far <= task.tol and _rises_gradually(partial(size, i), x, -out, floor=far):
                return True
    return False


def _rises_gradually(height: Height, x: Array, way: Array, floor: float) -> bool:
    """Whether each hundredfold rise takes about as long a stretch of the way as the one after."""
    # The way may cross a narrow hill, so look for its top first.
    shares = np.append(np.geomspace(1e-3, 0.1, 8), np.linspace(0.125, 1, 16))
    heights = [min(height(x + share * way), 1.0) for share in shares]
    top, peak = max(heights), float(shares[np.argmax(heights)])
    if top <= 1e3 * floor:
        return False

    def crossing(level: float) -> float:
        below, above = 0.0, peak
        while above - below > max(1e-15, 1e-6 / (1 + max_norm(way))):
            middle = (below + above) / 2
            below, above = (below, middle) if height(x + middle * way) > level else (middle, above)
        return above

    low, middle, high = (crossing(top * share) for share in (1e-6, 1e-4, 1e-2))
    return middle - low > 0.5 * (high - middle) > 0
