"""Finding the rare rows that a subsample misses or misweighs."""

import numpy as np

from grsaa.arrays import Array, Indices
from grsaa.sampling.evaluator import Evaluator
from grsaa.sampling.rows import spread_indices, take

_REFERENCE_ROWS = 4096
_MOST_ROWS = 1024
_OUTLYING = 6.0


def influential_rows(evaluator: Evaluator, x: Array) -> Indices:
    """Rows where f(x) is undefined or far larger than usual in some equation. Costs one pass."""
    reference = take(
        evaluator.samples, spread_indices(evaluator.size, min(evaluator.size, _REFERENCE_ROWS))
    )

    def total_size(values: Array) -> Array:
        sizes: Array = np.abs(values).sum(axis=0, where=np.isfinite(values))
        return sizes

    usual = sum(evaluator.scan(x, reference, total_size)) / len(reference) + 1e-150

    def score(values: Array) -> Array:
        worst: Array = np.nan_to_num((np.abs(values) / usual).max(axis=1), nan=np.inf)
        return worst

    rows, scores, first = np.empty(0, dtype=np.int64), np.empty(0), 0
    for chunk in evaluator.scan(x, evaluator.samples, score):
        outlying = np.flatnonzero(chunk > _OUTLYING)
        rows, scores = np.append(rows, first + outlying), np.append(scores, chunk[outlying])
        if len(rows) > _MOST_ROWS:
            # Ties are broken by a hash of the row, lest sorted data yield only its first rows.
            largest = np.lexsort((rows * 0.6180339887498949 % 1, -scores))[:_MOST_ROWS]
            rows, scores = rows[largest], scores[largest]
        first += len(chunk)
    return np.sort(rows)
