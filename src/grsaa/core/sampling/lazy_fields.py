"""Cutting samples, weights, counts and clusters into partitions that hold the same rows."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import dask.array as da
import numpy as np
from dask.delayed import delayed

from grsaa.core.sampling.columns import (
    ROLES,
    Loaders,
    aligned,
    as_labels,
    check_row_count,
    is_partitioned,
)

# Dask's names for the tasks of those shuffles that leave the rows in the order of their arrival.
_UNORDERED = ("zpartd-", "shuffle-transfer-", "hash-join-transfer-")


def lazy_fields(given: Mapping[str, Any]) -> list[Any]:
    """For each partition, the fields of a `Samples`, still to be computed."""
    if isinstance(given["data"], Loaders):
        return [delayed(load, pure=False)() for load in given["data"].calls]
    given = aligned(given, "samples")
    data = given["data"]
    parts = {("data", key): data[key] for key in data} if isinstance(data, Mapping) else {}
    parts = parts or {("data", None): data}
    named = {role: given[role] for role in ROLES if isinstance(given.get(role), str)}
    apart = [role for role in ROLES if given.get(role) is not None and role not in named]
    parts |= {(role, None): given[role] for role in apart}
    lead = next(filter(is_partitioned, parts.values()))
    if not isinstance(lead, da.Array):
        pieces = _frames_together(list(parts.values()))
    else:
        lead = _measured(lead) if len(parts) > 1 else lead
        check_row_count("samples", lead.shape[0] if lead.ndim else 0)
        arrays = [_chunked_like(lead, name, value) for (name, _), value in parts.items()]
        if len(arrays) > 1 and len(set(map(_shuffles, arrays))) > 1:
            raise ValueError(
                "the Dask arrays of the samples cannot be paired row by row: they come through a "
                "shuffle, as in set_index or merge, which Dask makes for each in another order. "
                "Pass the DataFrame and name its columns, or persist() it before taking them"
            )
        blocks = [array.to_delayed().ravel() for array in arrays]
        pieces = [list(block) for block in zip(*blocks, strict=True)]
    return [delayed(partial(_fields, list(parts), named))(piece) for piece in pieces]


def _measured(array: Any) -> Any:
    """After a filter, Dask has to compute the blocks to know how many rows each has."""
    return array.copy().compute_chunk_sizes() if np.isnan(array.shape).any() else array


def _chunked_like(lead: Any, name: str, value: Any) -> Any:
    if value is lead:
        array = lead
    elif is_partitioned(value):
        array = _measured(da.asarray(value))
    else:
        values = np.asanyarray(as_labels(value) if name == "clusters" else value)
        array = da.from_array(values, chunks=-1, name=False)
    is_measured = lead.ndim and not np.isnan(lead.shape[0])
    if not array.ndim or (is_measured and array.shape[0] != lead.shape[0]):
        raise ValueError(f"{name} needs an entry for each of the rows, got shape {array.shape}")
    whole_rows = dict.fromkeys(range(1, array.ndim), -1)
    same_rows = {0: lead.chunks[0]} if is_measured else {}
    return array.rechunk(whole_rows | same_rows)


def _shuffles(array: Any) -> frozenset[str]:
    """A wrong pairing may be the same in every pass, so only the graph can show it."""
    names = (str(key[0] if isinstance(key, tuple) else key) for key in array.dask)
    return frozenset(name for name in names if name.startswith(_UNORDERED))


def _frames_together(frames: list[Any]) -> list[Any]:
    """As one collection, since Dask may partition two parts of the same table differently."""
    if len(frames) == 1:
        return [[part] for part in frames[0].to_delayed()]
    if not all(hasattr(frame, "divisions") for frame in frames):
        raise ValueError("what goes with a Dask DataFrame must be one of its columns")
    if len({frame.npartitions for frame in frames}) > 1:
        raise ValueError("the Dask columns of the samples differ in their number of partitions")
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
