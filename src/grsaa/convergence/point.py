"""The point that is tested, with F there and the inequalities that hold it."""

from collections.abc import Iterator
from copy import copy
from functools import cached_property

import numpy as np

from grsaa.convergence.tolerances import (
    NOISE_SHARE,
    Tolerances,
    resolution,
    rounding,
    shared,
    standard_deviation,
)
from grsaa.core.arrays import Array, Mask, every, generic_direction, max_norm, ratio
from grsaa.core.matrices import Matrix
from grsaa.core.sampling.covariance import covariance_of
from grsaa.core.sampling.means import SampleMean
from grsaa.core.sampling.precision import NOISE_REACH, felt_move, rounding_noise
from grsaa.core.sampling.rare_rows import influential_rows
from grsaa.core.sampling.rows import Rows
from grsaa.core.sets.region import Region
from grsaa.core.thresholds import DEFAULT_TOL, FEW_ROWS, MAX_UNKNOWNS_WITH_JUMPS, NOISE_DEVIATIONS

# Jumps and poles are looked for within this share of each unknown, or this near to a zero.
CLOSE, _CLOSE_TO_ZERO = 1e-9, 4e-15
_ROWS_FOR_EACH_UNKNOWN, _GROWTH = 40, 4
# A subsample is a copy of its rows.
_MOST_SUBSAMPLE_VALUES = 1 << 22


def jump_radius(x: Array) -> Array:
    """The moves within which x counts as being on a jump."""
    return np.where(x == 0, _CLOSE_TO_ZERO, resolution(x, CLOSE))


class Point:
    """`projected_residual` is F less what the multipliers of the active inequalities balance."""

    def __init__(self, full: SampleMean, region: Region, x: Array) -> None:
        self.full, self.region, self.x, self.evaluator = full, region, x, full.evaluator
        self.value, self.magnitude = full.value(x), full.magnitude(x)
        self.radius = jump_radius(x)
        self.is_defined = max_norm(self.value) < np.inf
        if self.is_defined:
            self.contact = region.contact(x, self.value, resolution(x, CLOSE))
            self.projected_residual = self.contact.projected_residual

    @property
    def effective_size(self) -> float:
        return self.evaluator.samples.effective_size

    @property
    def standard_deviation(self) -> Array:
        return standard_deviation(self.value, self.magnitude)

    @cached_property
    def dependent_covariance(self) -> Array | None:
        """That of F if the rows have clusters or lags, for one pass.

        Such rows may cancel, as antithetic pairs do, and leave far less noise than their spread.
        """
        samples, n = self.evaluator.samples, len(self.x)
        is_dependent = samples.is_clustered or (isinstance(samples, Rows) and samples.lags > 0)
        if not is_dependent or n > MAX_UNKNOWNS_WITH_JUMPS:
            return None
        return covariance_of(self.evaluator, self.x, self.value, self.magnitude, np.eye(n)).matrix

    @property
    def active_normals(self) -> Array:
        return self.region.normals_of(self.contact.active)

    @property
    def rounding_bound(self) -> Array:
        """The rounding of the rows and of their sum."""
        return self.shared(rounding(self.evaluator, self.magnitude))

    @property
    def is_zero(self) -> bool:
        """Whether the residual is no more than that rounding."""
        return every(np.abs(self.projected_residual) <= self.rounding_bound)

    @property
    def is_too_near_for_jumps(self) -> bool:
        """Heuristic: jumps leave a larger residual than this, so to look for them is a waste."""
        limit = np.minimum(DEFAULT_TOL, 1e-6 * self.magnitude)
        return every(np.abs(self.projected_residual) <= limit)

    def shared(self, sizes: Array) -> Array:
        return shared(sizes, self.contact.is_mixed)

    def mixed_with(self, equations: Mask) -> Mask:
        """These equations, and those that a binding constraint mixes with them."""
        return self.shared(np.where(equations, 1.0, 0.0)) > 0

    def tolerances(self, jacobian: Matrix) -> Tolerances:
        is_mixed = self.contact.is_mixed
        return Tolerances.at(self.evaluator, self.x, self.value, self.magnitude, jacobian, is_mixed)

    def moved(self, moves: Array) -> Array:
        """x after a move, or after each of several, within the bounds."""
        return self.region.clip(self.x + moves)

    def narrowed(self, share: float) -> "Point":
        """With this share of the radius, as far as the digits of x allow."""
        point, finest = copy(self), resolution(self.x, 0.0)
        point.radius = np.where(self.x == 0, self.radius, np.maximum(share * self.radius, finest))
        return point

    @property
    def probe(self) -> SampleMean:
        """The mean of a handful of rows, which can show for next to nothing that f bends."""
        return SampleMean.over(self.evaluator, self.full.differences, self.evaluator.probe)

    def subsample(self, size: int, rare: Rows | None = None) -> SampleMean:
        if self.evaluator.traits.needs_all_rows:
            return self.full
        return SampleMean.subsample(self.evaluator, self.full.differences, size, rare)

    def means(self) -> Iterator[SampleMean]:
        """Growing subsamples, on which F's changes beside x are cheap, and then all rows.

        If the first three show nothing, a pass looks for rare rows that a slope may depend on.
        """
        evaluator, n = self.evaluator, len(self.x)
        rare = None
        # The Jacobian of a regression needs more rows than it has unknowns.
        size = first = max(FEW_ROWS, _ROWS_FOR_EACH_UNKNOWN * min(n, evaluator.samples.width))
        most = min(evaluator.size // 4, evaluator.samples.largest_pick, _MOST_SUBSAMPLE_VALUES // n)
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
        move = np.where(room >= lengths, lengths, 0.0) * generic_direction(len(x))
        if longest is not None and move.any():
            stretch = 1 / max_norm(ratio(move, np.minimum(longest, room)))
            move = felt_move(self.evaluator, x, move, stretch)
        noise = NOISE_DEVIATIONS * rounding_noise(mean.values, x, move)
        # The jumps of rows look like noise too, so only a negligible amount is believed.
        error = self.standard_deviation / self.effective_size**0.5
        most = np.where(error > 0, NOISE_SHARE * error, np.inf)
        one_row = np.where(error > 0, self.standard_deviation / self.effective_size, np.inf)
        if (noise > one_row).any() and (covariance := self.dependent_covariance) is not None:
            most = np.minimum(most, np.maximum(NOISE_SHARE * np.diag(covariance) ** 0.5, one_row))
        return self.shared(np.minimum(noise, most))

    def is_on_a_pole(self, mean: SampleMean) -> bool:
        """Whether f's size keeps falling away from x. Such an F would swamp any test."""
        x = self.x
        # F points away from the binding inequalities, but may point into a bound that is not.
        move = self.radius * np.abs(generic_direction(len(x))) * np.where(self.value < 0, -1.0, 1.0)
        move = np.where(self.moved(move) == x + move, move, -move)
        here, near = mean.magnitude(x), mean.aside().magnitude(self.moved(move))
        if not (is_falling := near < here / 1.5).any():
            return False
        further = mean.aside().magnitude(self.moved(16 * move))
        return bool((is_falling & (further < near / 2)).any())
