"""Samples from a sheet of an xlsx workbook, which goes through the same checks as a text."""

import io
from dataclasses import replace
from pathlib import Path

import pandas as pd

from grsaa.files.cells import is_number
from grsaa.files.choice import Request, choose_part, listed
from grsaa.files.table import MAX_WORKBOOK_BYTES, Format, SampleTable, check_size
from grsaa.files.text.delimited import read_delimited


def read_workbook(path: Path, unpacked: int, request: Request, form: Format) -> SampleTable:
    check_size(path.stat().st_size, MAX_WORKBOOK_BYTES)
    check_size(unpacked, 5 * MAX_WORKBOOK_BYTES)
    try:
        with path.open("rb") as file:
            sheets = pd.read_excel(
                file, None, header=None, dtype=object, keep_default_na=False, engine="openpyxl"
            )
    except (KeyError, OSError, SyntaxError) as error:
        raise ValueError(f"this is not a readable xlsx workbook ({error})") from None
    names = list(sheets)
    if form.sheet is None and len(names) > 1:
        names = [
            name
            for name, sheet in sheets.items()
            if any(is_number(str(cell)) for cell in sheet.head(100).to_numpy().flat)
        ]
        if len(names) != 1:
            raise ValueError(f"choose a sheet with numbers (--sheet) from {listed(list(sheets))}")
    name = choose_part(names, form.sheet, "a sheet with numbers")
    text = sheets[name].to_csv(
        sep="\t", header=False, index=False, na_rep="#N/A", lineterminator="\n"
    )
    table = read_delimited(io.StringIO(text), len(text), request, replace(form, delimiter="\t"))
    if len(sheets) > 1:
        table.notes.append(f"read only the sheet {name!r}")
    return table
