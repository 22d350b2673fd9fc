"""A Parquet table that stays in its parts, each of which is read only where it is needed."""

from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from grsaa.core.sampling.columns import Loaders, check_row_count
from grsaa.core.sampling.samples import Samples
from grsaa.files.binary.parquet import Part, open_parquet
from grsaa.files.choice import Request
from grsaa.files.gathering import checked
from grsaa.files.reading import naming_the_file


@dataclass(frozen=True)
class PartitionedTable:
    """Stands in for the `SampleTable` that `read_samples` would return."""

    path: Path
    parts: list[Part]
    columns: list[str]
    notes: list[str]

    def as_samples(self, *apart: str | None) -> Samples:
        return Samples(Loaders([partial(_load, self.path, part, apart) for part in self.parts]))


def read_partitions(path: Path, request: Request) -> PartitionedTable:
    with naming_the_file(path):
        parts, notes = open_parquet(path, request)
        check_row_count("the table", parts[-1].rows.stop)
    return PartitionedTable(path, parts, parts[0].choice.columns, parts[0].choice.notes + notes)


def _load(path: Path, part: Part, apart: tuple[str | None, ...]) -> dict[str, Any]:
    with naming_the_file(path):
        return checked(pd.concat(part.chunks()), part.choice).sample_fields(*apart)
