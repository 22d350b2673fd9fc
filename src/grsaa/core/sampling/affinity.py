"""Whether F is affine, as far as a few long moves show."""

import numpy as np

from grsaa.core.arrays import Array, every
from grsaa.core.sampling.means import Mean

# Of the values at the ends of a move. Terms that cancel within f may be far larger than those.
_STRAIGHT = 1e-10
# No simple fraction, which a periodic or a symmetric F could meet by chance.
_BETWEEN = 0.382


def is_straight(mean: Mean, x: Array, value: Array, rounding: Array, ends: Array) -> bool:
    """Whether F's values at `ends`, which lie on one ray from x, each lie in line with the next."""
    changes = mean.values(ends) - value
    longest = np.abs(ends[-1] - x).argmax()
    lengths = ends[:, longest] - x[longest]
    predicted = changes[1:] * (lengths[:-1] / lengths[1:])[:, None]
    return every(np.abs(changes[:-1] - predicted) <= _STRAIGHT * np.abs(changes[1:]) + rounding)


def is_straight_to(mean: Mean, x: Array, end: Array) -> bool:
    ends = np.array([x + _BETWEEN * (end - x), end])
    return every(end == x) or is_straight(
        mean, x, mean.value(x), _STRAIGHT * mean.magnitude(x), ends
    )
