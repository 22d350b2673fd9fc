"""From whatever the caller gives as samples to rows in memory, or to Dask's partitions."""

from typing import Any

from grsaa.core.sampling.columns import is_partitioned
from grsaa.core.sampling.rows import Dataset
from grsaa.core.sampling.samples import Samples, whole_rows


def as_dataset(samples: Any, name: str = "samples", client: Any = None) -> Dataset:
    """The caller's samples, checked."""
    given = vars(samples) if isinstance(samples, Samples) else {"data": samples}
    if is_partitioned(given["data"]):
        from grsaa.core.sampling.partitions import survey  # loads Dask

        return survey(given, client)
    return given.get("_rows") or whole_rows(given, name)
