"""Starts for Newton's method: the caller's, and then a fixed sequence of others at many scales.

The driver finishes every point that a method proposes with `search/newton/`, so these two methods
only propose where it begins.
"""

from collections.abc import Iterator
from itertools import islice

import numpy as np

from grsaa.core.arrays import Array, max_norm
from grsaa.core.sampling.means import Mean
from grsaa.core.sets.region import Region
from grsaa.core.task import Task
from grsaa.search.methods.method import Method, Points, Role
from grsaa.search.newton.damped import NEWTONS_METHOD

_RESTARTS, _DOMAIN_PROBES = 45, 1000
# Within a sweep of so many points, their scales range ever more widely.
_SWEEP_LENGTH = 135


def the_start(task: Task, mean: Mean, start: Array) -> Points:
    yield start


def other_starts(task: Task, mean: Mean, start: Array) -> Points:
    others = (x for x in defined_starts(task.region, mean, start) if x is not start)
    yield from islice(others, _RESTARTS)


def defined_starts(region: Region, mean: Mean, start: Array) -> Iterator[Array]:
    """`start`, then a fixed sequence of feasible points, leaving out those where f is undefined."""
    for x in islice(candidates(region, start), _DOMAIN_PROBES):
        if max_norm(mean.value(x)) < np.inf:
            yield x


def candidates(region: Region, start: Array) -> Iterator[Array]:
    """Around the start, and around the corner of the bounds, which without any is the origin.

    The kinds of point and their scales are heuristics.
    """
    yield start
    n, units = len(start), 1 + np.abs(start)
    has_lower, has_upper = np.isfinite(region.lower), np.isfinite(region.upper)
    corner = np.where(has_lower, region.lower, np.where(has_upper, region.upper, 0.0))
    inward = np.where(has_lower | ~has_upper, 1.0, -1.0)
    yield region.interior(corner, 1 + np.abs(start - corner))
    # An unknown that starts tiny may well be measured in tiny units.
    own_units = np.where(start == corner, 1.0, np.abs(start - corner))
    random = np.random.default_rng(0)
    for attempt in range(_DOMAIN_PROBES):
        sweep, position = divmod(attempt, _SWEEP_LENGTH)
        decades = 1 + position / 12 / (1, 4, 7)[sweep % 3]  # wide, then narrower
        noise = random.standard_normal(n)
        scale = 10 ** random.uniform(-decades, decades)
        nearness = 10 ** random.uniform(-8, 0)
        cycle, kind = divmod(attempt, 5)
        is_in_own_units = cycle % 2 == 1
        sizes = own_units if is_in_own_units else units
        if kind == 0:  # logarithms and roots make small positive values the likeliest to be defined
            x = corner + inward * scale * sizes * np.abs(noise)
        elif kind == 1:  # well away from the start
            x = start + max(scale, 1 / scale) / 4 * sizes * noise
        elif kind == 2:  # on the diagonal, where many unknowns are all small or all large
            x = corner + inward * scale * (own_units if is_in_own_units else 1.0)
        elif kind == 3:  # far from the origin, the start's size overstates the way to the root
            x = start + nearness * own_units * noise
        else:  # around the origin, with either sign
            x = scale * sizes * noise
        # Projected, these would pile up on the faces of a box.
        anywhere = region.lower + random.random(n) * (region.upper - region.lower)
        is_redrawn = np.isfinite(anywhere) & (x != region.clip(x))
        yield region.interior(np.where(is_redrawn, anywhere, x), sizes)


NEWTON = Method(NEWTONS_METHOD, Role.LOCAL, the_start, lambda task: not task.region.is_large)
RESTARTS = Method("Newton's method from another start", Role.SEARCH, other_starts, share=3)
