"""Which files of a folder make up its Parquet table."""

import re
from collections.abc import Iterator
from pathlib import Path
from urllib.parse import unquote

from grsaa.files.choice import listed

_NO_VALUE = "__HIVE_DEFAULT_PARTITION__"
_VERSIONED = {
    "_delta_log": "a Delta",
    ".hoodie": "a Hudi",
    "metadata/*.metadata.json": "an Iceberg",
}


def parquet_files(folder: Path) -> tuple[list[Path], list[str]]:
    """The files, with part 2 before part 10, and notes on what else is there."""
    files, others, links = [], [], []
    for path in sorted(_entries(folder, [folder.resolve()]), key=_natural_order):
        if path.is_dir():
            links.append(path.relative_to(folder).as_posix())
        elif _starts_like_parquet(path) or path.suffix == ".parquet":
            files.append(path)
        else:
            others.append(path.relative_to(folder).as_posix())
    if not files:
        raise ValueError("this is a folder, and it holds no Parquet files")
    left_out = {"not Parquet": others, "linked to a folder that is read already": links}
    return files, [
        f"left out {listed(names, 10)}: {why}" for why, names in left_out.items() if names
    ]


def partition_keys(file: Path) -> dict[str, str]:
    """What folders such as year=2024 say, as text, so that 007 and 7 are two labels."""
    pairs = (name.split("=", 1) for name in file.parts[:-1] if "=" in name)
    return {unquote(key): unquote(value.replace(_NO_VALUE, "")) for key, value in pairs}


def _entries(folder: Path, trees: list[Path]) -> Iterator[Path]:
    """The files below `folder`, and those links to folders that overlap the `trees` being read."""
    for log, kind in _VERSIONED.items():
        if any(folder.glob(log)):
            raise ValueError(f"{kind} table keeps deleted rows in its files; export it as Parquet")
    for path in sorted(folder.iterdir()):
        # Writers keep their own records under such names.
        if path.name[0] in "._" and "=" not in path.name:
            continue
        if not path.is_dir():
            yield path
        elif not path.is_symlink():
            yield from _entries(path, trees)
        elif any(_overlap(path.resolve(), tree) for tree in trees):
            yield path
        else:
            trees.append(path.resolve())
            yield from _entries(path, trees)


def _overlap(first: Path, second: Path) -> bool:
    return first.is_relative_to(second) or second.is_relative_to(first)


def _natural_order(path: Path) -> list[str]:
    return [part.zfill(20) for part in re.split("([0-9]+)", str(path))]


def _starts_like_parquet(path: Path) -> bool:
    if not path.is_file() or path.suffix == ".csv":
        return False
    with path.open("rb") as file:
        return file.read(4) == b"PAR1"
