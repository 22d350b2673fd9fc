"""Writing files so that an interrupted job leaves nothing half done."""

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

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


def write_csv(path: Path, frame: pd.DataFrame) -> None:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe."""

    def inert(cell: object) -> object:
        is_formula = isinstance(cell, str) and cell.startswith(("=", "+", "-", "@", "\t", "\r"))
        return f"'{cell}" if is_formula else cell

    text = {name: frame[name].map(inert) for name in frame if frame[name].dtype.kind == "O"}
    write_text(path, frame.assign(**text).to_csv(index=False, lineterminator="\n"))  # type: ignore[arg-type]


def renew_block(page: Path, name: str, text: str) -> None:
    """Put `text` between <!-- name --> and <!-- end of name -->, if the page has them."""
    before = page.read_text("utf-8")
    block = re.compile(f"(?<=<!-- {name} -->\n).*(?=<!-- end of {name} -->)", re.DOTALL)
    if (after := block.sub(lambda _: text, before)) != before:
        write_text(page, after)
