"""Writing files so that an interrupted job leaves nothing half done."""

import csv
import io
import os
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import pandas as pd


@contextmanager
def atomically(path: Path) -> Iterator[Path]:
    """A temporary path that takes the place of `path` once the block has succeeded."""
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".{path.name}.{os.getpid()}.partial")
    try:
        yield partial
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def write_text(path: Path, text: str) -> None:
    with atomically(path) as partial:
        partial.write_text(text, encoding="utf-8")


def write_rows(path: Path, rows: Sequence[Mapping[Any, Any]], columns: Sequence[str] = ()) -> None:
    """A CSV, written without pandas, which would double a solving job's start-up."""
    names = list(columns or dict.fromkeys(name for row in rows for name in row))
    text = io.StringIO()
    cells = ([_cell(row.get(name)) for name in names] for row in rows)
    csv.writer(text, lineterminator="\n").writerows([names, *cells])
    write_text(path, text.getvalue())


def write_csv(path: Path, frame: "pd.DataFrame") -> None:
    write_rows(path, frame.to_dict("records"), list(frame.columns))


def renew_block(page: Path, name: str, text: str) -> None:
    """Put `text` between <!-- name --> and <!-- end of name -->, if the page has them."""
    before = page.read_text("utf-8")
    block = re.compile(f"(?<=<!-- {name} -->\n).*(?=<!-- end of {name} -->)", re.DOTALL)
    if (after := block.sub(lambda _: text, before)) != before:
        write_text(page, after)


def _cell(value: object) -> object:
    """NaN is blank. Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    if isinstance(value, str):
        return f"'{value}" if value.startswith(("=", "+", "-", "@", "\t", "\r")) else value
    return None if isinstance(value, float) and value != value else value
