"""Working out the units of a problem from a point, the feasible set and a few rows of f.

An unknown's *reach* is the move that changes some equation by its own size. Its unit is its size at
the point, as far as that agrees with its reach. These are heuristics, and need be right only to a
few powers of ten. Wherever the evidence allows the caller's unit of 1, that is kept.
"""

import math

import numpy as np

from grsaa.api.response import AIM, Response, median_size
from grsaa.convergence.point import CLOSE, Point, jump_radius
from grsaa.convergence.tolerances import FINEST, residual_limit
from grsaa.core.arrays import Array, every, max_norm, nearest_power_of_two, size_or_one
from grsaa.core.sampling.evaluator import Evaluator
from grsaa.core.scale import Scale
from grsaa.core.sets.balancing import balancing
from grsaa.core.sets.region import Region
from grsaa.core.task import Task

# The methods fit their own steps to units within this factor of 1.
_ORDINARY = 2.0**20
# How far a unit may differ from what the reach or the constraints suggest.
_LEEWAY = 16
# A move that counts as on a jump must be this share of the one that makes most rows jump.
_NEAR = 1e-4


def measured_scale(
    evaluator: Evaluator, region: Region, x: Array, is_constrained: bool, is_start: bool
) -> Scale | None:
    """None if the caller's own units will do. `is_constrained` is by more than bounds.

    A start shows what size the caller expects. A point under test shows nothing of the kind: it
    may be all but zero, or far out along a valley. There only noise or constraints give units.
    """
    response = Response(evaluator, region, x)
    if response.is_defined and _is_ordinary(response, x):
        return None
    units = _units(response, region, x)
    if not (is_start or is_constrained):
        units = np.maximum(units, 1) if response.is_noisy else np.ones(len(x))
    sizes = size_or_one(response.size + response.terms(AIM * units) / AIM)
    is_even = not is_constrained or units.max() <= _ORDINARY * units.min()
    if is_even and _are_ordinary(units):
        ones, least = np.ones(len(x)), np.minimum(sizes.min(), 1)
        return None if _are_ordinary(least) else Scale(ones, ones / nearest_power_of_two(least))
    # Constraints, and the methods for convex costs, need an F that changes as a gradient does.
    costs = sizes * units
    if not is_constrained and costs.max() > _ORDINARY * costs.min():
        return Scale(units, 1 / nearest_power_of_two(np.minimum(sizes, 1)))
    least_cost = min(units.min(), costs.max() if is_constrained else costs.min())
    return Scale(units, units / nearest_power_of_two(np.array(least_cost)))


def is_negligible_in_any_units(task: Task, x: Array) -> bool:
    """Whether the residual is so beside the noise of the rows, in each equation that has any."""
    point = Point(task.full, task.region, task.region.clip(x))
    spread = point.standard_deviation
    return every((np.abs(point.projected_residual) <= residual_limit(spread))[spread > 0])


def finer_scale(
    evaluator: Evaluator, region: Region, x: Array, scale: Scale, is_constrained: bool, jumps: bool
) -> Scale | None:
    """For a root, which may show `scale` to be too coarse. `verify` has only the root to go by."""
    units, response = scale.units, Response(evaluator, region, x, median_size)
    if is_constrained or response.is_noisy:
        shown = measured_scale(evaluator, region, x, is_constrained, is_start=False)
        units = np.minimum(units, shown.units if shown else 1)
    if jumps:
        units = np.minimum(units, _apart_from_jumps(response, x, scale))
    if every(units == scale.units):
        return None
    factors = scale.factors * units / scale.units
    return Scale(units, factors / min(factors.min(), 1.0))


def _apart_from_jumps(response: Response, x: Array, scale: Scale) -> Array:
    """Units in which a move that counts as none is far from making most rows jump."""
    radius = scale.units * np.maximum(jump_radius(x / scale.units), FINEST)
    if not response.share(radius / _NEAR, response.size) > AIM:
        return scale.units
    reach = response.reaches(response.size)
    # A solver inside f can leave x just beside its own jump, which gives a tiny reach too.
    own = np.maximum(_LEEWAY * reach, np.minimum(np.abs(x), 1))
    is_coarse = (reach > 0) & (_NEAR * reach < radius) & (_LEEWAY * own < scale.units)
    return np.where(is_coarse, nearest_power_of_two(own), scale.units)


def _is_ordinary(response: Response, x: Array) -> bool:
    """Whether x, f and its change over one short move all have ordinary sizes."""
    short, size = AIM / _ORDINARY, response.size
    slopes = response.terms(short * size_or_one(x)) / short
    shares = slopes[size > 0] / size[size > 0]
    # One unknown that f hardly feels would hide among the others, so these must be well within.
    is_felt = every(shares > _ORDINARY**-0.5)
    return is_felt and _are_ordinary(
        np.concatenate([size_or_one(x), shares, np.minimum(size + slopes, 1)])
    )


def _are_ordinary(sizes: Array) -> bool:
    return every((sizes >= 1 / _ORDINARY) & (sizes <= _ORDINARY))


def _units(response: Response, region: Region, x: Array) -> Array:
    size = np.abs(x) if response.is_apart else np.full(len(x), max_norm(x))
    # Near a root, an equation whose rows agree is far smaller than its terms.
    terms = response.size + response.terms(AIM * np.abs(x)) / AIM
    reach = response.reaches(terms)
    # What is large may only be far from the origin, which a move by the noise of the rows shows.
    if (is_large := (reach < math.inf) & (np.maximum(reach, size) > _ORDINARY**0.5)).any():
        noise = np.where(response.spread > 0, response.spread, response.size)
        reach = np.where(is_large, np.maximum(response.reaches(noise, is_large), 1), reach)
    reach = np.minimum(np.where(reach > 0, reach, np.inf), region.upper - region.lower)
    units = np.maximum(np.clip(size, reach, _LEEWAY * reach), np.minimum(size, 1))
    units = np.where((reach > 0) & (reach < np.inf), units, size)
    if not region.is_box:
        units = _suiting_the_rows(units, region, x)
    return nearest_power_of_two(np.where(units > 0, units, _typical(units)))


def _suiting_the_rows(units: Array, region: Region, x: Array) -> Array:
    """Linear constraints give the ratios of units, and their limits the most that units can be."""
    corner = np.where(np.isfinite(region.lower), region.lower, region.upper)
    corner = np.where(np.isfinite(corner), corner, x)
    rows, limits = region.right_hand_sides(corner)
    limits[np.abs(limits) <= CLOSE * (abs(rows) @ np.abs(corner))] = 0  # x may lie on them
    suggested, is_limited = balancing(rows, limits)[1], (limits != 0) @ abs(rows) > 0
    # The largest share counts, since a small unknown may be all but on its bound.
    suggested *= min(max_norm(np.where(is_limited, units / suggested, 0.0)) or 1.0, 1.0)
    near = np.clip(units, suggested / _LEEWAY, suggested * _LEEWAY)
    return np.where(is_limited, np.where(units > 0, near, suggested), units)


def _typical(sizes: Array) -> float:
    """The median of those that are known, or 1."""
    return float(2 ** np.median(np.log2(sizes[sizes > 0]))) if sizes.any() else 1.0
