"""Samples from Stata's .dta files, with pandas."""

import struct
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from pandas.io.stata import StataReader

from grsaa.files.choice import Kind, Request, choose, listed
from grsaa.files.gathering import chunk_rows, gather, holds_numbers
from grsaa.files.table import SampleTable


def read_stata(path: Path, request: Request) -> SampleTable:
    names, kinds = _columns(path)
    choice = choose(request, names, kinds)
    with _reader(path, convert_dates=False, chunksize=chunk_rows(len(names))) as reader:
        table = gather((chunk.set_axis(range(len(names)), axis=1) for chunk in reader), choice)
        if sets := list(reader.value_labels()):
            table.notes.append(f"read the codes, not the value labels, of {listed(sets, 10)}")
    if dates := [names[i] for i in choice.numeric if kinds[i] is Kind.DATES]:
        table.notes.append(f"read the numbers that Stata stores for the dates in {listed(dates)}")
    return table


def _columns(path: Path) -> tuple[list[str], list[Kind]]:
    """A date is a number with a display format, which shows in how pandas converts it."""
    with _reader(path, convert_dates=False) as plain, _reader(path) as converting:
        stored, shown = plain.read(1), converting.read(1)
    kinds = [
        Kind.NUMBERS
        if holds_numbers(shown[name])
        else Kind.DATES
        if holds_numbers(cell)
        else Kind.TEXT
        for name, cell in stored.items()
    ]
    # pandas saves its index under this name.
    if len(kinds) > 1 and stored.columns[0] == "index":
        kinds[0] = Kind.INDEX
    return list(stored.columns), kinds


@contextmanager
def _reader(path: Path, **options: Any) -> Iterator[Any]:
    try:
        with path.open("rb") as file, StataReader(file, convert_categoricals=False, **options) as r:
            yield r
    except StopIteration:
        raise ValueError("there are no rows of numbers") from None
    except (struct.error, KeyError, IndexError) as error:
        raise ValueError(f"this is not a readable Stata file ({error})") from None
