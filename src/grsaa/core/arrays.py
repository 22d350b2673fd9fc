"""Array types, and the checks on plain numbers and arrays that every layer shares."""

import math
from functools import lru_cache
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Indices = NDArray[np.int64]
Mask = NDArray[np.bool_]

EPS = float(np.finfo(float).eps)
# The reciprocal of the plastic number. Its multiples, modulo 1, spread evenly and never repeat.
PLASTIC = 0.7548776662466927
# Up to this length, plain Python is quicker than a call to NumPy.
_SHORT_VECTOR = 24


def max_norm(values: Array) -> float:
    """The largest magnitude; infinite if any value is NaN, so that comparisons reject it."""
    if values.ndim == 1 and 0 < len(values) <= _SHORT_VECTOR:
        entries = values.tolist()
        return math.inf if math.isnan(sum(entries)) else abs(max(max(entries), -min(entries)))
    largest = float(np.maximum.reduce(np.abs(values), None, initial=0.0))
    return math.inf if math.isnan(largest) else largest


def every(mask: Mask) -> bool:
    """`mask.all()`, several times sooner for a short one."""
    return bool(np.count_nonzero(mask) == mask.size)


def some(mask: Mask) -> bool:
    """Likewise `mask.any()`."""
    return bool(np.count_nonzero(mask))


def norm(vector: Array) -> float:
    """The Euclidean length, several times sooner than NumPy's for a short vector."""
    return math.sqrt(vector.dot(vector))


def ratio(top: Array, bottom: Array) -> Array:
    """top/bottom, where 0/0 is 0."""
    return np.where(top == 0, 0.0, top / bottom)


def size_or_one(x: Array) -> Array:
    """|x|, with 1 for a zero, which has no size of its own."""
    return np.where(x == 0, 1.0, np.abs(x))


def nearest_power_of_two(sizes: Array) -> Array:
    """A scale that multiplies and divides without rounding."""
    powers: Array = np.exp2(np.round(np.log2(sizes)))
    return powers


@lru_cache(maxsize=16)
def generic_direction(n: int, turn: int = 0) -> Array:
    """Entries of size 0.5 to 1 with mixed signs, in no relation that a problem would share."""
    phase = (np.arange(1, n + 1) * PLASTIC + turn * 0.5698402909980532) % 1
    return frozen(np.where(phase < 0.5, phase - 1, phase))


def frozen(values: Any, dtype: type = np.float64) -> NDArray[Any]:
    """A read-only copy."""
    copy: NDArray[Any] = np.array(values, dtype=dtype)
    copy.flags.writeable = False
    return copy


def real_array(name: str, values: Any) -> Array:
    """`values` as floats, with NaN where they are masked, or an error that names the argument."""
    if type(values) is np.ndarray and values.dtype == np.float64:
        return values
    try:
        if hasattr(values, "filled") and hasattr(values, "mask"):
            return real_array(name, np.asarray(values)) + np.where(values.mask, np.nan, 0.0)
        array = np.asarray(values)
        if array.dtype.kind not in "biufO" or values is None:
            raise TypeError(f"got {array.dtype.name if values is not None else None}")
        return array.astype(np.float64, copy=False)
    except (TypeError, ValueError) as error:
        raise TypeError(f"{name} must be an array of real numbers: {error}") from None


def finite_vector(name: str, values: Any) -> Array:
    """A one-dimensional, finite, non-empty copy of `values`."""
    vector = np.array(real_array(name, values), ndmin=1)
    if vector.ndim != 1 or not vector.size:
        raise ValueError(f"{name} must be a non-empty vector, got shape {vector.shape}")
    if max_norm(vector) == math.inf:
        bad = np.flatnonzero(~np.isfinite(vector))
        raise ValueError(f"{name} must be finite, but {name}[{bad[0]}] is {vector[bad[0]]}")
    return vector


def positive(name: str, value: Any) -> float:
    """A finite number above zero."""
    if isinstance(value, bool) or not isinstance(value, float | int | Real):
        raise TypeError(f"{name} must be a number, got {value!r}")
    if not 0 < float(value) < math.inf:
        raise ValueError(f"{name} must be positive and finite, got {value!r}")
    return float(value)


def count(name: str, value: Any) -> int:
    """A whole number above zero; 1e4 is one."""
    if not positive(name, value).is_integer():
        raise ValueError(f"{name} must be a whole number, got {value!r}")
    return int(value)
