"""Checking the caller's samples, and picking rows that stand for all of them."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from grsaa.arrays import Indices, real_array

MAX_SAMPLES = 2_000_000_000

_SCAN_VALUES = 1 << 18
_LARGEST_COPY_BYTES = 64 << 20


def checked_samples(samples: Any, name: str = "samples") -> NDArray[Any]:
    """A read-only view of `samples`. Numeric arrays, memory-mapped ones too, are not copied."""
    if np.ma.is_masked(samples):
        samples = samples.astype(float).filled(np.nan)
    if not (isinstance(samples, np.ndarray) and samples.dtype.kind in "biuf"):
        if hasattr(samples, "isna"):  # a data frame's own missing value is not a float
            _reject_rows(name, np.asarray(samples.isna()), 0)
        samples = real_array(name, samples)
    view: NDArray[Any] = np.asarray(samples).view()
    view.flags.writeable = False
    if not view.ndim:
        raise ValueError(f"{name} must be an array with one row per sample, got a single number")
    if not view.size:
        raise ValueError(f"{name} is empty: its shape is {view.shape}")
    if len(view) > MAX_SAMPLES:
        raise ValueError(f"{name} has {len(view):,} rows; the limit is {MAX_SAMPLES:,}")
    if view.dtype.kind == "f":
        rows = max(1, _SCAN_VALUES // view[0].size)
        for first in range(0, len(view), rows):
            part = view[first : first + rows]
            with np.errstate(all="ignore"):
                is_suspect = not np.isfinite(np.einsum("i->", part.ravel(order="K")))
            if is_suspect:  # the sum is the quicker test, but it may also just overflow
                _reject_rows(name, ~np.isfinite(part), first)
    return view


def _reject_rows(name: str, bad: NDArray[np.bool_], first: int) -> None:
    if bad.any():
        row, *rest = np.argwhere(bad)[0]
        column = f", column {rest[0]}" if len(rest) == 1 else ""
        raise ValueError(
            f"{name} has a NaN or infinite value in row {first + row}{column} (counting from 0)"
        )


def spread_indices(total: int, size: int) -> Indices:
    """`size` distinct rows spread evenly over `total`; a larger pick contains a smaller one.

    A stride near the golden section covers sorted data evenly. Being prime to `total`, it also
    meets every phase of periodic data.
    """
    stride = round(total * (math.sqrt(5) - 1) / 2)
    while math.gcd(stride, total) != 1:
        stride += 1
    indices = np.arange(size, dtype=np.int64)
    indices *= stride
    indices += total // 2
    indices %= total
    indices.sort()
    return indices


@dataclass(frozen=True)
class _Gathered:
    """Chosen rows, fetched a chunk at a time because a copy would be too large."""

    samples: NDArray[Any]
    indices: Indices

    def __len__(self) -> int:
        return len(self.indices)

    def __getitem__(self, part: slice) -> NDArray[Any]:
        return self.samples[self.indices[part]]


Rows = NDArray[Any] | _Gathered


def take(samples: NDArray[Any], indices: Indices) -> Rows:
    """The given rows, in bounded memory."""
    if len(indices) * samples[0].nbytes > _LARGEST_COPY_BYTES:
        return _Gathered(samples, indices)
    rows: NDArray[Any] = samples[indices]
    rows.flags.writeable = False
    return rows
