"""Checking chunks of rows and gathering them into a table, whatever the format.

A chunk is a DataFrame whose columns go by their position in the file, and its rows by their number.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable
from itertools import count
from typing import Any

import numpy as np
import pandas as pd

from grsaa.core.arrays import Array, Indices
from grsaa.files.cells import TRUTHS, is_number, is_text, to_number
from grsaa.files.choice import Choice, Kind
from grsaa.files.table import SampleTable, check_fits

CHUNK_CELLS = 1 << 20
_LIKELY_GAPS = ("NA", "N/A", "#N/A", "NaN", "nan", "NULL", "null", "<NA>", "NaT", ".")

# Names a row in a message, given its entry in a chunk's index.
RowName = Callable[[int], str]
_FROM_ZERO: RowName = "row {} (counting from 0)".format


def chunk_rows(columns: int) -> int:
    # A chunk costs some time for each column, however few its rows.
    return max(1000, CHUNK_CELLS // max(1, columns))


def gather(
    chunks: Iterable[pd.DataFrame], choice: Choice, row: RowName = _FROM_ZERO, decimal: str = "."
) -> SampleTable:
    """The chosen columns of all chunks."""
    # These grow in place, where joining the chunks at the end would hold the table twice.
    values, aside = bytearray(), {name: bytearray() for name in choice.aside}
    labels = {name: _Labels() for name in choice.labels}
    rows = 0
    for chunk in filter(len, chunks):
        rows += len(chunk)
        check_fits(rows * choice.values_per_row)
        part = checked(chunk, choice, row, decimal)
        values += part.values.data
        for name, numbers in part.aside.items():
            aside[name] += numbers.data
        for name, column in part.labels.items():
            labels[name].add(column)
    if not rows:
        raise ValueError("there are no rows of numbers")
    notes = choice.notes + [
        f"took {gap!r} in {choice.title(i)} as a label, not as a gap"
        for name, i in choice.labels.items()
        for gap in _LIKELY_GAPS
        if gap in labels[name].words
    ]
    return SampleTable(
        np.frombuffer(values).reshape(rows, -1),
        choice.columns,
        notes,
        aside={name: np.frombuffer(numbers) for name, numbers in aside.items()},
        labels={name: column.codes() for name, column in labels.items()},
    )


def checked(
    chunk: pd.DataFrame, choice: Choice, row: RowName = _FROM_ZERO, decimal: str = "."
) -> SampleTable:
    """The chosen columns of one chunk, with the labels themselves in place of codes."""

    def refusal(at: int, i: int, cause: str) -> ValueError:
        return ValueError(f"{row(chunk.index[at])}, {choice.title(i)}: {cause}")

    def numbers(columns: list[int]) -> Array:
        values = np.empty((len(chunk), len(columns)))
        for k, i in enumerate(columns):
            values[:, k] = _as_numbers(chunk[i], choice.kinds[i], decimal)
        if not (finite := np.isfinite(values)).all():
            at, k = np.argwhere(~finite)[0]
            i = columns[k]
            raise refusal(at, i, _cause(as_text(chunk[i])[at], choice, i, decimal))
        return values

    def labels(i: int) -> Any:
        is_words = chunk[i].dtype.kind == "O"
        found = np.array(as_text(chunk[i]), object) if is_words else chunk[i].array.copy()
        if (empty := np.asarray(found == "" if is_words else chunk[i].isna())).any():
            raise refusal(int(empty.argmax()), i, "the label is empty")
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


def _as_numbers(column: "pd.Series[Any]", kind: Kind, decimal: str) -> Any:
    if holds_numbers(column) or (kind is Kind.TRUTHS and column.dtype.kind == "b"):
        return column.to_numpy(dtype=float)
    if kind is Kind.TRUTHS:
        return [TRUTHS.get(cell.casefold(), np.nan) for cell in as_text(column)]
    return [to_number(cell, decimal) for cell in as_text(column)]


def _cause(cell: str, choice: Choice, column: int, decimal: str) -> str:
    if not cell:
        return "the cell is empty"
    if choice.kinds[column] is Kind.TRUTHS:
        return f"{cell[:40]!r} is neither true nor false"
    cause = f"{cell[:40]!r} is not a finite number"
    if is_number(cell) and ("." if decimal == "," else ",") in cell:
        cause += f" with this file's decimal mark {decimal!r} (see --decimal)"
    elif is_text(cell) and column in choice.used:
        cause += ". If this is a column of text, leave it out with --columns"
    return cause


class _Labels:
    """Codes for one column. Text is coded as it comes, so each distinct label is held once."""

    def __init__(self) -> None:
        self.words: dict[str, int] = defaultdict(count().__next__)
        self._parts: list[pd.Series[Any]] = []

    def add(self, labels: Any) -> None:
        if labels.dtype.kind == "O":
            labels = np.fromiter(map(self.words.__getitem__, labels), np.int64, len(labels))
        self._parts.append(pd.Series(labels, copy=False))

    def codes(self) -> Indices:
        labels = pd.concat(self._parts, ignore_index=True)
        return np.array(labels if self.words else pd.factorize(labels)[0], dtype=np.int64)
