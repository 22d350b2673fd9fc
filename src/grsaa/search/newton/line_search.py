"""How far to go along Newton's step.

A step is shortened until the next one would be shorter, a test that no scaling of the equations
changes (Deuflhard, Newton Methods for Nonlinear Problems, 2004). Three heuristics add to that:
`leap`, `onto_zero` and `_pole_before`.
"""

import math
from typing import NamedTuple

import numpy as np

from grsaa.core.arrays import Array, every, max_norm, norm, some
from grsaa.search.newton.iterate import Iterate

# A step that shrinks by less than this factor is slow.
SLOW = 0.2

_LONGEST_LEAP = 2048
_MANY_UNKNOWNS = 250


class Move(NamedTuple):
    """`ahead` is the next step by the same Jacobian, and `contraction` its share of this one."""

    x: Array
    damping: float
    ahead: Array | None
    contraction: float
    was_refused: bool


def damped_move(point: Iterate, damping: float, least: float) -> Move | None:
    """From `damping` down to `least`, which a long step lowers. None if no move helps."""
    x, step, mean, reach = point.x, point.step, point.mean, point.reach
    # An unknown is measured by its larger size, before or after the step.
    weights = 1 / np.maximum(point.linear.units, np.abs(x + step))
    length = norm(step * weights)
    was_refused = False
    if not point.is_fresh:
        damping = least = 1.0
    elif point.is_weak or reach < 1e-13:  # damping cures neither a lack of rank nor rounding
        damping, least = 1.0, max(least, 0.02 if reach >= 1e-13 else 0.2)
    else:
        least /= max(1.0, reach)
    if point.linear.has_cycled:  # the step is only a guess, and each test of it is expensive
        least = max(least, min(damping, 0.1))
    while 0 < length < math.inf and damping >= least:
        moved = point.task.region.clip(x + (step if damping == 1 else damping * step))
        value = mean.linearise(moved)[0] if mean.has_jacobian else mean.value(moved)
        ahead, contraction = _remainder(point, moved, value, weights, length)
        if contraction > 1 - damping / 8:
            was_refused, damping = True, damping / (2 if damping > 0.1 else 4)
        elif contraction > SLOW / 10 and (share := _pole_before(point, moved)) < 1:
            damping *= 0.7 * share
        else:
            return Move(moved, damping, ahead, contraction, was_refused)
    return None


def leap(point: Iterate, move: Move) -> Array:
    """Heuristic: where an exponential or a high power makes the steps creep along one line, double
    the step for as long as what remains still lies ahead, and is less."""
    linear, way = point.linear, point.step / point.linear.units
    x, contraction = move.x, move.contraction
    reached = 1
    while reached < _LONGEST_LEAP:
        further = point.task.region.project(point.x + 2 * reached * point.step)
        if max_norm(value := point.mean.value(further)) == math.inf:
            break
        ahead = linear.step(further, value) / linear.units
        remaining = norm(ahead) / norm(way)
        has_turned = float(ahead @ way) < -0.5 * norm(ahead) * norm(way)
        if has_turned or not 0 < remaining < 0.9 * contraction:
            break
        x, contraction, reached = further, remaining, 2 * reached
    return x


def onto_zero(point: Iterate, x: Array) -> Array:
    """Heuristic: unknowns that shrink towards zero never settle beside their size, so try zero."""
    is_vanishing = (np.abs(x) < 0.8 * np.abs(point.x)) & (np.abs(x) < 1e-9 * point.linear.units)
    if not some(is_vanishing & (x != 0)):
        return x
    zeroed, here = point.task.region.clip(np.where(is_vanishing, 0.0, x)), point.mean.value(x)
    return zeroed if every((np.abs(point.mean.value(zeroed)) <= np.abs(here))[is_vanishing]) else x


def _remainder(
    point: Iterate, x: Array, value: Array, weights: Array, length: float
) -> tuple[Array | None, float]:
    region = point.task.region
    if max_norm(value) == math.inf:
        return None, math.inf
    is_futile = point.linear.is_futile
    if is_futile or (len(x) > _MANY_UNKNOWNS and point.mean.has_jacobian):
        # The next step would factor further faces: in vain, or needlessly after clear progress.
        was = region.residual_norm(point.x, point.value)
        if was and ((share := region.residual_norm(x, value) / was) < SLOW or is_futile):
            return None, share
    ahead = point.linear.step(x, value)
    contraction = norm(ahead * weights) / length
    if length < 1e-12 and region.is_unconstrained:
        # The rounding of the other unknowns hides the progress of one in tiny units.
        contraction = min(contraction, point.relative_size(value))
    return ahead, contraction if contraction < math.inf else math.inf


def _pole_before(point: Iterate, moved: Array) -> float:
    """The share of the move at which an unknown passes through zero, if F has a pole there.

    Heuristic: beyond the pole of a scale or a shape there may be a root, but not the one meant.
    """
    x, mean = point.x, point.mean
    crossing = x * moved < 0
    if not some(crossing):
        return 1.0
    shares = np.sort(x[crossing] / (x - moved)[crossing])
    # Each look costs an evaluation, so of many crossings only the first gets one.
    for share in shares if len(shares) <= 2 else shares[:1]:
        near = mean.values((x + share * (1 - 1e-7) * (moved - x))[None])[0]
        if not every(np.abs(near) <= 1e4 * (point.magnitude + mean.magnitude(moved))):
            return float(share)
    return 1.0
