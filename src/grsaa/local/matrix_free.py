"""Anderson's acceleration: a root of many equations from their values alone."""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from grsaa.arrays import Array, max_norm, norm
from grsaa.sampling.means import Mean
from grsaa.sets.region import Region

Preconditioner = Callable[[Array], Array]

_MEMORY = 8
_TRIAL_STEP = 1e-4
_MAX_RETREATS = 4


class Iterate(NamedTuple):
    """`size` is the length of the plain step, which is the residual in the method's own norm."""

    x: Array
    value: Array
    size: float
    step: Array


def spectral_gain(mean: Mean, region: Region, x: Array, precondition: Preconditioner) -> float:
    """The multiple of the preconditioned F that is the best step along it; NaN if there is none."""
    value = mean.value(x)
    way = region.feasible_move(x, -precondition(value))
    move = region.clip(x + way * _TRIAL_STEP * (1 + max_norm(x)) / max_norm(way)) - x
    if max_norm(move) == math.inf:
        return math.nan
    response = precondition(mean.value(x + move) - value) * (move != 0)
    gain = float(move @ response / (response @ response))
    return gain if gain > 0 or (gain < 0 and region.is_free) else math.nan


def accelerate(
    mean: Mean, region: Region, x: Array, precondition: Preconditioner, gain: float
) -> Iterator[Iterate]:
    """Iterates of x ↦ proj(x − gain·P·F), each mixed with the last few. They end if it diverges.

    The gain follows the slope along the last move, as in spectral methods. What is remembered is
    F itself, so that neither a new gain nor a change in the binding walls spoils the memory.
    """
    points: list[Array] = []
    forces: list[Array] = []
    retreats, best = 0, math.inf
    unit = gain
    while True:
        value = mean.value(x)
        force = precondition(value)
        size = norm(region.feasible_move(x, -unit * force)) if max_norm(force) < np.inf else np.inf
        if not size < 2 * best:
            if not points or (retreats := retreats + 1) > _MAX_RETREATS:
                return
            x, gain = (x + 2 * points[-1]) / 3, gain / 2
            continue
        best = min(best, size)
        points, forces = [*points[-_MEMORY:], x], [*forces[-_MEMORY:], force]
        mixed_x, mixed_force = x, force
        if len(points) > 1:
            loose = (
                region.loose(region.binding(x, gain * force)) if not region.is_free else slice(None)
            )
            moves, responses = np.diff(points, axis=0), np.diff(forces, axis=0)
            last = responses[-1][loose]
            if (spectral := moves[-1][loose] @ last / (last @ last)) * gain > 0:
                gain = float(spectral)
            lengths = np.linalg.norm(responses[:, loose], axis=1) + 1e-300
            # Older secants were taken further away, so they are trusted less.
            doubt = np.diag(0.3 * (1 - _nearness(points, lengths)))
            system = np.vstack([responses[:, loose].T / lengths, doubt])
            target = np.append(force[loose], np.zeros(len(lengths)))
            weights = np.linalg.lstsq(system, target, rcond=1e-10)[0] / lengths
            mixed_x, mixed_force = x - weights @ moves, force - weights @ responses
        following = region.project(mixed_x - gain * mixed_force)
        yield Iterate(x, value, size, following - x)
        x = following


def _nearness(points: list[Array], lengths: Array) -> Array:
    """For each secant, from 1 at the latest point down to 0 as far off as the origin."""
    distances = np.linalg.norm(np.array(points[:-1]) - points[-1], axis=1)
    nearness: Array = 1 - np.minimum(distances / (norm(points[-1]) + 1e-300), 1.0)
    return nearness
