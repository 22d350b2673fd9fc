"""A feasible set with general rows, small enough for dense algebra."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from grsaa.core.arrays import Array, Mask, max_norm
from grsaa.core.matrices import Factors, Matrix, dense
from grsaa.core.sets.region import EMPTY, Face, Region

# Rows that agree to so many digits are the same row, and a set this thin has no interior.
_RANK_CUTOFF = _NO_ROOM = 1e-9
_REMEMBERED_FACES = 4


class Polyhedron(Region):
    is_box = False

    def __init__(
        self,
        lower: Array,
        upper: Array,
        rows: tuple[Array, Array, Array],
        is_equality: Mask | None = None,
        guess: Array | None = None,
    ) -> None:
        """Give `is_equality` if it is known already and the origin is an interior point.

        A `guess` well inside rules out implicit equalities, which spares a linear programme.
        """
        super().__init__(lower, upper, rows)
        self._lengths = np.linalg.norm(self.normals, axis=1)
        self._unit_normals = self.normals / self._lengths[:, None]
        self._faces: list[tuple[Mask, Array]] = []
        self._bases: dict[bytes, tuple[Array, Array]] = {}
        self._inner_point: Array | None = None
        self._member = guess if guess is not None and self.holds(guess) else None
        if is_equality is not None:
            self.is_equality, self._inner_point = is_equality, np.zeros(len(lower))
        elif not (self.is_unconstrained or (guess is not None and self._is_well_inside(guess))):
            self._inner_point = self._find_interior()

    @property
    def face_cost(self) -> float:
        """It takes a least-distance problem and two singular value decompositions."""
        return 2 * len(self.lower) ** 2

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
        multipliers: Array = self._unit_multipliers(excess) / self._lengths
        return multipliers

    def face(self, binding: Mask, units: Array) -> Array:
        basis = super().face(binding, units)
        rows = self.normals[binding & (self.source >= len(units))] @ basis
        rows = rows[rows.any(axis=1)]
        if not rows.size:
            return basis
        _, sizes, right = np.linalg.svd(rows / np.linalg.norm(rows, axis=1, keepdims=True))
        along: Array = basis @ right[np.count_nonzero(sizes > _RANK_CUTOFF) :].T
        return along

    def on_face(self, jacobian: Matrix, binding: Mask, units: Array) -> Face:
        return _SlantedFace(self, dense(jacobian), binding, *self._frame(binding, units))

    def binding_among(self, x: Array, value: Array, active: Mask) -> Mask:
        from scipy.optimize import nnls

        binding, normals = active.copy(), self._unit_normals[active]
        scaled = value / (max_norm(value) or 1.0)
        binding[active] = nnls(normals.T, -scaled, maxiter=100 * len(normals))[0] > 0
        return binding

    def projector(self, binding: Mask) -> tuple[Callable[[Array], Array], bool]:
        basis = self._frame(binding, np.ones(len(self.lower)))[0]
        return lambda vector: basis @ (basis.T @ vector), not basis.size

    def _frame(self, binding: Mask, units: Array) -> tuple[Array, Array]:
        """A basis of the face, and the map from its inequalities' slacks to a move onto it."""
        # Any basis will do that suits the units to within a few powers of ten.
        powers = np.frexp(units)[1]
        powers = (powers - powers.min()) // 8
        if (key := binding.tobytes() + powers.tobytes()) not in self._bases:
            if len(self._bases) > 64:
                self._bases.clear()
            basis = self.face(binding, 256.0**powers)
            self._bases[key] = basis, _pseudo_inverse(self.normals[binding])
        return self._bases[key]

    def _moved_inside(self, x: Array, units: Array) -> Array:
        if self._inner_point is None:
            self._inner_point = self._find_interior()
        inward = self._inner_point - x
        return self.clip(x + 0.1 * inward / max(1.0, max_norm(inward / units)))

    def _is_well_inside(self, x: Array) -> bool:
        return bool((self.slack(x) > 1e-6 * (np.abs(self.normals) @ np.abs(x))).all())

    def _unit_multipliers(self, excess: Array) -> Array:
        """Multipliers of the shortest correction that removes every `excess`."""
        multipliers = np.zeros(len(excess))
        if not self.is_equality.any() and excess.max(initial=0.0) <= 0:
            return multipliers
        # Successive projections mostly end on the same face, where one product confirms it.
        for binding, inverse in self._faces:
            correction = inverse @ excess[binding]
            multipliers[binding] = correction @ inverse
            remaining = excess - self._unit_normals @ correction
            is_outside = remaining > np.where(binding, 1e-13 * max_norm(correction), 0.0)
            if not (is_outside.any() or (multipliers[~self.is_equality] < 0).any()):
                return multipliers
            multipliers[binding] = 0
        return self._multipliers_afresh(excess)

    def _multipliers_afresh(self, excess: Array) -> Array:
        """Lawson and Hanson's least-distance problem finds the inequalities that bind.

        Equalities are met first and taken out, because a pair of opposite inequalities is empty
        to within rounding.
        """
        from scipy.optimize import nnls

        normals = self._unit_normals
        onto_equalities = self._equality_inverse @ excess[self.is_equality]
        rest = (excess - normals @ onto_equalities)[~self.is_equality]
        binding = self.is_equality.copy()
        multipliers = np.zeros(len(excess))
        if (worst := rest.max(initial=0.0)) > 0:
            along = normals[~self.is_equality] @ self._hull
            system = np.vstack([-along.T, np.maximum(rest / worst, -1e100)])
            scale = np.maximum(np.linalg.norm(system, axis=0), 1)
            target = np.append(np.zeros(len(system) - 1), 1.0)
            weights = nnls(system / scale, target, maxiter=100 * len(rest) + 100)[0] / scale
            binding[~self.is_equality] = weights > 0
        inverse = _pseudo_inverse(normals[binding])
        correction = inverse @ excess[binding]
        multipliers[binding] = correction @ inverse
        self._faces = [(binding, inverse), *self._faces[: _REMEMBERED_FACES - 1]]
        if (multipliers[~self.is_equality] < -1e-9 * max_norm(multipliers)).any():
            # Dependent inequalities have many sets of multipliers; choose one of the right signs.
            both = np.vstack([normals[binding], -normals[self.is_equality]])
            weights = nnls(both.T, correction, maxiter=100 * len(both))[0]
            multipliers[binding] = weights[: np.count_nonzero(binding)]
            multipliers[self.is_equality] -= weights[np.count_nonzero(binding) :]
        return multipliers

    @cached_property
    def _hull(self) -> Array:
        return self.face(self.is_equality, np.ones(len(self.lower)))

    @cached_property
    def _equality_inverse(self) -> Array:
        return _pseudo_inverse(self._unit_normals[self.is_equality])

    def _find_interior(self) -> Array:
        """A point as far inside as possible. Implicit equalities are marked on the way."""
        from scipy.optimize import linprog

        n, (scaled, corner, units) = len(self.lower), self.balanced(self._member)
        lengths = np.linalg.norm(scaled.normals, axis=1)
        normals, offsets = scaled.normals / lengths[:, None], scaled.offsets / lengths
        if self._member is not None:
            offsets = np.maximum(offsets, 0)
        while True:
            answer = linprog(
                np.append(np.zeros(n), -1.0),
                A_ub=np.column_stack([normals, ~self.is_equality]),
                b_ub=offsets,
                bounds=[(None, None)] * n + [(0, 1)],
                options={"primal_feasibility_tolerance": _NO_ROOM},
            )
            if answer.x is None:
                raise ValueError(EMPTY)
            # With no room left, an inequality with a multiplier is tight at every point.
            tight = (answer["ineqlin"].marginals < -1e-9) & ~self.is_equality
            if answer.x[-1] > _NO_ROOM or not tight.any():
                return np.asarray(corner + units * answer.x[:n], dtype=np.float64)
            self.is_equality = self.is_equality | tight


class _SlantedFace(Face):
    def __init__(
        self, region: Region, jacobian: Array, binding: Mask, basis: Array, onto_face: Array
    ) -> None:
        self._basis, self._onto_face = basis, onto_face
        super().__init__(region, jacobian, binding)
        self.free = np.abs(basis).sum(axis=1) > 0

    def inverse(self, right: Array, transposed: bool = False) -> Array:
        return self._basis @ self._factors.solve(self._basis.T @ right, transposed)

    def _multipliers(self, value: Array) -> Array:
        return -value @ self._onto_face

    def _factored(self) -> Factors:
        return Factors(self._basis.T @ self._jacobian @ self._basis)

    def _onto(self, x: Array) -> Array:
        onto = self._onto_face @ self._region.slack(x)[self.binding]
        # An unknown on its bound must land there exactly.
        return np.where(self._region.free(self.binding), onto, super()._onto(x))


def _pseudo_inverse(rows: Array) -> Array:
    """Of the same rank as their face's basis implies."""
    if not len(rows):
        return rows.T
    lengths = np.linalg.norm(rows, axis=1)
    return np.asarray(
        np.linalg.lstsq(rows / lengths[:, None], np.diag(1 / lengths), _RANK_CUTOFF)[0]
    )
