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
    """Around the start, and around the corner of the bounds, which without any is the origin."""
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
        spread = 1 + attempt % 135 / 12 / (1 + attempt // 135 % 3 * 3)
        noise, scale = random.standard_normal(n), 10 ** random.uniform(-spread, spread)
        sizes = own_units if attempt // 5 % 2 else units
        # Logarithms and roots make small positive values the likeliest to be defined.
        x = (
            corner + inward * scale * sizes * np.abs(noise),
            start + max(scale, 1 / scale) / 4 * sizes * noise,
            corner + inward * scale * (own_units if attempt // 5 % 2 else np.ones(n)),
            # Far from the origin, the start's size says nothing of how far the root is from it.
            start + 10 ** random.uniform(-8, 0) * own_units * noise,
            scale * sizes * noise,
        )[attempt % 5]
        # Projected, these would pile up on the faces of a box.
        anywhere = region.lower + random.random(n) * (region.upper - region.lower)
        is_redrawn = np.isfinite(anywhere) & (x != region.clip(x))
        yield region.interior(np.where(is_redrawn, anywhere, x), sizes)


NEWTON = Method(NEWTONS_METHOD, Role.LOCAL, the_start, lambda task: not task.region.is_large)
RESTARTS = Method("Newton's method from another start", Role.SEARCH, other_starts, share=3)
