"""From SciPy's `Bounds` and `LinearConstraint` to a feasible set."""

from typing import Any

import numpy as np

from grsaa.arrays import Array, real_array
from grsaa.sets.region import Region


def feasible_region(n: int, bounds: Any, constraints: Any) -> Region:
    """Check the caller's `bounds` and `constraints` for n unknowns."""
    lower, upper = np.full(n, -np.inf), np.full(n, np.inf)
    if bounds is None and constraints is None:
        return Region.box(lower, upper)
    from scipy.optimize import Bounds, LinearConstraint

    if bounds is not None:
        if not isinstance(bounds, Bounds):
            raise TypeError(
                f"bounds must be a scipy.optimize.Bounds(lower, upper), got {type(bounds).__name__}"
            )
        lower, upper = (_limits("bounds", side, n) for side in (bounds.lb, bounds.ub))
        if (crossed := np.flatnonzero(lower > upper)).size:
            i = crossed[0]
            raise ValueError(
                f"the feasible set is empty: bounds ask for {lower[i]:g} ≤ x[{i}] ≤ {upper[i]:g}"
            )
    if not isinstance(constraints, list | tuple):
        constraints = [] if constraints is None else [constraints]
    blocks = [(np.empty((0, n)), np.empty(0), np.empty(0))]
    for block in constraints:
        if not isinstance(block, LinearConstraint):
            raise TypeError(
                "constraints must be a scipy.optimize.LinearConstraint or a list of them, "
                f"got {type(block).__name__}"
            )
        given: Any = block.A
        matrix = real_array("constraints", given.toarray() if hasattr(given, "toarray") else given)
        if matrix.shape[1] != n or not np.isfinite(matrix).all():
            raise ValueError(
                f"constraints need a finite matrix with {n} columns, one for each entry of x0, "
                f"got shape {matrix.shape}"
            )
        low, high = (_limits("constraints", side, len(matrix)) for side in (block.lb, block.ub))
        blocks.append((matrix, low, high))
    return Region(lower, upper, *(np.concatenate(part) for part in zip(*blocks, strict=True)))


def _limits(name: str, side: Any, length: int) -> Array:
    limits = real_array(name, side)
    if limits.shape not in ((), (1,), (length,)):
        raise ValueError(f"{name} need 1 or {length} limits on each side, got shape {limits.shape}")
    if np.isnan(limits).any():
        raise ValueError(f"{name} hold a NaN or None; use numpy.inf where there is no limit")
    return np.array(np.broadcast_to(limits, length))
