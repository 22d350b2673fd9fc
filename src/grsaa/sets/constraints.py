"""From the caller's `bounds` and `constraints` to a feasible set."""

import warnings
from functools import lru_cache
from typing import Any

import numpy as np

from grsaa.arrays import Array, frozen, real_array
from grsaa.matrices import Matrix, dense, is_finite
from grsaa.sets.polyhedron import Polyhedron
from grsaa.sets.region import Region

# With more unknowns than this, a dense projection costs more than a sparse one.
_LARGE = 100
# A limit this far out only stands for "none", and would overflow as a wall.
_NO_LIMIT = 1e30


def feasible_region(n: int, bounds: Any, constraints: Any, start: Array | None = None) -> Region:
    """Check the caller's `bounds` and `constraints` for n unknowns."""
    if bounds is None and constraints is None:
        return _whole_space(n)
    lower, upper = _bounds(n, bounds)
    if (crossed := np.flatnonzero(lower > upper)).size:
        i = crossed[0]
        raise ValueError(
            f"the feasible set is empty: bounds ask for {lower[i]:g} ≤ x[{i}] ≤ {upper[i]:g}"
        )
    if not isinstance(constraints, list | tuple):
        constraints = [] if constraints is None else [constraints]
    blocks = [_rows(n, block) for block in constraints]
    if not sum(len(low) for _, low, _ in blocks):
        return Region(lower, upper)
    matrices, lows, highs = zip(*blocks, strict=True)
    low, high = np.concatenate(lows), np.concatenate(highs)
    if n <= _LARGE:
        return Polyhedron(
            lower, upper, (np.vstack([dense(m) for m in matrices]), low, high), guess=start
        )
    from scipy import sparse

    from grsaa.sets.sparse_polyhedron import SparsePolyhedron

    matrix = sparse.vstack([sparse.csr_array(matrix) for matrix in matrices])
    return SparsePolyhedron(lower, upper, (matrix, low, high))


@lru_cache(maxsize=4)
def _whole_space(n: int) -> Region:
    lower, upper = _bounds(n, None)
    return Region(frozen(lower), frozen(upper))


def _bounds(n: int, bounds: Any) -> tuple[Array, Array]:
    if bounds is None:
        return np.full(n, -np.inf), np.full(n, np.inf)
    if hasattr(bounds, "lb") and hasattr(bounds, "ub") and not hasattr(bounds, "A"):
        return _limits("bounds", bounds.lb, n), _limits("bounds", bounds.ub, n)
    pairs = np.array(bounds, dtype=object)
    if pairs.shape not in ((2,), (1, 2), (n, 2)) or any(np.ndim(cell) for cell in pairs.flat):
        raise TypeError(
            f"bounds must be a (low, high) pair for each of the {n} unknowns, with None for no "
            "limit, or a scipy.optimize.Bounds(lower, upper)"
        )
    if pairs.shape == (2, 2) and isinstance(bounds, tuple) and not isinstance(bounds[0], tuple):
        raise ValueError(
            "bounds could be two (low, high) pairs or (lower, upper). Give a list of pairs, or a "
            "scipy.optimize.Bounds(lower, upper)"
        )
    low, high = np.where(np.equal(pairs, np.array(None)), [-np.inf, np.inf], pairs).reshape(-1, 2).T
    return _limits("bounds", low, n), _limits("bounds", high, n)


def _rows(n: int, block: Any) -> tuple[Matrix, Array, Array]:
    from scipy.optimize import LinearConstraint
    from scipy.sparse import csr_array

    if not isinstance(block, LinearConstraint):
        raise TypeError(
            "constraints must be a scipy.optimize.LinearConstraint or a list of them, "
            f"got {type(block).__name__}"
        )
    given: Any = block.A
    matrix = (
        csr_array(given).astype(float)
        if hasattr(given, "tocsr")
        else real_array("constraints", given)
    )
    if matrix.shape[1] != n or not is_finite(matrix):
        raise ValueError(
            f"constraints need a finite matrix with {n} columns, one for each entry of x0, "
            f"got shape {matrix.shape}"
        )
    if np.any(block.keep_feasible):
        warnings.warn(
            "keep_feasible has no effect on a LinearConstraint: f may be called outside it. "
            "Return NaN where f is undefined, or state the limit in bounds, which always hold",
            stacklevel=5,
        )
    rows = matrix.shape[0]
    return matrix, _limits("constraints", block.lb, rows), _limits("constraints", block.ub, rows)


def _limits(name: str, side: Any, length: int) -> Array:
    limits = real_array(name, side)
    if limits.shape not in ((), (1,), (length,)):
        raise ValueError(f"{name} need 1 or {length} limits on each side, got shape {limits.shape}")
    if np.isnan(limits).any():
        raise ValueError(f"{name} hold a NaN or None; use numpy.inf where there is no limit")
    return np.where(np.abs(limits) < _NO_LIMIT, limits, np.copysign(np.inf, limits)) + np.zeros(
        length
    )
