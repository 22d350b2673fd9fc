"""Square matrices, dense or sparse, factored once and solved often."""

import math
from typing import Any

import numpy as np
import scipy

from grsaa.core.arrays import Array, Mask, every, max_norm

# A NumPy array or a scipy.sparse one. That module loads only when a problem is sparse.
Matrix = Any

_RANK_TOL = 1e-13
# Below this reciprocal condition number, LU leaves the question of rank to the SVD.
_SAFE_FOR_LU = 1e-11
_DENSE_IS_FASTER = 0.08
_LARGEST_DENSE = 4000
_SHIFT = 1e-9


def is_sparse(matrix: Matrix) -> bool:
    return not isinstance(matrix, np.ndarray)


def dense(matrix: Matrix) -> Array:
    array: Array = matrix.toarray() if is_sparse(matrix) else matrix
    return array


def is_finite(matrix: Matrix) -> bool:
    return every(np.isfinite(matrix.data if is_sparse(matrix) else matrix))


def finite_part(matrix: Matrix) -> Matrix:
    """With zero for each entry that is NaN or infinite."""
    if is_finite(matrix):
        return matrix
    copy = matrix.copy()
    entries = copy.data if is_sparse(copy) else copy
    entries[~np.isfinite(entries)] = 0
    return copy


def largest_in_rows(matrix: Matrix) -> Array:
    """The largest magnitude in each row."""
    if is_sparse(matrix):
        return dense(abs(matrix).max(axis=1)).ravel()
    largest: Array = np.abs(matrix).max(axis=1, initial=0.0)
    return largest


def second_largest_in_columns(matrix: Matrix) -> Array:
    """Of a matrix with no negative entry and two rows or more."""
    if not is_sparse(matrix):
        return np.asarray(np.partition(matrix, -2, axis=0)[-2])
    rest = matrix.tocoo(copy=True)
    rest.data[rest.row == np.ravel(rest.argmax(axis=0))[rest.col]] = 0
    return largest_in_rows(rest.T)


def submatrix(matrix: Matrix, kept: Mask) -> Matrix:
    return matrix if every(kept) else matrix[kept][:, kept]


def balanced_inverse(matrix: Array, cutoff: float = _RANK_TOL) -> tuple[Array, bool]:
    """A pseudo-inverse whose rank does not depend on the scales of rows and columns.

    Also says whether the rank is full.
    """
    if max_norm(matrix) == np.inf:
        return np.zeros_like(matrix), False
    rows, columns = np.ones(len(matrix)), np.ones(len(matrix))
    balanced = matrix
    for _ in range(10):
        size = np.abs(balanced)
        by_row, by_column = (np.sqrt(size.max(axis=axis, initial=0.0)) for axis in (1, 0))
        by_row[by_row == 0] = by_column[by_column == 0] = 1
        balanced = balanced / by_row[:, None] / by_column
        rows, columns = rows * by_row, columns * by_column
        if max_norm(np.log(by_row * by_column)) < 2 and max_norm(np.log(by_row)) < 2:
            break
    left, sizes, right = np.linalg.svd(balanced)
    kept = sizes > cutoff * sizes.max(initial=0.0)
    inverse = (right[kept].T / sizes[kept]) @ left[:, kept].T
    return inverse / columns[:, None] / rows, bool(kept.all())


def whitening(covariance: Array, floor: float) -> Array:
    """The symmetric inverse square root, with eigenvalues raised to at least `floor`."""
    variances, axes = np.linalg.eigh(covariance)
    inverse_root: Array = (axes / np.sqrt(np.maximum(variances, floor))) @ axes.T
    return inverse_root


def cholesky_whitening(covariance: Array, cutoff: float) -> Array | None:
    """A triangular W that makes Wᵀ·covariance·W the identity, for far less than eigenvalues cost.

    None if some variable has no more than this share of its variance to itself.
    """
    factor, failed = scipy.linalg.lapack.dpotrf(covariance)
    if failed or not every(factor.diagonal() ** 2 > cutoff * covariance.diagonal()):
        return None
    inverse: Array = scipy.linalg.lapack.dtrtri(factor)[0]
    return inverse


def principal_axes(covariance: Array, cutoff: float) -> tuple[Array, Array] | None:
    """The variances and their axes; None if the least is under this share of the largest."""
    variances, axes = np.linalg.eigh(covariance)
    is_regular = variances.size > 0 and variances[0] > cutoff * variances[-1]
    return (variances, axes) if is_regular else None


class Factors:
    """An equilibrated LU. If the matrix is singular, `solve` still gives a usable answer.

    That is the pseudo-inverse's for a dense matrix, and for a sparse one that of a slightly
    shifted matrix. With `trusted`, the caller has regularised it, and the rank is not examined.
    """

    def __init__(self, matrix: Matrix, trusted: bool = False) -> None:
        n = matrix.shape[0]
        if is_sparse(matrix) and n <= _LARGEST_DENSE and matrix.nnz >= _DENSE_IS_FASTER * n * n:
            matrix = matrix.toarray()
        self.regular, self._matrix, self._condition = True, matrix, 1.0
        self._inverse: Array | None = None
        self._sparse: Any = None
        if is_sparse(matrix):
            self._factor_sparse(matrix, trusted)
        elif not (n and self._factor_dense(matrix, trusted)):
            self._inverse, self.regular = balanced_inverse(matrix)
            self._condition = 0.0

    def drop_weak_directions(self, cutoff: float) -> bool:
        """Use a pseudo-inverse with this cutoff from now on. False if it would drop nothing."""
        if self._sparse is not None or (self.regular and self._condition > cutoff):
            return False
        inverse, is_full = balanced_inverse(self._matrix, cutoff)
        if not is_full:
            self._inverse, self.regular = inverse, False
        return not is_full

    def solve(self, right: Array, transposed: bool = False) -> Array:
        """For one vector, or for each column of `right`."""
        if self._inverse is not None:
            return (self._inverse.T if transposed else self._inverse) @ right
        before, after = (self._columns, self._rows) if transposed else (self._rows, self._columns)
        scaled = right * before if right.ndim == 1 else (right.T * before).T
        if self._sparse is not None:
            solved = self._sparse.solve(scaled, "T" if transposed else "N")
        else:
            solved = scipy.linalg.lapack.dgetrs(self._lu, self._swaps, scaled, int(transposed))[0]
        answer: Array = solved * after if right.ndim == 1 else (solved.T * after).T
        return answer

    def _factor_dense(self, matrix: Array, trusted: bool) -> bool:
        lapack = scipy.linalg.lapack
        one_norm: Any = lapack.dlange
        self._rows, self._columns, *_, has_zero_line = lapack.dgeequb(matrix)
        if has_zero_line:
            return False
        balanced = np.multiply(matrix, self._rows[:, None], order="F")
        balanced *= self._columns
        size = one_norm("1", balanced)
        self._lu, self._swaps, is_singular = lapack.dgetrf(balanced, overwrite_a=True)
        if is_singular or not math.isfinite(size):
            return False
        self._condition = 1.0 if trusted else float(lapack.dgecon(self._lu, size)[0])
        return self._condition > _SAFE_FOR_LU

    def _factor_sparse(self, matrix: Matrix, trusted: bool) -> None:
        from scipy import sparse
        from scipy.sparse.linalg import splu

        def reciprocal(sizes: Array) -> Array:
            return 1 / np.where(sizes > 1e-300, sizes, 1.0)

        n = matrix.shape[0]
        self._rows = reciprocal(largest_in_rows(matrix))
        matrix = sparse.diags_array(self._rows) @ matrix
        self._columns = reciprocal(largest_in_rows(matrix.T))
        matrix = (matrix @ sparse.diags_array(self._columns)).tocsc()
        # An ordering for symmetric patterns fills in less, as long as the diagonal can be pivots.
        order: Any = "MMD_AT_PLUS_A" if np.abs(matrix.diagonal()).min() > 0.1 else "COLAMD"
        random = np.random.default_rng(0)
        try:
            self._sparse = splu(matrix, order, diag_pivot_thresh=0.1)
            if trusted or max_norm(self._sparse.solve(random.standard_normal(n))) < 1 / _RANK_TOL:
                return
        except RuntimeError:  # exactly singular
            pass
        self.regular = False
        shift = sparse.diags_array(_SHIFT * random.uniform(1, 2, n))
        self._sparse = splu((matrix + shift).tocsc())
