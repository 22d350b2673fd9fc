"""Columns that come apart from each other: in one order of rows, and each in its own type."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

ROLES = ("weights", "counts", "clusters")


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


def named_column(data: Any, name: str, role: str) -> Any:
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
