"""Merrill's restart algorithm (1972), for the point where a step function jumps across zero.

There G is zero only as a weighted mean of its values on the sides of the jumps. The algorithm
finds a simplex of a grid that holds such values, and begins again on a finer grid. It
needs no slopes or monotony near the root, only that the steps do not point outwards far from it.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple

import numpy as np

from grsaa.core.arrays import Array, Mask, generic_direction, max_norm, norm
from grsaa.core.sampling.means import SampleMean
from grsaa.search.nonsmooth.stencil import Stencil

_REFINEMENT = 4
# In cells: how far a path may go before the grid is made coarser, at first and at most.
_FIRST_REACH, _LONGEST_REACH = 3, 50
_COARSEST_MESH = 1e17
# Equal labels would tie in the ratio test, and an equation that is always zero would lead nowhere.
_TIE_BREAKER, _RESTORING = 1e-12, 1e-9


class Surrounded(NamedTuple):
    """G at the corners of a simplex, and the point z in it where their weighted mean is `value`.

    `mesh` is in the frame's units. One corner alone is an exact root.
    """

    values: Array
    mesh: float
    z: Array
    value: Array

    @property
    def is_exact(self) -> bool:
        return len(self.values) == 1


class _PathEnd(NamedTuple):
    """In cells from the start. Without weights, the path had gone too far."""

    corners: Array
    weights: Array | None = None


def surround(
    stencil: Stencil, mean: SampleMean, z: Array, mesh: float, columns: Mask | None = None
) -> Iterator[Surrounded]:
    """Ever smaller simplices in which G has a weighted mean of zero.

    The stencil's slopes steer, and if they lead astray, descent along G has a try. With `columns`,
    z moves along those alone, and only the part of G that they change must vanish.
    """
    along = np.ones(len(z), bool) if columns is None else columns
    newton, function = stencil.newton_along(along), partial(stencil.problem.value, mean)
    cell = stencil.frame[:, along]
    # Slopes that mislead have turned the frame too, so descent keeps to the unknowns' own axes.
    axes = np.diag(np.linalg.norm(cell, axis=1)) if along.all() and not stencil.is_fitted else cell
    for columns_used, steering in ((cell, newton), (axes, -stencil.orientation * axes.T)):
        for around in _restarts(_Grid(function, z, columns_used, steering), newton, mesh):
            spread = np.maximum(np.abs(around.values).max(axis=0), stencil.deviation)
            if columns is None and (np.abs(around.value) > 1e-7 * spread).any():
                break
            z, mesh = around.z, around.mesh
            yield around


def _restarts(unit: "_Grid", newton: Array, mesh: float) -> Iterator[Surrounded]:
    z, reach, has_root = unit.origin, _FIRST_REACH, False
    while reach <= _LONGEST_REACH and mesh < _COARSEST_MESH:
        grid = _Grid(unit.function, z, mesh * unit.cell, unit.steering)
        if (end := _follow(grid.outwards, len(newton), reach)) is None:
            return
        if end.weights is None and has_root:
            reach *= 2  # a coarser grid has held a root, so this one does too, if further along
        elif end.weights is None:
            mesh, reach = mesh * _REFINEMENT, min(reach + 1, 4 * _FIRST_REACH)
        else:
            points = np.array([grid.point(corner) for corner in end.corners])
            values = np.array([grid.value(corner) for corner in end.corners])
            root = grid.point(end.weights @ end.corners)
            yield Surrounded(values, mesh, root, end.weights @ values)
            # Where the steps are short they say how far the root is; across a jump they do not.
            z = root if max_norm(values @ newton.T) < _REFINEMENT * mesh else points.mean(axis=0)
            has_root = True
            mesh, reach = mesh / _REFINEMENT, 2 * _FIRST_REACH


@dataclass
class _Grid:
    function: Callable[[Array], Array]
    origin: Array
    cell: Array
    steering: Array
    _seen: dict[bytes, Array] = field(default_factory=dict)

    def point(self, corner: Array) -> Array:
        return self.origin + self.cell @ corner

    def value(self, corner: Array) -> Array:
        if (key := corner.tobytes()) not in self._seen:
            self._seen[key] = self.function(self.point(corner))
        return self._seen[key]

    def outwards(self, corner: Array) -> Array:
        return -self.steering @ self.value(corner)


def _follow(outwards: Callable[[Array], Array], n: int, reach: float) -> _PathEnd | None:
    """Pivot through Freudenthal's triangulation, from a layer labelled by position to one by G.

    A simplex is its first vertex and the order in which the coordinates rise, the layer's last
    among them. None if G is undefined on the way.
    """
    order = list(range(n + 1))
    centre = np.arange(n, 0, -1) / (n + 1)
    target = np.append(1.0, _TIE_BREAKER * generic_direction(n))
    vertices = list(np.tril(np.ones((n + 2, n + 1)), -1))
    labels = [np.append(1.0, vertex[:n] - centre) for vertex in vertices]
    lengths, entering = [1.0] * (n + 2), n + 1
    for _ in range(int(reach * 10 * (n + 2) ** 2)):
        corner = vertices[entering][:n] - centre
        label = corner
        if vertices[entering][n]:
            step = outwards(corner)
            if not (length := norm(step)) < np.inf:
                return None
            if length < 1e-100:
                return _PathEnd(corner[None], np.ones(1))
            label, lengths[entering] = step / length + _RESTORING * corner, length
        labels[entering] = np.append(1.0, label)
        others = [k for k in range(n + 2) if k != entering]
        try:
            weights, rates = np.linalg.solve(
                np.transpose([labels[k] for k in others]), np.transpose([target, labels[entering]])
            ).T
        except np.linalg.LinAlgError:
            return None
        shares = np.where(rates > 1e-13 * rates.max(), np.maximum(weights, 0) / rates, np.inf)
        leaving = others[int(np.argmin(shares))]
        kept = [k for k in range(n + 2) if k != leaving]
        corners = np.array([vertices[k][:n] - centre for k in kept])
        if all(vertices[k][n] for k in kept):
            weights = np.insert(weights - shares.min() * rates, entering, shares.min())
            weights = np.maximum(weights, 0)[kept] / np.array(lengths)[kept]
            return _PathEnd(corners, weights / weights.sum())
        if max_norm(corner) > reach + 1 or not any(vertices[k][n] for k in kept):
            return _PathEnd(corners)
        if leaving == 0:
            order, entering = [*order[1:], order[0]], n + 1
            vertex_in = vertices[-1] + np.eye(n + 1)[order[-1]]
        elif leaving == n + 1:
            order, entering = [order[-1], *order[:-1]], 0
            vertex_in = vertices[0] - np.eye(n + 1)[order[0]]
        else:
            order[leaving - 1], order[leaving] = order[leaving], order[leaving - 1]
            entering, vertex_in = leaving, vertices[leaving - 1] + np.eye(n + 1)[order[leaving - 1]]
        del vertices[leaving], labels[leaving], lengths[leaving]
        vertices.insert(entering, vertex_in)
        labels.insert(entering, target)
        lengths.insert(entering, 1.0)
    return _PathEnd(corners)
