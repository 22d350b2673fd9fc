"""Noticing that a partition, which Dask computes anew for each pass, has come out differently."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from grsaa.core.arrays import Array
from grsaa.core.sampling.rows import Rows
from grsaa.core.sampling.sources import Numbers, numeric_parts

# Another machine may round a computed column differently, and in single precision.
_TOLERANCE = 1e-7


@dataclass(frozen=True)
class Checksum:
    """The number of rows and the sum of each column. The order of the rows may change."""

    size: int
    sums: Array
    magnitudes: Array

    @classmethod
    def of(cls, rows: Rows) -> "Checksum":
        return cls(len(rows), _sums(rows), _sums(rows, lambda part: np.abs(part, dtype=float)))

    def matches(self, rows: Rows) -> bool:
        if len(rows) != self.size or (sums := _sums(rows)).shape != self.sums.shape:
            return False
        with np.errstate(all="ignore"):
            return not (np.abs(sums - self.sums) > _TOLERANCE * self.magnitudes).any()


def _sums(rows: Rows, term: Callable[[Numbers], Numbers] = np.asarray) -> Array:
    parts = [part for part, _ in numeric_parts(rows.source)]
    parts += [] if rows.weights is None else [rows.weights]
    return np.hstack([0.0, *(_column_sums(term(part)) for part in parts)])


def _column_sums(part: Numbers) -> Array:
    axes = list(range(part.ndim))
    with np.errstate(all="ignore"):
        sums: Array = np.einsum(part, axes, axes[1:2], dtype=float, casting="same_kind")
        if not np.isfinite(sums).all() and not (finite := np.isfinite(part)).all():
            return _column_sums(np.where(finite, part, 0))
    return sums
