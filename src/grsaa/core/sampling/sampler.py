"""Joining a sampler's draws into one sample."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from grsaa.core.sampling.columns import check_totals, largest_weight, rescaled, weight_unit
from grsaa.core.sampling.rows import Rows, concatenated
from grsaa.core.sampling.samples import IS_DRAWING, as_dataset
from grsaa.core.sampling.sources import Numbers, numeric_parts
from grsaa.core.thresholds import SIGNIFICANT

# A heuristic: a random column soon has over so many patterns of so many runs, and a design has few.
_REGULAR_PATTERNS, _RUNS = 32, 8
_MOST_ROWS_COMPARED = 1 << 18


class Sampler:
    """The caller's `sampler(m)`. `has_repeated` says whether it was seen to give rows again."""

    def __init__(self, function: Callable[[int], Any]) -> None:
        self._function, self._last_size = function, 0
        self.has_repeated = False

    def draw(self, size: int, before: Rows | None = None) -> Rows:
        """The rows so far and `size` new ones, copied, since a sampler may reuse its buffer."""
        new = self._new_rows(size)
        _check_form(new, size, new if before is None else before)
        new = rescaled(new, weight_unit(largest_weight(new)))
        if before is None:
            check_totals("the sampler's draw", size, new.width, new.mass)
            rows = concatenated([new])
        else:
            rows = concatenated([before, rescaled(new, _change_of_scale(before, new))])
            self.has_repeated |= _repeats(rows, len(before) - self._last_size, len(before))
        self._last_size = size
        return replace(rows, origin=0, lags=new.lags)

    def _new_rows(self, size: int) -> Rows:
        token = IS_DRAWING.set(True)
        try:
            drawn = self._function(size)
        finally:
            IS_DRAWING.reset(token)
        if not isinstance(rows := as_dataset(drawn, "the sampler's draw"), Rows):
            raise TypeError("the sampler must return samples in memory, not a Dask collection")
        return rows


def _check_form(new: Rows, size: int, old: Rows) -> None:
    shape, was = (getattr(rows.source, "values", np.empty(len(rows))).shape for rows in (new, old))
    if shape != (size, *was[1:]):
        raise ValueError(f"the sampler returned shape {shape}, but expected {(size, *was[1:])}")
    if len({(r.is_weighted, r.counts is None, r.is_clustered, r.lags) for r in (new, old)}) > 1:
        raise ValueError(
            "the sampler must give weights, counts and clusters in every draw or in none, and the "
            "same lags"
        )


def _change_of_scale(before: Rows, new: Rows) -> float:
    """The ratio of their mean weights, as when each draw sums to one; or 1 if it may be chance."""
    if not (new.is_weighted and new.mass):
        return 1.0
    old_count, count = (len(r) if r.counts is None else r.counts.sum() for r in (before, new))
    change = float(new.mass / count / (before.mass / old_count))
    variance = 1 / before.effective_size - 1 / old_count + 1 / new.effective_size - 1 / count
    return change if math.log(change) ** 2 > SIGNIFICANT**2 * variance else 1.0


def _repeats(rows: Rows, first: int, second: int) -> bool:
    """Whether the draws from these two rows on begin alike in a column that looks random.

    One column is enough: from a fixed seed, the later ones depend on the size of the draw.
    """
    size = min(second - first, len(rows) - second, _MOST_ROWS_COMPARED)
    for part, _ in numeric_parts(rows.source):
        old, new = (part[start : start + size].reshape(size, -1) for start in (first, second))
        if any(_looks_random(new[:, at]) for at in np.flatnonzero((old == new).all(axis=0))):
            return True
    return False


def _looks_random(column: Numbers) -> bool:
    """Labels, times and seasons rightly recur. Their runs of rises and of falls are regular."""
    runs = np.diff(np.flatnonzero(np.diff(np.sign(np.diff(column.astype(float))))))
    if len(runs) < _RUNS:
        return False
    patterns = np.lib.stride_tricks.sliding_window_view(runs, _RUNS)[: _REGULAR_PATTERNS**2]
    return len(np.unique(patterns, axis=0)) > _REGULAR_PATTERNS
