"""Mehrotra's primal-dual interior-point method (SIAM J. Optim. 2, 1992), for constraints.

It bears a singular Jacobian and keeps sparse matrices sparse, so on a large polyhedron it comes
before Newton's method. Its steps are in `core/sets/interior_point.py`, which projections use too.
"""

import math
from itertools import islice

from grsaa.convergence.crossing import WEAK
from grsaa.core.arrays import Array
from grsaa.core.matrices import is_finite
from grsaa.core.sampling.means import Mean
from grsaa.core.task import Task
from grsaa.search.methods.method import Method, Points, Role
from grsaa.search.methods.restarts import defined_starts

_NAME = "an interior-point path"
_INTERIOR_ERROR = 1e-15


def from_several_starts(task: Task, mean: Mean, start: Array) -> Points:
    first = 8 if task.region.is_large else 0
    for x in islice(defined_starts(task.region, mean, start), first, 40, 8):
        yield from _path(task, mean, x)


def if_singular(task: Task, mean: Mean, start: Array) -> Points:
    """Active sets are then as slow for restarts as they were for Newton's method."""
    region, x = task.region, task.region.interior(start, mean.differences.units(start))
    if is_finite(jacobian := mean.linearise(x)[1]):
        face = region.on_face(jacobian, region.is_equality, mean.differences.units(x))
        if not face.is_regular or face.drop_weak_directions(WEAK):
            yield from _path(task, mean, x)


def _path(task: Task, mean: Mean, x: Array) -> Points:
    from grsaa.core.sets.interior_point import InteriorPoint

    region, mean = task.region, mean.renewed()
    mean.differences.retest()
    error = math.inf
    for iterate in InteriorPoint(region, mean.linearise, x).steps():
        was = error
        x, error = iterate.x, iterate.error
        task.monitor.step(x, min(1.0, error), mean.size)
        if error < _INTERIOR_ERROR or was / 2 < error < 1e-11:
            break
        yield None
    if error < math.sqrt(_INTERIOR_ERROR):
        held = iterate.binding & (region.source < len(x))
        x = x.copy()
        x[region.source[held]] = (region.sign * region.offsets)[held]
    yield region.project(x)


def _has_only_bounds(task: Task) -> bool:
    """Other constraints often make up for the rank that the Jacobian lacks."""
    region = task.region
    is_plain = region.is_box and not region.multiplier_count
    return is_plain and not (region.is_unconstrained or region.is_large)


MEHROTRA_FIRST = Method(_NAME, Role.LOCAL, _path, lambda task: task.region.is_large)
MEHROTRA_IF_SINGULAR = Method(_NAME, Role.LOCAL, if_singular, _has_only_bounds)
MEHROTRA = Method(
    _NAME, Role.SEARCH, from_several_starts, lambda task: not task.region.is_unconstrained
)
