"""Checking chunks of rows and gathering them into a table, whatever the format."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from itertools import count
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from grsaa.arrays import Array, Indices
from grsaa.files.cells import TRUTHS, is_number, to_number
from grsaa.files.choice import Choice, Kind
from grsaa.files.table import SampleTable, check_fits

CHUNK_CELLS = 1 << 20
_LIKELY_GAPS = ("NA", "N/A", "#N/A", "NaN", "nan", "NULL", "null", "<NA>", "NaT", ".")

# Says where a fault is, given the row's entry in a chunk's index and the column's position.
Place = Callable[[int, int], str]


def gather(
    chunks: Iterable[pd.DataFrame], choice: Choice, place: Place, decimal: str = "."
) -> SampleTable:
    """The chosen columns of `chunks`, in which each column goes by its position."""
    parts: list[Array] = []
    aside: dict[str, list[Array]] = {name: [] for name in choice.aside}
    labels = {name: _Labels() for name in choice.labels}
    rows = 0
    for chunk in chunks:
        rows += len(chunk)
        check_fits(rows * choice.values_per_row)
        parts.append(_numbers(chunk, choice.used, choice, place, decimal))
        for name, i in choice.aside.items():
            aside[name].append(_numbers(chunk, [i], choice, place, decimal)[:, 0])
        for name, i in choice.labels.items():
            if (empty := labels[name].add(chunk[i])).any():
                raise ValueError(f"{place(chunk.index[empty][0], i)}: the label is empty")
    if not rows:
        raise ValueError("there are no rows of numbers")
    notes = choice.notes + [
        f"took {gap!r} in {choice.title(i)} as a label, not as a gap"
        for name, i in choice.labels.items()
        for gap in labels[name].likely_gaps
    ]
    return SampleTable(
        np.concatenate(parts),
        [choice.names[i] or str(i + 1) for i in choice.used],
        notes,
        aside={name: np.concatenate(pieces) for name, pieces in aside.items()},
        labels={name: column.codes() for name, column in labels.items()},
    )


def holds_numbers(column: "pd.Series[Any]") -> bool:
    return column.dtype.kind in "fiu"


def as_text(column: "pd.Series[Any]") -> list[str]:
    """The cells without their padding; a missing one is empty."""
    cells = np.where(column.isna(), "", column.to_numpy(dtype=object))
    return [str(cell).strip() for cell in cells.tolist()]


def _numbers(
    chunk: pd.DataFrame, columns: list[int], choice: Choice, place: Place, decimal: str
) -> Array:
    values = np.empty((len(chunk), len(columns)))
    for k, i in enumerate(columns):
        column, is_truths = chunk[i], choice.kinds[i] is Kind.TRUTHS
        if holds_numbers(column) or (is_truths and column.dtype.kind == "b"):
            values[:, k] = column.to_numpy(dtype=float)
        elif is_truths:
            values[:, k] = [TRUTHS.get(cell.casefold(), np.nan) for cell in as_text(column)]
        else:
            values[:, k] = [to_number(cell, decimal) for cell in as_text(column)]
    if not (finite := np.isfinite(values)).all():
        at, k = np.argwhere(~finite)[0]
        i = columns[k]
        cause = _cause(as_text(chunk[i])[at], choice.kinds[i], decimal)
        raise ValueError(f"{place(chunk.index[at], i)}: {cause}")
    return values


def _cause(cell: str, kind: Kind, decimal: str) -> str:
    if not cell:
        return "the cell is empty"
    if kind is Kind.TRUTHS:
        return f"{cell[:40]!r} is neither true nor false"
    cause = f"{cell[:40]!r} is not a finite number"
    if is_number(cell) and ("." if decimal == "," else ",") in cell:
        cause += f" with this file's decimal mark {decimal!r} (see --decimal)"
    return cause


class _Labels:
    """Codes for one column. Text is coded as it comes, so each distinct label is held once."""

    def __init__(self) -> None:
        self._words: dict[str, int] = defaultdict(count().__next__)
        self._parts: list[pd.Series[Any]] = []

    def add(self, column: "pd.Series[Any]") -> NDArray[np.bool_]:
        """Take in a chunk, and tell which of its labels are empty."""
        if column.dtype.kind != "O":
            self._parts.append(column.copy())
            return column.isna().to_numpy()
        codes = np.fromiter(map(self._words.__getitem__, as_text(column)), np.int64, len(column))
        self._parts.append(pd.Series(codes))
        return np.equal(codes, self._words.get("", -1))

    @property
    def likely_gaps(self) -> list[str]:
        return [word for word in _LIKELY_GAPS if word in self._words]

    def codes(self) -> Indices:
        labels = pd.concat(self._parts, ignore_index=True)
        return np.array(labels if self._words else pd.factorize(labels)[0], dtype=np.int64)
