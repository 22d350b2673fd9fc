"""The usual certificate: F is linear beside x, over a range far larger than its residual.

That is the hypothesis of Kantorovich's theorem, which then puts a root beside x (Ortega, Amer.
Math. Monthly 75, 1968). A Jacobian only says where to look: along a move that ought to change every
equation by many times its residual. The evidence is the change that f then shows, on both sides. A
tail, a near miss, a pole and a wrong `jac` all fail that.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from grsaa.arrays import Array, every, generic_direction, max_norm, ratio
from grsaa.judge import tolerances
from grsaa.judge.point import Point
from grsaa.judge.tolerances import DEFAULT_TOL, Tolerances, shared
from grsaa.matrices import finite_part, is_finite
from grsaa.sampling.means import SampleMean
from grsaa.sampling.rows import Rows

# The range over which F must be linear, in residuals and in roundings; and how linear.
_RESIDUALS, _ROUNDINGS, _MISFIT = 30, 300, 0.1
# A subsample's change counts only if it is this many times its own standard error.
SIGNIFICANT = 4.5
# Noise is looked for only where the step or the residual is already this small a share.
_NOISE_SUSPECTED = 1e-3
# From this many unknowns, Krylov's method is tried before a Jacobian by differences.
_MANY_UNKNOWNS, _KRYLOV_STEPS = 40, 40


class Slopes:
    """The Jacobian of `mean` at the point, with Newton's step and the tolerances that follow."""

    def __init__(self, point: Point, mean: SampleMean) -> None:
        x, contact = point.x, point.contact
        self.point, self.mean = point, mean
        self.jacobian = finite_part(mean.linearise(x)[1])
        self.units = mean.differences.units(x)
        point.evaluator.monitor.check_time()
        self.face = point.region.on_face(self.jacobian, contact.walls, self.units)
        self.step = -self.face.inverse(point.left)
        self.tolerances = Tolerances.at(
            point.evaluator, x, point.value, point.magnitude, self.jacobian, contact.is_mixed
        )

    @property
    def may_be_noise(self) -> bool:
        """Whether errors in f itself could be all that is left."""
        point = self.point
        if not self.face.is_regular or (np.abs(point.left) <= self.tolerances.rounding).all():
            return False
        is_faint = np.abs(point.left) <= _NOISE_SUSPECTED * point.magnitude + DEFAULT_TOL
        is_short = self.step.any() and max_norm(self.step / self.units) <= _NOISE_SUSPECTED
        return bool(is_faint.all() or is_short)

    def cross_zero(self, noise: Array | None = None) -> bool:
        """Whether x is settled and F is linear beside it, up to rounding and this `noise`."""
        point, limits = self.point, self.tolerances
        if noise is not None:
            blur = np.maximum(limits.rounding, noise)
            limits = Tolerances(blur, np.maximum(limits.residual, blur), limits.step)
        if not (self.face.is_regular and limits.admit(point.left, self.step)):
            return False
        if point.contact.is_vertex:
            return True
        if not every((sizes := limits.rounding) > 0):
            sizes = np.where(sizes > 0, sizes, 1e-16 * (abs(self.jacobian) @ self.units) + 1e-200)
        # One round of inverse iteration turns the move towards the direction of least slope.
        wanted, felt = _range(point, sizes), (1 / sizes) @ abs(self.jacobian)
        move = self.face.inverse(wanted) * felt
        weights = self.face.inverse(move * (felt / max_norm(move)), transposed=True)
        move = self.face.inverse(np.copysign(wanted, weights))
        if self.mean is point.full:
            return _is_linear(point, self.mean, move, self.jacobian.dot)
        if len(move) > _MANY_UNKNOWNS:
            return _is_linear(point, self.mean, move, self.jacobian.dot, weights)
        return _is_linear(point, self.mean, move, self.jacobian.dot) and self._rows_agree(wanted)

    def _rows_agree(self, changes: Array) -> bool:
        """Whether the subsample's Jacobian stands out from its own noise, in every direction.

        Each row's Jacobian is measured as a multiple E + 1 of the mean one. The eigenvalues of the
        mean of E² are then the squared relative scatters.
        """
        point, (share, rows) = self.point, self.mean.groups[0]
        assert isinstance(rows, Rows)
        ends = point.region.clip(point.x + self.face.inverse(np.diag(changes)).T)
        here = point.evaluator.values(point.x, rows).copy()
        by_row = np.array([point.evaluator.values(end, rows) - here for end in ends])
        n = len(changes)
        by_row = (point.contact.along(by_row.reshape(-1, n).T).T / changes).reshape(n, -1, n)
        weights = np.ones((len(rows), 1)) if rows.weights is None else rows.weights[:, None]
        by_row -= (weights.T @ by_row) / rows.mass
        squares = (by_row * weights).reshape(n, -1) @ by_row.transpose(1, 0, 2).reshape(-1, n)
        limit = rows.effective_size / (SIGNIFICANT * share) ** 2 / rows.mass
        if max_norm(np.abs(squares).sum(axis=0)) < limit:
            return True
        return is_finite(squares) and max_norm(np.abs(np.linalg.eigvals(squares))) < limit

    def noise(self) -> Array:
        """On the scale of Newton's step, which it may have kept from dying out."""
        lengths = 3 * np.abs(self.step) + tolerances.resolution(self.point.x, 0.0)
        return self.point.noise(self.mean, lengths)


def crosses_without_jacobian(point: Point, mean: SampleMean) -> bool:
    """The same certificate for many unknowns. GMRES finds the move in a few evaluations."""
    x, region = point.x, point.region
    if len(x) < _MANY_UNKNOWNS or mean.has_jacobian or not region.is_box or point.contact.is_vertex:
        return False
    from scipy.sparse.linalg import LinearOperator, gmres

    loose, spread = ~point.contact.is_held, tolerances.scatter(point.value, point.magnitude)
    limits = np.minimum(DEFAULT_TOL, tolerances.residual_limit(spread, 0 * x) / 100)
    if not (spread[loose].all() and (np.abs(point.left) <= limits).all()):
        return False
    # Scaled alike on both sides, which keeps the Jacobian of a gradient symmetric.
    scale, here = np.where(loose, 1 / spread, 0.0), mean.value(x)
    units = np.minimum(np.abs(x) + np.abs(x).mean(), 1.0)

    def times(way: Array) -> Array:
        length = 1e-7 / max(max_norm(scale * way / units), 1e-300)
        return scale * (mean.value(region.clip(x + length * scale * way)) - here) / length

    blur = tolerances.rounding(point.evaluator, point.magnitude)
    wanted = loose * _range(point, blur)
    operator = LinearOperator((len(x), len(x)), times, dtype=float)
    way, failed = gmres(operator, scale * wanted, rtol=1e-4, restart=_KRYLOV_STEPS, maxiter=1)
    move = scale * way
    if failed or max_norm(move / units) > _RESIDUALS * 1e-5:
        return False
    if (region.clip(x + move) != x + move).any() or (region.clip(x - move) != x - move).any():
        return False
    weights = None if mean is point.full else move
    return _is_linear(point, mean, move, lambda taken: np.sign(taken @ move) * wanted, weights)


def _range(point: Point, sizes: Array) -> Array:
    """A change in F far beyond its residual and its rounding, in no special direction."""
    times = _RESIDUALS * max_norm(ratio(point.left, sizes)) + _ROUNDINGS
    return 2 * times * sizes * generic_direction(len(sizes))


def _is_linear(
    point: Point,
    mean: SampleMean,
    move: Array,
    promise: Callable[[Array], Array],
    weights: Array | None = None,
) -> bool:
    """Whether F changes as promised. A subsample's rows must also agree, when thus weighted."""
    x, contact, here = point.x, point.contact, mean.value(point.x)
    allowed = shared(_MISFIT * np.abs(contact.along(promise(move))), contact.is_mixed)
    ends = [point.region.clip(x + side * move) for side in (1, -1)]
    if weights is None:
        values = mean.values(np.array(ends))
    else:
        groups: Any = mean.groups
        terms = [[point.evaluator.values(end, rows).copy() for end in ends] for _, rows in groups]
        values = np.zeros((2, len(x)))
        for (share, rows), sides in zip(groups, terms, strict=True):
            values += share * np.array([rows.total(side) for side in sides])
    for end, there in zip(ends, values, strict=True):
        if not every(np.abs(contact.along(there - here - promise(end - x))) <= allowed):
            return False
    if weights is None:
        return True
    # Only the first group is a sample. Any other holds all the rare rows.
    (share, rows), change = groups[0], (values[0] - values[1]) @ weights
    by_row = ((terms[0][0] - terms[0][1]) @ weights / change)[:, None]
    deviations = by_row - rows.total(by_row) / rows.mass
    variance = rows.total(deviations * deviations)[0] * rows.mass * share**2
    return bool(variance * SIGNIFICANT**2 < rows.effective_size)
