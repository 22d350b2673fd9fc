"""The point that is judged, with F there and the walls that hold it."""

from collections.abc import Iterator
from copy import copy

import numpy as np

from grsaa.convergence.tolerances import (
    NOISE_SHARE,
    resolution,
    rounding,
    shared,
    standard_deviation,
)
from grsaa.core.arrays import Array, every, generic_direction, max_norm, ratio
from grsaa.core.sampling.means import SampleMean
from grsaa.core.sampling.precision import NOISE_REACH, felt_move, rounding_noise
from grsaa.core.sampling.rare_rows import influential_rows
from grsaa.core.sampling.rows import Rows
from grsaa.core.sets.region import Region
from grsaa.core.thresholds import FEW_ROWS, NOISE_DEVIATIONS

# Jumps and poles are looked for within this share of each unknown, or this near to a zero.
CLOSE, _CLOSE_TO_ZERO = 1e-9, 4e-15
_ROWS_FOR_EACH_UNKNOWN, _GROWTH = 40, 4
# A subsample's values are held row by row.
_MOST_VALUES = 1 << 22


class Point:
    """`left` is what the walls that x touches leave of F."""

    def __init__(self, full: SampleMean, region: Region, x: Array) -> None:
        self.full, self.region, self.x, self.evaluator = full, region, x, full.evaluator
        self.value, self.magnitude = full.value(x), full.magnitude(x)
        close = resolution(x, CLOSE)
        # The moves within which x counts as being on a jump.
        self.radius = np.where(x == 0, _CLOSE_TO_ZERO, close)
        self.is_defined = max_norm(self.value) < np.inf
        if self.is_defined:
            self.contact = region.contact(x, self.value, close)
            self.projected_residual = self.contact.projected_residual

    @property
    def rounding_bound(self) -> Array:
        """The rounding of the rows and of their sum."""
        return shared(rounding(self.evaluator, self.magnitude), self.contact.is_mixed)

    @property
    def is_zero(self) -> bool:
        """Whether that rounding is all that is left."""
        return every(np.abs(self.projected_residual) <= self.rounding_bound)

    def narrowed(self, share: float) -> "Point":
        """With this share of the radius, as far as the digits of x allow."""
        point, finest = copy(self), resolution(self.x, 0.0)
        point.radius = np.where(self.x == 0, self.radius, np.maximum(share * self.radius, finest))
        return point

    def subsample(self, size: int, rare: Rows | None = None) -> SampleMean:
        if self.evaluator.traits.needs_all_rows:
            return self.full
        return SampleMean.subsample(self.evaluator, self.full.differences, size, rare)

    def means(self) -> Iterator[SampleMean]:
        """Growing subsamples, on which F's changes beside x are cheap, and then all rows.

        If the first three show nothing, a pass looks for rare rows that a slope may depend on.
        """
        evaluator, n, rare = self.evaluator, len(self.x), None
        # The Jacobian of a regression needs more rows than it has unknowns.
        size = first = max(FEW_ROWS, _ROWS_FOR_EACH_UNKNOWN * min(n, evaluator.samples.width))
        most = min(evaluator.size // 4, evaluator.samples.largest_pick, _MOST_VALUES // n)
        while size <= most and not evaluator.traits.needs_all_rows:
            yield self.subsample(size, rare)
            if size == 16 * first:
                moved = self.region.clip(self.x * (1 + 0.01 * generic_direction(n)))
                rare = evaluator.samples.take(influential_rows(evaluator, moved)) or None
                if rare is not None:
                    yield self.subsample(size, rare)
            size *= _GROWTH
        yield self.full

    def noise(self, mean: SampleMean, lengths: Array, longest: Array | None = None) -> Array:
        """Rounding that no size reveals, as from cancellation or a solver inside f.

        It is measured over these lengths; or, if f does not feel them, over up to the `longest`.
        """
        x, region = self.x, self.region
        room = np.minimum(x - region.lower, region.upper - x) / NOISE_REACH
        move = (room >= lengths) * lengths * generic_direction(len(x))
        if longest is not None and move.any():
            stretch = 1 / max_norm(ratio(move, np.minimum(longest, room)))
            move = felt_move(self.evaluator, x, move, stretch)
        noise = rounding_noise(mean.values, x, move)
        # The jumps of rows look like noise too, so only a negligible amount is believed.
        error = (
            standard_deviation(self.value, self.magnitude)
            / self.evaluator.samples.effective_size**0.5
        )
        most = np.where(error > 0, NOISE_SHARE * error, np.inf)
        return shared(np.minimum(NOISE_DEVIATIONS * noise, most), self.contact.is_mixed)

    def is_on_a_pole(self, mean: SampleMean) -> bool:
        """Whether f's size keeps falling away from x. Such an F would swamp any test."""
        x, region = self.x, self.region
        # F points away from the walls that hold x, but may point into a bound that does not.
        move = self.radius * np.abs(generic_direction(len(x))) * np.where(self.value < 0, -1.0, 1.0)
        move = np.where(region.clip(x + move) == x + move, move, -move)
        here, near = mean.magnitude(x), mean.magnitude(region.clip(x + move))
        if not (is_falling := near < here / 1.5).any():
            return False
        return bool((is_falling & (mean.magnitude(region.clip(x + 16 * move)) < near / 2)).any())
