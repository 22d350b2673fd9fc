"""How finely f resolves x: the precision that it computes in, and the noise of its rounding."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from grsaa.core.arrays import EPS, Array, generic_direction, ratio, size_or_one, some
from grsaa.core.sampling.evaluator import Evaluator
from grsaa.core.sampling.rows import Rows
from grsaa.core.sets.region import Region

# By name, since JAX and PyTorch have types of their own.
SHORT_FLOATS = {"float32": 2.0**-23, "float16": 2.0**-10}
# How far a point is nudged, as a share of each unknown.
_OFFSET = 1e-3
# Unevenly spaced, lest they fall in step with the rounding.
_NOISE_POINTS = np.array([1.0, 2.13, 3.47, 4.29, 5.81, 6.62, 7.94])
NOISE_REACH = 10


def nudged(region: Region, x: Array) -> Array:
    """Off the point itself, where a zero or a tie could hide a dependence or fake one."""
    return region.clip(x + _OFFSET * generic_direction(len(x)) * size_or_one(x))


def inward_direction(region: Region, x: Array) -> Array:
    """A generic direction that takes each unknown towards its further bound."""
    return region.inward(x) * np.abs(generic_direction(len(x)))


def nudged_inward(region: Region, x: Array) -> Array:
    """Like `nudged`, and off the bounds as well."""
    return region.clip(x + _OFFSET * inward_direction(region, x) * size_or_one(x))


class Precision(NamedTuple):
    """`has_slope` says that some row responded to a tiny move, as no step function does."""

    eps: Array
    has_slope: bool


def precision_at(
    evaluator: Evaluator, region: Region, x: Array, rows: Rows, values: Array
) -> Precision:
    """The precision of each equation, given its `values` for these rows at x.

    It is a heuristic: single precision inside f shows as no response at all to a move that double
    would feel.
    """
    eps = np.full(len(x), evaluator.traits.type_eps)
    way = generic_direction(len(x)) * np.abs(x)
    is_same = evaluator.values(region.clip(x + 1e-11 * way), rows) == values
    if not some(is_same[0]) or not some(is_still := is_same.all(axis=0)):
        return Precision(eps, has_slope=True)
    change = np.abs(evaluator.values(region.clip(x + 1e-4 * way), rows) - values)
    shares = ratio(change, np.abs(values))
    # A jump moves only a few rows, and by as much as their own size.
    is_smooth = ((shares > 1e9 * EPS).mean(axis=0) > 0.5) & (np.median(shares, axis=0) < 0.3)
    eps = np.where(is_still & is_smooth, np.maximum(eps, SHORT_FLOATS["float32"]), eps)
    return Precision(eps, has_slope=not is_still.all())


def felt_move(evaluator: Evaluator, x: Array, move: Array, most: float) -> Array:
    """The move, lengthened up to `most` times until the rounding in f no longer swallows it.

    Moré and Wild lengthen theirs likewise (SIAM J. Sci. Comput. 33, 2011). It is felt once most
    rows change again and again along it, which the jumps of single rows cannot make them do.
    """
    rows, times, needed = evaluator.probe, 1.0, 1.0
    is_felt = np.zeros(len(x), bool)
    while times <= most and not is_felt.all():
        found = np.array([evaluator.values(x + k * times * move, rows) for k in _NOISE_POINTS[:4]])
        feels = (np.diff(found, axis=0) != 0).all(axis=0).mean(axis=0) > 0.25
        if some(feels & ~is_felt):
            needed = times
        is_felt |= feels
        times *= 10
    return needed * move


def rounding_noise(values: Callable[[Array], Array], x: Array, move: Array) -> Array:
    """How far a mean strays from a smooth curve over a few such moves, in each equation.

    It is the lesser of the two sides of x, so that one jump at x does not pass for noise.
    """
    fit = np.linalg.qr(np.vander(_NOISE_POINTS, 4))[0]

    def strays(side: Array) -> Array:
        found = values(x + _NOISE_POINTS[:, None] * side)
        found = found - found[0]
        noise: Array = np.sqrt(((found - fit @ (fit.T @ found)) ** 2).mean(axis=0))
        return noise

    return np.nan_to_num(np.minimum(strays(move), strays(-move)), posinf=0)
