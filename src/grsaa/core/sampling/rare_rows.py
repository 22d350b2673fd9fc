"""Finding the rare rows that a subsample misses or misweighs."""

from functools import partial, reduce

import numpy as np

from grsaa.core.arrays import Array, Indices
from grsaa.core.sampling.caller import Caller
from grsaa.core.sampling.evaluator import Evaluator
from grsaa.core.sampling.rows import GOLDEN, Rows
from grsaa.core.thresholds import FEW_ROWS

_REFERENCE_ROWS = 4096
_MOST_RARE_ROWS = 1024
# A heuristic: a normal row is so many times the mean size about twice in a million.
_OUTLYING = 6.0

Scored = tuple[Indices, Array]


def influential_rows(evaluator: Evaluator, x: Array) -> Indices:
    """Rows where f(x) is undefined or far larger than usual in some equation. Costs one pass."""
    reference = evaluator.samples.pick(min(_REFERENCE_ROWS, max(FEW_ROWS, evaluator.size // 8)))
    usual = evaluator.total(partial(_total_size, x), reference) / reference.mass + 1e-150
    found = evaluator.sweep(partial(_outlying, x, usual), evaluator.samples, _largest)
    return np.sort(reduce(_largest, found)[0])


def _total_size(x: Array, caller: Caller, rows: Rows) -> Array:
    return rows.total(np.nan_to_num(np.abs(caller.values(x, rows)), posinf=0))


def _outlying(x: Array, usual: Array, caller: Caller, rows: Rows) -> Scored:
    scores = np.nan_to_num((np.abs(caller.values(x, rows)) / usual).max(axis=1), nan=np.inf)
    is_outlying = scores > _OUTLYING
    return _trimmed(rows.numbers[is_outlying], scores[is_outlying])


def _largest(first: Scored, second: Scored) -> Scored:
    return _trimmed(np.append(first[0], second[0]), np.append(first[1], second[1]))


def _trimmed(rows: Indices, scores: Array) -> Scored:
    if len(rows) <= _MOST_RARE_ROWS:
        return rows, scores
    # Ties are broken by a hash of the row, lest sorted data yield only its first rows.
    largest = np.lexsort((rows * GOLDEN % 1, -scores))[:_MOST_RARE_ROWS]
    return rows[largest], scores[largest]
