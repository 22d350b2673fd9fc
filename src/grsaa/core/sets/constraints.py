"""From the caller's `bounds` and `constraints` to a feasible set."""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from grsaa.core.arrays import Array, frozen, nearest_power_of_two, real_array, size_or_one
from grsaa.core.integrand import Function
from grsaa.core.matrices import Matrix, dense, is_finite, largest_in_rows
from grsaa.core.monitor import warn
from grsaa.core.sets.polyhedron import Polyhedron
from grsaa.core.sets.region import Region


@dataclass(frozen=True, eq=False)
class MeanConstraint:
    """lb ≤ mean of g(x, xi) ≤ ub, over the rows of f and with their weights.

    It goes in the `constraints` of `solve`.

    Attributes:
        g: Called as f is. For m rows it returns shape (m,), or (m, k) for k constraints.
        lb, ub: One limit for all of them, or one for each. Equal limits make an equality.
        jac: `jac(x, xi)`: each row's gradient, shape (m, n) or (m, k, n). Without it, or if it
            returns only the batch's mean, differences are used.
    """

    g: Function
    lb: ArrayLike = -math.inf
    ub: ArrayLike = math.inf
    jac: Function | None = None

    def __post_init__(self) -> None:
        given = {"g": self.g} if self.jac is None else {"g": self.g, "jac": self.jac}
        for name, function in given.items():
            if not callable(function):
                raise TypeError(
                    f"a MeanConstraint's {name} must be callable, got {type(function).__name__}"
                )


# With more unknowns than this, a dense projection costs more than a sparse one.
_LARGE = 100
# A limit this far out only stands for "none", and would overflow in an inequality.
_NO_LIMIT = 1e30


def listed(constraints: Any) -> list[Any]:
    if isinstance(constraints, list | tuple):
        return list(constraints)
    return [] if constraints is None else [constraints]


def is_nonlinear(constraint: Any) -> bool:
    from scipy.optimize import NonlinearConstraint

    return isinstance(constraint, NonlinearConstraint | MeanConstraint)


def feasible_region(n: int, bounds: Any, constraints: Any, start: Array | None = None) -> Region:
    """Check the caller's `bounds` and `constraints` for n unknowns. Nonlinear ones are omitted."""
    if bounds is None and constraints is None:
        return _whole_space(n)
    lower, upper = _bounds(n, bounds)
    if (crossed := np.flatnonzero(lower > upper)).size:
        i = crossed[0]
        raise ValueError(
            f"the feasible set is empty: bounds ask for {lower[i]:g} ≤ x[{i}] ≤ {upper[i]:g}"
        )
    blocks = [_rows(n, block) for block in listed(constraints) if not is_nonlinear(block)]
    return _region(lower, upper, blocks, start, is_large=n > _LARGE)


def in_scale(region: Region, units: Array, guess: Array) -> tuple[Region, Array]:
    """The same set for x/units, and the factors that bring each row's largest entry near 1."""
    if region.is_box:
        return Region(region.lower / units, region.upper / units), np.ones(len(region.row_lower))
    factors = 1 / nearest_power_of_two(size_or_one(largest_in_rows(region.matrix * units)))
    bare = region.in_units(0 * units, units, factors)
    rows = bare.matrix, bare.row_lower, bare.row_upper
    return _region(bare.lower, bare.upper, [rows], guess, region.is_large), factors


def with_multipliers(region: Region, floors: Array, guess: Array) -> Region:
    """The same set for x, with a further unknown above each of these floors."""
    from scipy import sparse

    lower = np.append(region.lower, floors)
    upper = np.append(region.upper, np.full(len(floors), np.inf))
    blocks = []
    if not region.is_box:
        padding = sparse.csr_array((len(region.row_lower), len(floors)))
        matrix = sparse.hstack([sparse.csr_array(region.matrix), padding], format="csr")
        blocks = [(matrix, region.row_lower, region.row_upper)]
    wider = _region(lower, upper, blocks, guess, region.is_large)
    wider.multiplier_count = len(floors)
    return wider


def _region(
    lower: Array,
    upper: Array,
    blocks: list[tuple[Matrix, Array, Array]],
    start: Array | None,
    is_large: bool,
) -> Region:
    if not sum(len(low) for _, low, _ in blocks):
        return Region(lower, upper)
    matrices, lows, highs = zip(*blocks, strict=True)
    low, high = np.concatenate(lows), np.concatenate(highs)
    if not is_large:
        stacked = np.vstack([dense(matrix) for matrix in matrices])
        return Polyhedron(lower, upper, (stacked, low, high), guess=start)
    from scipy import sparse

    from grsaa.core.sets.sparse_polyhedron import SparsePolyhedron

    matrix = sparse.vstack([sparse.csr_array(matrix) for matrix in matrices])
    return SparsePolyhedron(lower, upper, (matrix, low, high), start)


@lru_cache(maxsize=4)
def _whole_space(n: int) -> Region:
    lower, upper = _bounds(n, None)
    return Region(frozen(lower), frozen(upper))


def _bounds(n: int, bounds: Any) -> tuple[Array, Array]:
    if bounds is None:
        return np.full(n, -np.inf), np.full(n, np.inf)
    if hasattr(bounds, "lb") and hasattr(bounds, "ub") and not hasattr(bounds, "A"):
        return limits_of("bounds", bounds.lb, n), limits_of("bounds", bounds.ub, n)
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
    lower, upper = limits_of("bounds", low, n), limits_of("bounds", high, n)
    # least_squares and curve_fit take a tuple (lower, upper), with no None and lower < upper.
    fits_both = pairs.shape == (2, 2) and None not in pairs and (pairs[0] < pairs[1]).all()
    if fits_both and (isinstance(bounds, tuple) or (lower == upper).all()):
        warn(
            f"bounds is read as two (low, high) pairs, {lower[0]:g} ≤ x[0] ≤ {upper[0]:g} and "
            f"{lower[1]:g} ≤ x[1] ≤ {upper[1]:g}, but could also be (lower, upper). A "
            "scipy.optimize.Bounds(lower, upper) leaves no doubt"
        )
    return lower, upper


def _rows(n: int, block: Any) -> tuple[Matrix, Array, Array]:
    from scipy.optimize import LinearConstraint
    from scipy.sparse import csr_array

    if not isinstance(block, LinearConstraint):
        raise TypeError(
            "constraints must be a scipy.optimize.LinearConstraint or NonlinearConstraint, a "
            f"grsaa.MeanConstraint, or a list of them, got {type(block).__name__}"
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
        warn(
            "keep_feasible has no effect on a LinearConstraint: f may be called outside it. "
            "Return NaN where f is undefined, or state the limit in bounds, which always hold"
        )
    low, high = (limits_of("constraints", side, matrix.shape[0]) for side in (block.lb, block.ub))
    return matrix, low, high


def limits_of(name: str, side: Any, length: int) -> Array:
    limits = real_array(name, side)
    if limits.shape not in ((), (1,), (length,)):
        raise ValueError(f"{name} need 1 or {length} limits on each side, got shape {limits.shape}")
    if np.isnan(limits).any():
        raise ValueError(f"{name} hold a NaN or None; use numpy.inf where there is no limit")
    limits = np.where(np.abs(limits) < _NO_LIMIT, limits, np.copysign(np.inf, limits))
    return limits + np.zeros(length)
