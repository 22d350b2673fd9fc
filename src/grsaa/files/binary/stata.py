"""Samples from Stata's .dta files, with pandas."""

import struct
from functools import partial
from pathlib import Path

from pandas.io.stata import StataReader

from grsaa.files.choice import Kind, Request, choose, listed
from grsaa.files.gathering import chunk_rows, gather, holds_numbers
from grsaa.files.streams import readable_as
from grsaa.files.table import SampleTable


@readable_as("a readable Stata file", struct.error, KeyError, IndexError)
def read_stata(path: Path, request: Request) -> SampleTable:
    opened = partial(StataReader, path, convert_categoricals=False, compression=None)
    with opened(convert_dates=False) as plain, opened() as converting:
        if (stored := next(plain, None)) is None:
            raise ValueError("there are no rows of numbers")
        names, shown = list(stored.columns), next(converting)
    # A date is a number with a display format, which shows in how pandas converts it.
    numbers = {name: Kind.NUMBERS if holds_numbers(shown[name]) else Kind.DATES for name in names}
    kinds = [numbers[name] if holds_numbers(stored[name]) else Kind.TEXT for name in names]
    # pandas saves its index under this name.
    if len(kinds) > 1 and names[0] == "index":
        kinds[0] = Kind.INDEX
    choice = choose(request, names, kinds)
    with opened(convert_dates=False, chunksize=chunk_rows(len(names))) as reader:
        table = gather((chunk.set_axis(range(len(names)), axis=1) for chunk in reader), choice)
        if sets := list(reader.value_labels()):
            table.notes.append(f"read the codes, not the value labels, of {listed(sets, 10)}")
    if dates := [names[i] for i in choice.numeric if kinds[i] is Kind.DATES]:
        table.notes.append(f"read the numbers that Stata stores for the dates in {listed(dates)}")
    return table
