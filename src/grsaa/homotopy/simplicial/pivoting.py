"""The linear programming step that chooses which vertex leaves a facet."""

import math

from grsaa.core.arrays import Array
from grsaa.core.compiling import in_place

NO_PIVOT = -1

_ZERO = 1e-9
_TIE = 1e-12


@in_place
def exchange(labels: Array, inverse: Array, column: Array, weights: Array) -> int:
    """Bring `column` = (1, g) into the facet's `labels`, and update their `inverse`.

    Returns the position that it takes: that of the lexicographically least row of the inverse,
    each row divided by the column's weight in it. Overwrites `column` and `weights`.
    """
    size = len(column)
    largest = 0.0
    for i in range(size):
        weight = 0.0
        for k in range(size):
            weight += inverse[i, k] * column[k]
        weights[i] = weight
        largest = max(largest, abs(weights[i]))
    leaving = _least_row(inverse, weights, _ZERO * largest)
    if leaving == NO_PIVOT:
        return leaving
    for k in range(size):
        labels[k, leaving] = column[k]
        column[k] = inverse[leaving, k] = inverse[leaving, k] / weights[leaving]
    for i in range(size):
        weight = weights[i] if i != leaving else 0.0
        for k in range(size):
            inverse[i, k] -= weight * column[k]
    return leaving


@in_place
def _least_row(inverse: Array, weights: Array, floor: float) -> int:
    """Among the rows whose weight is above `floor`.

    The first column nearly always decides, and a search of it alone has no branch to mispredict.
    """
    leaving, least, second = NO_PIVOT, math.inf, math.inf
    for i in range(len(weights)):
        ratio = inverse[i, 0] / weights[i]
        ratio = ratio if weights[i] > floor else math.inf
        leaving = i if ratio < least else leaving
        second, least = min(second, max(ratio, least)), min(ratio, least)
    if second - least > 2 * _TIE * max(1.0, abs(least)):
        return leaving
    leaving = NO_PIVOT
    for i in range(len(weights)):
        if weights[i] > floor and (leaving == NO_PIVOT or _precedes(inverse, weights, i, leaving)):
            leaving = i
    return leaving


@in_place
def _precedes(inverse: Array, weights: Array, row: int, other: int) -> bool:
    for k in range(len(weights)):
        first, second = inverse[row, k] / weights[row], inverse[other, k] / weights[other]
        if abs(first - second) > _TIE * max(1.0, abs(first), abs(second)):
            return bool(first < second)
    return False


@in_place
def invert(matrix: Array, inverse: Array, work: Array) -> bool:
    """Gauss-Jordan elimination with row swaps, on a copy in `work`. False if singular.

    At these sizes it is quicker than LAPACK, both to run and to compile.
    """
    size = len(matrix)
    for i in range(size):
        for k in range(size):
            work[i, k], inverse[i, k] = matrix[i, k], i == k
    for at in range(size):
        best = at
        for i in range(at + 1, size):
            best = i if abs(work[i, at]) > abs(work[best, at]) else best
        pivot = work[best, at]
        if not 0 < abs(pivot) < math.inf:
            return False
        for k in range(size):
            work[best, k], work[at, k] = work[at, k], work[best, k] / pivot
            inverse[best, k], inverse[at, k] = inverse[at, k], inverse[best, k] / pivot
        for i in range(size):
            factor = work[i, at] if i != at else 0.0
            for k in range(size):
                work[i, k] -= factor * work[at, k]
                inverse[i, k] -= factor * inverse[at, k]
    return True
