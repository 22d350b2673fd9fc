"""Reading the rows of a delimited text, a chunk at a time, with pandas."""

import io
import re
import warnings
from collections.abc import Iterator
from dataclasses import replace
from typing import Any, TextIO, cast

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from grsaa.files.cells import is_numeric, is_text, is_truth
from grsaa.files.choice import Choice, Kind, Request
from grsaa.files.gathering import CHUNK_CELLS, as_text, gather, holds_numbers
from grsaa.files.table import Format, SampleTable, check_fits
from grsaa.files.text.layout import Layout, detect_layout
from grsaa.files.text.lines import MARKED, Comments, Dialect
from grsaa.files.text.totals import without_totals

_HEAD_ROWS = 1000
_MOST_HEAD_LINES = 100_000
_MOST_HEAD_CHARACTERS = 1 << 25
_LONGEST_LINE = 1 << 20
# From pandas 3.1 the default parser rounds correctly, and this option is deprecated.
_IS_OLD_PANDAS = tuple(map(int, pd.__version__.split(".")[:2])) < (3, 1)
_EXACT: dict[str, Any] = {"float_precision": "round_trip"} if _IS_OLD_PANDAS else {}
_NOT_TEXT = (
    "this is not a text table; samples come from CSV, TSV, xlsx, Parquet, Stata, .npy, .npz or .mat"
)
_MARKED_LINE = re.compile(r"\n *[#%].*")


def read_delimited(text: TextIO, size: int, request: Request, given: Format) -> SampleTable:
    """The table in `text`, which is read once. It has about `size` characters; 0 if unknown."""
    head = _head(text, given.header_row or 0)
    layout = detect_layout(head, request, given)
    check_fits(size / sum(map(len, head)) * len(head) * layout.choice.values_per_row)
    body = _Body("".join(head[layout.first_line :]), text, layout.comments)
    try:
        with warnings.catch_warnings():
            # Cells that pandas would cut off with a warning must be an error.
            warnings.simplefilter("error", pd.errors.ParserWarning)
            chunks = _checked(body, layout, given.multiline)
            if given.totals != "keep":
                chunks = without_totals(chunks, layout.choice, given.totals == "drop", layout.notes)
            table = gather(chunks, layout.choice)
    except (pd.errors.ParserError, pd.errors.ParserWarning) as error:
        raise ValueError(_explain(str(error), layout.choice, layout.comments.dialect)) from None
    return replace(table, notes=layout.notes + table.notes)


def _line(text: TextIO) -> str:
    if len(line := text.readline(_LONGEST_LINE)) == _LONGEST_LINE:
        raise ValueError(f"a line has over {_LONGEST_LINE:,} characters, so {_NOT_TEXT}")
    return line


def _head(text: TextIO, header_row: int) -> list[str]:
    """The lines from which the form is detected. Those above a given header do not count."""
    lines: list[str] = []
    rows = characters = 0
    while rows < _HEAD_ROWS and characters <= _MOST_HEAD_CHARACTERS and (line := _line(text)):
        if "\0" in line:
            raise ValueError(_NOT_TEXT)
        # A byte-order mark is left in the text if the encoding was given as utf-8.
        lines.append(line if lines else line.removeprefix("\ufeff"))
        rows += len(lines) >= header_row and bool(line.strip()) and not MARKED.match(line)
        characters += len(line)
        if len(lines) == header_row + _MOST_HEAD_LINES:
            break
    return lines


class _Body(io.TextIOBase):
    """The text from the first row of data on, with comments blanked so that rows keep count."""

    def __init__(self, start: str, rest: TextIO, comments: Comments) -> None:
        self._start, self._rest, self._comments = start, rest, comments
        self.comment_count = 0
        self.has_quotes = self.has_quoted_gaps = False

    def read(self, size: int | None = -1, /) -> str:
        block = self._start or self._rest.read(size or -1) + _line(self._rest)
        self._start = ""
        if "#" in block or "%" in block:
            block = _MARKED_LINE.sub(self._blanked, "\n" + block)[1:] or "\n"
        if '"' in block:
            self.has_quotes = True
            self.has_quoted_gaps |= '""' in block
        return block

    def _blanked(self, found: re.Match[str]) -> str:
        line = found[0][1:]
        if not self._comments.match(line):
            return found[0]
        if line.startswith("# name: "):
            raise ValueError("Octave wrote several arrays here as text; use its save -v7")
        self.comment_count += 1
        return "\n "


def _checked(body: _Body, layout: Layout, multiline: bool) -> Iterator[pd.DataFrame]:
    """The filled rows, each of which fits the table. What was skipped is added to the notes."""
    blanks, choice, dialect = 0, layout.choice, layout.comments.dialect
    for chunk in _chunks(body, choice, dialect):
        blank = _blank_rows(chunk)
        blanks += len(blank)
        filled = chunk.drop(blank) if len(blank) else chunk
        if len(filled):
            _check_widths(filled, choice, dialect, body)
            if body.has_quotes and not multiline:
                _check_quotes(filled, choice, dialect)
            _check_unproven(filled, choice, layout.unproven)
            yield filled
    skipped = {"comment": body.comment_count, "blank": blanks - body.comment_count}
    layout.notes.extend(f"skipped {n} {kind} row(s)" for kind, n in skipped.items() if n > 0)


def _chunks(body: _Body, choice: Choice, dialect: Dialect) -> "pd.io.parsers.TextFileReader":
    # One column more than the header has, to catch rows with too many cells.
    width = choice.width + 1
    return pd.read_csv(
        cast(TextIO, body),
        sep=r"\s+" if dialect.delimiter == " " else dialect.delimiter,
        escapechar=dialect.escape,
        decimal=choice.decimal,
        header=None,
        names=range(width),
        # Labels stay as written: a long id would lose digits as a float.
        dtype=dict.fromkeys(choice.labels.values(), object) or None,
        index_col=False,
        skip_blank_lines=False,
        skipinitialspace=True,
        keep_default_na=False,
        na_values=[""],
        **_EXACT,
        low_memory=False,
        chunksize=max(1, CHUNK_CELLS // width),
    )


def _explain(message: str, choice: Choice, dialect: Dialect) -> str:
    if found := re.search(r"fields in line (\d+)", message):
        return _too_many_cells(int(found[1]) - 1, choice, dialect)
    if found := re.search(r"EOF inside string starting at row (\d+)", message):
        return f"{choice.row(int(found[1]))}: a quotation mark is never closed"
    return _too_many_cells(0, choice, dialect) if "Length of header" in message else message


def _too_many_cells(index: int, choice: Choice, dialect: Dialect) -> str:
    return (
        f"{choice.row(index)}, column {choice.width + 1}: more cells than the table's "
        f"{choice.width}. Is there a stray {dialect.delimiter!r}, or does the table start further "
        "down (--header-row)?"
    )


def _is_empty(column: "pd.Series[Any]") -> NDArray[np.bool_]:
    if holds_numbers(column):
        return column.isna().to_numpy()
    return np.array([not cell for cell in as_text(column)], dtype=bool)


def _blank_rows(chunk: pd.DataFrame) -> "pd.Index[int]":
    # Columns of numbers are the quick ones to ask, and mostly leave no row in doubt.
    is_words = [dtype.kind == "O" for dtype in chunk.dtypes]
    for i in sorted(range(chunk.shape[1]), key=is_words.__getitem__):
        if len(chunk) and not (empty := _is_empty(chunk[i])).all():
            chunk = chunk[empty]
    return chunk.index


def _check_widths(chunk: pd.DataFrame, choice: Choice, dialect: Dialect, body: _Body) -> None:
    if (extra := ~_is_empty(chunk[choice.width])).any():
        raise ValueError(_too_many_cells(chunk.index[extra][0], choice, dialect))
    # Between spaces an empty cell leaves no trace, and those after it move to the left.
    can_shift = dialect.delimiter == " " and not body.has_quoted_gaps
    if can_shift and (short := chunk[choice.width - 1].isna().to_numpy()).any():
        raise ValueError(
            f"{choice.row(chunk.index[short][0])}: fewer cells than the table's "
            f"{choice.width}. Is one empty, or does the table start further down (--header-row)?"
        )


def _check_quotes(chunk: pd.DataFrame, choice: Choice, dialect: Dialect) -> None:
    for i in range(choice.width):
        for index, cell in enumerate(chunk[i].tolist() if chunk[i].dtype.kind == "O" else ()):
            if "\n" in str(cell) and _holds_rows(cell.strip(), i, choice, dialect):
                raise ValueError(
                    f"{choice.place(chunk.index[index], i)}: a quotation mark here takes in the "
                    "rows below it. If they are lines of one cell, say so (--multiline)"
                )


def _holds_rows(cell: str, column: int, choice: Choice, dialect: Dialect) -> bool:
    """Whether a quoted cell's lines are parted as rows are, with a number where one belongs."""
    rows = [dialect.split(line) for line in cell.replace('"', "").split("\n")]
    if not any(len(row) >= choice.width or (row[1:] and is_numeric(row[0])) for row in rows[1:]):
        return False
    return any(
        kind not in (Kind.TEXT, Kind.EMPTY) and (is_truth(value) or not is_text(value))
        for k, row in enumerate(rows)
        for kind, value in zip(choice.kinds[0 if k else column :], row, strict=False)
    )


def _check_unproven(chunk: pd.DataFrame, choice: Choice, unproven: list[int]) -> None:
    """Numbers that start late make a column one with gaps, not one without numbers."""
    for i in unproven:
        cells = chunk[i].dropna().drop_duplicates()[:_HEAD_ROWS]
        numeric = [is_numeric(cell) for cell in as_text(cells)]
        if any(numeric) and numeric.count(False) < 2:
            raise ValueError(
                f"{choice.place(0, i)}: the cell is empty or no number, but the column holds "
                f"numbers from {choice.row(cells.index[numeric.index(True)])} on. "
                "Fill it, or leave it out with --columns"
            )
