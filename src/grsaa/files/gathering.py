"""Checking chunks of rows and gathering them into a table, whatever the format.

A chunk is a DataFrame whose columns go by their position in the file, and its rows by their number.
"""

from collections import defaultdict
from collections.abc import Iterable
from itertools import count
from typing import Any

import numpy as np
import pandas as pd

from grsaa.core.arrays import Array
from grsaa.files.cells import TRUTHS, is_number, is_text, to_number
from grsaa.files.choice import Choice, Kind
from grsaa.files.table import SampleTable, check_fits

CHUNK_CELLS = 1 << 20
_LIKELY_GAPS = ("NA", "N/A", "#N/A", "NaN", "nan", "NULL", "null", "<NA>", "NaT", ".")


def chunk_rows(columns: int) -> int:
    # A chunk costs some time for each column, however few its rows.
    return max(1000, CHUNK_CELLS // max(1, columns))


def gather(chunks: Iterable[pd.DataFrame], choice: Choice) -> SampleTable:
    """The chosen columns of all chunks."""
    # These grow in place, where joining the chunks at the end would hold the table twice.
    values, aside = bytearray(), {name: bytearray() for name in choice.aside}
    labels = {name: bytearray() for name in choice.labels}
    codes: dict[str, dict[Any, int]] = {name: defaultdict(count().__next__) for name in labels}
    rows = 0
    for chunk in filter(len, chunks):
        rows += len(chunk)
        check_fits(rows * choice.values_per_row)
        part = checked(chunk, choice)
        values += part.values.data
        for name, numbers in part.aside.items():
            aside[name] += numbers.data
        for name, column in part.labels.items():
            own, distinct = pd.factorize(column)
            labels[name] += np.array([codes[name][k] for k in distinct.tolist()], np.int64)[
                own
            ].data
    if not rows:
        raise ValueError("there are no rows of numbers")
    notes = choice.notes + [
        f"took {gap!r} in {choice.title(i)} as a label, not as a gap"
        for name, i in choice.labels.items()
        for gap in _LIKELY_GAPS
        if gap in codes[name]
    ]
    return SampleTable(
        np.frombuffer(values).reshape(rows, -1),
        choice.columns,
        notes,
        aside={name: np.frombuffer(numbers) for name, numbers in aside.items()},
        labels={name: np.frombuffer(column, np.int64) for name, column in labels.items()},
    )


def checked(chunk: pd.DataFrame, choice: Choice) -> SampleTable:
    """The chosen columns of one chunk, with the labels themselves in place of codes."""

    def numbers(columns: list[int]) -> Array:
        if not (finite := np.isfinite(values := as_numbers(chunk, columns, choice))).all():
            at, k = np.argwhere(~finite)[0]
            cause = _cause(as_text(chunk[columns[k]])[at], choice, columns[k])
            raise ValueError(f"{choice.place(chunk.index[at], columns[k])}: {cause}")
        return values

    def labels(i: int) -> Any:
        is_words = chunk[i].dtype.kind == "O"
        found = np.array(as_text(chunk[i]), object) if is_words else chunk[i].array.copy()
        if (empty := np.asarray(found == "" if is_words else chunk[i].isna())).any():
            raise ValueError(f"{choice.place(chunk.index[empty][0], i)}: the label is empty")
        return found

    return SampleTable(
        numbers(choice.used),
        choice.columns,
        [],
        aside={name: numbers([i])[:, 0] for name, i in choice.aside.items()},
        labels={name: labels(i) for name, i in choice.labels.items()},
    )


def holds_numbers(column: "pd.Series[Any]") -> bool:
    return column.dtype.kind in "fiu"


def as_text(column: "pd.Series[Any]") -> list[str]:
    """The cells without their padding; a missing one is empty."""
    cells = np.where(column.isna(), "", column.to_numpy(dtype=object))
    return [str(cell).strip() for cell in cells.tolist()]


def as_numbers(chunk: pd.DataFrame, columns: list[int], choice: Choice) -> Array:
    """NaN for a cell that holds none."""
    values = np.empty((len(chunk), len(columns)))
    for k, i in enumerate(columns):
        is_truths = choice.kinds[i] is Kind.TRUTHS
        if holds_numbers(chunk[i]) or (is_truths and chunk[i].dtype.kind == "b"):
            values[:, k] = chunk[i].to_numpy(dtype=float)
        elif is_truths:
            values[:, k] = [TRUTHS.get(cell.casefold(), np.nan) for cell in as_text(chunk[i])]
        else:
            values[:, k] = [to_number(cell, choice.decimal) for cell in as_text(chunk[i])]
    return values


def _cause(cell: str, choice: Choice, column: int) -> str:
    if not cell:
        return "the cell is empty"
    if choice.kinds[column] is Kind.TRUTHS:
        return f"{cell[:40]!r} is neither true nor false"
    cause = f"{cell[:40]!r} is not a finite number"
    if is_number(cell) and ("." if choice.decimal == "," else ",") in cell:
        cause += f" with this file's decimal mark {choice.decimal!r} (see --decimal)"
    elif is_text(cell) and column in choice.used:
        cause += ". If this is a column of text, leave it out with --columns"
    return cause
