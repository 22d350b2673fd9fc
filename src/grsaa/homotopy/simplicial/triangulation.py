"""A reconstruction of the D2-triangulation: names of simplices, and their neighbours.

A vertex is an integer row (level, k), standing for the grid point k of that level. A simplex lies
in the slab between a coarse level and the next, finer one. It is the hull of a *piece* in each,
and each coordinate is free in exactly one of the two.

A piece has a base point and an ordered list c of its free coordinates. Each vertex moves the base
by the sign s_i along the coordinates i of one subset of c, held as a bit mask:

    corner   the empty set, and each single coordinate
    core     each single one of the first k ≥ 2 coordinates, and each prefix of length ≥ k
    path     each prefix

A name is one integer array, so that compiled code can change it in place.
"""

import numpy as np

from grsaa.core.arrays import Indices
from grsaa.core.compiling import compiled, in_place

COARSE, FINE = 0, 1
# Rows of a name. Add COARSE or FINE to the first three.
BASE, ORDER, SHAPE, SIGNS, SLAB = 0, 2, 4, 6, 7
# Columns of a SHAPE row.
KIND, LENGTH, CORE_SIZE = 0, 1, 2
CORNER, CORE, PATH = 0, 1, 2
_NO_WALL = -1


def first_simplex(n: int, refinement: int) -> Indices:
    """The simplex on the starting facet, whose vertices are 0 and the unit vectors of level 0."""
    name = np.zeros((8, max(n, 3)), dtype=np.int64)
    name[BASE + FINE, :n] = refinement
    name[ORDER + COARSE, :n] = np.arange(n)
    name[SHAPE + COARSE, :3] = CORNER, n, 0
    name[SHAPE + FINE, KIND] = PATH if refinement % 2 else CORNER
    name[SIGNS, :n] = 1
    return name


@compiled(_nrt=False)
def replace_vertex(name: Indices, vertex: Indices, refinements: Indices) -> bool:
    """Turn `name` into its neighbour opposite `vertex`, and `vertex` into the one gained.

    `refinements` has the j of each slab. False if the facet lies in the top or bottom level.
    """
    n = len(vertex) - 1
    slab = name[SLAB, 0]
    piece = vertex[0] - slab
    subset = size = 0
    for i in range(n):
        if vertex[1 + i] != name[BASE + piece, i]:
            subset |= 1 << i
            size += 1
    if name[SHAPE + piece, LENGTH] == 0:
        slab += 1 if piece == COARSE else -1
        if not 0 <= slab < len(refinements):
            return False
        _enter_slab(name, n, slab, refinements[slab])
        piece = 1 - piece
    else:
        subset, wall, is_odd = _within_piece(name[ORDER + piece], name[SHAPE + piece], subset, size)
        if wall != _NO_WALL and piece == COARSE:
            piece, subset = _cross_coarse_wall(name, wall, is_odd, subset, refinements[slab])
        elif wall != _NO_WALL:
            piece, subset = _cross_fine_wall(name, wall, is_odd, subset, refinements[slab])
    vertex[0] = slab + piece
    for i in range(n):
        vertex[1 + i] = name[BASE + piece, i] + name[SIGNS, i] * (subset >> i & 1)
    return True


@in_place
def _enter_slab(name: Indices, n: int, slab: int, j: int) -> None:
    """The piece that spans a whole level changes sides, and the other starts empty."""
    is_finer = slab > name[SLAB, 0]
    old, new = (FINE, COARSE) if is_finer else (COARSE, FINE)
    name[SLAB, 0] = slab
    for i in range(name.shape[1]):
        for row in (BASE, ORDER, SHAPE):
            name[row + new, i] = name[row + old, i]
        name[SHAPE + old, i] = 0
    if is_finer and j % 2:
        name[SHAPE + FINE, KIND] = PATH
    for i in range(n):
        base, sign = name[BASE + new, i], name[SIGNS, i]
        coarser = 2 * ((2 * base + sign + 2 * j) // (4 * j))
        name[BASE + old, i] = j * (base + sign) if is_finer else coarser


@in_place
def _within_piece(order: Indices, shape: Indices, subset: int, size: int) -> tuple[int, int, bool]:
    """The subset gained; or the one dropped, with the wall that the rest of the piece lies in."""
    kind, length, core = shape[KIND], shape[LENGTH], shape[CORE_SIZE]
    if kind == CORNER:
        if size == 1:
            return subset, order[_position(order, subset)], False
        if length == 1:
            return subset, order[0], True
        shape[KIND], shape[CORE_SIZE] = CORE, length
        return _prefix(order, length), _NO_WALL, False
    if kind == CORE and size == 1:
        at = _position(order, subset)
        if core == 2:
            return subset, order[1 - at], True
        order[at], order[core - 1] = order[core - 1], order[at]
        shape[CORE_SIZE] = core - 1
        return _prefix(order, core - 1), _NO_WALL, False
    if kind == CORE and size == core:
        if length == core:
            shape[KIND], shape[CORE_SIZE] = CORNER, 0
            return 0, _NO_WALL, False
        shape[CORE_SIZE] = core + 1
        return 1 << order[core], _NO_WALL, False
    if size == 0:
        return subset, order[0], True
    if size == length:
        return subset, order[length - 1], False
    order[size - 1], order[size] = order[size], order[size - 1]
    return _prefix(order, size), _NO_WALL, False


@in_place
def _cross_coarse_wall(name: Indices, i: int, is_odd: bool, subset: int, j: int) -> tuple[int, int]:
    """The piece and subset of the vertex gained."""
    sign = name[SIGNS, i]
    if is_odd:
        name[BASE + COARSE, i] += 2 * sign
        name[SIGNS, i] = -sign
        return COARSE, subset
    _remove(name, COARSE, i)
    if j % 2 == 0:
        name[SIGNS, i] = -sign
        return FINE, _grow(name, FINE, i)
    order, shape = name[ORDER + FINE], name[SHAPE + FINE]
    name[BASE + FINE, i] -= sign
    for at in range(shape[LENGTH], 0, -1):
        order[at] = order[at - 1]
    order[0] = i
    shape[LENGTH] += 1
    if name[SHAPE + COARSE, LENGTH] > 0:
        return FINE, 0
    if shape[LENGTH] == 1:
        shape[KIND] = CORNER
        return FINE, 0
    shape[KIND], shape[CORE_SIZE] = CORE, 2
    return FINE, 1 << order[1]


@in_place
def _cross_fine_wall(name: Indices, i: int, is_odd: bool, subset: int, j: int) -> tuple[int, int]:
    """The piece and subset of the vertex gained."""
    base, sign = name[BASE + FINE, i], name[SIGNS, i]
    wall = base + sign if is_odd else base
    if abs(wall - j * name[BASE + COARSE, i]) < j:
        name[BASE + FINE, i] = 2 * wall - base
        name[SIGNS, i] = -sign
        return FINE, subset
    _remove(name, FINE, i)
    if j % 2 == 0:
        name[SIGNS, i] = -sign
    else:
        name[BASE + FINE, i] = wall
        name[SHAPE + FINE, KIND], name[SHAPE + FINE, CORE_SIZE] = PATH, 0
    return COARSE, _grow(name, COARSE, i)


@in_place
def _grow(name: Indices, piece: int, i: int) -> int:
    """Free coordinate i in a corner or core. Returns the subset gained."""
    order, shape = name[ORDER + piece], name[SHAPE + piece]
    order[shape[LENGTH]] = i
    shape[LENGTH] += 1
    return 1 << i if shape[KIND] == CORNER else _prefix(order, shape[LENGTH])


@in_place
def _remove(name: Indices, piece: int, i: int) -> None:
    order, shape = name[ORDER + piece], name[SHAPE + piece]
    shape[LENGTH] -= 1
    for at in range(_position(order, 1 << i), shape[LENGTH]):
        order[at] = order[at + 1]


@in_place
def _position(order: Indices, single: int) -> int:
    at = 0
    while 1 << order[at] != single:
        at += 1
    return at


@in_place
def _prefix(order: Indices, length: int) -> int:
    subset = 0
    for at in range(length):
        subset |= 1 << order[at]
    return subset
