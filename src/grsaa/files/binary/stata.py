"""Samples from Stata's .dta files, with pandas."""

import struct
from collections.abc import Iterator
from contextlib import suppress
from itertools import chain
from pathlib import Path
from typing import Any

import pandas as pd

from grsaa.files.binary.typed import chunk_rows, gather_typed, kind_of
from grsaa.files.choice import Kind, Request, choose, listed
from grsaa.files.table import SampleTable


def read_stata(path: Path, request: Request) -> SampleTable:
    try:
        with (
            path.open("rb") as file,
            pd.read_stata(file, convert_categoricals=False, iterator=True) as reader,
        ):
            names = list(reader.variable_labels())
            chunks = _chunks(reader, chunk_rows(len(names)))
            if (first := next(chunks, None)) is None:
                raise ValueError("there are no rows of numbers")
            kinds = list(map(kind_of, first.dtypes))
            # pandas saves its index under this name.
            if names[:1] == ["index"] and len(names) > 1:
                kinds[0] = Kind.INDEX
            choice = choose(request, names, kinds)
            needed = (chunk.iloc[:, choice.needed] for chunk in chain([first], chunks))
            table = gather_typed(needed, choice)
            if sets := list(reader.value_labels()):
                table.notes.append(f"read the codes, not the value labels, of {listed(sets, 10)}")
    except (struct.error, KeyError, IndexError) as error:
        raise ValueError(f"this is not a readable Stata file ({error})") from None
    return table


def _chunks(reader: Any, rows: int) -> Iterator[pd.DataFrame]:
    with suppress(StopIteration):
        while len(chunk := reader.read(rows)):
            yield chunk
