"""The checks on the arguments that `solve` and `verify` share."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from grsaa.core.arrays import Array, finite_vector
from grsaa.core.integrand import Function, Kernel
from grsaa.core.sampling.caller import Caller
from grsaa.core.thresholds import MAX_DENSE_UNKNOWNS

MAX_SPARSE_UNKNOWNS = 250_000


def as_caller(f: Function, jac: Function | None, n: int, args: Any) -> Caller:
    """As in SciPy, `args` that are no tuple are one argument."""
    for name, function in (("f", f), ("jac", f if jac is None else jac)):
        if not callable(function):
            raise TypeError(f"{name} must be callable, got {type(function).__name__}")
    args = args if isinstance(args, tuple) else (args,)
    if args and isinstance(f, Kernel):
        raise TypeError("a Kernel takes no args: give them to its constructor")
    return Caller(f, jac, n, args)


def check_size(n: int, may_be_sparse: bool) -> None:
    if n > (MAX_SPARSE_UNKNOWNS if may_be_sparse else MAX_DENSE_UNKNOWNS):
        raise ValueError(
            f"x0 has {n} unknowns; the limit is {MAX_DENSE_UNKNOWNS}, or {MAX_SPARSE_UNKNOWNS} for "
            "the default strategy with a jac that is right and returns a scipy.sparse matrix"
        )


def names_of(names: Any, x0: Any, n: int) -> tuple[str, ...] | None:
    if names is None:
        index = getattr(x0, "index", None) if hasattr(x0, "iloc") else None
        is_named = index is not None and index.is_unique and all(isinstance(i, str) for i in index)
        return tuple(index) if index is not None and is_named else None
    given = (names,) if isinstance(names, str) else tuple(map(str, names))
    if len(given) != n or len(set(given)) != n:
        raise ValueError(f"names needs {n} different names, one for each unknown, got {given}")
    return given


def labels_of(names: Sequence[str] | None, n: int) -> Sequence[str]:
    """What messages call the unknowns."""
    return names or [f"x[{i}]" for i in range(n)]


def for_each_unknown(name: str, values: ArrayLike, n: int) -> Array:
    if type(values) is float and abs(values) < np.inf:
        return np.full(n, values)
    vector = finite_vector(name, values)
    if len(vector) not in (1, n):
        raise ValueError(f"{name} needs 1 or {n} values, one for each unknown, got {len(vector)}")
    return np.array(np.broadcast_to(vector, n))
