"""Anderson's acceleration: a root of many equations from their values alone."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from grsaa.arrays import Array, max_norm, norm
from grsaa.sampling.means import Mean
from grsaa.sets.region import Region

_MEMORY = 8
_TRIAL_STEP = 1e-4
_MAX_RETREATS = 4
# The weight against a secant that lies as far off as x has come.
_DOUBT = 0.3


class Iterate(NamedTuple):
    """`size` is the residual in the method's own norm, and `step` the move to the next x."""

    x: Array
    value: Array
    size: float
    step: Array


@dataclass(frozen=True)
class Anderson:
    """It works on y, with x = start + basis·y, and on basisᵀ·F. A basis needs a free region."""

    region: Region
    start: Array
    basis: Array | None = None

    def gain(self, mean: Mean) -> float:
        """The multiple of the force that is the best first step; NaN if there is none."""
        force = self._force(mean.value(self.start))
        way = self.region.feasible_move(self.start, -force)
        way = way * _TRIAL_STEP / max_norm(self._move(way) / (1 + np.abs(self.start)))
        if max_norm(way) == math.inf:
            return math.nan
        moved = self.region.clip(self.start + self._move(way))
        response = (self._force(mean.value(moved)) - force) * (way != 0)
        gain = float(way @ response / (response @ response))
        return gain if gain > 0 or (gain < 0 and self.region.is_free) else math.nan

    def iterates(self, mean: Mean, gain: float) -> Iterator[Iterate]:
        """Projected steps against the force, each mixed with the last few. They end if it grows.

        The gain follows the slope along the last move, as in spectral methods. What is remembered
        is the force, so that neither a new gain nor a change in the binding walls spoils it.
        """
        region, first_gain, y = self.region, gain, np.zeros(len(self.start))
        points: list[Array] = []
        forces: list[Array] = []
        retreats, best = 0, math.inf
        while True:
            x = region.clip(self.start + self._move(y))
            force = self._force(value := mean.value(x))
            if not (size := norm(region.feasible_move(x, -first_gain * force))) < 2 * best:
                if not points or (retreats := retreats + 1) > _MAX_RETREATS:
                    return
                y, gain = (y + 2 * points[-1]) / 3, gain / 2
                continue
            best, points, forces = (
                min(best, size),
                [*points[-_MEMORY:], y],
                [*forces[-_MEMORY:], force],
            )
            mixed, pull = y, force
            if len(points) > 1:
                loose = region.loose(region.binding(x, gain * force))
                moves, responses = np.diff(points, axis=0), np.diff(forces, axis=0)
                last = responses[-1][loose]
                if (spectral := moves[-1][loose] @ last / (last @ last)) * gain > 0:
                    gain = float(spectral)
                weights = _mixture(responses[:, loose], force[loose], np.array(points))
                mixed, pull = y - weights @ moves, force - weights @ responses
            following = self.start + self._move(mixed - gain * pull)
            step = region.clip(following) - x
            yield Iterate(x, value, size, step)
            y = mixed - gain * pull if region.is_free else x + step - self.start

    def _force(self, value: Array) -> Array:
        return value if self.basis is None else value @ self.basis

    def _move(self, y: Array) -> Array:
        return y if self.basis is None else self.basis @ y


def _mixture(responses: Array, force: Array, points: Array) -> Array:
    """The combination of past responses that is nearest the force, trusting far ones less."""
    lengths = np.linalg.norm(responses, axis=1) + 1e-300
    distances = np.linalg.norm(points[:-1] - points[-1], axis=1) / (norm(points[-1]) + 1e-300)
    system = np.vstack([responses.T / lengths, np.diag(_DOUBT * np.minimum(distances, 1.0))])
    target = np.append(force, np.zeros(len(lengths)))
    weights: Array = np.linalg.lstsq(system, target, rcond=1e-10)[0] / lengths
    return weights
