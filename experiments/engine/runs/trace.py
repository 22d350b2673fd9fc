"""What one run of a race has spent and reached so far."""

import mmap
import time
from bisect import bisect_left
from typing import NamedTuple

import numpy as np

from grsaa import Array

# A curve keeps the last point up to each of these costs in passes, and the last of all.
_COSTS = [
    *np.outer([0.01, 0.1], [1, 1.5, 2.5, 4, 6]).flat,
    *np.outer([1, 10, 100], [1, 1.25, 1.5, 2, 2.5, 3, 4, 5, 6, 8]).flat,
    *np.outer([1e3, 1e4], [1, 2, 5]).flat,
]
_SPENT, _FIRST_KEPT = 0, 1
_ROWS, _VALUES, _JACOBIANS, _SECONDS, _X = 0, 1, 2, 3, 4


class Iterate(NamedTuple):
    """A point, and what had been spent on reaching it."""

    x: Array
    value_rows: int
    jacobian_rows: int
    seconds: float


class Trace:
    """In memory that a forked child shares, so that it outlives one that hangs or crashes."""

    def __init__(self, n: int, samples: int) -> None:
        shape = _FIRST_KEPT + len(_COSTS) + 1, _X + n
        self._table = np.frombuffer(mmap.mmap(-1, 8 * shape[0] * shape[1])).reshape(shape)
        self._spent, self._samples = self._table[_SPENT], samples
        self._began = 0.0

    def begin(self, start: Array) -> None:
        self._table[:] = np.nan
        self._spent[:_X], self._spent[_X:] = 0, start
        self._began = time.process_time()

    def charge(self, x: Array, rows: int, values: int, jacobians: int) -> None:
        spent = self._spent
        spent[_ROWS] += rows
        spent[_VALUES] += values
        spent[_JACOBIANS] += jacobians
        spent[_SECONDS] = time.process_time() - self._began
        if np.shape(x) == spent[_X:].shape:
            spent[_X:] = x

    def report(self, x: Array) -> None:
        """Note an iterate."""
        kept = self._table[_FIRST_KEPT + bisect_left(_COSTS, self.value_rows / self._samples)]
        kept[:_X], kept[_X:] = self._spent[:_X], x
        kept[_SECONDS] = time.process_time() - self._began

    def add_a_pass(self) -> None:
        """To the cost of the last iterate, at the time that a row has taken on average."""
        last = self._table[np.flatnonzero(~np.isnan(self._table[:, _ROWS]))[-1]]
        last[[_ROWS, _VALUES]] += self._samples
        last[_SECONDS] += self._spent[_SECONDS] * self._samples / self._spent[_ROWS]

    @property
    def rows(self) -> int:
        """All that were handed to f or to its Jacobian."""
        return int(self._spent[_ROWS])

    @property
    def value_rows(self) -> int:
        return int(self._spent[_VALUES])

    @property
    def jacobian_rows(self) -> int:
        return int(self._spent[_JACOBIANS])

    @property
    def latest(self) -> Iterate:
        """All that was spent, and the last x that f was asked about."""
        return _iterate(self._spent)

    @property
    def iterates(self) -> list[Iterate]:
        return [_iterate(row) for row in self._table[_FIRST_KEPT:] if not np.isnan(row[_ROWS])]


def _iterate(row: Array) -> Iterate:
    return Iterate(row[_X:].copy(), int(row[_VALUES]), int(row[_JACOBIANS]), float(row[_SECONDS]))
