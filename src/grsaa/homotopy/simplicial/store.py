"""The labels of visited vertices, since a long path meets the same ones again and again.

Rows are filled in the order of the visits, which keeps neighbours near each other in memory. A hash
table of slots finds them. Where it is crowded, a new vertex takes the row of an old one.
"""

import numpy as np

from grsaa.core.arrays import Array, Indices
from grsaa.core.compiling import in_place

_VALUES = 1 << 23
_PROBES = 8
# A slot is 0, or holds a row in its low bits and the rest of that row's hash above them.
_ROW_BITS = (1 << 24) - 1


def empty_store(n: int) -> tuple[Indices, Indices, Array]:
    """Slots, vertices and labels. The last slot counts the rows in use, which start at 1."""
    size = min(2 ** (n + 10), _VALUES // (n + 1))
    return np.zeros(size, np.int64), np.empty((size, n + 1), np.int64), np.empty((size, n))


@in_place
def row_for(vertex: Indices, slots: Indices, vertices: Indices) -> tuple[int, bool]:
    """The vertex's row, which it is given if it has none, and whether it had one."""
    mixed = 0
    for k in vertex:
        mixed = (mixed + k) * 6364136223846793005 + 1
    tag = mixed & ~_ROW_BITS
    taken = home = (mixed >> 24 & 0x7FFFFFFFFF) % (len(slots) - _PROBES)
    for at in range(home, home + _PROBES):
        row = slots[at] & _ROW_BITS
        if row == 0:
            slots[-1] += 1
            taken, slots[at] = at, slots[-1]
            break
        if slots[at] == tag | row and _is_same(vertex, vertices[row]):
            return row, True
    row = slots[taken] & _ROW_BITS
    slots[taken] = tag | row
    for i in range(len(vertex)):
        vertices[row, i] = vertex[i]
    return row, False


@in_place
def _is_same(first: Indices, second: Indices) -> bool:
    difference = 0
    for i in range(len(first)):
        difference |= first[i] ^ second[i]
    return difference == 0
