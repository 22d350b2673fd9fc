"""The one place that calls the user's f and jac, on one chunk of rows, and checks the shapes."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from grsaa.core.arrays import Array, real_array
from grsaa.core.integrand import Function, Kernel
from grsaa.core.matrices import Matrix
from grsaa.core.sampling.rows import Rows
from grsaa.core.scale import Scale

# A sparse Jacobian with no more unknowns than this is faster dense, and suits every method.
_FEW_UNKNOWNS = 100


class ShapeError(ValueError):
    """f returned the wrong shape."""


@dataclass
class Caller:
    """It travels to worker processes, so it holds nothing but the functions and their arguments."""

    f: Function
    jac: Function | None
    dimension: int
    args: tuple[Any, ...] = ()
    scale: Scale | None = None

    @property
    def kernel(self) -> Kernel:
        assert isinstance(self.f, Kernel)
        return self.f

    def given(self, x: Array) -> Array:
        """A copy in the caller's units, which f may change."""
        return x.copy() if self.scale is None else x * self.scale.units

    def call(self, role: str, x: Array, rows: Rows) -> Any:
        """What f or jac returns, unchecked."""
        batch = rows.batch
        function = self.f if role == "f" else self.jac
        assert function is not None
        return function(self.given(x), dict(batch) if type(batch) is dict else batch, *self.args)

    def values(self, x: Array, rows: Rows) -> Array:
        """f for each row, shape (m, n). A row without weight counts as zero, defined or not."""
        values = self.shaped(self.call("f", x, rows), len(rows))
        if rows.weights is None or rows.weights.all():
            return values
        return np.where(rows.weights[:, None] > 0, values, 0.0)

    def shaped(self, returned: Any, m: int) -> Array:
        values = real_array("the value of f", returned)
        if self.dimension == 1 and values.shape == (m,):
            values = values[:, None]
        if values.shape == (m, self.dimension):
            return values if self.scale is None else values * self.scale.factors
        raise ShapeError(
            f"f returned shape {values.shape}, but expected {(m, self.dimension)}: one row for "
            f"each of the {m} samples it was given, and one column for each entry of x0. "
            + _likely_cause(values.shape, m, self.dimension)
        )

    def jacobian(self, x: Array, rows: Rows) -> Matrix:
        """The batch's mean (n, n), dense or sparse, or one for each row (m, n, n)."""
        returned = self.call("jac", x, rows)
        m, n = len(rows), self.dimension
        if hasattr(returned, "tocsr"):
            from scipy.sparse import csr_array

            is_small = returned.shape[0] <= _FEW_UNKNOWNS
            jacobian = returned.toarray() if is_small else csr_array(returned, dtype=np.float64)
        else:
            jacobian = real_array("the value of jac", returned)
            if n == 1 and jacobian.size in (1, m):
                jacobian = jacobian.reshape((1, 1) if jacobian.size == 1 else (m, 1, 1))
        if jacobian.shape not in ((n, n), (m, n, n)):
            raise ValueError(
                f"jac returned shape {jacobian.shape}, but expected {(n, n)} for the batch's mean "
                f"or {(m, n, n)} for one Jacobian per sample"
            )
        return jacobian if self.scale is None else self.scale.jacobian(jacobian)

    def jacobian_sum(self, x: Array, rows: Rows) -> Matrix:
        """The weighted sum over the rows."""
        weights = rows.weights
        if weights is not None and not weights.all():
            if not weights.any():
                return 0.0 * self.jacobian_sum(x, replace(rows[:1], weights=None))
            return self.jacobian_sum(x, rows.take(np.flatnonzero(weights)))
        jacobian = self.jacobian(x, rows)
        if jacobian.ndim == 3:
            return (
                np.einsum("ijk->jk", jacobian)
                if weights is None
                else np.tensordot(weights, jacobian, 1)
            )
        if weights is None or len(levels := np.unique(weights)) == 1:
            return rows.mass * jacobian
        # jac knows no weights, so it can average only over rows that weigh the same.
        return sum(self.jacobian_sum(x, rows.take(np.flatnonzero(weights == w))) for w in levels)


def _likely_cause(shape: tuple[int, ...], m: int, n: int) -> str:
    if shape == (n, m):
        return "It has a row for each equation: return its transpose, or use np.column_stack"
    if shape == (n,) or (n == 1 and np.prod(shape) == 1) or shape == (1, n):
        return (
            "If that is the mean, return the terms without averaging them. If f takes one sample "
            "only, pass grsaa.rowwise(f)"
        )
    if shape[:2] == (m, m):
        return "A column (m, 1) was probably combined with a vector (m,), which broadcasts"
    equations = shape[1] if len(shape) == 2 else 1
    if shape[:1] != (m,) or len(shape) > 2:
        return "f must work on the batch that it is given, whatever its size"
    if equations > n:
        return (
            f"That is more equations ({equations}) than unknowns ({n}). Lengthen x0, or combine "
            f"them into {n}, as GMM does: return values @ A for a fixed A of shape {(equations, n)}"
        )
    return f"That is fewer equations ({equations}) than unknowns ({n}): add some, or shorten x0"
