"""Samples from a Parquet file, or from a folder of them, with pyarrow."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pandas as pd

from grsaa.files.binary.typed import chunk_rows, gather_typed
from grsaa.files.cells import is_number, is_truth
from grsaa.files.choice import Kind, Request, choose, listed
from grsaa.files.streams import import_pyarrow
from grsaa.files.table import SampleTable, check_fits

_UNNAMED_INDEX = re.compile(r"__index_level_[0-9]+__|__null_dask_index__")


def read_parquet(path: Path, request: Request) -> SampleTable:
    files, others = _files(path) if path.is_dir() else ([path], [])
    if not files:
        raise ValueError("this is a folder, and it holds no Parquet files")
    arrow = import_pyarrow("Parquet")
    try:
        table = _read(files, path, request)
    except (arrow.ArrowException, OSError) as error:
        cause = str(error).partition("\n")[0]
        raise ValueError(f"this is not readable as one Parquet table ({cause})") from None
    if others:
        table.notes.append(f"left out {listed(others, 10)}: not Parquet")
    return table


def _files(folder: Path) -> tuple[list[Path], list[str]]:
    """The Parquet files, with part 2 before part 10, and the names of the others."""

    def order(path: Path) -> list[str]:
        return [part.zfill(20) for part in re.split("([0-9]+)", str(path))]

    if (folder / "_delta_log").is_dir():
        raise ValueError("a Delta table keeps deleted rows in its files; export it as Parquet")
    files, others = [], []
    for path in sorted(folder.rglob("*"), key=order):
        parts = path.relative_to(folder).parts
        # Writers keep their own records under such names.
        if path.is_file() and not any(part[0] in "._" and "=" not in part for part in parts):
            with path.open("rb") as file:
                is_parquet = file.read(4) == b"PAR1" and path.suffix != ".csv"
            if is_parquet or path.suffix == ".parquet":
                files.append(path)
            else:
                others.append("/".join(parts))
    return files, others


def _read(files: list[Path], root: Path, request: Request) -> SampleTable:
    import pyarrow as pa
    import pyarrow.dataset as ds
    import pyarrow.parquet as pq

    stored = pa.unify_schemas(
        [pq.read_schema(file) for file in files], promote_options="permissive"
    )
    # The values in folder names stay text, so that 007 and 7 are two labels.
    folders = {part: None for file in files for part in file.relative_to(root).parts[:-1]}
    keys: dict[str, list[str]] = {}
    for key, equals, value in (folder.partition("=") for folder in folders):
        if equals and key not in stored.names:
            keys.setdefault(key, []).append(value)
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
    names = dataset.schema.names
    choice = choose(request, names, kinds + list(map(_partition_kind, keys.values())))
    check_fits(dataset.count_rows() * choice.values_per_row)
    wanted = [names[i] for i in choice.needed]
    if nested := [name for name in wanted if pa.types.is_nested(dataset.schema.field(name).type)]:
        raise ValueError(f"column {nested[0]!r} holds lists or records, not single values")

    def chunks() -> Iterator[pd.DataFrame]:
        for batch in dataset.to_batches(
            columns=wanted, batch_size=chunk_rows(len(wanted)), batch_readahead=1,
            fragment_readahead=1,
        ):  # fmt: skip
            yield pd.DataFrame(dict(enumerate(map(_series, batch.columns))))

    return gather_typed(chunks(), choice)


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
