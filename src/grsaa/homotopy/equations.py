"""The paper's Sections 2.2 and 3.2: the sample averages f^ℓ, their blend d, and the homotopy h.

A name such as d_x is the derivative of d in x.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from grsaa.core.arrays import Array
from grsaa.core.sampling.differences import Differences
from grsaa.core.sampling.evaluator import Evaluator
from grsaa.homotopy.schedule import Schedule


@dataclass
class SampleAverages:
    """f^ℓ(x) = (1/q_ℓ)·Σ f(x, ξ_i) over i = 1..q_ℓ, and f^0(x) = 0.

    Each sum is part of the next, so one sweep gives them for any rising list of ℓ.
    """

    evaluator: Evaluator
    schedule: Schedule

    def values(self, x: Array, levels: Sequence[int]) -> list[Array]:
        averages, total, summed = [], np.zeros(len(x)), 0
        for q in map(self.schedule.size, levels):
            if q > summed:
                total, summed = total + self.evaluator.run_value(x, summed, q), q
            averages.append(total / self._weight(q))
        return averages

    def with_jacobians(self, x: Array, levels: Sequence[int]) -> tuple[list[Array], list[Array]]:
        """The values and their Jacobians. There are none of those if f has no `jac`."""
        if not self.evaluator.has_jacobian:
            return self.values(x, levels), []
        averages, jacobians, summed = [], [], 0
        total, total_x = np.zeros(len(x)), np.zeros((len(x), len(x)))
        for q in map(self.schedule.size, levels):
            if q > summed:
                more, more_x = self.evaluator.run_sums(x, summed, q)
                total, total_x = (total + more, total_x + more_x) if summed else (more, more_x)
                summed = q
            weight = self._weight(q)
            averages.append(total / weight)
            jacobians.append(total_x / weight)
        return averages, jacobians

    def _weight(self, q: int) -> float:
        """That of the first q samples, which is q unless the samples are weighted."""
        return float(self.evaluator.samples.mass_before(q) or 1)


class Deformation(Protocol):
    """A map d(x, t) that is F(x) at t = 0."""

    @property
    def has_jacobian(self) -> bool: ...

    def value(self, x: Array, t: float, /) -> Array: ...

    def linearise(self, x: Array, t: float, /) -> tuple[Array, Array, Array]:
        """d, d_x, and the drift ∂[(1 − t)·d]/∂t, which is all that h needs of d_t."""


class Blend:
    """d(x, t) = (1 − θ_ℓ(t))·f^(ℓ−1)(x) + θ_ℓ(t)·f^ℓ(x), for t between t_ℓ and t_(ℓ−1)."""

    def __init__(self, evaluator: Evaluator, differences: Differences, schedule: Schedule) -> None:
        self.schedule, self.averages = schedule, SampleAverages(evaluator, schedule)
        self.has_jacobian, self._differences = evaluator.has_jacobian, differences

    def value(self, x: Array, t: float) -> Array:
        segment = self.schedule.segment(t)
        theta, _ = self.schedule.blend(segment, t)
        before, after = self.averages.values(x, (segment - 1, segment))
        return (1 - theta) * before + theta * after

    def linearise(self, x: Array, t: float) -> tuple[Array, Array, Array]:
        segment = self.schedule.segment(t)
        theta, theta_t = self.schedule.blend(segment, t)
        (before, after), jacobians = self.averages.with_jacobians(x, (segment - 1, segment))
        d = (1 - theta) * before + theta * after
        drift = (1 - t) * theta_t * (after - before) - d
        return d, self.jacobian(x, t, d, theta, jacobians), drift

    def jacobian(self, x: Array, t: float, d: Array, theta: float, jacobians: list[Array]) -> Array:
        """d_x, from those of f^(ℓ−1) and f^ℓ, or else by differences."""
        if jacobians:
            before_x, after_x = jacobians
            return (1 - theta) * before_x + theta * after_x
        return self._differences.jacobian(
            lambda points: np.array([self.value(point, t) for point in points]), x, d
        )


class EquationHomotopy:
    """h(x, t) = (1 − t)·d(x, t) + t·(x − x0), as a map of u = (x, t).

    Its one zero at t = 1 is x0. If (x − x0)·f(x, ξ) > 0 outside some bounded convex set, which is
    the paper's Assumption 1, then zeros of h connect x0 to a root of F at t = 0.
    """

    def __init__(self, d: Deformation, x0: Array) -> None:
        self._d, self._x0, self._identity = d, x0, np.eye(len(x0))
        self.start, self.has_jacobian = np.append(x0, 1.0), d.has_jacobian

    def point(self, u: Array) -> tuple[Array, float]:
        return u[:-1], u.item(-1)

    def value(self, u: Array) -> Array:
        x, t = self.point(u)
        return (1 - t) * self._d.value(x, t) + t * (x - self._x0)

    def linearise(self, u: Array) -> tuple[Array, Array]:
        x, t = self.point(u)
        d, d_x, drift = self._d.linearise(x, t)
        offset = x - self._x0
        h = (1 - t) * d + t * offset
        h_x = (1 - t) * d_x + t * self._identity
        h_t = drift + offset
        return h, np.concatenate((h_x, h_t[:, None]), axis=1)


class Perturbed:
    """Section 3.2's h_α = h − t(1 − t)·α, which is h with d − t·α in place of d.

    For almost every small α, those zeros form a smooth path. The paper's experiments set α = 0.
    """

    def __init__(self, d: Deformation, alpha: Array | float) -> None:
        self._d, self._alpha, self.has_jacobian = d, alpha, d.has_jacobian

    def value(self, x: Array, t: float) -> Array:
        return self._d.value(x, t) - t * self._alpha

    def linearise(self, x: Array, t: float) -> tuple[Array, Array, Array]:
        d, d_x, drift = self._d.linearise(x, t)
        return d - t * self._alpha, d_x, drift - (1 - 2 * t) * self._alpha
