"""The paper's Sections 5.1 and 5.3: the barrier system, for a problem on {x : Bx ≤ b}.

    (1 − t)·(d(x, t) + Bᵀz(y)) + t·(x − x0) = 0
                             Bx + s(y) − b = 0

Each inequality has one further unknown y, which gives both its slack s and its multiplier z, with
s·z = t^κ0. At t = 0 they are complementary, and (x′ − x)·F(x) ≥ 0 for all feasible x′.

The paper's inequality runs the other way, so its d is our −d. Section 5.3 writes C, λ and z for B,
z and s, and its w is −y. Its b = 10(e, −e) is a slip for 10(e, e), as results/article.pdf lists.
"""

import math

import numpy as np

from grsaa.core.arrays import Array
from grsaa.core.sets.region import Region
from grsaa.homotopy.equations import Deformation


def slacks_and_multipliers(y: Array, t: float, kappa: float) -> tuple[Array, Array]:
    """s(y) = ((√(y² + 4t) + y)/2)^κ0 and z(y) = ((√(y² + 4t) − y)/2)^κ0."""
    s_base, z_base, _ = _bases(y, t)
    return s_base**kappa, z_base**kappa


class PolyhedronHomotopy:
    """The barrier system as a map of u = (v, y, t), from an x0 strictly inside the inequalities.

    The paper has no equalities. We remove any by writing x = x0 + Zv, where the columns of Z span
    the moves that keep them. B, b and d are then those for v. With none, Z = I and v = x − x0.
    """

    def __init__(self, d: Deformation, x0: Array, region: Region, kappa: float) -> None:
        self._d, self._x0, self._region, self._kappa = d, x0, region, kappa
        self._Z = region.face(region.is_equality, np.ones(len(x0)))
        normals = region.normals[~region.is_equality]
        self._B = normals @ self._Z
        self._b = region.offsets[~region.is_equality] - normals @ x0
        self._k = self._Z.shape[1]
        self._identity, self._y = np.eye(self._k), self._k + np.arange(len(self._b))
        s_base = self._b ** (1 / kappa)  # so that s(y) = b at t = 1
        self.start = np.concatenate([np.zeros(self._k), s_base - 1 / s_base, [1.0]])
        self.has_jacobian = d.has_jacobian

    def point(self, u: Array) -> tuple[Array, float]:
        # The path is inside the bounds, so clipping changes no zero, and f is never called outside.
        return self._region.clip(self._x0 + self._Z.dot(u[: self._k])), u.item(-1)

    def value(self, u: Array) -> Array:
        (x, t), v, y = self.point(u), u[: self._k], u[self._k : -1]
        s, z = slacks_and_multipliers(y, t, self._kappa)
        B, b, d = self._B, self._b, self._d.value(x, t) @ self._Z
        h = (1 - t) * (d + B.T @ z) + t * v
        return np.concatenate((h, B @ v + s - b))

    def linearise(self, u: Array) -> tuple[Array, Array]:
        k, kappa, B, b, Z = self._k, self._kappa, self._B, self._b, self._Z
        (x, t), v, y = self.point(u), u[:k], u[k:-1]
        d, d_x, drift = self._d.linearise(x, t)

        s_base, z_base, root = _bases(y, t)
        s, z, rate = s_base**kappa, z_base**kappa, kappa / root
        s_y, s_t = rate * s, rate * s_base ** (kappa - 1)
        z_y, z_t = -rate * z, rate * z_base ** (kappa - 1)

        # On arrays as small as these, `dot` takes half the time of `@`.
        h = (1 - t) * (d.dot(Z) + B.T.dot(z)) + t * v
        jacobian = np.zeros((len(u) - 1, len(u)))
        jacobian[:k, :k] = (1 - t) * Z.T.dot(d_x).dot(Z) + t * self._identity
        jacobian[:k, k:-1] = (1 - t) * z_y * B.T
        jacobian[:k, -1] = drift.dot(Z) + B.T.dot((1 - t) * z_t - z) + v
        jacobian[k:, :k] = B
        jacobian[self._y, self._y] = s_y
        jacobian[k:, -1] = s_t
        return np.concatenate((h, B.dot(v) + s - b)), jacobian


def _bases(y: Array, t: float) -> tuple[Array, Array, Array]:
    """(root + y)/2, (root − y)/2, and root = √(y² + 4t)."""
    root = np.hypot(y, 2 * math.sqrt(t))
    # The smaller is (root − |y|)/2, which as written would lose all its digits near t = 0.
    smaller = 2 * t / (root + np.abs(y))
    return smaller + np.maximum(y, 0.0), smaller - np.minimum(y, 0.0), root
