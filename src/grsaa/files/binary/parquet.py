"""Samples from a Parquet file, or from a folder of them, with pyarrow.

`open_parquet` alone decides which files, rows and columns are used. Its parts are then read either
here, one after the other, or each by a Dask worker.
"""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from grsaa.files.binary.folders import parquet_files
from grsaa.files.cells import is_number, is_truth
from grsaa.files.choice import Choice, Kind, Request, choose
from grsaa.files.gathering import chunk_rows, gather
from grsaa.files.streams import import_pyarrow
from grsaa.files.table import SampleTable, check_fits

_UNNAMED_INDEX = re.compile(r"__index_level_[0-9]+__|__null_dask_index__")
_PART_VALUES = 1 << 22


@dataclass(frozen=True)
class Part:
    """Some row groups of one file, and the numbers of their `rows` in the whole table."""

    fragment: Any
    schema: Any
    choice: Choice
    rows: range

    def chunks(self) -> Iterator[pd.DataFrame]:
        needed, first = self.choice.needed, self.rows.start
        with _readable():
            for batch in self.fragment.to_batches(
                schema=self.schema,
                columns=[self.choice.names[i] for i in needed],
                batch_size=chunk_rows(len(needed)),
                batch_readahead=1,
            ):
                chunk = pd.DataFrame(dict(zip(needed, map(_series, batch.columns), strict=True)))
                yield chunk.set_axis(range(first, first := first + len(chunk)))


def read_parquet(path: Path, request: Request) -> SampleTable:
    parts, notes = open_parquet(path, request)
    choice = parts[0].choice
    check_fits(parts[-1].rows.stop * choice.values_per_row)
    table = gather((chunk for part in parts for chunk in part.chunks()), choice)
    table.notes.extend(notes)
    return table


def open_parquet(path: Path, request: Request) -> tuple[list[Part], list[str]]:
    """The parts that hold rows, from the files' footers alone, and notes on other files."""
    files, notes = parquet_files(path) if path.is_dir() else ([path], [])
    arrow = import_pyarrow("Parquet")
    with _readable():
        dataset, kinds = _dataset(files, path)
        schema, parts, first = dataset.schema, [], 0
        choice = choose(request, schema.names, kinds)
        if nested := [i for i in choice.needed if arrow.types.is_nested(schema.field(i).type)]:
            raise ValueError(f"{choice.title(nested[0])} holds lists or records, not single values")
        for fragment in dataset.get_fragments():
            for groups in _runs(fragment.row_groups, _PART_VALUES // choice.values_per_row):
                rows = range(first, first := first + sum(group.num_rows for group in groups))
                some = fragment.subset(row_group_ids=[group.id for group in groups])
                parts.append(Part(some, schema, choice, rows))
    if not parts:
        raise ValueError("there are no rows of numbers")
    return parts, notes


@contextmanager
def _readable() -> Iterator[None]:
    from pyarrow import ArrowException

    try:
        yield
    except MemoryError:  # Arrow's own is an ArrowException too
        raise
    except (ArrowException, OSError) as error:
        cause = str(error).partition("\n")[0]
        raise ValueError(f"this is not readable as one Parquet table ({cause})") from None


def _dataset(files: list[Path], root: Path) -> tuple[Any, list[Kind]]:
    """The files as one table, with a column for each key of folders such as year=2024."""
    import pyarrow as pa
    import pyarrow.dataset as ds
    import pyarrow.parquet as pq

    stored = pa.unify_schemas(list(map(pq.read_schema, files)), promote_options="permissive")
    folders = {part: None for file in files for part in file.relative_to(root).parts[:-1]}
    keys: dict[str, list[str]] = {}
    for key, equals, value in (folder.partition("=") for folder in folders):
        if equals and key not in stored.names:
            keys.setdefault(key, []).append(value)
    # The values in folder names stay text, so that 007 and 7 are two labels.
    partitions = pa.schema([(key, pa.string()) for key in keys])
    dataset = ds.dataset(
        [str(file.absolute()) for file in files],
        schema=pa.schema([*stored, *partitions]),
        format="parquet",
        partitioning=ds.partitioning(partitions, flavor="hive") if keys else None,
        partition_base_dir=str(root.absolute()) if keys else None,
    )
    index = (stored.pandas_metadata or {}).get("index_columns", [])
    kinds = [
        Kind.INDEX if field.name in index or _UNNAMED_INDEX.fullmatch(field.name) else _kind(field)
        for field in stored
    ]
    return dataset, kinds + list(map(_partition_kind, keys.values()))


def _runs(groups: list[Any], rows: int) -> Iterator[list[Any]]:
    """The row groups that hold rows, in runs of about so many `rows`."""
    groups = [group for group in groups if group.num_rows]
    step = max(1, rows // max((group.num_rows for group in groups), default=1))
    return (groups[first : first + step] for first in range(0, len(groups), step))


def _kind(field: Any) -> Kind:
    from pyarrow import types

    held = field.type.value_type if types.is_dictionary(field.type) else field.type
    if types.is_integer(held) or types.is_floating(held) or types.is_decimal(held):
        return Kind.NUMBERS
    return Kind.TRUTHS if types.is_boolean(held) else Kind.TEXT


def _partition_kind(values: list[str]) -> Kind:
    known = [value for value in values if value != "__HIVE_DEFAULT_PARTITION__"]
    if all(map(is_number, known)):
        return Kind.NUMBERS
    return Kind.TRUTHS if all(map(is_truth, known)) else Kind.TEXT


def _series(column: Any) -> Any:
    import pyarrow as pa

    if pa.types.is_dictionary(column.type):
        column = column.dictionary_decode()
    if pa.types.is_float16(column.type):
        column = column.cast(pa.float32())
    return column.to_pandas()
