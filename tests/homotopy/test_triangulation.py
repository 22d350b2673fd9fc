"""The geometric invariants of the triangulation, checked without its own pivot tables."""

from collections import Counter
from itertools import permutations, product
from math import factorial

import numpy as np
import pytest

from grsaa.homotopy.simplicial import triangulation as d2

SIMPLICES_OVER_A_CUBE = {
    1: [2, 6, 22, 104, 604],
    2: [3, 14, 81, 602, 5691],
    3: [4, 26, 212, 2400, 35358],
}


def piece_of(name, piece):
    kind, length, core = name[d2.SHAPE + piece, :3].tolist()
    return kind, name[d2.ORDER + piece, :length].tolist(), core


def subsets(kind, order, core):
    if kind == d2.CORNER:
        return [[], *([i] for i in order)]
    return [[i] for i in order[:core]] + [order[:h] for h in range(core, len(order) + 1)]


def vertices(name, n):
    signs, slab = name[d2.SIGNS].tolist(), int(name[d2.SLAB, 0])
    return frozenset(
        (slab + piece, *(base + signs[i] * (i in subset) for i, base in enumerate(bases)))
        for piece in (d2.COARSE, d2.FINE)
        for bases in [name[d2.BASE + piece, :n].tolist()]
        for subset in subsets(*piece_of(name, piece))
    )


def assert_valid(name, n, j):
    y, z, s = (name[row, :n].tolist() for row in (d2.BASE, d2.BASE + d2.FINE, d2.SIGNS))
    (coarse_kind, a, _), (fine_kind, b, _) = piece_of(name, d2.COARSE), piece_of(name, d2.FINE)
    assert sorted(a + b) == list(range(n))
    assert all(value % 2 == 0 for value in y)
    assert all(z[i] == j * (y[i] + s[i]) for i in a)
    assert all(
        z[i] % 2 == 0 and max(abs(z[i] + k * s[i] - j * y[i]) for k in (0, 1)) <= j for i in b
    )
    assert coarse_kind != d2.PATH
    assert (fine_kind == d2.PATH) == bool(j % 2 and a)


def homogeneous(points, refinements):
    """Rows (1, level, x), with x in the finest units among them."""
    finest = max(point[0] for point in points)
    scale = {level: np.prod(refinements[level:finest]) for level in {point[0] for point in points}}
    return np.array([[1, p[0], *(scale[p[0]] * k for k in p[1:])] for p in points], dtype=float)


def neighbour(name, vertex, refinements, check):
    other, gained, n = name.copy(), np.array(vertex), len(vertex) - 1
    if not d2.replace_vertex(other, gained, refinements):
        return None
    if check:
        assert_valid(other, n, refinements[other[d2.SLAB, 0]])
        before, after, new = vertices(name, n), vertices(other, n), tuple(gained.tolist())
        assert (before - after, after - before) == ({vertex}, {new})
        rows = homogeneous([*before & after, vertex, new], refinements)
        rows[:, 2:] -= rows[0, 2:]
        sides = [round(np.linalg.det(np.delete(rows, k, axis=0))) for k in (-1, -2)]
        assert sides[0] * sides[1] < 0
        back = other.copy()
        assert d2.replace_vertex(back, gained, refinements)
        assert (vertices(back, n), tuple(gained)) == (before, vertex)
    return other


def d1(n, cubes):
    """The D1 simplices of [0, cubes]^n, straight from the definition."""
    pieces = [subsets(d2.CORNER, list(range(n)), 0)] + [
        subsets(d2.CORE, list(order), core)
        for order in permutations(range(n))
        for core in range(2, n + 1)
        if list(order[:core]) == sorted(order[:core])
    ]
    return {
        frozenset(
            tuple(low + (low % 2 != (i in subset)) for i, low in enumerate(corner))
            for subset in piece
        )
        for corner in product(range(cubes), repeat=n)
        for piece in pieces
    }


@pytest.mark.parametrize("j", [1, 2, 3])
@pytest.mark.parametrize("n", [1, 2, 3, 4, pytest.param(5, marks=pytest.mark.long)])
def test_the_simplices_over_a_cube_tile_it(n, j):
    refinements, first = np.array([j]), d2.first_simplex(n, j)
    found, waiting = {vertices(first, n)}, [first]
    while waiting:
        name = waiting.pop()
        for vertex in vertices(name, n):
            # Beyond a few thousand simplices, the neighbours of every tenth are checked in full.
            other = neighbour(name, vertex, refinements, len(found) < 3000 or len(found) % 10 == 0)
            if other is not None and (points := vertices(other, n)) not in found:  # noqa: SIM102
                if all(0 <= k <= j**level for level, *ks in points for k in ks):
                    found.add(points)
                    waiting.append(other)
    assert len(found) == SIMPLICES_OVER_A_CUBE[j][n - 1]

    matrices = np.array([homogeneous(list(points), refinements) for points in found])
    assert np.abs(np.linalg.det(matrices)).round().sum() == factorial(n + 1) * j**n
    inverses = np.linalg.inv(matrices)
    for point in np.random.default_rng(0).random((10, n + 1)):
        weights = np.array([1, point[0], *(j * point[1:])]) @ inverses
        assert (weights > 0).all(axis=1).sum() == 1

    for level in (0, 1):
        faces = Counter(frozenset(p[1:] for p in points if p[0] == level) for points in found)
        facets = {face: count for face, count in faces.items() if len(face) == n + 1}
        assert facets == dict.fromkeys(d1(n, j**level), 1)


@pytest.mark.parametrize("n", range(1, 9))
def test_random_walks_across_levels_with_different_factors(n):
    random = np.random.default_rng(n)
    refinements = random.integers(1, 6, size=6)
    name, slabs = d2.first_simplex(n, refinements[0]), set()
    for step in range(3000):
        points = sorted(vertices(name, n))
        # Mostly drop coarse vertices, then mostly fine ones, so that the walk goes down and up.
        favoured = [p for p in points if p[0] == points[-(step // 500 % 2)][0]]
        choices = favoured if random.random() < 0.8 else points
        other = neighbour(name, choices[random.integers(len(choices))], refinements, check=True)
        name = name if other is None else other
        slabs.add(name[d2.SLAB, 0])
    assert len(slabs) > 1
