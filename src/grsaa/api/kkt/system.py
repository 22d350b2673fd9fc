"""The Karush–Kuhn–Tucker system of a variational inequality, as a mean over rows.

Each finite limit b of a constraint g gets a multiplier λ as a further unknown, and an equation.
With s = 1 for an upper limit and −1 for a lower one, a row's values are

    f(x, ξ) + Σ λ·s·∇g(x, ξ)    and    s·(b − g(x, ξ)).

The bound λ ≥ 0 makes the second complementary to λ; an equality's λ is free. So the system is
square, its set is a polyhedron, and its sandwich counts the noise of g and of ∇g. See Facchinei and
Pang, Finite-Dimensional Variational Inequalities and Complementarity Problems (2003).
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, cast

import numpy as np

from grsaa.api.kkt.constraint import Constraint, length_of
from grsaa.core.arrays import Array, Indices, Mask
from grsaa.core.matrices import dense
from grsaa.core.sampling.caller import Caller
from grsaa.core.sampling.rows import Rows
from grsaa.core.sampling.sources import Source

# The step for second derivatives, as a share of the stencil's.
_HESSIAN_STEP = 2.0**-12


class Sides(NamedTuple):
    """For each multiplier: which of the stacked values it limits, from which side, and to what."""

    row: Indices
    sign: Array
    limit: Array
    is_equality: Mask

    @classmethod
    def of(cls, constraints: Sequence[Constraint]) -> "Sides":
        lower = np.concatenate([constraint.lower for constraint in constraints])
        upper = np.concatenate([constraint.upper for constraint in constraints])
        is_used = np.column_stack([np.isfinite(lower) & (lower < upper), np.isfinite(upper)])
        row, is_upper = np.nonzero(is_used)
        limit = np.where(is_upper, upper[row], lower[row])
        return cls(row, np.where(is_upper, 1.0, -1.0), limit, (lower == upper)[row])


@dataclass(frozen=True)
class KKT:
    """An f of z = (x, λ/scales), where `scales` bring the multipliers to about size one."""

    caller: Caller
    constraints: tuple[Constraint, ...]
    sides: Sides
    scales: Array

    def __call__(self, z: Array, batch: Any) -> Array:
        n, rows = self.caller.dimension, _as_rows(batch)
        found = np.empty((len(rows), len(z)))
        found[:, :n] = self.caller.values(z[:n], rows)
        found[:, n:], normals = self.linearised(z[:n], batch)
        found[:, :n] += self._normal_term(z, normals)
        return found

    def jacobian(self, z: Array, batch: Any) -> Array:
        """From f's own jac, and in its form: for each row, or for the batch's mean."""
        n = self.caller.dimension
        own = self.caller.jacobian(z[:n], _as_rows(batch))
        normals = self.linearised(z[:n], batch)[1]
        added = np.zeros((len(normals), len(z), len(z)))
        added[:, :n, n:] = normals.transpose(0, 2, 1) * self.scales
        added[:, n:, :n] = -normals
        if z[n:].any():
            x, upper = z[:n], self.constraints[0].stencil.upper
            term = self._normal_term(z, normals)
            for i, step in enumerate(_HESSIAN_STEP * self.steps):
                moved = x.copy()
                moved[i] += step if x[i] + step <= upper[i] else -step
                if taken := moved[i] - x[i]:
                    moved_term = self._normal_term(z, self.linearised(moved, batch)[1])
                    added[:, :n, i] = (moved_term - term) / taken
        whole = np.zeros((*own.shape[:-2], len(z), len(z)))
        whole[..., :n, :n] = dense(own)
        whole += added if own.ndim == 3 else added.mean(axis=0)
        return whole

    @property
    def steps(self) -> Array:
        """For each unknown, a move that is short for every constraint."""
        steps: Array = np.min([constraint.stencil.steps for constraint in self.constraints], axis=0)
        return steps

    @property
    def is_differenced(self) -> bool:
        return any(constraint.formula.jac is None for constraint in self.constraints)

    def stacked(self, flags: Iterable[bool]) -> Mask:
        """From a flag for each constraint, one for each of their stacked values."""
        return np.repeat(list(flags), [len(one.lower) for one in self.constraints])

    def linearised(self, x: Array, batch: Any) -> tuple[Array, Array]:
        """Each side's slack and outward normal, for each row; for one, if none is a mean."""
        parts = [constraint.linearised(x, batch) for constraint in self.constraints]
        values, gradients = parts[0]
        if len(parts) > 1:
            m = max(len(values) for values, _ in parts)
            values, gradients = (
                np.concatenate([np.broadcast_to(one, (m, *one.shape[1:])) for one in kind], axis=1)
                for kind in zip(*parts, strict=True)
            )
        row, sign, limit, _ = self.sides
        return sign * (limit - values[:, row]), sign[:, None] * gradients[:, row]

    def multipliers(self, z: Array) -> Array:
        multipliers: Array = self.scales * z[self.caller.dimension :]
        return multipliers

    def _normal_term(self, z: Array, normals: Array) -> Array:
        """Σ λ·s·∇g. A zero multiplier adds nothing, even where its constraint has no gradient."""
        multipliers = self.multipliers(z)
        binding = np.flatnonzero(multipliers)
        term: Array = np.einsum("j,mjn->mn", multipliers[binding], normals[:, binding])
        return term


@dataclass(frozen=True)
class _ReadyRows:
    """A source of rows that are in the form for f already."""

    values: Any

    def __len__(self) -> int:
        return length_of(self.values)

    def batch(self) -> Any:
        return self.values


def _as_rows(batch: Any) -> Rows:
    return Rows(cast(Source, _ReadyRows(batch)))


def kkt_of(caller: Caller) -> KKT:
    """In a sweep's job, which must use the copy that its worker holds."""
    assert isinstance(caller.f, KKT)
    return caller.f


def summed(rows: Rows, values: Array) -> Array:
    """The weighted sum over the first axis, whose one entry may stand for every row."""
    if len(values) == 1:
        return rows.mass * values[0] if rows.mass else np.zeros(values.shape[1:])
    flat = values.reshape(len(values), -1)
    flat = flat if rows.weights is None else np.where(rows.weights[:, None] > 0, flat, 0.0)
    return rows.total(flat).reshape(values.shape[1:])
