"""A data file, read once in each process."""

from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

from experiments.engine.config.values import tell
from experiments.engine.fingerprint import note_data

if TYPE_CHECKING:
    from grsaa.files import SampleTable


def read_table(file: str, columns: Sequence[str | int], **form: Any) -> "SampleTable":
    """`form` holds the fields of `grsaa.files.Format`. The reader's notes are shown at once."""
    path = Path(file)
    if file == "-" or (path.exists() and not (path.is_file() or path.is_dir())):
        raise ValueError(f"{file} is a stream, but each job reads the data anew. Save it first")
    note_data(path)
    version = path.stat().st_ctime_ns if path.exists() else 0
    given = {name: value for name, value in sorted(form.items()) if value is not None}
    return _read(file, version, tuple(map(str, columns)), **given)


@cache
def _read(file: str, version: int, columns: tuple[str, ...], **form: Any) -> "SampleTable":
    from grsaa.files import Format, read_samples

    table = read_samples(file, list(columns), Format(**form))
    for note in table.notes:
        tell("note", f"{file}: {note}")
    return table
