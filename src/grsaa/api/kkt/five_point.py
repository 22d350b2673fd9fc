"""Gradients by five-point differences, good to about 12 digits.

They become part of F, whose own slopes are then differenced and tested, so the eight digits of a
forward difference would not do. Each step is fitted to the measured noise of the function, as Moré
and Wild measure it (SIAM J. Sci. Comput. 33, 2011). Beside a kink the stencil moves to the smooth
side, so that the gradient jumps there as the true one does.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from grsaa.core.arrays import EPS, Array, Mask, ratio, size_or_one, some
from grsaa.core.sampling.precision import inward_direction
from grsaa.core.sets.region import Region

# From x to the values of k functions for each of m rows, shape (m, k).
Values = Callable[[Array], Array]

# The weights of the five nodes, by how many steps the stencil's middle is from x.
_SLOPE = {
    -2: np.array([3, -16, 36, -48, 25]) / 12,
    -1: np.array([-1, 6, -18, 10, 3]) / 12,
    0: np.array([1, -8, 0, 8, -1]) / 12,
    1: np.array([-3, -10, 18, -6, 1]) / 12,
    2: np.array([-25, 48, -36, 16, -3]) / 12,
}
_FOURTH_DIFFERENCE = np.array([1.0, -4, 6, -4, 1])
_WEIGHTS = {shift: np.array([slope, _FOURTH_DIFFERENCE]) for shift, slope in _SLOPE.items()}
# A fourth difference over this share of the change in a step may be a kink.
_SMOOTH = 1e-7
# Steps lengthen until slopes have this relative error, or so many times their least.
_ACCURATE, _SPOILT = 5e-14, 30


class Slope(NamedTuple):
    """Each has shape (m, k).

    Attributes:
        roughness, error: The fourth difference over the step: around x, and where `value` is from.
        is_on_a_kink: Whether both sides are smooth, so that rounding chose between them.
    """

    value: Array
    roughness: Array
    error: Array
    is_on_a_kink: Mask


class FivePointStencil(NamedTuple):
    """A step for each unknown, and the noise of each function.

    The steps are powers of two, so that the nodes are exact however far x is from the origin.
    """

    lower: Array
    upper: Array
    steps: Array
    noise: Array

    @classmethod
    def fitted(cls, values: Values, x: Array, region: Region, sizes: Array) -> "FivePointStencil":
        """For use near x, where the values will be at least about as large as `sizes`."""
        centre = values(x)
        rounding = EPS * np.maximum(sizes, _typical(centre))
        noise = np.maximum(_noise(values, x, region), rounding)
        stencil = cls(region.lower, region.upper, np.zeros(len(x)), noise)
        steps = [stencil._best_step(values, x, centre, i) for i in range(len(x))]
        return stencil._replace(steps=np.array(steps))

    def gradients(self, values: Values, x: Array, centre: Array) -> Array:
        """Shape (m, k, n). `centre` has the values at x."""
        found = np.empty((*centre.shape, len(x)))
        for i, step in enumerate(self.steps.tolist()):
            found[..., i] = self.slope(values, x, centre, i, step).value
        return found

    def slope(self, values: Values, x: Array, centre: Array, i: int, step: float) -> Slope:
        """In unknown i, from nodes within its bounds. Zero if they leave no room."""
        if not step:
            none = np.zeros(centre.shape)
            return Slope(none, none, none, np.zeros(centre.shape, bool))
        at, lower, upper = float(x[i]), float(self.lower[i]), float(self.upper[i])
        least = 2 - math.floor(min(4, (at - lower) / step))
        most = math.floor(min(4, (upper - at) / step)) - 2
        changes = {0: np.zeros(centre.shape)}

        def shifted(shift: int) -> tuple[Array, Array]:
            nodes = range(shift - 2, shift + 3)
            for node in nodes:
                if node not in changes:
                    moved = x.copy()
                    moved[i] = min(max(at + node * step, lower), upper)
                    changes[node] = values(moved) - centre
            # Not a matrix product, whose rounding of a row depends on its place in the batch.
            slope, fourth = np.einsum("ij,j...->i...", _WEIGHTS[shift], [changes[k] for k in nodes])
            return slope / step, np.where(np.isfinite(fourth), np.abs(fourth), np.inf) / step

        value, roughness = shifted(min(max(0, least), most))
        rounding_bound = 30 * (self.noise + EPS * np.abs(centre)) / step
        is_rough = ~(roughness <= _SMOOTH * np.abs(value) + rounding_bound)
        if not some(is_rough):
            return Slope(value, roughness, roughness, is_rough)
        (left, behind), (right, ahead) = (
            shifted(shift) if least <= shift <= most else (value, roughness) for shift in (-2, 2)
        )
        side, error = np.where(behind < ahead, left, right), np.minimum(behind, ahead)
        is_better = is_rough & (16 * error < roughness)
        is_on_a_kink = is_better & (np.maximum(behind, ahead) <= 16 * error + rounding_bound)
        value, error = np.where(is_better, side, value), np.where(is_better, error, roughness)
        return Slope(value, roughness, error, is_on_a_kink)

    def _best_step(self, values: Values, x: Array, centre: Array, i: int) -> float:
        """Steps lengthen fourfold, so that none passes over a feature that a shorter one saw."""
        size = max(abs(x[i]), 1e-30) if x[i] else 1.0
        longest = min(max(size, 1.0) / 4, (self.upper[i] - self.lower[i]) / 6)
        if not longest > 0:
            return 0.0
        step = float(_power_of_two_below(min(1e-11 * size, longest / 4)))
        last = self.slope(values, x, centre, i, step).value
        steps, errors = [], []
        while (step := 4 * step) <= longest:
            value, _, error, _ = self.slope(values, x, centre, i, step)
            # The fourth difference overstates a smooth function's error, but shows its scale.
            error = np.maximum(np.abs(value - last) / 8, error / 100)
            slope, last = _typical(value), value
            error = np.max([_typical(error), self.noise / step, _ACCURATE * slope], axis=0)
            steps.append(step)
            errors.append(error)
            is_accurate = slope.any() and (error <= _ACCURATE * slope)[slope > 0].all()
            if is_accurate or (error > _SPOILT * np.min(errors, axis=0)).any():
                break
        table = np.array(errors) + 1e-300
        worst = (table / table.min(axis=0)).max(axis=1)
        # Where the slope is infinite, as that of x·log x at 0, all steps are as bad.
        alike = np.flatnonzero(worst <= 2 * worst.min())
        return steps[int(alike[len(alike) // 2])]


def _noise(values: Values, x: Array, region: Region) -> Array:
    """From fourth differences over the shortest moves that each function feels.

    It is at least what the rounding of x itself would cause.
    """
    way = np.round(16 * inward_direction(region, x))
    room = np.maximum(region.upper - x, x - region.lower)
    noise: Array | float = np.nan
    for share in 2.0 ** np.arange(-48, -15, 4):
        move = way * _power_of_two_below(share * size_or_one(x))
        move = np.where(8 * np.abs(move) < room, move, 0.0)
        found = np.array([values(x + k * move) for k in range(9)])
        is_felt = (np.diff(found, axis=0) != 0).any(axis=1).all(axis=0)
        strays = _typical(np.diff(found, 4, axis=0).reshape(-1, found.shape[2])) / 6
        strays = np.maximum(strays, EPS * _typical(found[8] - found[0]) / (64 * share))
        noise = np.where(np.isnan(noise) & is_felt, strays, noise)
        if not np.isnan(noise).any():
            break
    return np.nan_to_num(noise)


def _typical(values: Array) -> Array:
    """The mean size in each column, over the rows that are finite."""
    is_finite = np.isfinite(values)
    return ratio(np.where(is_finite, np.abs(values), 0.0).sum(axis=0), is_finite.sum(axis=0))


def _power_of_two_below(lengths: Array | float) -> Array:
    powers: Array = np.exp2(np.floor(np.log2(lengths)))
    return powers
