"""Samples from a file, a folder or a pipe, in a format that is told from the content."""

import csv
import io
import lzma
import re
import sys
import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from tokenize import TokenError
from zipfile import BadZipFile, ZipFile

import numpy as np

from grsaa.files.binary.archives import mat_arrays, npz_arrays
from grsaa.files.binary.arrays import read_archive, read_array
from grsaa.files.binary.parquet import read_parquet
from grsaa.files.binary.stata import read_stata
from grsaa.files.binary.workbook import read_workbook
from grsaa.files.choice import Request, choose_part
from grsaa.files.encoding import detect_encoding
from grsaa.files.streams import PeekedStream, decompressed, readable_as
from grsaa.files.table import MAX_TEXT_BYTES, Format, SampleTable, check_size
from grsaa.files.text.delimited import read_delimited

# Each is long enough that no header of a text, such as PAR1,PAR2, can pass for it.
_COMPRESSED = {
    "gzip": rb"\x1f\x8b",
    "bz2": rb"BZh[1-9](1AY&SY|\x17rE8P)",
    "xz": rb"\xfd7zXZ\x00",
    "zstd": rb"\x28\xb5\x2f\xfd",
}
_BINARY = {
    "npy": rb"\x93NUMPY",
    "zip": rb"PK(\x03\x04|\x05\x06)",
    "parquet": rb"PAR1[\x00-\x08\x0e-\x1f]",
    "stata": rb"<stata_dta>|[\x66-\x73][\x00-\x02]\x01",
    "mat": rb".{124}(\x00\x01IM|\x01\x00MI)",
    "mat 4": rb"[\x00-\x34]\x00{3}.{8}[\x00\x01]\x00{3}[\x02-\x40]\x00{3}[A-Za-z]",
}
_REFUSED = {
    "a pickle, which is never loaded. Save it as CSV, Parquet or .npy": rb"\x80[\x02-\x05]",
    "a MATLAB 7.3 file. Save it with save -v7": rb"MATLAB 7\.3.{114}\x00\x02IM",
    "an HDF5 file. Save the table as CSV, Parquet or .npy": rb"\x89HDF",
    "a Feather file. Save it as Parquet": rb"ARROW1\x00",
    "a tar archive. Unpack it first": rb".{257}ustar(\x00|  \x00)",
}
_MOST_LAYERS = 4


def read_samples(
    path: str | Path,
    columns: Sequence[str] | None = None,
    form: Format | None = None,
    *,
    labels: Sequence[str] = (),
    aside: Sequence[str] = (),
) -> SampleTable:
    """The named columns of a table, or else all its numeric ones.

    Args:
        path: A file, a folder of Parquet files, a pipe, or "-" for standard input.
        columns: Names, or numbers from 1.
        form: A `Format`, for what cannot be told from the content.
        labels: Columns of text, dates or numbers to return as codes, in `SampleTable.labels`.
            In a text they are compared as written, so 007 and 7 differ. An empty label is an
            error; NA is a label, with a note.
        aside: Numeric columns to return in `SampleTable.aside`, with the usual checks. Like
            `labels`, they are among the values only if `columns` names them too.

    Returns:
        A `SampleTable`, whose `as_samples()` goes to `grsaa.solve`.

    Raises:
        ValueError: Naming the file and, where there is one, the row and column at fault.
    """
    request, form = Request(columns or (), aside, labels), form or Format()
    with naming_the_file(path):
        if str(path) == "-":
            return _read(PeekedStream(sys.stdin.buffer), request, form)
        if (path := Path(path)).is_dir():
            return read_parquet(path, request)
        with path.open("rb") as file:
            return _read(PeekedStream(file, path if path.is_file() else None), request, form)


def is_parquet(path: Path) -> bool:
    """Whether `read_samples` would take this for a Parquet folder, or a file that is not packed."""
    if str(path) == "-" or not path.is_file():
        return str(path) != "-" and path.is_dir()
    with path.open("rb") as file:
        return _recognised(file.read(8), _BINARY) == "parquet"


@contextmanager
def naming_the_file(path: str | Path) -> Iterator[None]:
    """Whatever is wrong with a file becomes a ValueError that starts with its name."""
    name = "standard input" if str(path) == "-" else str(Path(path))
    try:
        yield
    except (OSError, EOFError, zlib.error, lzma.LZMAError, TokenError) as error:
        cause = getattr(error, "strerror", None) or f"the file is damaged or cut short ({error})"
        raise ValueError(f"{name}: {cause}") from None
    except (ValueError, TypeError, csv.Error) as error:
        raise ValueError(f"{name}: {error}") from None


def _recognised(start: bytes, signatures: dict[str, bytes]) -> str | None:
    return next((name for name, mark in signatures.items() if re.match(mark, start, re.S)), None)


def _read(source: PeekedStream, request: Request, form: Format, layers: int = 0) -> SampleTable:
    if layers > _MOST_LAYERS:
        raise ValueError(f"this is packed more than {_MOST_LAYERS} times over")
    if method := _recognised(source.start, _COMPRESSED):
        with decompressed(source, method) as stream:
            return _read(PeekedStream(stream), request, form, layers + 1)
    if not (kind := _recognised(source.start, _BINARY)):
        if refusal := _recognised(source.start, _REFUSED):
            raise ValueError(f"this is {refusal}")
        return _read_text(source, request, form)
    with source.on_disk() as path:
        match kind:
            case "npy":
                return read_array(np.load(path, mmap_mode="r", allow_pickle=False), request)
            case "parquet":
                return read_parquet(path, request)
            case "stata":
                check_size(source.size, MAX_TEXT_BYTES)
                return read_stata(path, request)
            case "mat" | "mat 4":
                return read_archive(mat_arrays(path, is_tagged=kind == "mat"), request, form.sheet)
            case _:
                return _read_zip(path, request, form, layers)


def _read_text(source: PeekedStream, request: Request, form: Format) -> SampleTable:
    encoding = form.encoding or detect_encoding(source.start, request.names)
    bytes_per_digit = len("00".encode(encoding)) - len("0".encode(encoding))
    # Digits are the same in every code page, and a used cell with a bad byte is no number.
    # Labels that differ only in such bytes must stay apart.
    errors = "backslashreplace" if request.labels else "replace"
    with io.TextIOWrapper(io.BufferedReader(source), encoding, errors) as text:
        return read_delimited(text, source.size // bytes_per_digit, request, form)


@readable_as("a readable xlsx, npz or zip", BadZipFile, NotImplementedError)
def _read_zip(path: Path, request: Request, form: Format, layers: int) -> SampleTable:
    """A workbook, an archive of arrays, or an archive of files of which one is the table."""
    with ZipFile(path) as archive:
        members = {member.filename: member for member in archive.infolist()}
        if any(member.flag_bits & 1 for member in members.values()):
            raise ValueError("this archive has a password. Unpack it first")
        if "[Content_Types].xml" in members:
            unpacked = sum(member.file_size for member in members.values())
            return read_workbook(path, unpacked, request, form)
        if "mimetype" in members and "content.xml" in members:
            raise ValueError("this is an OpenDocument file. Save it as xlsx or CSV")
        if all(name.endswith(".npy") for name in members):
            return read_archive(npz_arrays(archive), request, form.sheet)
        # macOS adds hidden files to an archive.
        names = [name for name in members if not re.search(r"(^|/)\.[^./]|/$", name)]
        is_alone = len(names) == 1
        name = choose_part(names, None if is_alone else form.sheet, "a file of the archive")
        with archive.open(name) as stream:
            source = PeekedStream(stream, size=members[name].file_size)
            inner = form if is_alone else replace(form, sheet=None)
            table = _read(source, request, inner, layers + 1)
    if not is_alone:
        table.notes.append(f"read only the file {name!r}")
    return table
