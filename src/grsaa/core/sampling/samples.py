"""`Samples`, and the checks on whatever the caller gives as samples."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from numbers import Real
from typing import Any

import numpy as np

from grsaa.core.arrays import Array, real_array
from grsaa.core.sampling.columns import ROLES, aligned, as_labels, is_partitioned, named_column
from grsaa.core.sampling.rows import Rows
from grsaa.core.sampling.sources import ArraySource, Numbers, as_numbers, as_source, numeric_parts

MAX_SAMPLES = 2_000_000_000

_SCAN_VALUES = 1 << 18


@dataclass(frozen=True, eq=False, repr=False)
class Samples:
    """Samples, with what is known about their rows. Pass it to `solve` in place of the data.

    Attributes:
        data: An array, a DataFrame, a dict of arrays, or a Dask array or DataFrame.
        weights: Probabilities, or quadrature or importance weights. Their scale does not matter.
        counts: How many independent samples each row stands for.
        clusters: Labels. Rows with the same label may depend on each other, wherever they stand.
        check_finite: False lets NaN and infinity through, for an f that masks them itself.
        lags: The rows are a time series in order, and may depend on those up to this many before.

    `weights`, `counts` and `clusters` are each an array with an entry for each row, or the name of
    a column, which f still sees.
    """

    data: Any
    weights: Any = None
    counts: Any = None
    clusters: Any = None
    check_finite: bool = True
    lags: int | None = None
    _rows: Rows | None = field(init=False, default=None)

    def __post_init__(self) -> None:
        if isinstance(self.data, Samples) or callable(self.data):
            kind = type(self.data).__name__
            raise TypeError(f"Samples needs the data, got {kind}; a sampler may return Samples")
        if not is_partitioned(self.data):
            rows = whole_rows(vars(self), "samples")
            object.__setattr__(self, "_rows", _with_lags(rows, self.lags))
        elif self.lags is not None:
            raise ValueError(
                "lags needs the rows in memory or memory-mapped, not in Dask's partitions. Compute "
                "them, or label runs of rows far longer than the lags as clusters"
            )

    @property
    def batch(self) -> Any:
        """All rows at once, as f receives them, without weights. None for a Dask collection."""
        return None if self._rows is None else self._rows.batch

    def __repr__(self) -> str:
        given = [role for role in (*ROLES, "lags") if getattr(self, role) is not None]
        return f"Samples({', '.join([type(self.data).__name__, *given])})"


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
            reject_undefined(values, name, names)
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


def reject_undefined(values: Numbers, name: str, columns: Any = ()) -> None:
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


def _with_lags(rows: Rows, lags: Any) -> Rows:
    if lags is None:
        return rows
    if isinstance(lags, bool) or not isinstance(lags, Real):
        raise TypeError(f"lags must be a whole number, got {lags!r}")
    if not (0 <= float(lags) < len(rows) and float(lags).is_integer()):
        raise ValueError(
            f"lags must be a whole number from 0 to below the {len(rows):,} rows, got {lags!r}"
        )
    if rows.is_clustered or rows.counts is not None:
        raise ValueError("lags makes the rows one time series, so it allows no clusters or counts")
    return replace(rows, lags=int(float(lags)))


def _in_memory(given: Mapping[str, Any]) -> dict[str, Any]:
    """A Dask column that goes with rows in memory is no larger than they are."""
    lazy = [role for role in ROLES if is_partitioned(given.get(role))]
    return {**given, **{role: given[role].compute() for role in lazy}}


def _column(given: Mapping[str, Any], role: str, size: int) -> Any:
    if (column := given.get(role)) is None:
        return None
    if isinstance(column, str):
        column = named_column(given["data"], column, role)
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
