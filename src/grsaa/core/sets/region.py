"""The feasible set: all of Rⁿ or a box. `Polyhedron` adds general rows."""

from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from grsaa.core.arrays import Array, Indices, Mask, every, frozen, max_norm, some
from grsaa.core.matrices import Factors, Matrix, dense, submatrix


class Multipliers(NamedTuple):
    """F(x) − lower + upper + Aᵀ·constraints = 0 at a solution, with A the stacked constraints.

    `lower` and `upper` are non-negative. An entry of `constraints` is positive where the row's
    upper limit binds, and negative where its lower limit does.
    """

    lower: Array
    upper: Array
    constraints: Array


EMPTY = "the feasible set is empty: no point satisfies all bounds and constraints"


class Contact(NamedTuple):
    """How the set holds a point against F.

    Attributes:
        touched, walls: The walls that x lies on, and those of them that push back or are pinned.
        along: Takes from a vector, or from each column, the part that those walls can balance.
        left: What they leave of F.
        is_held, is_mixed: The unknowns that they fix at a bound, and those that share a general
            row among them; None if there is no such row.
    """

    active: Mask
    binding: Mask
    along: Callable[[Array], Array]
    projected_residual: Array
    is_held: Mask
    is_mixed: Mask | None = None
    is_vertex: bool = False
    is_feasible: bool = True


class Region:
    """{x : lower ≤ x ≤ upper, row_lower ≤ matrix·x ≤ row_upper}, here with no rows.

    Each finite limit is one *wall*, normals·x ≤ offsets. Walls that no feasible point can leave,
    stated as equalities or not, are *pinned*. The last `multiplier_count` unknowns are not the
    user's, but the multipliers of curved constraints.
    """

    is_box = True
    is_large = False
    multiplier_count = 0

    def __init__(self, lower: Array, upper: Array, rows: tuple[Matrix, Array, Array] | None = None):
        n = len(lower)
        self.lower, self.upper = lower, upper
        rows = rows or (np.empty((0, n)), np.empty(0), np.empty(0))
        self.matrix: Matrix = rows[0]
        self.row_lower: Array = rows[1]
        self.row_upper: Array = rows[2]
        low, high = np.append(lower, self.row_lower), np.append(upper, self.row_upper)
        used = np.append(np.ones(n, bool), abs(self.matrix) @ np.ones(n) > 0)
        void = ~used & ((low > 0) | (high < 0))
        if (void | (low > high) | (low == np.inf) | (high == -np.inf)).any():
            raise ValueError(EMPTY)
        floors, ceilings = (np.flatnonzero(np.isfinite(side) & used) for side in (low, high))
        self.source: Indices = np.concatenate([floors, ceilings])
        self.sign = np.repeat([-1.0, 1.0], [len(floors), len(ceilings)])
        self.offsets = np.concatenate([-low[floors], high[ceilings]])
        self.is_unconstrained = not len(self.offsets)
        self.is_equality: Mask = (low == high)[self.source]

    @cached_property
    def normals(self) -> Array:
        """Dense, for the homotopies. Nothing that serves large problems asks for them."""
        rows = np.vstack([np.eye(len(self.lower)), dense(self.matrix)])
        normals: Array = self.sign[:, None] * rows[self.source]
        return normals

    @property
    def is_multiplier(self) -> Mask:
        return np.arange(len(self.lower)) >= len(self.lower) - self.multiplier_count

    def rescaled(self, origin: Array, units: Array) -> "Region":
        """This set in the coordinates (x − origin)/units. `origin` must be in its interior."""
        return Region((self.lower - origin) / units, (self.upper - origin) / units)

    def in_dense_form(self) -> "Region":
        """The same set, able to serve a homotopy."""
        return self

    def outward(self, move: Array) -> Array:
        """How far a move goes towards each wall."""
        along = move if self.is_box else np.concatenate([move, self.matrix @ move])
        distances: Array = self.sign * along[self.source]
        return distances

    def slack(self, x: Array) -> Array:
        return self.offsets - self.outward(x)

    def inward(self, x: Array) -> Array:
        """For each unknown, +1 or −1: the side with more room within the bounds."""
        return np.where(self.upper - x >= x - self.lower, 1.0, -1.0)

    def clip(self, x: Array) -> Array:
        return x if self.is_unconstrained else np.minimum(np.maximum(x, self.lower), self.upper)

    def contains(self, x: Array) -> bool:
        """Whether x is within the bounds."""
        return every((self.lower <= x) & (x <= self.upper))

    def project(self, x: Array) -> Array:
        return self.clip(x if self.is_box else x + self.feasible_move(x, np.zeros(len(x))))

    def feasible_move(self, x: Array, move: Array) -> Array:
        """The move from x nearest to `move` that ends in the set."""
        if self.is_unconstrained:
            return move
        return np.minimum(np.maximum(move, self.lower - x), self.upper - x)

    def projection_multipliers(self, x: Array, move: Array) -> Array:
        """How hard each wall pushes back on that move."""
        return np.maximum(self.outward(move) - self.slack(x), 0)

    def residual_norm(self, x: Array, value: Array) -> float:
        """The maximum norm of x − proj(x − F), without the rounding of forming x − F."""
        size = max_norm(value)
        if self.is_unconstrained or size == np.inf:
            return size
        return max_norm(self.feasible_move(x, -value))

    def natural_residual(self, x: Array, value: Array, reach: Array | None = None) -> Array:
        """What the walls leave of each equation: (x − proj(x − reach·F))/reach.

        `reach` turns F into a distance, so that a wall does not count just for being near. Only a
        box allows one for each equation.
        """
        if self.is_unconstrained or max_norm(value) == np.inf:
            return value
        if reach is None:
            return -self.feasible_move(x, -value)
        reach = reach if self.is_box else reach.min()
        return -self.feasible_move(x, -reach * value) / reach

    def is_open_towards(self, x: Array, direction: Array) -> bool:
        """Whether x can go on for ever in about this direction."""
        far = 1e8 * direction
        return max_norm(self.feasible_move(x, far)) > 0.1 * max_norm(far)

    def binding(self, x: Array, value: Array) -> Mask:
        """The walls that F presses a solution x against, and the pinned ones."""
        return (self.projection_multipliers(x, -value) > 0) | self.is_equality

    def contact(self, x: Array, value: Array, radius: Array) -> Contact:
        """A wall is touched if moves of each unknown by its `radius` reach it."""
        if self.is_unconstrained:
            return Contact(
                self.is_equality, self.is_equality, lambda v: v, value, np.zeros(len(x), bool)
            )
        slack = self.slack(x)
        reach = (radius if self.is_box else np.append(radius, abs(self.matrix) @ radius))[
            self.source
        ]
        if not self.is_box:  # a projection leaves the rounding of the largest unknown in all
            reach = reach + (self.source < len(x)) * 1e-14 * max_norm(x)
        active = (slack <= reach) | self.is_equality
        walls = active & (self.outward(value) < 0) | self.is_equality
        is_general = active & (self.source >= len(x))
        if not some(is_general):
            free = self.free(walls)
            left = free * value
            return Contact(
                active, walls, lambda v: (v.T * free).T, left, ~free, None, not some(free)
            )
        walls = self.pressed(x, value, active) | self.is_equality
        free, (along, is_vertex) = self.free(walls), self.projector(walls)
        rows = self.matrix[self.source[walls & is_general] - len(x)]
        is_mixed = free & (np.ones(rows.shape[0]) @ abs(rows) > 0)
        is_feasible = bool((slack >= -reach).all())
        return Contact(active, walls, along, along(value), ~free, is_mixed, is_vertex, is_feasible)

    def pressed(self, x: Array, value: Array, active: Mask) -> Mask:
        """Those of the touched walls that F presses x against, where some are general rows."""
        raise NotImplementedError

    def projector(self, walls: Mask) -> tuple[Callable[[Array], Array], bool]:
        """The orthogonal projection on the moves along such walls, and whether there are none."""
        raise NotImplementedError

    def normals_of(self, walls: Mask) -> Array:
        return self.normals[walls] if walls.any() else np.empty((0, len(self.lower)))

    def free(self, walls: Mask) -> Mask:
        """The unknowns that none of these walls holds at a bound."""
        free = ~np.zeros(len(self.lower), dtype=bool)
        if some(walls):
            free[self.source[walls & (self.source < len(free))]] = False
        return free

    def face(self, walls: Mask, units: Array) -> Array:
        """Columns spanning the moves along `walls`, orthonormal when measured in `units`."""
        return np.diag(units)[:, self.free(walls)]

    def on_face(self, jacobian: Matrix, walls: Mask, units: Array) -> "Face":
        return Face(self, jacobian, walls)

    def multipliers(self, x: Array, value: Array) -> Multipliers:
        n = len(x)
        if self.is_unconstrained and max_norm(value) < np.inf:
            return Multipliers(
                none := frozen(np.zeros(n)), none, frozen(np.zeros(len(self.row_lower)))
            )
        net = np.zeros(n + len(self.row_lower))
        if max_norm(value) == np.inf:
            net[:] = np.nan
        elif not self.is_unconstrained:
            np.add.at(net, self.source, self.sign * self.projection_multipliers(x, -value))
        parts = Multipliers(np.maximum(-net[:n], 0) + 0.0, np.maximum(net[:n], 0), net[n:])
        for part in parts:
            part.flags.writeable = False
        return parts

    def interior(self, x: Array, units: Array) -> Array:
        """x if it is strictly inside every wall that is not pinned, otherwise such a point."""
        x = self.project(x)
        sizes = np.append(np.abs(x), abs(self.matrix) @ np.abs(x))
        if (self.slack(x) > 1e-9 * sizes[self.source])[~self.is_equality].all():
            return x
        return self._moved_inside(x, units)

    def _moved_inside(self, x: Array, units: Array) -> Array:
        margin = 0.05 * np.minimum(units, self.upper - self.lower)
        return np.clip(x, self.lower + margin, self.upper - margin)


class Face:
    """A Jacobian restricted to the moves along some walls, factored once."""

    def __init__(self, region: Region, jacobian: Matrix, walls: Mask) -> None:
        self._region, self._jacobian, self.binding = region, jacobian, walls
        self.free = region.free(walls)
        self._factors = self._factored()

    @property
    def is_regular(self) -> bool:
        return self._factors.regular

    def drop_weak_directions(self, cutoff: float) -> bool:
        """From now on, leave out directions with less than this share of the largest slope."""
        return self._factors.drop_weak_directions(cutoff)

    def move(self, x: Array, value: Array) -> Array:
        """The move from x onto the face, to where the linear model of F is normal to it."""
        if not some(self.binding):
            return -self.inverse(value)
        onto = self._onto(x)
        return onto - self.inverse(value + self._jacobian @ onto)

    def holds(self, x: Array, value: Array, move: Array) -> bool:
        """Whether that move stays in the set, and every wall of the face pushes back."""
        region, walls = self._region, self.binding
        is_inside = (region.outward(move) <= region.slack(x)) | walls | region.is_equality
        if not (every(is_inside) and some(walls)):
            return every(is_inside)
        return every((self._pushes(value + self._jacobian @ move) >= 0) | region.is_equality[walls])

    def _pushes(self, force: Array) -> Array:
        pushes: Array = -self._region.outward(force)[self.binding]
        return pushes

    def inverse(self, right: Array, transposed: bool = False) -> Array:
        """The Jacobian's inverse along the face, or its transpose, times a vector or columns."""
        if len(right) == np.count_nonzero(self.free):
            return self._factors.solve(right, transposed)
        answer = np.zeros(right.shape)
        answer[self.free] = self._factors.solve(right[self.free], transposed)
        return answer

    def _factored(self) -> Factors:
        return Factors(submatrix(self._jacobian, self.free))

    def _onto(self, x: Array) -> Array:
        region, onto = self._region, np.zeros(len(x))
        bounds = self.binding & (region.source < len(x))
        held = region.source[bounds]
        onto[held] = region.sign[bounds] * region.offsets[bounds] - x[held]
        return onto
