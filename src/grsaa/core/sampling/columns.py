"""From the fields of a `Samples` to rows: its columns matched with each other, and checked."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from grsaa.core.arrays import Array, real_array
from grsaa.core.sampling.rows import Rows
from grsaa.core.sampling.sources import ArraySource, Numbers, as_numbers, as_source, numeric_parts

ROLES = ("weights", "counts", "clusters")
MAX_SAMPLES = 2_000_000_000

_SCAN_VALUES = 1 << 18


@dataclass(frozen=True)
class Loaders:
    """Samples in partitions. A worker reads each by a call that returns a `Samples`' fields."""

    calls: list[Callable[[], dict[str, Any]]]


def is_partitioned(data: Any) -> bool:
    """Whether this is a Dask array, DataFrame or Series, a dict that holds one, or `Loaders`."""
    if type(data) is np.ndarray:
        return False
    if isinstance(data, Mapping):
        return any(map(is_partitioned, data.values()))
    is_dask = hasattr(data, "__dask_graph__") and hasattr(data, "to_delayed")
    return is_dask or isinstance(data, Loaders)


def checked_samples(values: Any, name: str) -> Numbers:
    """A read-only view of an array that is fit to be samples."""
    source = whole_rows({"data": values}, name).source
    assert isinstance(source, ArraySource)
    view = source.values.view()
    view.flags.writeable = False
    return view


def checked_rows(given: Mapping[str, Any], name: str) -> Rows:
    """Rows from the fields of a `Samples`, with the checks that hold for any part of them."""
    if len(given) > 1 or type(given["data"]) is not np.ndarray:
        given = aligned(_in_memory(given), name)
    source = as_source(given["data"], name)
    check_row_count(name, len(source))
    if given.get("check_finite", True):
        for values, names in numeric_parts(source):
            _reject_undefined(values, name, names)
    if len(given) == 1:
        return Rows(source)
    weights, counts, clusters = (_column(given, role, len(source)) for role in ROLES)
    weights, counts = _amounts(weights, "weights"), _amounts(counts, "counts")
    if counts is not None:
        if (broken := np.flatnonzero(counts != np.round(counts))).size:
            raise ValueError(
                f"counts must be whole numbers, but row {broken[0]} has {counts[broken[0]]:g}. "
                "Give probabilities or importance weights as weights"
            )
        weights = counts if weights is None else weights * counts
    if clusters is not None and np.asarray(clusters[:1]).dtype.kind not in "biuUS":
        import pandas as pd

        if (missing := np.flatnonzero(pd.isna(clusters))).size:
            raise ValueError(f"clusters has no label in row {missing[0]} (counting from 0)")
    return Rows(source, weights, counts, clusters)


def check_row_count(name: str, size: int) -> None:
    if size > MAX_SAMPLES:
        raise ValueError(f"{name} has {size:,} rows; the limit is {MAX_SAMPLES:,}")


def check_totals(name: str, size: int, width: int, mass: float) -> None:
    """The checks that only all the rows together can pass."""
    if not size or not width:
        raise ValueError(f"{name} is empty: it has {size} rows of {width} values")
    if not mass:
        raise ValueError("the weights or counts are all zero, so there is no mean")


def distinct_clusters(rows: Rows) -> list[Any]:
    """Two labels of rows that have weight, or all if there are fewer."""
    found: list[Any] = []
    for chunk in rows.chunks(4096):
        labels = chunk.clusters if chunk.weights is None else chunk.clusters[chunk.weights > 0]
        found = list(dict.fromkeys([*found, *labels]))[:2]
        if len(found) == 2:
            break
    return found


def check_clusters(labels: list[Any]) -> None:
    if len(set(labels)) < 2:
        raise ValueError("clusters has a single cluster; standard errors need at least two")


def _reject_undefined(values: Numbers, name: str, columns: Any = ()) -> None:
    """Raise for the first NaN or infinity, without a temporary as large as `values`."""
    if values.dtype.kind != "f" or not values.size:
        return
    rows = max(1, _SCAN_VALUES // values[0].size)
    for first in range(0, len(values), rows):
        part = values[first : first + rows]
        with np.errstate(all="ignore"):
            # The sum is the quicker test, but it may also just overflow.
            if np.isfinite(np.einsum(part, range(part.ndim), ())) or np.isfinite(part).all():
                continue
        row, *rest = np.argwhere(~np.isfinite(part))[0]
        column = f", column {rest[0]}" if len(rest) == 1 else ""
        if len(columns):
            column = f", column {columns[rest[0] if len(columns) > 1 else 0]!r}"
        raise ValueError(
            f"{name} has a NaN or infinite value in row {first + row}{column} (counting from 0). "
            "Leave it out, or use Samples(data, check_finite=False) if f ignores or masks it"
        )


def whole_rows(given: Mapping[str, Any], name: str) -> Rows:
    rows = checked_rows(given, name)
    largest = largest_weight(rows)
    check_totals(name, len(rows), rows.width, largest)
    if rows.is_clustered:
        check_clusters(distinct_clusters(rows))
    return rows if rows.weights is None else rescaled(rows, weight_unit(largest))


def largest_weight(rows: Rows) -> float:
    return 1.0 if rows.weights is None else float(rows.weights.max(initial=0.0))


def weight_unit(largest: float) -> float:
    """What to divide weights by, so that their squares neither overflow nor vanish."""
    return 1.0 if not largest or 1e-30 < largest < 1e30 else largest


def rescaled(rows: Rows, unit: float) -> Rows:
    return rows if rows.weights is None or unit == 1 else replace(rows, weights=rows.weights / unit)


def aligned(given: Mapping[str, Any], name: str) -> dict[str, Any]:
    """The fields of a `Samples`, with every pandas object in the order of the data's first."""
    fields, data = dict(given), given["data"]
    parts = data.values() if isinstance(data, Mapping) else [data]
    if (index := next((part.index for part in parts if _has_index(part)), None)) is None:
        return fields
    if isinstance(data, Mapping):
        fields["data"] = {key: _in_order(index, data[key], f"{name}[{key!r}]") for key in data}
    for role in ROLES:
        fields[role] = _in_order(index, given.get(role), role, may_be_unlabelled=True)
    return fields


def _named_column(data: Any, name: str, role: str) -> Any:
    """The column that `weights`, `counts` or `clusters` names, as the caller holds it."""
    fields = getattr(getattr(data, "dtype", None), "names", None) or ()
    known = list(data if isinstance(data, Mapping) else getattr(data, "columns", fields))
    if known.count(name) != 1:
        having = f"the columns {', '.join(map(repr, known))}" if known else "no named columns"
        raise ValueError(
            f"{role} must name one column, got {name!r}, but the samples have {having}"
        )
    return data[name]


def as_labels(column: Any) -> Any:
    """A NumPy or pandas array in which labels are equal exactly where the caller's are."""
    if hasattr(column, "isna") and column.ndim == 1 and not isinstance(column.dtype, np.dtype):
        return getattr(column, "array", column)
    if np.ma.is_masked(column):
        return np.where(column.mask, np.array(None), column.data.astype(object))
    # NumPy would find one type for a list: floats for long ids, and text for 1 and "1".
    return np.asarray(column, object if isinstance(column, list | tuple) else None)


def _has_index(part: Any) -> bool:
    return hasattr(part, "iloc") and not is_partitioned(part)


def _in_order(index: Any, part: Any, name: str, may_be_unlabelled: bool = False) -> Any:
    """Rows are matched by label, as pandas does, but none is ever dropped or left empty."""
    if not _has_index(part) or len(part) != len(index) or part.index.equals(index):
        return part
    if index.is_unique and part.index.is_unique and index.isin(part.index).all():
        return part.reindex(index)
    if may_be_unlabelled and np.array_equal(part.index, np.arange(len(part))):
        return part
    raise ValueError(
        f"the index of {name} differs from that of the other samples, so their rows cannot be "
        "matched. Align them, or pass .to_numpy() to pair them by position"
    )


def _in_memory(given: Mapping[str, Any]) -> dict[str, Any]:
    """A Dask column that goes with rows in memory is no larger than they are."""
    lazy = [role for role in ROLES if is_partitioned(given.get(role))]
    return {**given, **{role: given[role].compute() for role in lazy}}


def _column(given: Mapping[str, Any], role: str, size: int) -> Any:
    if (column := given.get(role)) is None:
        return None
    if isinstance(column, str):
        column = _named_column(given["data"], column, role)
    if role == "clusters":
        column = as_labels(column)
    if np.shape(column) != (size,):
        raise ValueError(
            f"{role} needs one entry for each of the {size:,} rows, got shape {np.shape(column)}"
        )
    return column


def _amounts(column: Any, role: str) -> Array | None:
    if column is None:
        return None
    amounts = real_array(role, as_numbers(column, role))
    if not (amounts.min(initial=0.0) >= 0 and amounts.max(initial=0.0) < np.inf):
        row = np.flatnonzero(~((amounts >= 0) & (amounts < np.inf)))[0]
        raise ValueError(
            f"{role} must be finite and not negative, but row {row} (counting from 0) has "
            f"{amounts[row]:g}"
        )
    return amounts
