"""Samples from a sheet of an xlsx workbook, which goes through the same checks as a text."""

import csv
import io
from collections.abc import Iterator
from contextlib import closing
from dataclasses import replace
from itertools import islice
from pathlib import Path
from typing import Any

from grsaa.files.cells import is_number
from grsaa.files.choice import Request, choose_part
from grsaa.files.streams import readable_as
from grsaa.files.table import MAX_SHEET_CELLS, MAX_WORKBOOK_BYTES, Format, SampleTable, check_size
from grsaa.files.text.delimited import read_delimited


def read_workbook(path: Path, unpacked: int, request: Request, form: Format) -> SampleTable:
    from openpyxl import load_workbook

    check_size(path.stat().st_size, MAX_WORKBOOK_BYTES)
    check_size(unpacked, 5 * MAX_WORKBOOK_BYTES)
    with (
        readable_as("a readable xlsx workbook", KeyError, OSError, SyntaxError),
        path.open("rb") as file,
        closing(load_workbook(file, read_only=True, data_only=True, keep_links=False)) as book,
    ):
        sheets = {sheet.title: sheet for sheet in book.worksheets}
        name = _choose_sheet(sheets, form.sheet)
        text = _as_text(sheets[name], form.decimal or ".")
    form = replace(form, delimiter="\t", multiline=True)
    table = read_delimited(io.StringIO(text), len(text), request, form)
    if len(sheets) > 1:
        table.notes.append(f"read only the sheet {name!r}")
    return table


def _choose_sheet(sheets: dict[str, Any], wanted: str | None) -> str:
    names = list(sheets)
    if wanted is None and len(names) > 1:
        starts = {name: islice(_rows(sheet, "."), 100) for name, sheet in sheets.items()}
        names = [name for name in names if any(any(map(is_number, row)) for row in starts[name])]
    return choose_part(names or list(sheets), wanted, "a sheet with numbers")


def _as_text(sheet: Any, decimal: str) -> str:
    """The rectangle from the first cell to the furthest, with tabs between the cells."""
    rows, width, height = [], 0, 0
    for number, row in enumerate(_rows(sheet, decimal), 1):
        rows.append(row)
        width, height = max(width, len(row)), number if row else height
        if width * height > MAX_SHEET_CELLS:
            raise ValueError(
                f"the sheet reaches to row {height:,} and column {width:,}, which is over the "
                f"limit of {MAX_SHEET_CELLS:,} cells. Clear the cells that lie far from the table"
            )
    writer = csv.writer(text := io.StringIO(), delimiter="\t", lineterminator="\n")
    writer.writerows(row + [""] * (width - len(row)) for row in rows[:height])
    return text.getvalue()


def _rows(sheet: Any, decimal: str) -> Iterator[list[str]]:
    """Each row up to its last filled cell."""
    sheet.reset_dimensions()  # some programs state them wrongly
    for cells in sheet.rows:
        row = [_shown(cell, decimal) for cell in cells]
        while row and not row[-1]:
            row.pop()
        yield row


def _shown(cell: Any, decimal: str) -> str:
    if isinstance(value := cell.value, float):
        return str(int(value) if value.is_integer() else value).replace(".", decimal)
    return "" if value is None else "#N/A" if cell.data_type == "e" else str(value)
