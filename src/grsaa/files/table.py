"""What a reader is told, what it returns, and how much it will take on."""

import os
from dataclasses import dataclass, field
from typing import Any

import pandas as pd
from numpy.typing import NDArray

from grsaa.core.arrays import Array, Indices
from grsaa.core.sampling.samples import Samples

MAX_TEXT_BYTES = 20 * 10**9
MAX_WORKBOOK_BYTES = 200 * 10**6
MAX_SHEET_CELLS = 10**8
MAX_VALUES = 10**9


@dataclass(frozen=True)
class Format:
    """How to read a file where that cannot be told from the file. None means to detect it.

    Attributes:
        delimiter: The character between cells.
        decimal: "." or ",".
        encoding: The name of a text encoding.
        header_row: The row of column names, counting from 1, or 0 if there is none.
        sheet: The name of a workbook's sheet, or of an array or file in an archive.
        multiline: Trust the quotes around a cell that holds line breaks, even if its lines look
            like rows of the table.
        totals: "keep" or "drop" the rows that are the sum or mean of others.
    """

    delimiter: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    header_row: int | None = None
    sheet: str | None = None
    multiline: bool = False
    totals: str | None = None

    def __post_init__(self) -> None:
        if self.delimiter is not None and len(self.delimiter) != 1:
            raise ValueError(f"delimiter must be one character, got {self.delimiter!r}")
        if self.decimal not in (None, ".", ","):
            raise ValueError(f"decimal must be '.' or ',', got {self.decimal!r}")
        if self.totals not in (None, "keep", "drop"):
            raise ValueError(f"totals must be 'keep' or 'drop', got {self.totals!r}")
        if self.header_row is not None and self.header_row < 0:
            raise ValueError(f"the header row must be 0 or more, got {self.header_row}")
        try:
            "a".encode(self.encoding or "ascii")
        except LookupError:
            raise ValueError(f"encoding {self.encoding!r} is unknown") from None


@dataclass(frozen=True)
class SampleTable:
    """The chosen columns as an (N, k) array, and a note on everything that was left out.

    Attributes:
        values: The array.
        columns: The names of its columns.
        notes: What was left out, and why.
        aside: The numeric columns asked for apart, each under the name that the caller gave.
        labels: Likewise for columns of labels, as codes that are equal where the labels are.
    """

    values: NDArray[Any]
    columns: list[str]
    notes: list[str]
    aside: dict[str, Array] = field(default_factory=dict)
    labels: dict[str, Indices] = field(default_factory=dict)

    def as_samples(
        self, weights: str | None = None, counts: str | None = None, clusters: str | None = None
    ) -> Samples:
        """Samples for `solve`, with columns by name. The arguments name columns set apart."""
        return Samples(**self.sample_fields(weights, counts, clusters))

    def sample_fields(
        self, weights: str | None = None, counts: str | None = None, clusters: str | None = None
    ) -> dict[str, Any]:
        return {
            "data": pd.DataFrame(self.values, columns=self.columns, copy=False),
            "weights": self.aside[weights] if weights else None,
            "counts": self.aside[counts] if counts else None,
            "clusters": self.labels[clusters] if clusters else None,
        }


def check_size(size: int, limit: int) -> None:
    if size > limit:
        raise ValueError(
            f"{size / 1e6:,.0f} MB is over the limit of {limit / 1e6:,.0f} MB for this kind of "
            "file. Save it as .npy, which is read from disk as needed."
        )


def check_fits(values: float) -> None:
    """Refuse a table that would not fit in memory. Labels and the solve need room beside it."""
    limit = MAX_VALUES
    if hasattr(os, "sysconf"):
        import resource

        physical = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
        allowed = resource.getrlimit(resource.RLIMIT_AS)[0]
        limit = min(limit, *(memory // 24 for memory in (physical, allowed) if memory > 0))
    if values > limit:
        raise ValueError(
            f"about {values:.2g} values is over the limit of {limit:.2g} on this machine. "
            "Choose fewer columns, or save it as .npy, which is read from disk as needed."
        )
