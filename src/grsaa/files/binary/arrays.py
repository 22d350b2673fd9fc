"""Samples from arrays: a matrix, records, or several arrays side by side."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from grsaa.core.sampling.columns import checked_samples
from grsaa.files.cells import name_key
from grsaa.files.choice import Kind, Request, choose, choose_part, find_columns, listed
from grsaa.files.gathering import chunk_rows, gather
from grsaa.files.table import SampleTable, check_fits


@dataclass(frozen=True)
class Stored:
    """An array in an archive. `is_table` says that it has more numbers than one."""

    is_table: bool
    load: Callable[[], NDArray[Any]]


def read_array(values: NDArray[Any], request: Request) -> SampleTable:
    """A matrix whose columns are all wanted is not copied, so it may stay on disk."""
    fields = values.dtype.names
    if values.ndim not in ((1,) if fields else (1, 2)) or not values.size:
        raise ValueError(f"expected a row for each sample, but the array's shape is {values.shape}")
    if fields:
        return _read_side_by_side({name: values[name] for name in fields}, request)
    values = values.reshape(len(values), -1)
    width = values.shape[1]
    choice = choose(request, [""] * width, [Kind.NUMBERS] * width)
    if choice.aside or choice.labels:
        return _read_columns(list(values.T), choice.names, request)
    if choice.used != list(range(width)):
        check_fits(len(values) * len(choice.used))
        values = values[:, choice.used]
    return SampleTable(checked_samples(values, "the array"), choice.columns, [])


def read_archive(arrays: Mapping[str, Stored], request: Request, part: str | None) -> SampleTable:
    """One array as the table, or those that the request names as its columns."""
    names = list(arrays)
    apart = _among(names, [*request.aside, *request.labels])
    if part is None and (chosen := _among(names, request.columns)):
        find_columns(request.names, names)
        loaded = {name: arrays[name].load() for name in names if name in chosen + apart}
        return _read_side_by_side(loaded, request)
    part = _choose_array(arrays, apart, part)
    values = arrays[part].load()
    if apart:
        own = {name: values[name] for name in values.dtype.names or ()} or {part: values}
        loaded = {name: arrays[name].load() for name in apart if name != part}
        table = _read_side_by_side(own | loaded, request)
    else:
        table = read_array(values, request)
    if others := [name for name in names if name != part and name not in apart]:
        table.notes.append(f"read the array {part!r}, and left out {listed(others, 10)}")
    return table


def _among(names: list[str], wanted: Sequence[str]) -> list[str]:
    known = [name for name in wanted if name_key(name) in map(name_key, names)]
    return [names[i] for i in find_columns(known, names)]


def _choose_array(arrays: Mapping[str, Stored], apart: list[str], part: str | None) -> str:
    if not arrays:
        raise ValueError("there are no arrays")
    tables = [name for name in arrays if arrays[name].is_table and name not in apart]
    if part is None and len(tables) > 1:
        raise ValueError(
            f"there are several arrays: {listed(tables)}. Choose one (--sheet), "
            "or name those to put side by side (--columns)"
        )
    return choose_part(
        tables if part is None and tables else [*arrays], part, "an array of numbers"
    )


def _read_side_by_side(arrays: dict[str, NDArray[Any]], request: Request) -> SampleTable:
    """The name of a matrix X stands for its columns X[1], X[2], ..."""
    if len({array.shape[:1] for array in arrays.values()}) > 1:
        shapes = ", ".join(f"{name!r} is {array.shape}" for name, array in arrays.items())
        raise ValueError(f"the arrays must each have a row for each sample, but {shapes}")
    columns: list[NDArray[Any]] = []
    groups: dict[str, list[str]] = {}
    for name, array in arrays.items():
        if not array.size or array.dtype.names:
            raise ValueError(f"{name!r} is empty or holds records, so it cannot be a column")
        own = list(array.reshape(len(array), -1).T)
        groups[name] = [name] if len(own) == 1 else [f"{name}[{i + 1}]" for i in range(len(own))]
        columns += own
    matrices = {name_key(name): group for name, group in groups.items() if len(group) > 1}
    wanted = [
        column
        for name in request.columns
        for column in groups.get(name) or matrices.get(name_key(name), [name])
    ]
    names = [name for group in groups.values() for name in group]
    return _read_columns(columns, names, replace(request, columns=wanted))


def _read_columns(columns: list[NDArray[Any]], names: list[str], request: Request) -> SampleTable:
    kinds = [Kind.NUMBERS if column.dtype.kind in "biuf" else Kind.TEXT for column in columns]
    choice = choose(request, names, kinds)
    rows, step = len(columns[0]), chunk_rows(len(choice.needed))
    check_fits(rows * choice.values_per_row)

    def chunk(first: int) -> pd.DataFrame:
        cells = {i: _plain(columns[i][first : first + step]) for i in choice.needed}
        return pd.DataFrame(cells, index=range(rows)[first : first + step])

    return gather(map(chunk, range(0, rows, step)), choice)


def _plain(column: NDArray[Any]) -> NDArray[Any]:
    """The column in a type that pandas can compare."""
    if column.dtype.kind == "S":
        return np.strings.decode(column, "latin-1")
    if column.dtype.kind == "b":
        return column.astype(np.uint8)
    if column.dtype == np.float16:
        return column.astype(np.float32)
    return column.astype(column.dtype.newbyteorder("="), copy=False)
