"""Maps h(u) = 0 whose zero curve leads from a known start to a solution.

A point u holds the unknowns and, last, the clock's coordinate τ, which is 0 at the solution.
"""

import math
from typing import Protocol

import numpy as np

from grsaa.arrays import Array
from grsaa.differentiable.blend import Field
from grsaa.sampling.means import Mean
from grsaa.sets.region import Region


class Homotopy(Protocol):
    start: Array
    ceiling: float
    """No point of the path has a larger τ."""
    has_jacobian: bool

    def value(self, u: Array) -> Array: ...

    def linearise(self, u: Array, stride: float) -> tuple[Array, Array]:
        """h, which is exact, and its Jacobian as seen by steps of length `stride`."""

    def point(self, u: Array) -> tuple[Array, float]:
        """x and t."""

    def is_rippled(self, u: Array) -> bool:
        """Whether the Jacobian here depends on the stride."""


class EquationHomotopy:
    """h = (1 − t)·d(x, t) + t·(x − x0) − t(1 − t)·α: the paper's Sections 2.2 and 3.2."""

    def __init__(self, field: Field, x0: Array, alpha: Array) -> None:
        self._field, self._x0, self._alpha = field, x0, alpha
        self._identity = np.eye(len(x0))
        self.ceiling = field.clock.tau(1.0)
        self.start = np.append(x0, self.ceiling)
        self.has_jacobian = field.has_jacobian

    def point(self, u: Array) -> tuple[Array, float]:
        return u[:-1], self._field.clock.time(float(u[-1]))[0]

    def is_rippled(self, u: Array) -> bool:
        return self._field.is_rippled(self.point(u)[1])

    def value(self, u: Array) -> Array:
        x, t = self.point(u)
        return self.combine(x, t, self._field.value(x, t))

    def linearise(self, u: Array, stride: float) -> tuple[Array, Array]:
        x = u[:-1]
        t, pace = self._field.clock.time(float(u[-1]))
        d, d_x, drift = self._field.linearise(x, t, stride)
        jacobian = np.empty((len(x), len(u)))
        jacobian[:, :-1], by_t = self.derivatives(x, t, d_x, drift)
        jacobian[:, -1] = pace * by_t
        return self.combine(x, t, d), jacobian

    def combine(self, x: Array, t: float, d: Array) -> Array:
        return (1 - t) * d + t * (x - self._x0 - (1 - t) * self._alpha)

    def derivatives(self, x: Array, t: float, d_x: Array, drift: Array) -> tuple[Array, Array]:
        by_t = drift + x - self._x0 - (1 - 2 * t) * self._alpha
        return (1 - t) * d_x + t * self._identity, by_t


class PolyhedronHomotopy:
    """The paper's Sections 5.1 and 5.3, for (y − x)·F(x) ≥ 0 on {x : Bx ≤ b}.

    It is the equation homotopy of d + Bᵀz(y), joined by Bx + s(y) = b. Each wall has one variable
    y, from which its slack s and multiplier z follow with s·z = t^κ. Equalities are removed by
    writing x = x0 + Zw, so u = (w, y, τ).
    """

    def __init__(self, field: Field, x0: Array, alpha: Array, region: Region, kappa: float) -> None:
        self._field, self._x0, self._region, self._kappa = field, x0, region, kappa
        self._equations = EquationHomotopy(field, x0, alpha)
        self._basis = region.face(region.pinned, np.ones(len(x0)))
        self._free = self._basis.shape[1]
        self._normals = region.normals[~region.pinned]
        self._offsets = region.offsets[~region.pinned]
        self._along = self._normals @ self._basis
        root = (self._offsets - self._normals @ x0) ** (1 / kappa)
        self.ceiling = self._equations.ceiling
        self.start = np.concatenate([np.zeros(self._free), root - 1 / root, [self.ceiling]])
        self.has_jacobian = field.has_jacobian
        self._walls = np.arange(self._free, len(self.start) - 1)
        self._constant_part = np.zeros((len(self.start) - 1, len(self.start)))
        self._constant_part[self._free :, : self._free] = self._along

    def point(self, u: Array) -> tuple[Array, float]:
        x, t, _ = self._unpack(u)
        return self._region.clip(x), t

    def is_rippled(self, u: Array) -> bool:
        return self._equations.is_rippled(u)

    def value(self, u: Array) -> Array:
        x, t, _ = self._unpack(u)
        slack, push, _ = self._slack_and_push(u, t)
        # The path is inside the bounds, so clipping changes no zero, and f is never called outside.
        d = self._field.value(self._region.clip(x), t)
        return self._stack(x, t, d + push @ self._normals, slack)

    def linearise(self, u: Array, stride: float) -> tuple[Array, Array]:
        x, t, pace = self._unpack(u)
        slack, push, radius = self._slack_and_push(u, t)
        d, d_x, drift = self._field.linearise(self._region.clip(x), t, stride)
        per_radius = self._kappa / radius
        power = 1 - 1 / self._kappa
        d = d + push @ self._normals
        drift = drift + ((1 - t) * per_radius * push**power - push) @ self._normals
        by_x, by_t = self._equations.derivatives(x, t, d_x, drift)
        k = self._free
        jacobian = self._constant_part.copy()
        jacobian[:k, :k] = self._basis.T @ by_x @ self._basis
        jacobian[:k, k:-1] = self._along.T * ((t - 1) * per_radius * push)
        jacobian[:k, -1] = pace * by_t @ self._basis
        jacobian[self._walls, self._walls] = per_radius * slack
        jacobian[k:, -1] = pace * per_radius * slack**power
        return self._stack(x, t, d, slack), jacobian

    def _unpack(self, u: Array) -> tuple[Array, float, float]:
        return self._x0 + self._basis @ u[: self._free], *self._field.clock.time(float(u[-1]))

    def _slack_and_push(self, u: Array, t: float) -> tuple[Array, Array, Array]:
        y = u[self._free : -1]
        radius = np.sqrt(y * y + 4 * t)
        large = (radius + np.abs(y)) / 2
        small = t / large  # (radius − |y|)/2, without the cancellation
        inside = y > 0
        return (
            np.where(inside, large, small) ** self._kappa,
            np.where(inside, small, large) ** self._kappa,
            radius,
        )

    def _stack(self, x: Array, t: float, d: Array, slack: Array) -> Array:
        balance = self._equations.combine(x, t, d) @ self._basis
        return np.concatenate([balance, self._normals @ x + slack - self._offsets])


class NewtonHomotopy:
    """h = F(x) − t·F(x0), which needs no sign condition on F. Its path may first rise in t."""

    ceiling = math.inf

    def __init__(self, mean: Mean, x0: Array) -> None:
        self._mean, self._first_value = mean, mean.value(x0)
        self.start = np.append(x0, 1.0)
        self.has_jacobian = mean.has_jacobian

    def point(self, u: Array) -> tuple[Array, float]:
        return u[:-1], float(u[-1])

    def is_rippled(self, u: Array) -> bool:
        return False

    def value(self, u: Array) -> Array:
        return self._mean.value(u[:-1]) - float(u[-1]) * self._first_value

    def linearise(self, u: Array, stride: float) -> tuple[Array, Array]:
        value, jacobian = self._mean.linearise(u[:-1])
        jacobian = np.column_stack([jacobian, -self._first_value])
        return value - float(u[-1]) * self._first_value, jacobian


def paper_homotopy(field: Field, x0: Array, alpha: Array, region: Region, kappa: float) -> Homotopy:
    """The paper's homotopy for this region. x0 must be in its interior."""
    if region.is_free:
        return EquationHomotopy(field, x0, alpha)
    return PolyhedronHomotopy(field, x0, alpha, region, kappa)
