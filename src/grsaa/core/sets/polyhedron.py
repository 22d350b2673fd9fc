"""A feasible set with general rows, small enough for dense algebra."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from grsaa.core.arrays import Array, Mask, max_norm
from grsaa.core.matrices import Factors, Matrix, dense
from grsaa.core.sets.region import EMPTY, Face, Region

_RANK_CUTOFF = 1e-10
_REMEMBERED_FACES = 4


class Polyhedron(Region):
    is_box = False

    def __init__(
        self,
        lower: Array,
        upper: Array,
        rows: tuple[Array, Array, Array],
        pinned: Mask | None = None,
        guess: Array | None = None,
    ) -> None:
        """Give `pinned` if it is known already and the origin is an interior point.

        A `guess` well inside shows that no wall is pinned, which spares a linear programme.
        """
        super().__init__(lower, upper, rows)
        self._lengths = np.linalg.norm(self.normals, axis=1)
        self._unit_normals = self.normals / self._lengths[:, None]
        self._faces: list[tuple[Mask, Array]] = []
        self._bases: dict[bytes, tuple[Array, Array]] = {}
        self._inner_point: Array | None = None
        if pinned is not None:
            self.is_equality, self._inner_point = pinned, np.zeros(len(lower))
        elif not (self.is_unconstrained or (guess is not None and self._is_well_inside(guess))):
            self._inner_point = self._find_interior()

    def rescaled(self, origin: Array, units: Array) -> "Polyhedron":
        matrix, shift = self.matrix * units, self.matrix @ origin
        lengths = np.linalg.norm(matrix, axis=1)
        lengths[lengths == 0] = 1
        low, high = ((side - shift) / lengths for side in (self.row_lower, self.row_upper))
        lower, upper = ((side - origin) / units for side in (self.lower, self.upper))
        return Polyhedron(lower, upper, (matrix / lengths[:, None], low, high), self.is_equality)

    def outward(self, move: Array) -> Array:
        return self.normals @ move

    def feasible_move(self, x: Array, move: Array) -> Array:
        return move - self.projection_multipliers(x, move) @ self.normals

    def projection_multipliers(self, x: Array, move: Array) -> Array:
        excess = (self.normals @ move - self.slack(x)) / self._lengths
        push: Array = self._unit_pushes(excess) / self._lengths
        return push

    def face(self, walls: Mask, units: Array) -> Array:
        basis = super().face(walls, units)
        rows = self.normals[walls & (self.source >= len(units))] @ basis
        rows = rows[rows.any(axis=1)]
        if not rows.size:
            return basis
        _, sizes, right = np.linalg.svd(rows / np.linalg.norm(rows, axis=1, keepdims=True))
        along: Array = basis @ right[np.count_nonzero(sizes > _RANK_CUTOFF) :].T
        return along

    def on_face(self, jacobian: Matrix, walls: Mask, units: Array) -> Face:
        return _SlantedFace(self, dense(jacobian), walls, *self._frame(walls, units))

    def pressed(self, x: Array, value: Array, active: Mask) -> Mask:
        from scipy.optimize import nnls

        walls, normals = active.copy(), self._unit_normals[active]
        force = value / (max_norm(value) or 1.0)
        walls[active] = nnls(normals.T, -force, maxiter=100 * len(normals))[0] > 0
        return walls

    def projector(self, walls: Mask) -> tuple[Callable[[Array], Array], bool]:
        basis = self._frame(walls, np.ones(len(self.lower)))[0]
        return lambda vector: basis @ (basis.T @ vector), not basis.size

    def _frame(self, walls: Mask, units: Array) -> tuple[Array, Array]:
        """A basis of the face, and the map from the walls' slacks to a move onto it."""
        # Any basis will do that suits the units to within a few powers of ten.
        powers = np.frexp(units)[1]
        powers = (powers - powers.min()) // 8
        if (key := walls.tobytes() + powers.tobytes()) not in self._bases:
            if len(self._bases) > 64:
                self._bases.clear()
            basis = self.face(walls, 256.0**powers)
            self._bases[key] = basis, _pseudo_inverse(self.normals[walls])
        return self._bases[key]

    def _moved_inside(self, x: Array, units: Array) -> Array:
        if self._inner_point is None:
            self._inner_point = self._find_interior()
        inward = self._inner_point - x
        return self.clip(x + 0.1 * inward / max(1.0, max_norm(inward / units)))

    def _is_well_inside(self, x: Array) -> bool:
        return bool((self.slack(x) > 1e-6 * (np.abs(self.normals) @ np.abs(x) + 1e-3)).all())

    def _unit_pushes(self, excess: Array) -> Array:
        """Multipliers of the shortest correction that removes every `excess`."""
        push = np.zeros(len(excess))
        if not self.is_equality.any() and excess.max(initial=0.0) <= 0:
            return push
        # Successive projections mostly end on the same face, where one product confirms it.
        for binding, inverse in self._faces:
            correction = inverse @ excess[binding]
            push[binding] = correction @ inverse
            left = excess - self._unit_normals @ correction
            is_outside = left > np.where(binding, 1e-13 * max_norm(correction), 0.0)
            if not (is_outside.any() or (push[~self.is_equality] < 0).any()):
                return push
            push[binding] = 0
        return self._pushes_afresh(excess)

    def _pushes_afresh(self, excess: Array) -> Array:
        """Lawson and Hanson's least-distance problem finds the walls that bind.

        Equalities are met first and taken out, because a pair of opposite walls is empty to
        within rounding.
        """
        from scipy.optimize import nnls

        normals = self._unit_normals
        pinned = normals[self.is_equality]
        rest = (excess - normals @ (self._pinned_inverse @ excess[self.is_equality]))[
            ~self.is_equality
        ]
        binding = self.is_equality.copy()
        push = np.zeros(len(excess))
        if (worst := rest.max(initial=0.0)) > 0:
            along = normals[~self.is_equality] @ self._hull
            system = np.vstack([-along.T, np.maximum(rest / worst, -1e100)])
            scale = np.maximum(np.linalg.norm(system, axis=0), 1)
            target = np.append(np.zeros(len(system) - 1), 1.0)
            weights = nnls(system / scale, target, maxiter=100 * len(rest) + 100)[0] / scale
            binding[~self.is_equality] = weights > 0
        inverse = _pseudo_inverse(normals[binding])
        correction = inverse @ excess[binding]
        push[binding] = correction @ inverse
        self._faces = [(binding, inverse), *self._faces[: _REMEMBERED_FACES - 1]]
        if (push[~self.is_equality] < -1e-9 * max_norm(push)).any():
            # Dependent walls share the push in many ways; choose one with the right signs.
            both = np.vstack([normals[binding], -pinned])
            weights = nnls(both.T, correction, maxiter=100 * len(both))[0]
            push[binding] = weights[: np.count_nonzero(binding)]
            push[self.is_equality] -= weights[np.count_nonzero(binding) :]
        return push

    @cached_property
    def _hull(self) -> Array:
        return self.face(self.is_equality, np.ones(len(self.lower)))

    @cached_property
    def _pinned_inverse(self) -> Array:
        return _pseudo_inverse(self._unit_normals[self.is_equality])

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
                A_ub=np.column_stack([normals, ~self.is_equality]),
                b_ub=offsets,
                bounds=[(None, None)] * n + [(0, 1)],
                options={"primal_feasibility_tolerance": 1e-9},
            )
            if answer.x is None:
                raise ValueError(EMPTY)
            # With no room left, a wall whose multiplier is not zero is tight at every point.
            tight = (answer["ineqlin"].marginals < -1e-9) & ~self.is_equality
            if answer.x[-1] > no_room or not tight.any():
                return np.asarray(units * answer.x[:n], dtype=np.float64)
            self.is_equality = self.is_equality | tight


class _SlantedFace(Face):
    def __init__(
        self, region: Region, jacobian: Array, walls: Mask, basis: Array, to_walls: Array
    ) -> None:
        self._basis, self._to_walls = basis, to_walls
        super().__init__(region, jacobian, walls)
        self.free = np.abs(basis).sum(axis=1) > 0

    def inverse(self, right: Array, transposed: bool = False) -> Array:
        return self._basis @ self._factors.solve(self._basis.T @ right, transposed)

    def _pushes(self, force: Array) -> Array:
        return -force @ self._to_walls

    def _factored(self) -> Factors:
        return Factors(self._basis.T @ self._jacobian @ self._basis)

    def _onto(self, x: Array) -> Array:
        onto = self._to_walls @ self._region.slack(x)[self.binding]
        # An unknown on its bound must land there exactly.
        return np.where(self._region.free(self.binding), onto, super()._onto(x))


def _pseudo_inverse(rows: Array) -> Array:
    return np.asarray(np.linalg.lstsq(rows, np.eye(len(rows)))[0] if len(rows) else rows.T)
