"""Other points to start from."""

from collections.abc import Iterator
from itertools import islice

import numpy as np

from grsaa.arrays import Array, max_norm
from grsaa.sampling.means import Mean
from grsaa.sets.region import Region

_DOMAIN_PROBES = 1000


def defined_starts(region: Region, mean: Mean, start: Array) -> Iterator[Array]:
    """`start`, then a fixed sequence of feasible points, leaving out those where f is undefined."""
    for x in islice(_candidates(region, start), _DOMAIN_PROBES):
        if max_norm(mean.value(x)) < np.inf:
            yield x


def _candidates(region: Region, start: Array) -> Iterator[Array]:
    """At many scales, around the start and around the origin."""
    yield start
    units = 1 + np.abs(start)
    if not region.is_free:
        yield region.interior(start, units)
    yield region.interior(np.zeros(len(start)), units)
    # An unknown that starts tiny may well be measured in tiny units.
    own_units = np.where(start == 0, 1.0, np.abs(start))
    random = np.random.default_rng(0)
    for attempt in range(_DOMAIN_PROBES):
        spread = min(1 + attempt / 12, 12)
        noise = random.standard_normal(len(start))
        scale = 10 ** random.uniform(-spread, spread)
        sizes = own_units if attempt // 4 % 2 else units
        # Logarithms and roots make small positive values the likeliest to be defined.
        x = (
            start + max(scale, 1 / scale) / 4 * sizes * noise,
            scale * sizes * np.abs(noise),
            scale * sizes * noise,
            scale * (own_units if attempt // 4 % 2 else np.ones(len(start))),
        )[attempt % 4]
        # Projected, these would pile up on the faces of a box.
        anywhere = region.lower + random.random(len(x)) * (region.upper - region.lower)
        is_redrawn = np.isfinite(anywhere) & (x != region.clip(x))
        yield region.interior(np.where(is_redrawn, anywhere, x), sizes)
