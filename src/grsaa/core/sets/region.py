"""The feasible set: all of Rⁿ or a box. `Polyhedron` adds general rows."""

from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from grsaa.core.arrays import EPS, Array, Indices, Mask, every, frozen, max_norm, some
from grsaa.core.matrices import Factors, Matrix, dense, submatrix
from grsaa.core.sets.balancing import balancing


class Multipliers(NamedTuple):
    """F(x) − lower + upper + Aᵀ·constraints = 0 at a solution, with A the constraints' Jacobian.

    Attributes:
        lower, upper: Those of the bounds. They are non-negative.
        constraints: Those of the constraints, in the order given. An entry is positive where its
            upper limit binds, and negative where its lower limit does.
    """

    lower: Array
    upper: Array
    constraints: Array


EMPTY = "the feasible set is empty: no point satisfies all bounds and constraints"


class Contact(NamedTuple):
    """The active set at a point, and what it leaves of F.

    Attributes:
        active: The inequalities that x lies on.
        binding: Those of them that have a positive multiplier, or are equalities.
        along: Projects a vector, or each column, on the face of the binding inequalities.
        projected_residual: That projection of F.
        is_held: The unknowns that a binding bound fixes.
        is_mixed: The free unknowns in binding general rows; None if no general row is active.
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

    Each finite limit is one inequality of normals·x ≤ offsets, and its `source` is the number of
    its unknown, or n plus that of its row. `is_equality` marks those that are active at every
    feasible point, whether stated as equalities or implicit. The last `multiplier_count` unknowns
    are not the user's, but the multipliers of nonlinear constraints.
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

    @property
    def face_cost(self) -> float:
        """Finding a face and factoring on it, in rows of a typical f, as roughly measured."""
        return len(self.lower) ** 2 / 50

    def rescaled(self, origin: Array, units: Array) -> "Region":
        """This set in the coordinates (x − origin)/units. `origin` must be in its interior."""
        return Region((self.lower - origin) / units, (self.upper - origin) / units)

    def holds(self, x: Array) -> bool:
        """Whether x is in the set, but for the rounding of the rows."""
        terms = np.append(np.abs(x), abs(self.matrix) @ np.abs(x))[self.source]
        return every(self.slack(x) >= -len(x) * EPS * terms)

    @property
    def corner(self) -> Array:
        """The point within the bounds that is nearest to 0."""
        return self.clip(np.zeros(len(self.lower)))

    def right_hand_sides(self, corner: Array) -> tuple[Matrix, Array]:
        """The sparse rows, and for each the way from this point to its nearer limit."""
        from scipy import sparse

        low, high = (side - self.matrix @ corner for side in (self.row_lower, self.row_upper))
        nearest = np.where(np.abs(low) < np.abs(high), low, high)
        return sparse.csr_array(self.matrix), np.where(np.isfinite(nearest), nearest, 0.0)

    def balanced(self, origin: Array | None = None) -> "tuple[Region, Array, Array]":
        """For a linear programme, whose tolerances are absolute: `in_units` that the rows suggest.

        Returns it with its origin and its units.
        """
        scales, units = balancing(*self.right_hand_sides(self.corner))
        origin = self.corner if origin is None else origin
        return self.in_units(origin, units, scales), origin, units

    def in_units(self, origin: Array, units: Array, scales: Array) -> "Region":
        """The bare limits on (x − origin)/units, with each row multiplied by its scale."""
        from scipy import sparse

        rows = (
            sparse.diags_array(scales) @ sparse.csr_array(self.matrix) @ sparse.diags_array(units)
        )
        low, high = (
            scales * (side - self.matrix @ origin) for side in (self.row_lower, self.row_upper)
        )
        return Region(
            (self.lower - origin) / units, (self.upper - origin) / units, (rows, low, high)
        )

    def in_dense_form(self) -> "Region":
        """The same set, able to serve a homotopy."""
        return self

    def outward(self, move: Array) -> Array:
        """How far a move goes along each inequality's outward normal."""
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
        """Each inequality's multiplier in that projection."""
        return np.maximum(self.outward(move) - self.slack(x), 0)

    def residual_norm(self, x: Array, value: Array) -> float:
        """The maximum norm of x − proj(x − F), without the rounding of forming x − F."""
        size = max_norm(value)
        if self.is_unconstrained or size == np.inf:
            return size
        return max_norm(self.feasible_move(x, -value))

    def natural_residual(self, x: Array, value: Array, reach: Array | None = None) -> Array:
        """(x − proj(x − reach·F))/reach, which is zero just at a solution.

        `reach` turns F into a distance, so that an inequality does not count just for being near.
        Only a box allows one for each equation.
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
        """The inequalities with a positive multiplier at a solution x, and the equalities."""
        return (self.projection_multipliers(x, -value) > 0) | self.is_equality

    def contact(self, x: Array, value: Array, radius: Array) -> Contact:
        """An inequality is active if moves of each unknown by its `radius` reach it."""
        if self.is_unconstrained:
            none = self.is_equality
            return Contact(none, none, lambda v: v, value, np.zeros(len(x), bool))
        if not self.is_box:  # a projection leaves the rounding of the largest unknown in all
            radius = np.append(radius + 1e-14 * max_norm(x), abs(self.matrix) @ radius)
        slack, reach = self.slack(x), radius[self.source]
        active = (slack <= reach) | self.is_equality
        is_general = active & (self.source >= len(x))
        if not some(is_general):
            binding = (active & (self.outward(value) < 0)) | self.is_equality
            free = self.free(binding)
            return Contact(
                active, binding, lambda v: (v.T * free).T, free * value, ~free, None, not some(free)
            )
        binding = self.binding_among(x, value, active) | self.is_equality
        free = self.free(binding)
        along, is_vertex = self.projector(binding)
        rows = self.matrix[self.source[binding & is_general] - len(x)]
        is_mixed = free & (np.ones(rows.shape[0]) @ abs(rows) > 0)
        is_feasible = bool((slack >= -reach).all())
        return Contact(
            active, binding, along, along(value), ~free, is_mixed, is_vertex, is_feasible
        )

    def binding_among(self, x: Array, value: Array, active: Mask) -> Mask:
        """The active inequalities with a positive multiplier, where some are general rows."""
        raise NotImplementedError

    def projector(self, binding: Mask) -> tuple[Callable[[Array], Array], bool]:
        """The orthogonal projection on their face, and whether that is a vertex."""
        raise NotImplementedError

    def normals_of(self, chosen: Mask) -> Array:
        return self.normals[chosen] if chosen.any() else np.empty((0, len(self.lower)))

    def free(self, binding: Mask) -> Mask:
        """The unknowns that none of these inequalities holds at a bound."""
        free = ~np.zeros(len(self.lower), dtype=bool)
        if some(binding):
            free[self.source[binding & (self.source < len(free))]] = False
        return free

    def face(self, binding: Mask, units: Array) -> Array:
        """Columns spanning the moves along their face, orthonormal when measured in `units`."""
        return np.diag(units)[:, self.free(binding)]

    def on_face(self, jacobian: Matrix, binding: Mask, units: Array) -> "Face":
        return Face(self, jacobian, binding)

    def multipliers(self, x: Array, value: Array) -> Multipliers:
        n = len(x)
        if self.is_unconstrained and max_norm(value) < np.inf:
            zeros = frozen(np.zeros(n))
            return Multipliers(zeros, zeros, frozen(np.zeros(len(self.row_lower))))
        net = np.zeros(n + len(self.row_lower))
        if max_norm(value) == np.inf:
            net[:] = np.nan
        else:
            np.add.at(net, self.source, self.sign * self.projection_multipliers(x, -value))
        parts = Multipliers(np.maximum(-net[:n], 0) + 0.0, np.maximum(net[:n], 0), net[n:])
        for part in parts:
            part.flags.writeable = False
        return parts

    def interior(self, x: Array, units: Array) -> Array:
        """x if it is in the set's relative interior, otherwise such a point."""
        x = self.project(x)
        sizes = np.append(np.abs(x), abs(self.matrix) @ np.abs(x))
        if (self.slack(x) > 1e-9 * sizes[self.source])[~self.is_equality].all():
            return x
        return self._moved_inside(x, units)

    def _moved_inside(self, x: Array, units: Array) -> Array:
        margin = 0.05 * np.minimum(units, self.upper - self.lower)
        return np.clip(x, self.lower + margin, self.upper - margin)


class Face:
    """A Jacobian restricted to the face on which some inequalities are binding, factored once."""

    def __init__(self, region: Region, jacobian: Matrix, binding: Mask) -> None:
        self._region, self._jacobian, self.binding = region, jacobian, binding
        self.free = region.free(binding)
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
        """Whether that move stays in the set, with no negative multiplier."""
        region, binding = self._region, self.binding
        is_inside = (region.outward(move) <= region.slack(x)) | binding | region.is_equality
        if not (every(is_inside) and some(binding)):
            return every(is_inside)
        multipliers = self._multipliers(value + self._jacobian @ move)
        return every((multipliers >= 0) | region.is_equality[binding])

    def _multipliers(self, value: Array) -> Array:
        multipliers: Array = -self._region.outward(value)[self.binding]
        return multipliers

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
