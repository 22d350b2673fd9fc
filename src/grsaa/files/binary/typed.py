"""What the formats share whose columns have a type."""

from collections.abc import Iterable, Iterator
from typing import Any

import pandas as pd

from grsaa.files.choice import Choice, Kind
from grsaa.files.gathering import CHUNK_CELLS, gather
from grsaa.files.table import SampleTable


def kind_of(dtype: Any) -> Kind:
    return Kind.NUMBERS if dtype.kind in "fiu" else Kind.TRUTHS if dtype.kind == "b" else Kind.TEXT


def chunk_rows(columns: int) -> int:
    # A chunk costs some time for each column, however few its rows.
    return max(1000, CHUNK_CELLS // max(1, columns))


def gather_typed(chunks: Iterable[pd.DataFrame], choice: Choice) -> SampleTable:
    """The table in `chunks`, each of which has the needed columns in their order."""

    def numbered() -> Iterator[pd.DataFrame]:
        rows = 0
        for chunk in chunks:
            chunk.columns = pd.Index(choice.needed)
            chunk.index = pd.RangeIndex(rows, rows := rows + len(chunk))
            if len(chunk):
                yield chunk

    def place(row: int, column: int) -> str:
        return f"row {row} (counting from 0), {choice.title(column)}"

    return gather(numbered(), choice, place)
