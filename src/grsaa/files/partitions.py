"""A Parquet file or folder as Dask partitions, which are read only where they are needed."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from grsaa.files.choice import Kind, Request, choose
from grsaa.files.table import SampleTable


def read_partitions(
    path: str | Path,
    columns: Sequence[str] | None = None,
    *,
    labels: Sequence[str] = (),
    aside: Sequence[str] = (),
) -> SampleTable:
    """Like `read_samples`, with a Dask DataFrame or Series in place of each array."""
    import dask.dataframe as dd

    try:
        frame = dd.read_parquet(str(Path(path).absolute()))
        names = list(map(str, frame.columns))
        kinds = [_kind(kind) for kind in frame.dtypes]
        choice = choose(Request(columns or (), aside, labels), names, kinds)
    except (ValueError, OSError) as error:
        raise ValueError(f"{path}: {str(error).splitlines()[0]}") from None
    if text := [i for i in choice.numeric if kinds[i] is Kind.TEXT]:
        raise ValueError(f"{path}: {choice.title(text[0])} {Kind.TEXT.value}")
    used = [names[i] for i in choice.used]
    numbers, codes = (
        {given: frame[names[i]] for given, i in apart.items()}
        for apart in (choice.aside, choice.labels)
    )
    return SampleTable(frame[used], used, choice.notes, numbers, codes)


def is_parquet(path: Path) -> bool:
    if not path.is_file():
        return path.is_dir()
    with path.open("rb") as file:
        return file.read(4) == b"PAR1" and path.suffix != ".csv"


def _kind(dtype: Any) -> Kind:
    held = dtype.categories.dtype if hasattr(dtype, "categories") else dtype
    return Kind.TRUTHS if held.kind == "b" else Kind.NUMBERS if held.kind in "iuf" else Kind.TEXT
