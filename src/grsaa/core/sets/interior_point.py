"""Mehrotra's primal-dual interior-point method for a variational inequality on a polyhedron.

Like the paper's homotopy for polyhedra, it keeps slack times multiplier about equal on all
inequalities, and drives that product to zero. It never projects, keeps sparse matrices sparse, and
bears a singular Jacobian.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from scipy import sparse

from grsaa.core.arrays import Array, Mask, max_norm, norm
from grsaa.core.matrices import Factors, Matrix, dense, finite_part, is_sparse, largest_in_rows
from grsaa.core.sets.region import Region

Linearise = Callable[[Array], tuple[Array, Matrix]]

_MAX_STEPS = 120
_MAX_HALVINGS = 12
# A corrected step that has less room than this was corrected too much.
_LONG_STEP = 0.1
# Added to the diagonal, as a share of the row, so that solutions need not be unique.
_PROXIMAL = 1e-10
_ROW_REGULARISER = 1e-13


class PathPoint(NamedTuple):
    """`error` is the largest of the gap and the infeasibilities, each relative to its scale."""

    x: Array
    binding: Mask
    error: float


class _PrimalDual(NamedTuple):
    """x, each inequality's slack and multiplier (`dual`), and each equality's multiplier."""

    x: Array
    slack: Array
    dual: Array
    equality_dual: Array

    def moved(self, way: "_PrimalDual", length: float) -> "_PrimalDual":
        return _PrimalDual(*(own + length * step for own, step in zip(self, way, strict=True)))


def saddle_matrix(block: Matrix, rows: Matrix, softness: Array) -> Matrix:
    """[[block, rowsᵀ], [rows, −softness]], as sparse as `block` is."""
    if not rows.shape[0]:
        return block
    if is_sparse(block):
        return sparse.block_array([[block, rows.T], [rows, sparse.diags_array(-softness)]]).tocsr()
    return np.block([[block, dense(rows).T], [dense(rows), np.diag(-softness)]])


def plus_diagonal(matrix: Matrix, diagonal: Array) -> Matrix:
    if is_sparse(matrix):
        return matrix + sparse.diags_array(diagonal)
    total = matrix.copy()
    total[np.diag_indices(len(total))] += diagonal
    return total


class InteriorPoint:
    """Iterate over `steps`. Every x is within the bounds; the rows are met only in the limit.

    If F `is_affine`, every step shrinks the infeasibilities, and the gap is free to rise.
    """

    def __init__(
        self, region: Region, linearise: Linearise, start: Array, is_affine: bool = False
    ) -> None:
        self._region, self._linearise, self._is_affine = region, linearise, is_affine
        n = len(start)
        blocks: list[Matrix] = [sparse.eye_array(n), sparse.csr_array(region.matrix)]
        everything: Matrix = sparse.vstack(blocks, format="csr")
        is_equality = np.append(region.lower == region.upper, region.row_lower == region.row_upper)
        self._open = ~is_equality[region.source]
        self._source, self._sign = region.source[self._open], region.sign[self._open]
        self._offsets = region.offsets[self._open]
        self._normals = sparse.diags_array(self._sign) @ everything[self._source]
        stated = ~self._open & (region.sign > 0)
        self._equalities, self._targets = everything[region.source[stated]], region.offsets[stated]
        self._soft = np.unique(self._source[self._source >= n])
        self._rows = everything[np.append(region.source[stated], self._soft)]
        self._count, self._start = everything.shape[0], start

    def steps(self) -> Iterator[PathPoint]:
        if not self._begin():
            return
        for _ in range(_MAX_STEPS):
            point = self._point
            binding = ~self._open
            binding[self._open] = point.dual * self._length > point.slack * self._value_scale
            error = max_norm(self._relative(point, self._value))
            yield PathPoint(self._region.clip(point.x), binding, error)
            if not self._advance():
                return

    def _begin(self) -> bool:
        """Slacks and multipliers start large, on the scales that x, the rows and F suggest."""
        region, x = self._region, self._start
        weights = np.maximum(abs(self._equalities) @ np.ones(len(x)), 1e-300)
        shares = np.abs(self._targets) / weights
        self._length = max(float(np.abs(x).mean()), shares.mean() if len(shares) else 0) or 1.0
        margin = np.minimum(self._length, (region.upper - region.lower) / 2)
        x = np.clip(x, region.lower + margin, region.upper - margin)
        self._value, self._jacobian = self._linearise(x)
        if max_norm(self._value) == np.inf:
            return False
        self._value_scale = float(np.abs(self._value).mean()) or 1.0
        self._widths = largest_in_rows(self._normals) if len(self._source) else np.empty(0)
        slack = self._offsets - self._normals @ x
        slack = np.where(
            self._source < len(x), slack, np.maximum(slack, self._length * self._widths)
        )
        dual = self._value_scale * self._length / np.maximum(slack, self._length * self._widths)
        self._point = _PrimalDual(x, slack, dual, np.zeros(len(self._targets)))
        return True

    def _gaps(self, point: _PrimalDual, value: Array) -> tuple[Array, Array, Array]:
        """The residuals of stationarity, of the inequalities and of the equalities."""
        balance = value + point.dual @ self._normals + point.equality_dual @ self._equalities
        over = self._normals @ point.x + point.slack - self._offsets
        over[self._source < len(value)] = 0.0  # the bounds always hold
        return balance, over, self._equalities @ point.x - self._targets

    def _relative(self, point: _PrimalDual, value: Array) -> Array:
        balance, over, off = self._gaps(point, value)
        widths = largest_in_rows(self._equalities) if len(off) else off
        rows = np.append(over / self._widths, off / widths) / self._length
        products = point.slack * point.dual / (self._value_scale * self._length)
        return np.concatenate([balance / self._value_scale, rows, products])

    def _advance(self) -> bool:
        point = self._point
        direction = self._newton_system()
        products = point.slack * point.dual
        affine = direction(-products)
        ahead = point.moved(affine, min(1.0, self._room(affine)))
        gap = products.mean() if len(products) else 0.0
        target = gap * max(float(ahead.slack @ ahead.dual / (products.sum() or 1)) ** 3, 1e-8)
        before = norm(self._relative(point, self._value))
        # The second-order correction suits a nearly linear F; plain centring is the safe way.
        corrected, centred = target - affine.slack * affine.dual, max(target, gap / 2)
        for wanted, halvings in ((corrected, 2), (centred, _MAX_HALVINGS)):
            way = direction(wanted - products)
            length = min(1.0, self._room(way) * (1 - min(max(before, 1e-6), 0.01)))
            for _ in range(halvings):
                moved = point.moved(way, length)
                value, jacobian = self._linearise(self._region.clip(moved.x))
                after = norm(self._relative(moved, value))
                is_sure = self._is_affine and (wanted is centred or length > _LONG_STEP)
                if is_sure or after < (1 - 0.01 * length) * before:
                    self._point, self._value, self._jacobian = moved, value, jacobian
                    return is_sure or bool(length > 1e-5)
                length /= 2
        return False

    def _room(self, way: _PrimalDual) -> float:
        """How far along `way` every slack and multiplier stays positive."""
        rates = np.append(way.slack / self._point.slack, way.dual / self._point.dual)
        return 1 / max(-float(rates.min(initial=0.0)), 1e-300)

    def _newton_system(self) -> Callable[[Array], _PrimalDual]:
        """From the wanted change in each product to Newton's direction, on one factorisation."""
        point = self._point
        n, equalities = len(self._start), len(self._targets)
        jacobian = finite_part(self._jacobian)
        stiffness = np.bincount(self._source, point.dual / point.slack, self._count)
        slopes = np.maximum(largest_in_rows(jacobian), 1e-3 * self._value_scale / self._length)
        widths = largest_in_rows(self._rows) if self._rows.shape[0] else np.empty(0)
        softness = np.append(np.zeros(equalities), 1 / stiffness[self._soft])
        softness += _ROW_REGULARISER * widths**2 / slopes.max()
        block = plus_diagonal(jacobian, stiffness[:n] + _PROXIMAL * slopes)
        factors = Factors(saddle_matrix(block, self._rows, softness), trusted=True)
        balance, over, off = self._gaps(point, self._value)

        def direction(change: Array) -> _PrimalDual:
            given = (change + point.dual * over) / point.slack
            shifts = np.bincount(self._source, self._sign * given, self._count)
            soft = -shifts[self._soft] / stiffness[self._soft]
            solved = factors.solve(np.concatenate([-balance - shifts[:n], -off, soft]))
            slack = -over - self._normals @ solved[:n]
            dual = (change - point.dual * slack) / point.slack
            # On a stiff row that formula is all rounding, while the solve gives the sum directly.
            net = np.bincount(self._source, self._sign * dual, self._count)
            missing = np.zeros(self._count)
            missing[self._soft] = solved[n + equalities :] - net[self._soft]
            share = point.dual / point.slack / stiffness[self._source]
            dual += self._sign * share * missing[self._source]
            return _PrimalDual(solved[:n], slack, dual, solved[n : n + equalities])

        return direction
