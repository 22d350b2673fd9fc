"""Maps h(u) = 0 whose zero curve leads from a known start to a solution.

A point u holds the unknowns and, last, the clock's coordinate τ, which is 0 at the solution.
On small problems a step costs as much as its calls to NumPy, whatever their size, so these are few,
and use `dot`, which takes half the time of `@`.
"""

import math
from typing import Protocol

import numpy as np

from grsaa.core.arrays import Array
from grsaa.core.sets.region import Region
from grsaa.homotopy.blend import Field
from grsaa.homotopy.options import PathSettings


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
        self.ceiling = field.clock.tau(1.0)
        self.start = np.append(x0, self.ceiling)
        self.has_jacobian = field.has_jacobian

    def point(self, u: Array) -> tuple[Array, float]:
        return u[:-1], self._field.clock.time(u.item(-1))[0]

    def is_rippled(self, u: Array) -> bool:
        return self._field.is_rippled(self.point(u)[1])

    def value(self, u: Array) -> Array:
        x, t = self.point(u)
        return _deformed(t, self._field.value(x, t), x - self._x0, self._alpha)

    def linearise(self, u: Array, stride: float) -> tuple[Array, Array]:
        x = u[:-1]
        t, pace = self._field.clock.time(u.item(-1))
        d, d_x, drift = self._field.linearise(x, t, stride)
        jacobian = np.empty((len(x), len(u)))
        jacobian[:, :-1] = (1 - t) * d_x
        value, jacobian[:, -1] = _deformed_and_rate(t, pace, d, drift, x - self._x0, self._alpha)
        _diagonal(jacobian)[:] += t
        return value, jacobian


class PolyhedronHomotopy:
    """The paper's Sections 5.1 and 5.3, for (y − x)·F(x) ≥ 0 on {x : Bx ≤ b}.

    It is the equation homotopy of d + Bᵀz(y), joined by Bx + s(y) = b. Each wall has one variable
    y, from which its slack s and multiplier z follow with s·z = t^κ. Equalities are removed by
    writing x = x0 + Zw, so u = (w, y, τ).
    """

    def __init__(self, field: Field, x0: Array, alpha: Array, region: Region, kappa: float) -> None:
        self._field, self._x0, self._region, self._kappa = field, x0, region, kappa
        self._basis = region.face(region.is_equality, np.ones(len(x0)))
        self._free = self._basis.shape[1]
        normals = region.normals[~region.is_equality]
        self._room = region.offsets[~region.is_equality] - normals @ x0
        self._along, self._alpha = normals @ self._basis, (alpha + 0 * x0) @ self._basis
        root = self._room ** (1 / kappa)
        self.ceiling = field.clock.tau(1.0)
        self.start = np.concatenate([np.zeros(self._free), root - 1 / root, [self.ceiling]])
        self.has_jacobian = field.has_jacobian
        self._walls_twice = np.tile(np.arange(self._free, len(self.start) - 1), 2)
        self._signs = np.repeat([1.0, -1.0], len(root))
        self._constant_part = np.zeros((len(self.start) - 1, len(self.start)))
        self._constant_part[self._free :, : self._free] = self._along

    def point(self, u: Array) -> tuple[Array, float]:
        return self._x(u[: self._free]), self._field.clock.time(u.item(-1))[0]

    def is_rippled(self, u: Array) -> bool:
        return self._field.is_rippled(self._field.clock.time(u.item(-1))[0])

    def value(self, u: Array) -> Array:
        w, (x, t) = u[: self._free], self.point(u)
        slack, push = (self._roots(u, t)[0] ** self._kappa).reshape(2, -1)
        d = self._field.value(x, t).dot(self._basis) + push.dot(self._along)
        return self._with_walls(_deformed(t, d, w, self._alpha), w, slack)

    def linearise(self, u: Array, stride: float) -> tuple[Array, Array]:
        k, walls, basis, along = self._free, len(self._room), self._basis, self._along
        w, (t, pace) = u[:k], self._field.clock.time(u.item(-1))
        d, d_x, drift = self._field.linearise(self._x(w), t, stride)
        roots, radius = self._roots(u, t)
        # Each holds the slacks, then the multipliers: their values, and their slopes in ±y and t.
        sizes = roots**self._kappa
        per_radius = self._kappa / radius
        by_y, by_t = per_radius * sizes, per_radius * roots ** (self._kappa - 1)
        pushed = sizes[walls:].dot(along)
        d = d.dot(basis) + pushed
        drift = drift.dot(basis) + (1 - t) * by_t[walls:].dot(along) - pushed
        jacobian = self._constant_part.copy()
        jacobian[:k, :k] = (1 - t) * basis.T.dot(d_x).dot(basis)
        jacobian[:k, k:-1] = along.T * ((t - 1) * by_y[walls:])
        balance, jacobian[:k, -1] = _deformed_and_rate(t, pace, d, drift, w, self._alpha)
        jacobian[k:, -1] = pace * by_t[:walls]
        diagonal = _diagonal(jacobian)
        diagonal[:k] += t
        diagonal[k:] = by_y[:walls]
        return self._with_walls(balance, w, sizes[:walls]), jacobian

    def _x(self, w: Array) -> Array:
        # The path is inside the bounds, so clipping changes no zero, and f is never called outside.
        return self._region.clip(self._x0 + self._basis.dot(w))

    def _roots(self, u: Array, t: float) -> tuple[Array, Array]:
        """The κ-th roots (radius ± y)/2 of the slacks and then the multipliers, and the radii."""
        y = u[self._walls_twice] * self._signs
        radius = np.hypot(y, 2 * math.sqrt(t))
        # The first term is (radius − |y|)/2, without the cancellation.
        return 2 * t / (radius + np.abs(y)) + np.maximum(y, 0.0), radius

    def _with_walls(self, balance: Array, w: Array, slack: Array) -> Array:
        return np.concatenate((balance, self._along.dot(w) + slack - self._room))


class InUnits:
    """Another homotopy, with every coordinate but τ divided by `unit`."""

    def __init__(self, homotopy: Homotopy, unit: float) -> None:
        self._homotopy = homotopy
        self._units = np.append(np.full(len(homotopy.start) - 1, unit), 1.0)
        self.start = homotopy.start / self._units
        self.ceiling, self.has_jacobian = homotopy.ceiling, homotopy.has_jacobian

    def point(self, u: Array) -> tuple[Array, float]:
        return self._homotopy.point(u * self._units)

    def is_rippled(self, u: Array) -> bool:
        return self._homotopy.is_rippled(u * self._units)

    def value(self, u: Array) -> Array:
        return self._homotopy.value(u * self._units)

    def linearise(self, u: Array, stride: float) -> tuple[Array, Array]:
        value, jacobian = self._homotopy.linearise(u * self._units, stride)
        return value, jacobian * self._units


def _deformed(t: float, d: Array, offset: Array, alpha: Array) -> Array:
    """h, given d and x − x0."""
    return (1 - t) * d + t * (offset - (1 - t) * alpha)


def _deformed_and_rate(
    t: float, pace: float, d: Array, drift: Array, offset: Array, alpha: Array
) -> tuple[Array, Array]:
    """h and ∂h/∂τ, given also dt/dτ and the drift ∂[(1 − t)·d]/∂t."""
    weights = np.array((1 - t, 0.0, t, t * (t - 1), 0.0, pace, pace, pace * (2 * t - 1)))
    both = weights.reshape(2, 4).dot(np.array((d, drift, offset, alpha)))
    return both[0], both[1]


def _diagonal(matrix: Array) -> Array:
    """A writable view, for a matrix that is no taller than it is wide."""
    return matrix.ravel()[:: matrix.shape[1] + 1]


def paper_homotopy(field: Field, x0: Array, region: Region, settings: PathSettings) -> Homotopy:
    """The paper's homotopy for this region. x0 must be in its interior."""
    alpha, kappa = np.broadcast_to(settings.alpha, len(x0)), settings.kappa
    if region.is_unconstrained:
        return EquationHomotopy(field, x0, alpha)
    return PolyhedronHomotopy(field, x0, alpha, region, kappa)
