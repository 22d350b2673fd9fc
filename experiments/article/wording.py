"""Lists, ranges and tables, as the article's template takes them."""

from collections.abc import Iterable, Mapping
from typing import Any

import pandas as pd

from experiments.engine.report.tables import (
    AT_LEAST,
    AT_MOST,
    BOUND,
    failure_note,
    for_reading,
    header_rows,
    marked,
)


def listed(words: Iterable[object]) -> str:
    *most, last = map(str, words)
    return f"{', '.join(most)} and {last}" if most else last


def sentences(*parts: str) -> str:
    return " ".join(filter(None, parts))


def between(table: pd.DataFrame, column: str) -> str:
    """A column's least and greatest value. A cell that is only a bound may lie beyond that end."""
    values = table[column]
    bounds = set(table.get(BOUND + column, ()))
    if values.isna().all():
        return "an unknown amount"
    ends = (
        marked(value, bound if bound in bounds or values.isna().any() else "", is_count=False)
        for value, bound in ((values.min(), AT_MOST), (values.max(), AT_LEAST))
    )
    return " to ".join(dict.fromkeys(ends))


def as_table(cells: pd.DataFrame, note: str = "") -> dict[str, Any]:
    """From cells of text, under headings that may be "GROUP: NAME"."""
    groups, names = header_rows(cells)
    return {"groups": groups, "names": names, "rows": cells.values.tolist(), "note": note}


def some_columns(table: pd.DataFrame, columns: Mapping[str, str]) -> dict[str, Any] | None:
    """Those that it has. The paper's are absent if a variant left the paper's setting."""
    if table.empty:
        return None
    return as_table(for_reading(table, columns), failure_note(table, columns))
