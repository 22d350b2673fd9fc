"""The linear programming step that chooses which vertex leaves a facet."""

import numpy as np
from numba import njit

from grsaa.arrays import Array

NO_PIVOT = -1

_ZERO = 1e-9
_TIE = 1e-12


@njit(cache=True)
def exchange(labels: Array, inverse: Array, column: Array) -> int:
    """Bring `column` = (1, g) into the facet's `labels`, and update their `inverse`.

    Returns the position that it takes: that of the lexicographically least row of the inverse,
    each row divided by the column's weight in it.
    """
    size = len(column)
    weights = np.zeros(size)
    largest = 0.0
    for i in range(size):
        for k in range(size):
            weights[i] += inverse[i, k] * column[k]
        largest = max(largest, abs(weights[i]))
    leaving = NO_PIVOT
    for i in range(size):
        if weights[i] > _ZERO * largest and (
            leaving == NO_PIVOT or _precedes(inverse, weights, i, leaving)
        ):
            leaving = i
    if leaving == NO_PIVOT:
        return leaving
    for k in range(size):
        labels[k, leaving] = column[k]
        inverse[leaving, k] /= weights[leaving]
    for i in range(size):
        if i != leaving:
            for k in range(size):
                inverse[i, k] -= weights[i] * inverse[leaving, k]
    return leaving


@njit(cache=True)
def _precedes(inverse: Array, weights: Array, row: int, other: int) -> bool:
    for k in range(len(weights)):
        first, second = inverse[row, k] / weights[row], inverse[other, k] / weights[other]
        if abs(first - second) > _TIE * max(1.0, abs(first), abs(second)):
            return bool(first < second)
    return False
