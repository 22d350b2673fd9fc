"""`Samples`, and the dataset that whatever the caller gives as samples becomes."""

import math
from contextvars import ContextVar
from dataclasses import dataclass, field, replace
from numbers import Real
from typing import Any

from grsaa.core.sampling.columns import ROLES, checked_rows, is_partitioned, whole_rows
from grsaa.core.sampling.rows import Dataset, Rows

# While a sampler runs, a `Samples` is only a part of the rows: perhaps one cluster, or a stretch of
# a series that is shorter than its lags.
IS_DRAWING = ContextVar("is_drawing", default=False)


@dataclass(frozen=True, eq=False, repr=False)
class Samples:
    """Samples, with what is known about their rows. Pass it to `solve` in place of the data.

    The form of the data, wrapped in this class or not, decides what f receives:

    - Of an array, list, Series or memory map with a row for each sample, f gets rows.
    - Of a DataFrame or an array of records, f gets a 2-D array of all columns that also answers
      `d["age"]`, `d.age` and `d[["age", "dose"]]`. Text, dates and categories come by name alone,
      and are NaN in the array.
    - Of a dict of arrays or Series, f gets a dict of batches.
    - A Dask array or DataFrame reaches f in the same ways, on the workers.

    `weights`, `counts` and `clusters` are each an array with an entry for each row, or the name of
    a column, which f still sees.

    Attributes:
        data: The rows, in one of those forms.
        weights: Probabilities, or quadrature or importance weights, in any scale. Standard errors
            treat the rows as random draws, so they mean nothing for quadrature nodes.
        counts: How many independent samples each row stands for.
        clusters: Labels of rows that depend on each other, adjacent or not. For antithetic pairs,
            give both rows of a pair one label. For a Markov chain, label batches far longer than
            its memory, as by `np.arange(N) // 1000`.
        check_finite: False lets NaN and infinity through, for an f that masks or ignores them.
        lags: The rows are a time series in order. The standard errors are then Newey and West's,
            with Bartlett's weights up to this lag, which should be several times the series'
            memory. It goes with `weights`, but not with `counts`, `clusters` or Dask. A sampler's
            draws continue one series.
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
            rows = (checked_rows if IS_DRAWING.get() else whole_rows)(vars(self), "samples")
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


def as_dataset(samples: Any, name: str = "samples", client: Any = None) -> Dataset:
    """The caller's samples, checked: rows in memory, or Dask's partitions."""
    given = vars(samples) if isinstance(samples, Samples) else {"data": samples}
    if is_partitioned(given["data"]):
        from grsaa.core.sampling.partitions import survey  # loads Dask

        return survey(given, client)
    return given.get("_rows") or whole_rows(given, name)


def _with_lags(rows: Rows, lags: Any) -> Rows:
    if lags is None:
        return rows
    if isinstance(lags, bool) or not isinstance(lags, Real):
        raise TypeError(f"lags must be a whole number, got {lags!r}")
    most = math.inf if IS_DRAWING.get() else len(rows)
    if not (0 <= float(lags) < most and float(lags).is_integer()):
        raise ValueError(
            f"lags must be a whole number from 0 to below the {len(rows):,} rows, got {lags!r}"
        )
    if rows.is_clustered or rows.counts is not None:
        raise ValueError("lags makes the rows one time series, so it allows no clusters or counts")
    return replace(rows, lags=int(float(lags)))
