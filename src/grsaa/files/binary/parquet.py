"""Samples from a Parquet file, or from a folder of them, with pyarrow.

`open_parquet` alone decides which files, rows and columns are used. Its parts are then read either
here, one after the other, or each by a Dask worker.
"""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from grsaa.files.binary.folders import parquet_files, partition_keys
from grsaa.files.cells import is_number, is_truth
from grsaa.files.choice import Choice, Kind, Request, choose
from grsaa.files.gathering import chunk_rows, gather
from grsaa.files.streams import import_pyarrow, readable_as
from grsaa.files.table import SampleTable, check_fits

_UNNAMED_INDEX = re.compile(r"__index_level_[0-9]+__|__null_dask_index__")
_PART_VALUES = 1 << 22
_ONE_TABLE = "readable as one Parquet table"


@dataclass(frozen=True)
class Part:
    """Some row groups of one file, its folders' `keys`, and the numbers of `rows` in the table."""

    fragment: Any
    keys: dict[str, str]
    schema: Any
    choice: Choice
    rows: range

    def chunks(self) -> Iterator[pd.DataFrame]:
        needed, names, first = self.choice.needed, self.choice.names, self.rows.start
        size = chunk_rows(len(needed))
        with readable_as(_ONE_TABLE, import_pyarrow("Parquet").ArrowException, OSError):
            for batch in self.fragment.to_batches(self.schema, batch_size=size, batch_readahead=1):
                stored = {name: batch[name].to_pandas().array for name in self.schema.names}
                cells = {i: stored.get(names[i], self.keys.get(names[i])) for i in needed}
                yield pd.DataFrame(cells, index=range(first, first := first + len(batch)))


def read_parquet(path: Path, request: Request) -> SampleTable:
    parts, notes = open_parquet(path, request)
    choice = parts[0].choice
    check_fits(parts[-1].rows.stop * choice.values_per_row)
    table = gather((chunk for part in parts for chunk in part.chunks()), choice)
    table.notes.extend(notes)
    return table


def open_parquet(path: Path, request: Request) -> tuple[list[Part], list[str]]:
    """The parts that hold rows, and notes on other files."""
    files, notes = parquet_files(path) if path.is_dir() else ([path], [])
    arrow = import_pyarrow("Parquet")
    from pyarrow.dataset import dataset

    with readable_as(_ONE_TABLE, arrow.ArrowException, OSError):
        paths = [str(file.absolute()) for file in files]
        fragments = list(dataset(paths, format="parquet").get_fragments())
        keys = [partition_keys(file.relative_to(path)) for file in files]
        choice, schema = _columns(fragments, keys, request)
        parts, first = [], 0
        for fragment, own in zip(fragments, keys, strict=True):
            for groups in _runs(fragment.row_groups, _PART_VALUES // choice.values_per_row):
                rows = range(first, first := first + sum(group.num_rows for group in groups))
                some = fragment.subset(row_group_ids=[group.id for group in groups])
                parts.append(Part(some, own, schema, choice, rows))
    if not parts:
        raise ValueError("there are no rows of numbers")
    return parts, notes


def _columns(
    fragments: list[Any], keys: list[dict[str, str]], request: Request
) -> tuple[Choice, Any]:
    """The choice, and the schema of what it needs. On other columns the files need not agree."""
    import pyarrow as pa

    stored = defaultdict(list)
    for fragment in fragments:
        for field in fragment.physical_schema:
            stored[field.name].append((fragment, _plain(field.type)))
    index = (fragments[0].physical_schema.pandas_metadata or {}).get("index_columns", [])
    kinds = {
        name: Kind.INDEX if name in index or _UNNAMED_INDEX.fullmatch(name) else _kind(name, held)
        for name, held in stored.items()
    }
    for key in dict.fromkeys(key for own in keys for key in own if key not in stored):
        kinds[key] = _partition_kind([own[key] for own in keys if own.get(key)])
    choice = choose(request, list(kinds), list(kinds.values()))
    schemas = [pa.schema([])]
    for i in choice.needed:
        for _, held in stored[choice.names[i]]:
            if pa.types.is_nested(held):
                raise ValueError(f"{choice.title(i)} holds lists or records, not single values")
            schemas.append(pa.schema({choice.names[i]: held}))
    return choice, pa.unify_schemas(schemas, promote_options="permissive")


def _runs(groups: list[Any], rows: int) -> Iterator[list[Any]]:
    """The row groups that hold rows, in runs of about so many `rows`."""
    groups = [group for group in groups if group.num_rows]
    step = max(1, rows // max((group.num_rows for group in groups), default=1))
    return (groups[first : first + step] for first in range(0, len(groups), step))


def _kind(name: str, held: list[tuple[Any, Any]]) -> Kind:
    """Where files differ, those count that hold a value: a column of gaps has any type."""
    from pyarrow import compute, types

    def kind(own: Any) -> Kind:
        if types.is_integer(own) or types.is_floating(own) or types.is_decimal(own):
            return Kind.NUMBERS
        return Kind.TRUTHS if types.is_boolean(own) else Kind.TEXT

    if len(kinds := {kind(own) for _, own in held}) > 1:
        is_filled = ~compute.field(name).is_null(nan_is_null=True)
        kinds = {kind(own) for file, own in held if file.count_rows(filter=is_filled)}
    return next((one for one in (Kind.NUMBERS, Kind.TRUTHS) if one in kinds), Kind.TEXT)


def _partition_kind(values: list[str]) -> Kind:
    if all(map(is_number, values)):
        return Kind.NUMBERS
    return Kind.TRUTHS if all(map(is_truth, values)) else Kind.TEXT


def _plain(held: Any) -> Any:
    import pyarrow as pa

    held = held.value_type if pa.types.is_dictionary(held) else held
    return pa.float32() if pa.types.is_float16(held) else held
