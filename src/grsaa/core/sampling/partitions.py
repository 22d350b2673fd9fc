"""Samples that stay in the partitions of a Dask collection.

A sweep is one task for each partition, which reads it and goes through its chunks. The results are
added in the partitions' order, so neither the workers nor the loss of one changes a sum.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial, reduce
from threading import Lock
from typing import Any, NamedTuple, TypeVar

import numpy as np
from dask.base import compute, get_scheduler
from dask.delayed import delayed

from grsaa.core.arrays import Array, Indices
from grsaa.core.sampling.checksum import Checksum
from grsaa.core.sampling.columns import (
    check_clusters,
    check_row_count,
    check_totals,
    checked_rows,
    distinct_clusters,
    largest_weight,
    rescaled,
    weight_unit,
)
from grsaa.core.sampling.lazy_fields import lazy_fields
from grsaa.core.sampling.pools import Job, Pool, is_open
from grsaa.core.sampling.rows import LARGEST_COPY_VALUES, Rows, concatenated, spread_shares

T = TypeVar("T")

_LARGEST_PICK = 1 << 19
# A pandas Index fills its hash table on first use, and another thread may see it half full.
_LABELS_LOCK = Lock()


class _Piece(NamedTuple):
    """Rows `first` to `last` of one partition, whose own first row has the number `origin`."""

    fields: Any
    checksum: Checksum
    origin: int
    first: int
    last: int
    mass: float
    squared_mass: float

    @property
    def size(self) -> int:
        return self.last - self.first


class _Surveyed(NamedTuple):
    """One partition. Its `masses` are in the unit of its own largest weight."""

    checksum: Checksum
    form: tuple[int, bool, bool]  # the width, and whether there are weights and clusters
    largest_weight: float
    masses: list[float]
    some_clusters: list[Any]


@dataclass(frozen=True)
class Partitions:
    pieces: list[_Piece]
    width: int
    is_weighted: bool
    is_clustered: bool
    client: Any
    weight_unit: float
    cluster_labels: Any = None

    @property
    def mass(self) -> float:
        return sum(piece.mass for piece in self.pieces)

    @property
    def effective_size(self) -> float:
        return self.mass**2 / sum(piece.squared_mass for piece in self.pieces)

    @property
    def largest_pick(self) -> int:
        return min(len(self), _LARGEST_PICK, max(256, LARGEST_COPY_VALUES // 2 // self.width))

    def __len__(self) -> int:
        return sum(piece.size for piece in self.pieces)

    def __getitem__(self, part: slice) -> "Partitions":
        wanted = range(len(self))[part]
        pieces, before = [], 0
        for piece in self.pieces:
            shift = piece.first - before
            before += piece.size
            first = max(piece.first, wanted.start + shift)
            last = min(piece.last, wanted.stop + shift)
            if (first, last) == (piece.first, piece.last):
                pieces.append(piece)
            elif first < last:
                cut = piece._replace(first=first, last=last)
                masses = self._visit([(cut, _masses)])[0] if self.is_weighted else [cut.size] * 2
                pieces.append(cut._replace(mass=masses[0], squared_mass=masses[1]))
        return replace(self, pieces=pieces)

    def mass_before(self, row: int) -> float:
        return self[:row].mass if self.is_weighted else row

    def take(self, indices: Indices) -> Rows:
        ends = np.cumsum([piece.size for piece in self.pieces])
        return self._gathered(Rows.take, indices, ends)

    def pick(self, size: int) -> Rows:
        return self._pool.pick(size)

    def numbering_clusters(self) -> "tuple[Partitions, int]":
        import pandas as pd

        found = self._visit([(piece, _labels) for piece in self.pieces])
        labels = pd.Index(pd.unique(np.concatenate(found)))
        return replace(self, cluster_labels=delayed(labels, traverse=False)), len(labels)

    def sweep(
        self, job: Job[T], pool: Pool, chunk: int, merge: Callable[[T, T], T] | None
    ) -> list[T]:
        run, scheduling = _on_workers(job, pool)
        work = partial(_sweep, run, chunk, merge)
        parts = self._visit([(piece, work) for piece in self.pieces], **scheduling)
        return [result for part in parts for result in part]

    @cached_property
    def _pool(self) -> Rows:
        """The largest pick, fetched once. Every subsample comes from it."""
        if self.largest_pick == len(self):
            return self.take(np.arange(len(self)))
        ends = np.cumsum([piece.mass for piece in self.pieces])
        pool = self._gathered(Rows.at_masses, ends[-1] * spread_shares(self.largest_pick), ends)
        return pool if self.is_weighted else replace(pool, weights=None, counts=None)

    def _gathered(self, choose: Callable[[Rows, Any], Rows], places: Any, ends: Any) -> Rows:
        shares = np.split(places, np.searchsorted(places, ends[:-1]))
        starts = [0, *ends[:-1]]
        tasks = [
            (piece, partial(_chosen, choose, share - start))
            for piece, share, start in zip(self.pieces, shares, starts, strict=True)
            if len(share)
        ]
        return concatenated(self._visit(tasks))

    def _visit(
        self, tasks: Sequence[tuple[_Piece, Callable[[Rows], T]]], **scheduling: Any
    ) -> list[T]:
        calls = [
            delayed(
                partial(_on_piece, work, piece._replace(fields=None), self.weight_unit),
                name="grsaa-visit",
            ).__call__(piece.fields, self.cluster_labels, pure=False)
            for piece, work in tasks
        ]
        return _computed(calls, self.client, **scheduling)


def survey(given: Mapping[str, Any], client: Any) -> Partitions:
    """One visit that checks and measures every partition."""
    fields = lazy_fields(given)
    is_checked = given.get("check_finite", True)
    calls = [delayed(_survey)(part, k, is_checked) for k, part in enumerate(fields)]
    surveyed: list[_Surveyed] = _computed(calls, client)
    unit = weight_unit(max((found.largest_weight for found in surveyed), default=0.0))
    pieces, origin, form = [], 0, (0, False, False)
    for part, found in zip(fields, surveyed, strict=True):
        if size := found.checksum.size:
            ratio = weight_unit(found.largest_weight) / unit if found.largest_weight else 0.0
            mass, squared_mass = found.masses[0] * ratio, found.masses[1] * ratio**2
            pieces.append(_Piece(part, found.checksum, origin, 0, size, mass, squared_mass))
            origin, form = origin + size, found.form
    partitions = Partitions(pieces, *form, client, unit)
    check_row_count("samples", origin)
    check_totals("samples", origin, partitions.width, partitions.mass)
    if partitions.is_clustered:
        check_clusters([label for found in surveyed for label in found.some_clusters])
    return partitions


def _on_workers(job: Job[T], pool: Pool) -> tuple[Callable[[Rows], T], dict[str, Any]]:
    """The job, and the arguments that make Dask run it on the workers that the caller chose."""
    execution = pool.execution
    if execution.client is not None:
        return pool.for_workers(job), {}
    if get_scheduler() is not None:  # such as a default client, which may hold the partitions
        return pool.with_caller(job), {}
    if execution.workers == 1:
        return pool.with_caller(job), {"scheduler": "synchronous"}
    scheduling = {"scheduler": execution.kind, "pool": pool.executor(), "chunksize": 1}
    return pool.for_workers(job), scheduling


def _computed(calls: list[Any], client: Any, **scheduling: Any) -> list[Any]:
    if client is None:
        return list(compute(*calls, **scheduling))
    if not is_open(client):
        try:
            return _computed(calls, None, **scheduling)
        except Exception as error:
            raise ValueError(
                f"the Dask client is closed, and the samples cannot be used without it ({error}). "
                "Ask for the standard errors before closing it"
            ) from error
    from distributed import as_completed

    futures = client.compute(calls)
    try:
        # A gather that is cut short would log an error for each task that it still waited for.
        for future in as_completed(futures, loop=client.loop):
            if future.status != "finished":
                future.result()
        return list(client.gather(futures))
    finally:
        client.cancel(futures)  # after an error or Ctrl-C, the rest need not run


def _survey(fields: Any, number: int, is_checked: bool) -> _Surveyed:
    try:
        rows = checked_rows({**fields, "check_finite": is_checked}, "samples")
    except (ValueError, TypeError) as error:
        raise type(error)(f"partition {number}: {error}") from None
    largest = largest_weight(rows)
    masses = _masses(rescaled(rows, weight_unit(largest)))
    clusters = distinct_clusters(rows) if rows.is_clustered else []
    form = rows.width, rows.is_weighted, rows.is_clustered
    return _Surveyed(Checksum.of(rows), form, largest, masses, clusters)


def _on_piece(work: Callable[[Rows], T], piece: _Piece, unit: float, fields: Any, labels: Any) -> T:
    rows = replace(checked_rows({**fields, "check_finite": False}, "samples"), origin=piece.origin)
    if labels is not None:
        with _LABELS_LOCK:
            rows = replace(rows, clusters=labels.get_indexer(np.asarray(rows.clusters)))
    if not piece.checksum.matches(rows) or (labels is not None and rows.clusters.min() < 0):
        raise ValueError(
            "a partition of the samples has changed since the solve began. Dask computes it anew "
            "for each pass, so persist() a collection that is random"
        )
    return work(rescaled(rows[piece.first : piece.last], unit))


def _sweep(
    run: Callable[[Rows], T], chunk: int, merge: Callable[[T, T], T] | None, rows: Rows
) -> list[T]:
    results = (run(part) for part in rows.chunks(chunk))
    with np.errstate(all="ignore"):
        return list(results) if merge is None else [reduce(merge, results)]


def _chosen(choose: Callable[[Rows, Any], Rows], places: Array, rows: Rows) -> Rows:
    return concatenated([choose(rows, places)])


def _masses(rows: Rows) -> list[float]:
    return [rows.mass, float(rows.squared_weights.sum())]


def _labels(rows: Rows) -> Any:
    import pandas as pd

    return pd.unique(np.asarray(rows.clusters))
