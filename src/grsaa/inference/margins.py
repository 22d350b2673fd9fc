"""From standard errors to confidence intervals."""

import math
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from grsaa.core.arrays import Array, Indices


def quantile(level: float, freedom: float = math.inf) -> float:
    """The two-sided quantile of Student's t, which is the normal one for infinite freedom."""
    if freedom == math.inf:
        return NormalDist().inv_cdf((1 + level) / 2)
    from scipy.special import stdtrit

    return float(stdtrit(freedom, (1 + level) / 2))


class Margins(NamedTuple):
    """What intervals are made from.

    Attributes:
        spread: The standard error that they use, which is at least the reported one.
        skew: That of each estimate, or zero where they are to be symmetric.
        lower, upper: The bounds.
        freedom: The degrees of freedom of `spread`.
    """

    spread: Array
    skew: Array
    lower: Array
    upper: Array
    freedom: float = math.inf

    @classmethod
    def normal(cls, stderr: Array) -> "Margins":
        """Those of x ± z·stderr."""
        endless = np.full(len(stderr), np.inf)
        return cls(stderr, np.zeros(len(stderr)), -endless, endless)

    def of(self, chosen: Indices) -> "Margins":
        spread, skew, lower, upper = (part[chosen] for part in self[:4])
        return Margins(spread, skew, lower, upper, self.freedom)

    def times(self, units: Array) -> "Margins":
        return self._replace(
            spread=units * self.spread, lower=units * self.lower, upper=units * self.upper
        )

    def around(self, x: Array, level: float) -> Array:
        """A row (low, high) for each unknown."""
        reach = quantile(level, self.freedom)
        # The first Cornish–Fisher term of a studentised mean. It only lengthens the long side.
        lean = self.skew * (2 * quantile(level) ** 2 + 1) / 6
        low = x - self.spread * (reach + np.maximum(-lean, 0))
        high = x + self.spread * (reach + np.maximum(lean, 0))
        return np.column_stack([np.maximum(low, self.lower), np.minimum(high, self.upper)])
