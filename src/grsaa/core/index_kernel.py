"""The scores of a regression, whose rows depend on x only through one index each."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from grsaa.core.arrays import EPS, Array, real_array
from grsaa.core.integrand import Kernel

# Of a central difference in the index, as a share of 1 + |index|.
_STEP = EPS ** (1 / 3)


@dataclass(frozen=True)
class IndexKernel(Kernel):
    """f(x, rows) = z·r(z @ x, y), where y is the rows' last column and z the rest.

    The scores of linear, logistic, Poisson and Huber regression have this form. Pass an instance
    to `solve`, `verify` or `roots` in place of f. The root is that of the plain f, but on many rows
    it comes several times sooner: a sum needs no (m, n) array, and the whole Jacobian, zᵀ·r′·z,
    needs only two more calls of r. `result.passes` counts a row once, with or without those.

    The samples are an array, a DataFrame or a Dask collection with n + 1 columns of numbers. For
    an intercept, make one of them all ones. Weights, counts, clusters, constraints, workers and
    standard errors work as they do for any f. An offset, a penalty or a second outcome does not
    fit this form, and needs a plain f.

    The slope of r is taken by differences, with a step that suits an index of size 1 or more, and
    is checked on a few rows. Where it is zero or inexact, as for a quantile or in single
    precision, the solver treats f as a plain one, and is no faster.

    Args:
        r: `r(index, y)` for two arrays of shape (m,). Returns shape (m,), with NaN where it is
            undefined. Each entry must depend on its own row alone.

    Raises:
        TypeError: If r is not callable; or, when it is used, for samples in a dict.
        ValueError: When it is used, unless the samples have n + 1 columns and r one value a row.

    Example:
        >>> from grsaa import solve
        >>> poisson = IndexKernel(lambda index, y: np.exp(index) - y)
        >>> rows = [[1, 0, 1], [1, 0, 3], [1, 1, 5], [1, 1, 7]]  # a constant, a group, a count
        >>> np.exp(solve(poisson, rows, x0=[0, 0]).x).round(6)
        array([2., 3.])
    """

    r: Callable[[Array, Array], Any]

    def __post_init__(self) -> None:
        if not callable(self.r):
            raise TypeError(f"IndexKernel needs a function r, got {type(self.r).__name__}")

    def __call__(self, x: Array, xi: Array) -> Array:
        """f for each row, shape (m, n)."""
        z, y = _split(xi, len(x))
        returned = self.r(z @ x, y)
        values = z * _checked(returned, len(y))[:, None]
        # The solver reads f's precision from its type.
        is_short = isinstance(returned, np.ndarray) and returned.dtype == np.float32
        return values.astype(returned.dtype) if is_short else values

    def value_sum(self, x: Array, xi: Array, weights: Array | None = None) -> Array:
        """The sum of f over the rows, with these weights if there are any."""
        z, y = _split(xi, len(x))
        return self._weighted(z @ x, y, weights) @ z

    def sums(self, x: Array, xi: Array, weights: Array | None = None) -> tuple[Array, Array]:
        """The sums of f and of its Jacobian, likewise."""
        z, y = _split(xi, len(x))
        index = z @ x
        step = _STEP * (1 + np.abs(index))
        above, below = (self._weighted(index + way, y, weights) for way in (step, -step))
        return self._weighted(index, y, weights) @ z, _gram(z, (above - below) / (2 * step))

    def _weighted(self, index: Array, y: Array, weights: Array | None) -> Array:
        values = _checked(self.r(index, y), len(y))
        return values.copy() if weights is None else values * weights  # r may reuse its array


def _split(xi: Any, n: int) -> tuple[Array, Array]:
    if isinstance(xi, dict):
        raise TypeError(
            "IndexKernel takes its columns by position, so the samples cannot be a dict. Pass an "
            "array or a DataFrame, with the outcome last"
        )
    rows = real_array("the samples", xi)
    if rows.ndim != 2 or rows.shape[1] != n + 1:
        raise ValueError(
            f"IndexKernel needs rows of {n + 1} numbers, a regressor for each entry of x0 and then "
            f"the outcome, but each has shape {rows.shape[1:]}. An intercept needs a column of ones"
        )
    return rows[:, :-1], rows[:, -1]


def _checked(returned: Any, m: int) -> Array:
    values = real_array("the value of r", returned)
    if values.shape != (m,):
        raise ValueError(
            f"r returned shape {values.shape}, but expected {(m,)}: one number for each index. "
            "IndexKernel itself multiplies by the regressors, and sums"
        )
    return values


def _gram(z: Array, slopes: Array) -> Array:
    """zᵀ·diag(slopes)·z. If they have one sign, BLAS's symmetric product does half the work."""
    for sign in (1, -1):
        if (sign * slopes >= 0).all():
            scaled = z * np.sqrt(sign * slopes)[:, None]
            return sign * (scaled.T @ scaled)
    product: Array = z.T @ (z * slopes[:, None])
    return product
