"""A data file, read once in each process."""

from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from experiments.engine.cache.watch import note_data
from experiments.engine.config.values import Strict, Whole, tell

if TYPE_CHECKING:
    from grsaa.files import SampleTable


class FileFormat(Strict):
    """The fields of `grsaa.files.Format`."""

    delimiter: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    header_row: Whole | None = None
    sheet: str | None = None
    multiline: bool = False
    totals: Literal["keep", "drop"] | None = None


def read_table(
    file: str,
    columns: Sequence[str | int],
    form: FileFormat,
    aside: tuple[str, ...] = (),
    labels: tuple[str, ...] = (),
) -> "SampleTable":
    """As `grsaa.files.read_samples`. The reader's notes are shown at once."""
    path = Path(file)
    if file == "-" or (path.exists() and not (path.is_file() or path.is_dir())):
        raise ValueError(f"{file} is a stream, but each job reads the data anew. Save it first")
    note_data(path)
    version = path.stat().st_ctime_ns if path.exists() else 0
    return _read(file, version, tuple(map(str, columns)), tuple(form), aside, labels)


@cache
def _read(
    file: str,
    version: int,
    columns: tuple[str, ...],
    form: tuple[tuple[str, Any], ...],
    aside: tuple[str, ...],
    labels: tuple[str, ...],
) -> "SampleTable":
    from grsaa.files import Format, read_samples

    try:
        table = read_samples(file, list(columns), Format(**dict(form)), aside=aside, labels=labels)
    except ValueError as error:
        raise ValueError(f"{error}{_keys_for_flags(str(error))}") from None
    for note in table.notes:
        tell("note", f"{file}: {note}")
    return table


def _keys_for_flags(message: str) -> str:
    """The reader's advice names the options of `grsaa solve`."""
    keys = [name for name in FileFormat.model_fields if f"--{name.replace('_', '-')}" in message]
    return f" [in the config: {', '.join(f'format.{key}' for key in keys)}]" if keys else ""
