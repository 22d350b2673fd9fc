"""A feasible set with general rows and many unknowns. Nothing here is dense."""

from collections.abc import Callable
from functools import cached_property

import numpy as np
from scipy import sparse

from grsaa.core.arrays import EPS, Array, Mask, generic_direction, max_norm
from grsaa.core.matrices import Factors, Matrix, finite_part, largest_in_rows, submatrix
from grsaa.core.sets.interior_point import InteriorPoint, plus_diagonal, saddle_matrix
from grsaa.core.sets.polyhedron import Polyhedron
from grsaa.core.sets.region import EMPTY, Face, Region

_ACTIVE_SET_ROUNDS = 15
_REGULARISER = 1e-9
_REFINEMENTS = 3


class SparsePolyhedron(Region):
    """Implicit equalities are not looked for: neither method below needs an interior."""

    is_box = False
    is_large = True

    def __init__(
        self, lower: Array, upper: Array, rows: tuple[Matrix, Array, Array], guess: Array | None
    ) -> None:
        super().__init__(lower, upper, (sparse.csr_array(rows[0]), *rows[1:]))
        self._widths = np.append(np.ones(len(lower)), largest_in_rows(self.matrix))[self.source]
        self._last: tuple[bytes, Array] = (b"", np.empty(0))
        self._last_face: SaddleFace | None = None
        self._guess = guess
        if guess is None or not self.holds(guess):
            self._check_not_empty()

    def in_dense_form(self) -> Polyhedron:
        rows = self.matrix.toarray(), self.row_lower, self.row_upper
        return Polyhedron(self.lower, self.upper, rows, guess=self._guess)

    def feasible_move(self, x: Array, move: Array) -> Array:
        net = np.bincount(
            self.source, self.sign * self.projection_multipliers(x, move), self._count
        )
        allowed: Array = move - net[: len(x)] - net[len(x) :] @ self.matrix
        return np.clip(allowed, self.lower - x, self.upper - x)

    def projection_multipliers(self, x: Array, move: Array) -> Array:
        """By active sets from the last face, or else from where an interior path ends."""
        if self._last[0] != (key := x.tobytes() + move.tobytes()):
            guess = self.is_equality if self._last_face is None else self._last_face.binding
            multipliers, is_exact = self._by_active_sets(x, move, guess)
            if not is_exact:
                multipliers = self._by_interior_path(x, move)
            self._last = key, multipliers
        return self._last[1]

    def on_face(self, jacobian: Matrix, binding: Mask, units: Array) -> Face:
        return SaddleFace(self, finite_part(jacobian), binding)

    def binding_among(self, x: Array, value: Array, active: Mask) -> Mask:
        reach = 1e-3 * (max_norm(x) or 1.0) / (max_norm(value) or 1.0)
        return active & self.binding(x, reach * value)

    def projector(self, binding: Mask) -> tuple[Callable[[Array], Array], bool]:
        face = self._last_face
        if face is None or (face.binding != binding).any():
            face = SaddleFace(self, self._identity, binding)
        return face.inverse, max_norm(face.inverse(generic_direction(len(self.lower)))) < 1e-9

    @property
    def _count(self) -> int:
        return len(self.lower) + len(self.row_lower)

    @cached_property
    def _identity(self) -> Matrix:
        return sparse.eye_array(len(self.lower), format="csr")

    def _by_active_sets(self, x: Array, move: Array, binding: Mask) -> tuple[Array, bool]:
        slack = self.slack(x)
        sizes = np.abs(x) + np.abs(move)
        rounding = 8 * EPS * np.append(sizes, abs(self.matrix) @ sizes)[self.source]
        for _ in range(_ACTIVE_SET_ROUNDS):
            if self._last_face is None or (self._last_face.binding != binding).any():
                self._last_face = SaddleFace(self, self._identity, binding)
            allowed, multipliers = self._last_face.move_and_multipliers(x, -move)
            tolerance = rounding + 8 * EPS * max_norm(allowed) * self._widths
            is_outside = self.outward(allowed) - slack > tolerance
            is_negative = (multipliers * self._widths**2 < -tolerance) & ~self.is_equality
            if not (is_outside.any() or is_negative.any()):
                return multipliers, True
            binding = (binding | is_outside) & ~is_negative
        return multipliers, False

    def _by_interior_path(self, x: Array, move: Array) -> Array:
        target = x + move
        path = InteriorPoint(self, lambda y: (y - target, self._identity), self.clip(x))
        binding = self.is_equality
        for iterate in path.steps():
            is_new = (binding != iterate.binding).any()
            binding = iterate.binding
            if iterate.error < 1e-8 and (is_new or iterate.error < 1e-12):
                multipliers, is_exact = self._by_active_sets(x, move, binding)
                if is_exact:
                    return multipliers
            if iterate.error < 1e-15:
                break
        return SaddleFace(self, self._identity, binding).move_and_multipliers(x, -move)[1]

    def _check_not_empty(self) -> None:
        from scipy.optimize import Bounds, LinearConstraint, milp

        scaled = self.balanced()[0]
        rows = LinearConstraint(scaled.matrix, scaled.row_lower, scaled.row_upper)
        bounds = Bounds(scaled.lower, scaled.upper)
        if milp(np.zeros(len(self.lower)), constraints=rows, bounds=bounds).status == 2:
            raise ValueError(EMPTY)


class SaddleFace(Face):
    """The binding rows border the Jacobian, where a basis of the face would be dense.

    A slight shift lets rows depend on each other and solutions be many. Refinement removes its
    effect wherever it was not needed.
    """

    def __init__(self, region: Region, jacobian: Matrix, binding: Mask) -> None:
        n = len(region.lower)
        general = np.flatnonzero(binding & (region.source >= n))
        rows, first = np.unique(region.source[general] - n, return_index=True)
        self._general, self._matrix = general[first], region.matrix[rows]
        super().__init__(region, jacobian, binding)

    @cached_property
    def is_regular(self) -> bool:
        right = np.where(self.free, np.sin(np.arange(1.0, len(self.free) + 1)), 0.0)
        move, by_row = self._solve(right, np.zeros(len(self._general)))
        residual = (right - self._jacobian @ move - by_row @ self._matrix)[self.free]
        return max_norm(residual) < 1e-6

    def move(self, x: Array, value: Array) -> Array:
        return self.move_and_multipliers(x, value)[0]

    def move_and_multipliers(self, x: Array, value: Array) -> tuple[Array, Array]:
        region, onto = self._region, self._onto(x)
        sign = region.sign[self._general]
        room = sign * region.slack(x)[self._general] - self._matrix @ onto
        along, by_row = self._solve(-value - self._jacobian @ onto, room)
        residual = -(value + self._jacobian @ (onto + along) + by_row @ self._matrix)
        multipliers = np.zeros(len(self.binding))
        bounds = np.flatnonzero(self.binding & (region.source < len(x)))
        # Of two bounds that fix one unknown, only one takes the multiplier.
        bounds = bounds[np.unique(region.source[bounds], return_index=True)[1]]
        multipliers[bounds] = region.sign[bounds] * residual[region.source[bounds]]
        multipliers[self._general] = sign * by_row
        return onto + along, multipliers

    def inverse(self, right: Array, transposed: bool = False) -> Array:
        return self._solve(right, np.zeros((len(self._general), *right.shape[1:])), transposed)[0]

    def _factored(self) -> Factors:
        block, rows = submatrix(self._jacobian, self.free), self._matrix[:, self.free]
        slope = max_norm(largest_in_rows(self._jacobian)) or 1.0
        widths = largest_in_rows(self._matrix) if rows.shape[0] else np.empty(0)
        self._exact = saddle_matrix(block, rows, np.zeros(len(widths)))
        shifted = plus_diagonal(block, np.full(block.shape[0], _REGULARISER * slope))
        return Factors(saddle_matrix(shifted, rows, _REGULARISER * widths**2 / slope), trusted=True)

    def _solve(self, top: Array, room: Array, transposed: bool = False) -> tuple[Array, Array]:
        right = np.concatenate([top[self.free], room])
        exact = self._exact.T if transposed else self._exact
        solved = self._factors.solve(right, transposed)
        for _ in range(_REFINEMENTS):
            solved += self._factors.solve(right - exact @ solved, transposed)
        move = np.zeros(top.shape)
        move[self.free] = solved[: len(solved) - len(room)]
        return move, solved[len(solved) - len(room) :]
