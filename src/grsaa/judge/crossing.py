"""The usual certificate: F is linear beside x, over a range far larger than its residual.

That is the hypothesis of Kantorovich's theorem, which then puts a root beside x (Ortega, Amer.
Math. Monthly 75, 1968). A Jacobian only says where to look: along a move that ought to change every
equation by many times its residual. The evidence is the change that f then shows, on both sides. A
tail, a near miss, a pole and a wrong `jac` all fail that.
"""

from collections.abc import Callable

import numpy as np

from grsaa.arrays import Array, generic_direction, max_norm, ratio
from grsaa.judge import tolerances
from grsaa.judge.point import Point
from grsaa.judge.tolerances import DEFAULT_TOL, Tolerances, shared
from grsaa.matrices import finite_part
from grsaa.sampling.means import SampleMean
from grsaa.sampling.roughness import rounding_noise
from grsaa.sampling.rows import Rows

# The range over which F must be linear, in residuals and in roundings; and how linear.
_RESIDUALS, _ROUNDINGS, _MISFIT = 30, 300, 0.1
# A subsample's change counts only if it is this many times its own standard error.
SIGNIFICANT = 4.5
# Noise is looked for only where the step or the residual is already this small a share.
_NOISE_SUSPECTED, _NOISE_DEVIATIONS = 1e-3, 4
# From this many unknowns, Krylov's method is tried before a Jacobian by differences.
_MANY_UNKNOWNS, _KRYLOV_STEPS = 40, 25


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
    def is_nearly_settled(self) -> bool:
        """Whether errors in f itself could be all that is left."""
        point = self.point
        is_faint = np.abs(point.left) <= _NOISE_SUSPECTED * point.magnitude + DEFAULT_TOL
        is_short = self.step.any() and max_norm(self.step / self.units) <= _NOISE_SUSPECTED
        return bool(is_faint.all() or is_short)

    def cross_zero(self, noise: Array | None = None) -> bool:
        """Whether x is settled and F is linear beside it, up to rounding and this `noise`."""
        point, limits = self.point, self.tolerances
        if noise is not None:
            limits = Tolerances(*(np.maximum(part, noise) for part in limits[:2]), limits.step)
        if not (self.face.is_regular and limits.admit(point.left, self.step)):
            return False
        if point.contact.is_vertex:
            return True
        sizes = np.where(limits.rounding > 0, limits.rounding, 1e-16 * self._slopes())
        move = self.face.inverse(_range(point, sizes))
        weights = None
        if self.mean is not point.full:  # each row's change, as a move along this one
            felt = (1 / (sizes + 1e-300)) @ abs(self.jacobian)
            weights = self.face.inverse(move * felt * felt, transposed=True)
        return _is_linear(point, self.mean, move, self.jacobian.dot, weights)

    def noise(self) -> Array:
        """Rounding that no size reveals, as from cancellation or a solver inside f."""
        point, region = self.point, self.point.region
        share = max_norm(self.step / self.units)
        share = 3 * share if 1e-14 < share <= _NOISE_SUSPECTED else 1e-7
        move = share * self.units * generic_direction(len(point.x))
        move[np.minimum(point.x - region.lower, region.upper - point.x) < 10 * np.abs(move)] = 0
        noise = _NOISE_DEVIATIONS * rounding_noise(point.evaluator, point.x, move)
        return shared(noise, point.contact.is_mixed)

    def _slopes(self) -> Array:
        slopes: Array = abs(self.jacobian) @ self.units
        return slopes


def crosses_without_jacobian(point: Point, mean: SampleMean) -> bool:
    """The same certificate for many unknowns. GMRES finds the move in a few evaluations."""
    x, region, loose = point.x, point.region, ~point.contact.is_held
    if len(x) < _MANY_UNKNOWNS or mean.has_jacobian or not region.is_box or not loose.any():
        return False
    from scipy.sparse.linalg import LinearOperator, gmres

    spread = tolerances.scatter(point.value, point.magnitude)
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
    operator = LinearOperator((len(x), len(x)), times, dtype=float)  # type: ignore[call-overload]
    way, failed = gmres(operator, scale * wanted, rtol=0.01, restart=_KRYLOV_STEPS, maxiter=1)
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
    weights: Array | None,
) -> bool:
    """Whether F changes as promised. A subsample's rows must also agree, when thus weighted."""
    x, contact, here = point.x, point.contact, mean.value(point.x)
    allowed = shared(_MISFIT * np.abs(contact.along(promise(move))), contact.is_mixed)
    terms, (share, rows) = [], mean.groups[0]
    for side in (1, -1):
        end = point.region.clip(x + side * move)
        if weights is None or not isinstance(rows, Rows):
            there = mean.values(end[None])[0]
        else:
            terms.append(point.evaluator.values(end, rows))
            there = share * rows.total(terms[-1])
        if not (np.abs(contact.along(there - here - promise(end - x))) <= allowed).all():
            return False
    if weights is None or not isinstance(rows, Rows):
        return True
    return bool(significance(((terms[0] - terms[1]) @ weights)[:, None], rows)[0] > SIGNIFICANT)


def significance(changes: Array, rows: Rows) -> Array:
    """The mean of each column, in its own standard errors."""
    changes = changes / (np.abs(changes).max(axis=0) + 1e-300)
    mean = rows.total(changes) / rows.mass
    variance = rows.total((changes - mean) ** 2) / rows.mass
    errors: Array = mean / np.sqrt(variance / rows.effective_size + 1e-300)
    return errors
