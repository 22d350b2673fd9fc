"""Samples that stay in the partitions of a Dask collection.

A sweep is one task for each partition, which reads it and goes through its chunks. The results are
added in the partitions' order, so neither the workers nor the loss of one changes a sum.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial, reduce
from typing import Any, NamedTuple, TypeVar

import dask.array as da
import numpy as np
from dask.base import compute
from dask.delayed import delayed

from grsaa.arrays import Array, Indices
from grsaa.sampling.caller import Caller
from grsaa.sampling.pools import Job, Parcel, quietly
from grsaa.sampling.rows import LARGEST_COPY_VALUES, Rows, concatenated, spread_shares
from grsaa.sampling.samples import (
    check_clusters,
    check_totals,
    checked_rows,
    distinct_clusters,
    is_partitioned,
)

T = TypeVar("T")

_ROLES = ("weights", "counts", "clusters")
_LARGEST_PICK = 1 << 19


class _Piece(NamedTuple):
    """Rows `first` to `last` of one partition, whose own first row has the number `origin`."""

    fields: Any
    origin: int
    first: int
    last: int
    mass: float
    squared_mass: float


@dataclass(frozen=True)
class Partitions:
    pieces: list[_Piece]
    width: int
    is_weighted: bool
    is_clustered: bool
    client: Any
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
        return sum(piece.last - piece.first for piece in self.pieces)

    def __getitem__(self, part: slice) -> "Partitions":
        wanted, pieces, before = range(len(self))[part], [], 0
        for piece in self.pieces:
            shift, before = piece.first - before, before + piece.last - piece.first
            first, last = (
                max(piece.first, wanted.start + shift),
                min(piece.last, wanted.stop + shift),
            )
            if (first, last) == (piece.first, piece.last):
                pieces.append(piece)
            elif first < last:
                cut = piece._replace(first=first, last=last)
                masses = (
                    self._visit([(cut, _masses)])[0] if self.is_weighted else [last - first] * 2
                )
                pieces.append(cut._replace(mass=masses[0], squared_mass=masses[1]))
        return replace(self, pieces=pieces)

    def mass_before(self, row: int) -> float:
        return self[:row].mass if self.is_weighted else row

    def take(self, indices: Indices) -> Rows:
        ends = np.cumsum([piece.last - piece.first for piece in self.pieces])
        return self._gathered(Rows.take, indices, ends)

    def pick(self, size: int) -> Rows:
        return self._pool.pick(size)

    def numbering_clusters(self) -> "tuple[Partitions, int]":
        import pandas as pd

        found = self._visit([(piece, _labels) for piece in self.pieces])
        labels = pd.Index(pd.unique(np.concatenate(found)))
        return replace(self, cluster_labels=delayed(labels, traverse=False)), len(labels)

    def sweep(
        self, job: Job[T], caller: Caller, chunk: int, merge: Callable[[T, T], T] | None
    ) -> list[T]:
        sent = caller if self.client is None else Parcel(caller)
        work = partial(_sweep, job, sent, chunk, merge)
        return [result for part in self._visit([(p, work) for p in self.pieces]) for result in part]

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

    def _visit(self, tasks: Sequence[tuple[_Piece, Callable[[Rows], T]]]) -> list[T]:
        calls = [
            delayed(
                partial(_on_piece, work, piece._replace(fields=None)), name="grsaa-visit"
            ).__call__(piece.fields, self.cluster_labels, pure=False)
            for piece, work in tasks
        ]
        return _computed(calls, self.client)


def survey(given: Mapping[str, Any], client: Any) -> Partitions:
    """One visit that checks and measures every partition."""
    fields = _delayed_fields(given)
    is_checked = given.get("check_finite", True)
    calls = [delayed(_survey)(part, k, is_checked) for k, part in enumerate(fields)]
    pieces, origin, width = [], 0, 0
    labels: list[Any] = []
    for part, (size, its_width, masses, some) in zip(fields, _computed(calls, client), strict=True):
        if size:
            pieces.append(_Piece(part, origin, 0, size, *masses))
            origin, width, labels = origin + size, its_width, labels + some
    weights, counts, clusters = (given.get(role) is not None for role in _ROLES)
    partitions = Partitions(pieces, width, weights or counts, clusters, client)
    check_totals("samples", origin, width, partitions.mass)
    if clusters:
        check_clusters(labels)
    return partitions


def _delayed_fields(given: Mapping[str, Any]) -> list[Any]:
    """For each partition, the fields of a `Samples`, still to be computed."""
    data = given["data"]
    parts = {("data", key): data[key] for key in data} if isinstance(data, Mapping) else {}
    parts = parts or {("data", None): data}
    named = {role: given[role] for role in _ROLES if isinstance(given.get(role), str)}
    apart = [role for role in _ROLES if given.get(role) is not None and role not in named]
    parts |= {(role, None): given[role] for role in apart}
    lead = next(filter(is_partitioned, parts.values()))
    if isinstance(lead, da.Array):
        blocks = [_blocks_like(lead, name, value) for (name, _), value in parts.items()]
        pieces = [list(block) for block in zip(*blocks, strict=True)]
    else:
        pieces = _frames_together(list(parts.values()))
    return [delayed(partial(_fields, list(parts), named))(piece) for piece in pieces]


def _blocks_like(lead: Any, name: str, value: Any) -> list[Any]:
    array, is_measured = da.asarray(value), not np.isnan(lead.shape[0])
    if not array.ndim or (is_measured and array.shape[0] != lead.shape[0]):
        raise ValueError(f"{name} needs an entry for each of the rows, got shape {array.shape}")
    whole_rows = dict.fromkeys(range(1, array.ndim), -1)
    aligned = {0: lead.chunks[0]} if is_measured else {}
    return list(array.rechunk(whole_rows | aligned).to_delayed().ravel())


def _frames_together(frames: list[Any]) -> list[Any]:
    """As one collection, since Dask may partition two parts of the same table differently."""
    if not all(hasattr(frame, "divisions") for frame in frames):
        raise ValueError("what goes with a Dask DataFrame must be one of its columns")
    if len(frames) == 1:
        return [[part] for part in frames[0].to_delayed()]
    import dask.dataframe as dd

    together: Any = dd.map_partitions(_boxed, *frames, meta=(None, object), align_dataframes=False)
    return [delayed(_unboxed)(part) for part in together.to_delayed()]


def _boxed(*parts: Any) -> Any:
    import pandas as pd

    return pd.Series([parts], dtype=object)


def _unboxed(boxes: Any) -> list[Any]:
    import pandas as pd

    return [pd.concat(parts) for parts in zip(*boxes, strict=True)]


def _fields(keys: list[tuple[str, Any]], named: dict[str, str], parts: list[Any]) -> dict[str, Any]:
    fields: dict[str, Any] = dict(named)
    for (name, key), part in zip(keys, parts, strict=True):
        fields[name] = part if key is None else {**fields.get(name, {}), key: part}
    return fields


def _computed(calls: list[Any], client: Any) -> list[Any]:
    if client is None:
        return list(compute(*calls))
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


def _survey(fields: Any, number: int, is_checked: bool) -> tuple[int, int, list[float], list[Any]]:
    try:
        rows = checked_rows({**fields, "check_finite": is_checked}, "samples")
    except (ValueError, TypeError) as error:
        raise type(error)(f"partition {number}: {error}") from None
    return (
        len(rows),
        rows.width,
        _masses(rows),
        distinct_clusters(rows) if rows.is_clustered else [],
    )


def _on_piece(work: Callable[[Rows], T], piece: _Piece, fields: Any, labels: Any) -> T:
    rows = replace(checked_rows({**fields, "check_finite": False}, "samples"), origin=piece.origin)
    if len(rows) < piece.last:
        raise ValueError("a partition of the samples has changed since the solve began")
    if labels is not None:
        rows = replace(rows, clusters=labels.get_indexer(np.asarray(rows.clusters)))
    return work(rows[piece.first : piece.last])


def _sweep(
    job: Job[T], sent: Caller | Parcel, chunk: int, merge: Callable[[T, T], T] | None, rows: Rows
) -> list[T]:
    caller = sent.open() if isinstance(sent, Parcel) else sent
    results = (quietly(job, caller, part) for part in rows.chunks(chunk))
    with np.errstate(all="ignore"):
        return list(results) if merge is None else [reduce(merge, results)]


def _chosen(choose: Callable[[Rows, Any], Rows], places: Array, rows: Rows) -> Rows:
    return concatenated([choose(rows, places)])


def _masses(rows: Rows) -> list[float]:
    return [rows.mass, float(rows.squared_weights.sum())]


def _labels(rows: Rows) -> Any:
    import pandas as pd

    return pd.unique(np.asarray(rows.clusters))
