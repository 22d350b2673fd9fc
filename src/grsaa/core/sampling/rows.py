"""Weighted rows in memory, and picking a few that stand for all of them."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Protocol

import numpy as np

from grsaa.core.arrays import Array, Indices
from grsaa.core.sampling.sources import Gathered, Source, joined

LARGEST_COPY_VALUES = 8 << 20

GOLDEN = (math.sqrt(5) - 1) / 2


class Dataset(Protocol):
    """All the samples of a solve: `Rows`, or the `Partitions` of a Dask collection."""

    @property
    def width(self) -> int: ...

    @property
    def mass(self) -> float:
        """The sum of the weights."""

    @property
    def effective_size(self) -> float:
        """How many unweighted, independent rows would give a mean as precise."""

    @property
    def is_weighted(self) -> bool: ...

    @property
    def is_clustered(self) -> bool: ...

    @property
    def largest_pick(self) -> int: ...

    def __len__(self) -> int: ...

    def __getitem__(self, part: slice) -> "Dataset": ...

    def mass_before(self, row: int) -> float: ...

    def take(self, indices: Indices) -> "Rows":
        """The given rows, with their own weights."""

    def pick(self, size: int) -> "Rows":
        """At most `size` rows whose weighted mean estimates the whole's."""

    def numbering_clusters(self) -> "tuple[Dataset, int]":
        """The same rows with their clusters numbered from 0, and how many there are."""


@dataclass(frozen=True)
class Rows:
    """`weights` includes the `counts`. `origin` has the rows' numbers, or that of the first.

    Only the whole of a time series has `lags`; a part of it is just rows.
    """

    source: Source
    weights: Array | None = None
    counts: Array | None = None
    clusters: Any = None
    origin: Indices | int = 0
    lags: int = 0
    _length: int = field(init=False, repr=False)

    @cached_property
    def batch(self) -> Any:
        return self.source.batch()

    @property
    def width(self) -> int:
        return self.source.width

    @cached_property
    def mass(self) -> float:
        return len(self) if self.weights is None else float(self.weights.sum())

    @cached_property
    def effective_size(self) -> float:
        return len(self) if self.weights is None else self.mass**2 / self.squared_weights.sum()

    @property
    def squared_weights(self) -> Array:
        """Each row's share in the variance of a sum. A counted row's copies are independent."""
        if self.weights is None:
            return np.ones(len(self))
        return self.weights**2 / (1 if self.counts is None else np.maximum(self.counts, 1e-300))

    @property
    def is_weighted(self) -> bool:
        return self.weights is not None

    @property
    def is_clustered(self) -> bool:
        return self.clusters is not None

    @property
    def largest_pick(self) -> int:
        return len(self)

    @property
    def numbers(self) -> Indices:
        """Where each row stands among all the samples."""
        return self.origin + np.arange(len(self)) if isinstance(self.origin, int) else self.origin

    def __post_init__(self) -> None:
        object.__setattr__(self, "_length", len(self.source))

    def __len__(self) -> int:
        return self._length

    def __getitem__(self, part: slice) -> "Rows":
        origin = self.origin
        origin = origin + (part.start or 0) if isinstance(origin, int) else origin[part]
        if self.weights is None and self.clusters is None:
            return Rows(self.source[part], origin=origin)
        return Rows(self.source[part], *self._columns(part), origin)

    def total(self, values: Array) -> Array:
        """The weighted sum of each column of `values`, which has a row for each of these."""
        # Far faster than sum(axis=0) when n is small, and BLAS's sums vary with its threads.
        if self.weights is None:
            total: Array = np.einsum("ij->j", values)
        else:
            total = np.einsum("ij,i->j", values, self.weights)
        return total

    def chunks(self, size: int) -> Iterator["Rows"]:
        if len(self) <= size:
            return iter([self])
        return (self[first : first + size] for first in range(0, len(self), size))

    def mass_before(self, row: int) -> float:
        return row if self.weights is None or not row else float(self._running_mass[row - 1])

    def take(self, indices: Indices) -> "Rows":
        is_large = len(indices) * self.width > LARGEST_COPY_VALUES
        source = Gathered(self.source, indices) if is_large else self.source[indices]
        origin = self.origin + indices if isinstance(self.origin, int) else self.origin[indices]
        return Rows(source, *self._columns(indices), origin)

    def pick(self, size: int) -> "Rows":
        if size >= len(self):
            return self
        if self.weights is None:
            return self.take(spread_indices(len(self), size))
        return self.at_masses(self.mass * spread_shares(size))

    def at_masses(self, masses: Array) -> "Rows":
        """The rows in which the running weight reaches `masses`, weighted by how often it does."""
        if self.weights is None:
            hit = np.minimum(masses.astype(np.int64), len(self) - 1)
        else:
            running = self._running_mass
            hit = np.searchsorted(running, np.minimum(masses, running[-1] * (1 - 1e-15)), "right")
        indices, times = np.unique(hit, return_counts=True)
        hits = times.astype(np.float64)
        return replace(self.take(indices), weights=hits, counts=hits)

    def numbering_clusters(self) -> "tuple[Rows, int]":
        import pandas as pd

        numbers, labels = pd.factorize(self.clusters)
        return replace(self, clusters=numbers), len(labels)

    def __getstate__(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in self.__dataclass_fields__}

    @cached_property
    def _running_mass(self) -> Array:
        assert self.weights is not None
        return np.cumsum(self.weights)

    def _columns(self, rows: Any) -> tuple[Any, Any, Any]:
        return (
            None if self.weights is None else self.weights[rows],
            None if self.counts is None else self.counts[rows],
            None if self.clusters is None else self.clusters[rows],
        )


def concatenated(pieces: Sequence[Rows]) -> Rows:
    """A copy of the rows of all pieces."""

    def column(name: str) -> Any:
        parts = [getattr(piece, name) for piece in pieces]
        if any(part is None for part in parts):
            return None
        # A common type would round long labels to floats, or turn numbers into text.
        arrays = [np.asarray(part) for part in parts]
        is_alike = len({array.dtype.kind for array in arrays}) == 1
        return np.concatenate(arrays, dtype=None if is_alike else object)

    source = joined([piece.source[:] for piece in pieces])
    return Rows(source, *map(column, ("weights", "counts", "clusters", "numbers")))


def spread_indices(total: int, size: int) -> Indices:
    """`size` distinct rows spread evenly over `total`; a larger pick contains a smaller one.

    A stride near the golden section covers sorted data evenly. Being prime to `total`, it also
    meets every phase of periodic data.
    """
    stride = round(total * GOLDEN)
    while math.gcd(stride, total) != 1:
        stride += 1
    indices = np.arange(size, dtype=np.int64)
    indices *= stride
    indices += total // 2
    indices %= total
    indices.sort()
    return indices


def spread_shares(size: int) -> Array:
    """`size` rising numbers spread evenly over [0, 1), in the same way."""
    return np.sort((0.5 + GOLDEN * np.arange(size)) % 1)
