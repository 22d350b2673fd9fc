"""Reading the numbers of a delimited text, a chunk at a time, with pandas."""

import re
import warnings
from collections.abc import Sequence
from itertools import islice
from typing import Any, TextIO

import numpy as np
import pandas as pd

from grsaa.arrays import Array
from grsaa.files.cells import MINUS, is_number, number_pattern
from grsaa.files.layout import Layout, detect_layout
from grsaa.files.table import Format, SampleTable, check_fits

_HEAD_LINES = 1000
_LONGEST_LINE = 1 << 20
_CHUNK_CELLS = 1 << 20
# From pandas 3.1 the default parser rounds correctly, and this option is deprecated.
_IS_OLD_PANDAS = tuple(map(int, pd.__version__.split(".")[:2])) < (3, 1)
_EXACT: dict[str, Any] = {"float_precision": "round_trip"} if _IS_OLD_PANDAS else {}
_SUMMARY = re.compile(r"(grand |sub)?(totals?|sum|summe|gesamt|mean|average):?", re.IGNORECASE)


def read_delimited(
    text: TextIO, size: int, columns: Sequence[str] | None, given: Format
) -> SampleTable:
    """The table in `text`, which is about `size` characters long."""
    head = list(islice(iter(lambda: text.readline(_LONGEST_LINE), ""), _HEAD_LINES))
    if any("\0" in line or len(line) == _LONGEST_LINE for line in head):
        raise ValueError("this is not a text table; samples come from CSV, TSV, xlsx or .npy")
    layout = detect_layout(head, columns, given)
    check_fits(size / sum(map(len, head)) * len(head) * len(layout.used))
    text.seek(0)
    for _ in range(layout.first_line):
        text.readline()
    parts, blanks, last = [], 0, None
    try:
        with warnings.catch_warnings():
            # Cells that pandas would cut off with a warning must be an error.
            warnings.simplefilter("error", pd.errors.ParserWarning)
            for chunk in _chunks(text, layout):
                filled = chunk[~_is_blank(chunk)]
                blanks += len(chunk) - len(filled)
                _check_structure(filled, layout)
                parts.append(_numbers(filled, layout))
                last = filled.iloc[-1] if len(filled) else last
    except (pd.errors.ParserError, pd.errors.ParserWarning) as error:
        raise ValueError(_explain(str(error), layout)) from None
    if last is not None:
        _check_not_a_summary(last, layout)
    notes = layout.notes + [f"skipped {blanks} blank row(s)"] * bool(blanks)
    names = [layout.names[i] or str(i + 1) for i in layout.used]
    return SampleTable(np.concatenate(parts), names, notes)


def _chunks(text: TextIO, layout: Layout) -> "pd.io.parsers.TextFileReader":
    # One column more than the header has, to catch rows with too many cells.
    width = len(layout.names) + 1
    return pd.read_csv(
        text,
        sep=r"\s+" if layout.delimiter == " " else layout.delimiter,
        decimal=layout.decimal,
        header=None,
        names=range(width),
        index_col=False,
        skip_blank_lines=False,
        skipinitialspace=True,
        keep_default_na=False,
        na_values=[""],
        **_EXACT,
        low_memory=False,
        chunksize=max(1, _CHUNK_CELLS // width),
    )


def _explain(message: str, layout: Layout) -> str:
    if found := re.search(r"fields in line (\d+)", message):
        return _too_many_cells(layout.first_row + int(found[1]), layout)
    if found := re.search(r"EOF inside string starting at row (\d+)", message):
        return f"row {layout.first_row + int(found[1]) + 1}: a quotation mark is never closed"
    return (
        _too_many_cells(layout.first_row + 1, layout) if "Length of header" in message else message
    )


def _too_many_cells(row: int, layout: Layout) -> str:
    width = len(layout.names)
    return (
        f"row {row}, column {width + 1}: more cells than the table's {width}. "
        f"Is there a stray {layout.delimiter!r}?"
    )


def _text(column: "pd.Series[str]") -> "pd.Series[str]":
    return column.astype("string").fillna("").str.strip()


def _holds_numbers(column: "pd.Series[str]") -> bool:
    return column.dtype.kind in "fiu"


def _is_empty(column: "pd.Series[str]") -> "pd.Series[bool]":
    return column.isna() if _holds_numbers(column) else (_text(column) == "").astype(bool)


def _is_blank(chunk: pd.DataFrame) -> "pd.Series[bool]":
    blank = pd.Series(True, index=chunk.index)
    for name in chunk:
        if blank.any():
            blank &= _is_empty(chunk[name])
    return blank


def _row(index: object, layout: Layout) -> int:
    """The number that a spreadsheet shows for this row."""
    return layout.first_row + int(str(index)) + 1


def _check_structure(chunk: pd.DataFrame, layout: Layout) -> None:
    width = len(layout.names)
    if (extra := ~_is_empty(chunk[width])).any():
        raise ValueError(_too_many_cells(_row(extra.idxmax(), layout), layout))
    # A cell may hold a line break, but one that also holds a row's delimiters has swallowed it.
    swallowed = f"[\r\n](?:[^\r\n]*?{re.escape(layout.delimiter)}){{{width - 1}}}"
    swallowed += f"|[\r\n][-+0-9.,eE]+{re.escape(layout.delimiter)}"
    for i in range(width):
        if not _holds_numbers(chunk[i]) and (bad := _text(chunk[i]).str.contains(swallowed)).any():
            raise ValueError(
                f"row {_row(bad.idxmax(), layout)}, {layout.label(i)}: a quotation mark here "
                "takes in the rows below it"
            )


def _numbers(chunk: pd.DataFrame, layout: Layout) -> Array:
    values = np.empty((len(chunk), len(layout.used)))
    for k, i in enumerate(layout.used):
        column = chunk[i]
        if not _holds_numbers(column):
            cells = _text(column).str.replace(MINUS, "-")
            column = cells.where(cells.str.fullmatch(number_pattern(layout.decimal)), "nan")
            column = column.str.replace(",", ".").astype(object)
        values[:, k] = column.to_numpy(dtype=float)
    if (bad := np.argwhere(~np.isfinite(values))).size:
        at, i = bad[0, 0], layout.used[bad[0, 1]]
        cell = _text(chunk[i]).iloc[at]
        cause = f"{cell[:40]!r} is not a finite number" if cell else "the cell is empty"
        if is_number(cell) and ("." if layout.decimal == "," else ",") in cell:
            cause += f" with this file's decimal mark {layout.decimal!r} (see --decimal)"
        raise ValueError(f"row {_row(chunk.index[at], layout)}, {layout.label(i)}: {cause}")
    return values


def _check_not_a_summary(last: "pd.Series[str]", layout: Layout) -> None:
    for i, cell in enumerate(last.iloc[:-1]):
        if _SUMMARY.fullmatch(str(cell).strip()):
            raise ValueError(
                f"row {_row(last.name, layout)}, {layout.label(i)}: {cell!r} marks a summary, "
                "not a sample. Remove the row, or rename it if it is one"
            )
