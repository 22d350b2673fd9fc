"""Samples from CSV, TSV, xlsx and .npy files."""

import csv
import io
import zipfile
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.lib.recfunctions import structured_to_unstructured

from grsaa.files.cells import find_columns, is_number, name_key
from grsaa.files.delimited import read_delimited
from grsaa.files.encoding import detect_encoding
from grsaa.files.table import MAX_TEXT_BYTES, MAX_WORKBOOK_BYTES, Format, SampleTable, check_fits
from grsaa.sampling.rows import checked_samples


def read_samples(
    path: str | Path, columns: Sequence[str] | None = None, form: Format | None = None
) -> SampleTable:
    """The named columns of a file, or else all its numeric ones.

    Raises:
        ValueError: Naming the file and, where there is one, the row and column at fault.
    """
    path, form = Path(path), form or Format()
    try:
        with path.open("rb") as file:
            start = file.read(1 << 16)
        if start.startswith(b"\x93NUMPY"):
            return _read_array(path, columns)
        if start.startswith(b"PK\x03\x04"):
            return _read_workbook(path, columns, form)
        _check_size(path.stat().st_size, MAX_TEXT_BYTES)
        encoding = form.encoding or detect_encoding(start, columns or ())
        # Digits are the same in every code page, and a used cell with a bad byte is no number.
        with path.open(encoding=encoding, errors="replace") as text:
            bytes_per_digit = len("00".encode(encoding)) - len("0".encode(encoding))
            size = path.stat().st_size // bytes_per_digit
            return read_delimited(text, size, columns, form)
    except OSError as error:
        raise ValueError(f"{path}: {error.strerror}") from None
    except (ValueError, TypeError, csv.Error) as error:
        raise ValueError(f"{path}: {error}") from None


def _check_size(size: int, limit: int) -> None:
    if size > limit:
        raise ValueError(
            f"{size / 1e6:,.0f} MB is over the limit of {limit / 1e6:,.0f} MB for this kind of "
            "file. Save it as .npy, which is read from disk as needed."
        )


def _read_array(path: Path, columns: Sequence[str] | None) -> SampleTable:
    values = np.load(path, mmap_mode="r", allow_pickle=False)
    names = list(values.dtype.names or ())
    if values.ndim not in ((1,) if names else (1, 2)) or not values.size:
        raise ValueError(f"expected a row for each sample, but the array's shape is {values.shape}")
    if names:
        names = [names[i] for i in find_columns(columns or names, names)]
        check_fits(len(values) * len(names))
        values = structured_to_unstructured(values[names])
    else:
        values = values.reshape(len(values), -1)
        used = list(range(values.shape[1]))
        if columns and (chosen := find_columns(columns, [""] * len(used))) != used:
            check_fits(len(values) * len(chosen))
            values, used = values[:, chosen], chosen
        names = [str(i + 1) for i in used]
    return SampleTable(checked_samples(values, "the array"), names, [])


def _read_workbook(path: Path, columns: Sequence[str] | None, form: Format) -> SampleTable:
    """A sheet goes through the same checks as a text file."""
    _check_size(path.stat().st_size, MAX_WORKBOOK_BYTES)
    try:
        with zipfile.ZipFile(path) as archive:
            _check_size(sum(part.file_size for part in archive.infolist()), 5 * MAX_WORKBOOK_BYTES)
        with path.open("rb") as file:
            sheets = pd.read_excel(
                file, None, header=None, dtype=object, keep_default_na=False, engine="openpyxl"
            )
    except (zipfile.BadZipFile, KeyError, OSError, SyntaxError) as error:
        raise ValueError(f"this is not a readable xlsx workbook ({error})") from None
    if form.sheet is None:
        chosen = [
            name
            for name, sheet in sheets.items()
            if any(is_number(str(cell)) for cell in sheet.head(100).to_numpy().flat)
        ]
    else:
        chosen = [name for name in sheets if name_key(name) == name_key(form.sheet)]
    if len(chosen) != 1:
        raise ValueError(
            f"choose a sheet with numbers (--sheet) from {', '.join(map(repr, sheets))}"
        )
    text = sheets[chosen[0]].to_csv(
        sep="\t", header=False, index=False, na_rep="#N/A", lineterminator="\n"
    )
    table = read_delimited(io.StringIO(text), len(text), columns, replace(form, delimiter="\t"))
    if len(sheets) > 1:
        table.notes.append(f"read only the sheet {chosen[0]!r}")
    return table
