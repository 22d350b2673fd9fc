"""The feasible set: all of Rⁿ, a box, or a polyhedron."""

from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from grsaa.arrays import Array, max_norm
from grsaa.multipliers import Multipliers

Mask = NDArray[np.bool_]

_EMPTY = "the feasible set is empty: no point satisfies all bounds and constraints"


class Region:
    """{x : lower ≤ x ≤ upper, row_lower ≤ matrix·x ≤ row_upper}.

    Inside, each finite limit is one *wall*, normals·x ≤ offsets. Walls that no feasible point can
    leave, stated as equalities or not, are *pinned*.
    """

    def __init__(
        self,
        lower: Array,
        upper: Array,
        matrix: Array,
        row_lower: Array,
        row_upper: Array,
        pinned: Mask | None = None,
    ) -> None:
        """Give `pinned` if it is known already and the origin is an interior point."""
        self.lower, self.upper, self.matrix = lower, upper, matrix
        self.row_lower, self.row_upper = row_lower, row_upper
        self.is_box = not len(matrix)
        n = len(lower)
        rows = np.vstack([np.eye(n), matrix])
        low, high = np.concatenate([lower, row_lower]), np.concatenate([upper, row_upper])
        used = rows.any(axis=1)
        void = ~used & ((low > 0) | (high < 0))
        if (void | (low > high) | (low == np.inf) | (high == -np.inf)).any():
            raise ValueError(_EMPTY)
        floors, ceilings = (np.flatnonzero(np.isfinite(side) & used) for side in (low, high))
        self.source = np.concatenate([floors, ceilings])
        self.sign = np.repeat([-1.0, 1.0], [len(floors), len(ceilings)])
        self.normals = self.sign[:, None] * rows[self.source]
        self.offsets = np.concatenate([-low[floors], high[ceilings]])
        self.is_free = not len(self.offsets)
        self._lengths = np.linalg.norm(self.normals, axis=1)
        self.pinned: Mask = (low == high)[self.source] if pinned is None else pinned
        self._inner_point = np.zeros(n)
        if pinned is None and not (self.is_box or self.is_free):
            self._inner_point = self._find_interior()

    @classmethod
    def box(cls, lower: Array, upper: Array) -> "Region":
        return cls(lower, upper, np.empty((0, len(lower))), np.empty(0), np.empty(0))

    def rescaled(self, origin: Array, units: Array) -> "Region":
        """This set in the coordinates (x − origin)/units. `origin` must be in its interior."""
        matrix, shift = self.matrix * units, self.matrix @ origin
        lengths = np.linalg.norm(matrix, axis=1)
        lengths[lengths == 0] = 1
        return Region(
            (self.lower - origin) / units,
            (self.upper - origin) / units,
            matrix / lengths[:, None],
            (self.row_lower - shift) / lengths,
            (self.row_upper - shift) / lengths,
            pinned=self.pinned,
        )

    def slack(self, x: Array) -> Array:
        room: Array = self.offsets - self.normals @ x
        return room

    def clip(self, x: Array) -> Array:
        return x if self.is_free else np.minimum(np.maximum(x, self.lower), self.upper)

    def project(self, x: Array) -> Array:
        return self.clip(x if self.is_box else x + self.feasible_move(x, np.zeros(len(x)))[0])

    def residual(self, x: Array, value: Array) -> float:
        """The maximum norm of x − proj(x − F), without the rounding of forming x − F."""
        size = max_norm(value)
        if self.is_free or size == np.inf:
            return size
        return max_norm(self.feasible_move(x, -value)[0])

    def feasible_move(self, x: Array, move: Array) -> tuple[Array, Array]:
        """The move from x nearest to `move` that ends in the set, and each wall's push on it."""
        excess = self.normals @ move - self.slack(x)
        if self.is_box:
            allowed = np.minimum(np.maximum(move, self.lower - x), self.upper - x)
            return allowed, np.maximum(excess, 0)
        push = self._pushes(excess / self._lengths) / self._lengths
        return move - self.normals.T @ push, push

    def is_open_towards(self, x: Array, direction: Array) -> bool:
        """Whether x can go on for ever in about this direction."""
        far = 1e8 * direction
        return max_norm(self.feasible_move(x, far)[0]) > 0.1 * max_norm(far)

    def face(self, walls: Mask, units: Array) -> Array:
        """Columns spanning the moves along `walls`, orthonormal when measured in `units`."""
        n = len(units)
        free = np.ones(n, dtype=bool)
        free[self.source[walls & (self.source < n)]] = False
        basis = np.diag(units)[:, free]
        rows = self.normals[walls & (self.source >= n)] @ basis
        rows = rows[rows.any(axis=1)]
        if not rows.size:
            return basis
        _, sizes, right = np.linalg.svd(rows / np.linalg.norm(rows, axis=1, keepdims=True))
        along: Array = basis @ right[np.count_nonzero(sizes > 1e-10) :].T
        return along

    def binding(self, x: Array, value: Array) -> Mask:
        """The walls that F presses a solution x against, and the pinned ones."""
        return (self.feasible_move(x, -value)[1] > 0) | self.pinned

    def multipliers(self, x: Array, value: Array) -> Multipliers:
        n = len(x)
        net = np.zeros(n + len(self.matrix))
        if max_norm(value) < np.inf:
            np.add.at(net, self.source, self.sign * self.feasible_move(x, -value)[1])
        else:
            net[:] = np.nan
        parts = Multipliers(np.maximum(-net[:n], 0) + 0.0, np.maximum(net[:n], 0), net[n:])
        for part in parts:
            part.flags.writeable = False
        return parts

    def interior(self, x: Array, units: Array) -> Array:
        """x if it is strictly inside every wall that is not pinned, otherwise such a point."""
        x = self.project(x)
        clearance = 1e-9 * np.abs(self.normals) @ np.abs(x)
        if (self.slack(x) > clearance)[~self.pinned].all():
            return x
        if self.is_box:
            margin = 0.05 * np.minimum(units, self.upper - self.lower)
            return np.clip(x, self.lower + margin, self.upper - margin)
        inward = self._inner_point - x
        return self.clip(x + 0.1 * inward / max(1.0, max_norm(inward / units)))

    def _pushes(self, excess: Array) -> Array:
        """Multipliers of the shortest correction that removes every `excess`.

        Lawson and Hanson's least-distance problem finds the walls that bind. Equalities are met
        first and taken out, because a pair of opposite walls is empty to within rounding.
        """
        from scipy.optimize import nnls

        normals = self.normals / self._lengths[:, None]
        pinned = normals[self.pinned]
        rest = (excess - normals @ np.linalg.lstsq(pinned, excess[self.pinned])[0])[~self.pinned]
        binding = self.pinned.copy()
        push = np.zeros(len(excess))
        if (worst := rest.max(initial=0.0)) > 0:
            along = normals[~self.pinned] @ self._hull
            system = np.vstack([-along.T, rest / worst])
            scale = np.maximum(np.linalg.norm(system, axis=0), 1)
            target = np.append(np.zeros(len(system) - 1), 1.0)
            weights = nnls(system / scale, target, maxiter=100 * len(rest) + 100)[0] / scale
            binding[~self.pinned] = weights > 0
        correction = np.linalg.lstsq(normals[binding], excess[binding])[0]
        push[binding] = np.linalg.lstsq(normals[binding].T, correction)[0]
        if (push[~self.pinned] < -1e-9 * max_norm(push)).any():
            # Dependent walls share the push in many ways; choose one with the right signs.
            both = np.vstack([normals[binding], -pinned])
            weights = nnls(both.T, correction, maxiter=100 * len(both))[0]
            push[binding] = weights[: np.count_nonzero(binding)]
            push[self.pinned] -= weights[np.count_nonzero(binding) :]
        return push

    @cached_property
    def _hull(self) -> Array:
        return self.face(self.pinned, np.ones(len(self.lower)))

    def _find_interior(self) -> Array:
        """A point as far as possible from the walls, pinning those that leave no room."""
        from scipy.optimize import linprog

        n = len(self.lower)
        # The solver drops tiny coefficients, so give each unknown the units that its rows suggest.
        sizes = np.abs(self.matrix).max(axis=0)
        units = 1 / np.where(sizes > 0, sizes, 1)
        lengths = np.linalg.norm(self.normals * units, axis=1)
        normals, offsets = self.normals * units / lengths[:, None], self.offsets / lengths
        no_room = 1e-9 * min(1.0, max_norm(offsets) or 1.0)
        while True:
            answer = linprog(
                np.append(np.zeros(n), -1.0),
                A_ub=np.column_stack([normals, ~self.pinned]),
                b_ub=offsets,
                bounds=[(None, None)] * n + [(0, 1)],
                options={"primal_feasibility_tolerance": 1e-9},
            )
            if answer.x is None:
                raise ValueError(_EMPTY)
            # With no room left, a wall whose multiplier is not zero is tight at every point.
            tight = (answer["ineqlin"].marginals < -1e-9) & ~self.pinned
            if answer.x[-1] > no_room or not tight.any():
                return np.asarray(units * answer.x[:n], dtype=np.float64)
            self.pinned = self.pinned | tight
