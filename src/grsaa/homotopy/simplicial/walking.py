"""The compiled loop of pivots, which yields to Python only when it needs f or has news."""

import math
from collections.abc import Iterator

from grsaa.core.arrays import Array, Indices
from grsaa.core.compiling import compiled
from grsaa.homotopy.simplicial.pivoting import NO_PIVOT, exchange, invert
from grsaa.homotopy.simplicial.store import row_for
from grsaa.homotopy.simplicial.triangulation import replace_vertex

NEEDS_SUM, NEW_LEVEL, STUCK, UNDEFINED, CUT_OFF = range(5)

# The inverse grows as the grid shrinks, and so does the error of updating it.
_PIVOTS_PER_INVERSION = 64


@compiled(_nrt=False)
def walk(
    x: Array,
    total: Array,
    entering: Indices,
    facet: Indices,
    labels: Array,
    inverse: Array,
    name: Indices,
    refinements: Indices,
    levels: Array,
    anchors: Array,
    slots: Indices,
    known_vertices: Indices,
    known_labels: Array,
    work: Array,
    limit: int,
) -> Iterator[tuple[int, int, int]]:
    """Pivot on, changing the arrays in place. Yields events, their level and the pivots so far.

    On NEEDS_SUM, fill `total` with the sum of f at x. Any event but that and NEW_LEVEL is the last.
    `levels` has a row (t, grid size, samples' weight) for each level, and `anchors` the rows x0 and
    the grid's origin. `work` is scratch space, a square of side n + 1.

    The caller must keep every array alive. Were they counted here, Numba would never free them
    after a walk that is left unfinished.
    """
    n, pivots, deepest = len(x), 0, 0
    column, weights = work[0], work[1]
    ending = CUT_OFF
    while pivots < limit:
        level = entering[0]
        row, is_known = row_for(entering, slots, known_vertices) if level else (0, False)
        if not is_known:
            for i in range(n):
                x[i] = anchors[1, i] + levels[level, 1] * entering[1 + i]
        if level > 0 and not is_known:
            yield NEEDS_SUM, level, pivots
            t, size, is_finite = levels[level, 0], levels[level, 2], True
            for i in range(n):
                known_labels[row, i] = (1 - t) * total[i] / size + t * (x[i] - anchors[0, i])
                is_finite &= math.isfinite(known_labels[row, i])
            if not is_finite:
                ending = UNDEFINED
                break
        column[0] = 1
        for i in range(n):
            column[1 + i] = known_labels[row, i] if level else x[i] - anchors[0, i]
        leaving = exchange(labels, inverse, column, weights)
        if leaving == NO_PIVOT:
            ending = STUCK
            break
        pivots += 1
        for i in range(n + 1):
            facet[leaving, i], entering[i] = entering[i], facet[leaving, i]
        is_new_level = level > deepest
        for i in range(n + 1):
            is_new_level &= facet[i, 0] == level
        if (is_new_level or pivots % _PIVOTS_PER_INVERSION == 0) and not invert(
            labels, inverse, work
        ):
            ending = STUCK
            break
        if is_new_level:
            deepest = level
            yield NEW_LEVEL, level, pivots
        if not replace_vertex(name, entering, refinements):
            ending = STUCK
            break
    yield ending, 0, pivots
