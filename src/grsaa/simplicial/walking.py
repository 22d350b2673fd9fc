"""The compiled loop of pivots, which returns to Python only when it needs f or has news.

A long path meets the same vertices again and again, so their labels are kept in a store. When it
is crowded, a new vertex takes the place of an old one.
"""

import numpy as np

from grsaa.arrays import Array, Indices
from grsaa.compiling import compiled, in_place, inner
from grsaa.simplicial.pivoting import NO_PIVOT, exchange
from grsaa.simplicial.triangulation import replace_vertex

NEEDS_SUM, NEW_LEVEL, STUCK, UNDEFINED, CUT_OFF = range(5)

# The inverse grows as the grid shrinks, and so does the error of updating it.
_PIVOTS_PER_INVERSION = 64
_STORE_VALUES = 1 << 23
_PROBES = 8


def empty_store(n: int) -> tuple[Indices, Array]:
    """Vertices and their labels. Level 0 marks a free slot, as its labels need no store."""
    slots = min(2 ** (n + 10), _STORE_VALUES // (n + 1))
    return np.zeros((slots, n + 1), dtype=np.int64), np.empty((slots, n))


@compiled()
def walk(
    total: Array,
    x: Array,
    entering: Indices,
    facet: Indices,
    labels: Array,
    inverse: Array,
    name: Indices,
    refinements: Indices,
    levels: Array,
    anchors: Array,
    known_vertices: Indices,
    known_labels: Array,
    pivots: int,
    limit: int,
    deepest: int,
) -> tuple[int, int, int]:
    """Pivot on, changing the arrays in place. Returns the event, its level and the pivots so far.

    After NEEDS_SUM, call again with `total` the sum of f at x; otherwise with an empty one.
    `levels` has a row (t, grid size, sample size) for each level, and `anchors` the rows x0 and
    the grid's origin.
    """
    n = len(x)
    column, weights = np.empty(n + 1), np.empty(n + 1)
    has_total = len(total) > 0
    while pivots < limit:
        level = entering[0]
        t, grid, size = levels[level, 0], levels[level, 1], levels[level, 2]
        slot, is_known = _look_up(entering, known_vertices)
        for i in range(n):
            x[i] = anchors[1, i] + grid * entering[1 + i]
        if level > 0 and not is_known:
            if not has_total:
                return NEEDS_SUM, level, pivots
            has_total = False
            known_vertices[slot, 0] = level
            for i in range(n):
                known_vertices[slot, 1 + i] = entering[1 + i]
                known_labels[slot, i] = (1 - t) * total[i] / size + t * (x[i] - anchors[0, i])
                if not np.isfinite(known_labels[slot, i]):
                    return UNDEFINED, level, pivots
        column[0] = 1
        for i in range(n):
            column[1 + i] = known_labels[slot, i] if level else x[i] - anchors[0, i]
        leaving = exchange(labels, inverse, column, weights)
        if leaving == NO_PIVOT:
            return STUCK, level, pivots
        pivots += 1
        is_new_level = level > deepest
        for i in range(n + 1):
            facet[leaving, i], entering[i] = entering[i], facet[leaving, i]
        for i in range(n + 1):
            is_new_level &= facet[i, 0] == level
        if is_new_level or pivots % _PIVOTS_PER_INVERSION == 0:
            _invert(labels, inverse)
        has_neighbour = replace_vertex(name, entering, refinements)
        if is_new_level or not has_neighbour:
            return (NEW_LEVEL if is_new_level else STUCK), level, pivots
    return CUT_OFF, 0, pivots


@in_place
def _look_up(vertex: Indices, known: Indices) -> tuple[int, bool]:
    """The vertex's slot, and whether it is there already."""
    mixed = 0
    for k in vertex:
        mixed = (mixed + k) * 6364136223846793005 + 1
    home = (mixed >> 24 & 0x7FFFFFFFFF) % (len(known) - _PROBES)
    for slot in range(home, home + _PROBES):
        is_same = True
        for i in range(len(vertex)):
            is_same &= known[slot, i] == vertex[i]
        if is_same or known[slot, 0] == 0:
            return slot, is_same
    return home, False


@inner()
def _invert(matrix: Array, inverse: Array) -> None:
    fresh = np.linalg.inv(matrix)
    for i in range(len(matrix)):
        for k in range(len(matrix)):
            inverse[i, k] = fresh[i, k]
