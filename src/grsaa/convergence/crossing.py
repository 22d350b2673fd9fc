"""The usual test: F is linear beside x, over a range far larger than its residual.

That is the hypothesis of Kantorovich's theorem, which then puts a root beside x (Ortega, Amer.
Math. Monthly 75, 1968). A Jacobian only says where to look: along moves that ought to change each
equation by many times its residual. The hypothesis is only sampled, by the change that f then shows
on both sides. A root at infinity, a near miss, a pole and a wrong `jac` all fail that.
"""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from grsaa.convergence.point import Point
from grsaa.convergence.tolerances import Tolerances, residual_limit, resolution, rounding
from grsaa.core.arrays import Array, every, generic_direction, max_norm, ratio, some
from grsaa.core.matrices import finite_part, is_finite
from grsaa.core.sampling.assumptions import jacobian_fault
from grsaa.core.sampling.means import SampleMean
from grsaa.core.sampling.rows import Rows
from grsaa.core.sets.region import Face
from grsaa.core.thresholds import CREDIBLE_CHANGE, DEFAULT_TOL

# The range over which F must be linear, in residuals and in roundings; and how linear.
_RESIDUALS, _ROUNDINGS, _NONLINEARITY = 30, 300, 0.3
# A direction with this share of the largest slope may be all the error of the differences.
WEAK = 1e-6
# Noise is looked for only where the step or the residual is already this small a share.
_NOISE_SUSPECTED = 1e-3
# Rounding in f may hide a move of up to this many times the negligible one.
_HIDDEN_MOVES = 10
# Krylov's method gets so many steps, and is tried where a Jacobian by differences takes as many.
_KRYLOV_STEPS = 40
# The changes of single rows are held in chunks of this size, which stay in the cache.
_CHUNK_VALUES = 1 << 19


class LinearModel:
    """The Jacobian of `mean` at the point, with Newton's step and the tolerances that follow."""

    def __init__(self, point: Point, mean: SampleMean, by_differences: bool = False) -> None:
        x, contact = point.x, point.contact
        self.point, self.mean = point, mean
        self.needs_more_rows = False
        self.jacobian = finite_part(mean.differenced(x) if by_differences else mean.linearise(x)[1])
        self.units = mean.differences.units(x)
        point.evaluator.monitor.check_time()
        self.face = point.region.on_face(self.jacobian, contact.binding, self.units)
        self.step = -self.face.inverse(point.projected_residual)
        self.tolerances = point.tolerances(self.jacobian)

    @property
    def may_be_noise(self) -> bool:
        """Whether errors in f itself could be all of the residual."""
        point = self.point
        if not self.face.is_regular or point.is_zero:
            return False
        suspected = _NOISE_SUSPECTED * point.magnitude + DEFAULT_TOL
        is_faint = np.abs(point.projected_residual) <= suspected
        is_short = self.step.any() and max_norm(self.step / self.units) <= _NOISE_SUSPECTED
        return bool(is_faint.all() or is_short)

    @property
    def is_loose(self) -> bool:
        """Whether the rounding of F alone could move x by a share that anyone would notice."""
        errors = self.tolerances.rounding * generic_direction(len(self.units))
        return max_norm(self.face.inverse(errors) / self.units) > _NOISE_SUSPECTED / 10

    @property
    def is_singular(self) -> bool:
        return not self.face.is_regular or self._firm_face is not None

    @cached_property
    def _firm_face(self) -> Face | None:
        """Without the directions whose slopes may be all error, if there are any."""
        face = self.point.region.on_face(self.jacobian, self.point.contact.binding, self.units)
        return face if face.drop_weak_directions(WEAK) else None

    def cross_zero(self, noise: Array | None = None) -> bool:
        """Whether x is settled and F is linear beside it, up to rounding and this `noise`."""
        limits = self.tolerances if noise is None else self.tolerances.with_noise(noise)
        # A trace under a logarithm does matter, and F is then linear only on the trace's own scale.
        if some(limits.traces > 0) and self._cross_zero_within(limits.with_noise(limits.traces)):
            return True
        return self._cross_zero_within(limits)

    def _cross_zero_within(self, limits: Tolerances) -> bool:
        point = self.point
        if not (self.face.is_regular and limits.admit(point.projected_residual, self.step)):
            return False
        if point.contact.is_vertex:
            return True
        if not every((sizes := limits.rounding) > 0):
            sizes = np.where(sizes > 0, sizes, 1e-16 * (abs(self.jacobian) @ self.units) + 1e-200)
        least = _range(point, sizes)
        if self._is_linear_over(least):
            return True
        # An equation that happens to be met far better than the rest gets a range that their moves
        # swamp. Any wider range serves as well, so give each the same share of its limit.
        used = max_norm(ratio(point.projected_residual, limits.residual))
        even = np.copysign(np.maximum(np.abs(least), _RESIDUALS * used * limits.residual), least)
        is_wider = max_norm(even / least) > _RESIDUALS
        return is_wider and not self.needs_more_rows and self._is_linear_over(even)

    def _is_linear_over(self, wanted: Array) -> bool:
        if len(wanted) > _KRYLOV_STEPS:
            return self._is_linear_the_weakest_way(wanted)
        # A subsample's slope may be all noise in a direction that is not its weakest.
        saves_passes = self.mean is self.point.full and len(wanted) > 1
        if saves_passes and self._is_linear_the_weakest_way(wanted):
            return True
        return self._is_linear_every_way(wanted)

    def _is_linear_the_weakest_way(self, wanted: Array) -> bool:
        """One round of inverse iteration turns a single move towards the least slope."""
        move = self.face.inverse(wanted) / self.units
        weights = self.face.inverse(move / self.units / max_norm(move), transposed=True)
        move = self.face.inverse(np.copysign(wanted, weights))
        return _is_linear_along(self.point, self.mean, move, self.jacobian.dot, weights)

    def show_a_plain_miss(self) -> bool:
        """Whether a subsample is enough to refuse x: F has slopes, no jump at x, and a residual
        that is neither rounding nor the jumps of a few rows."""
        point = self.point
        if not self.face.is_regular:
            return False
        move = point.radius * generic_direction(len(point.x))
        changes = self.mean.values(point.moved(np.array([move, -move])))
        reach = np.abs(changes - self.mean.value(point.x)).max(axis=0) + self.tolerances.rounding
        few_rows = 20 * point.magnitude / point.effective_size
        return some(np.abs(point.projected_residual) > point.shared(1e3 * reach + few_rows))

    def disagree_with_f(self) -> bool:
        point, x = self.point, self.point.x
        bound = point.evaluator.traits.eps * point.magnitude
        names = [""] * len(x)
        return bool(jacobian_fault(self.mean.value, x, self.jacobian, point.region, bound, names))

    def fit_differences(self) -> bool:
        """Fit the difference steps to the units from now on. Returns whether any has changed."""
        differences, x = self.mean.differences, self.point.x
        if differences.were_all_tested:
            return False
        steps = differences.steps(x)
        differences.retest()
        self.mean.linearise(x)
        return not every(differences.steps(x) == steps)

    def firm_step(self) -> Array:
        return -(self._firm_face or self.face).inverse(self.point.projected_residual)

    def _is_linear_every_way(self, wanted: Array) -> bool:
        """A move for each equation that should change it alone, and one that undoes them all."""
        point, x, contact, n = self.point, self.point.x, self.point.contact, len(wanted)
        moves = self.face.inverse(np.diag(wanted)).T
        ends = point.moved(np.vstack([moves, -np.add.reduce(moves)]))

        def moments(rows: Rows, by_row: Array) -> Array:
            """The sums of the rows' Jacobians and of their squares, as multiples of the mean."""
            by_row = (contact.along(by_row[:n].reshape(-1, n).T).T / wanted).reshape(n, -1, n)
            weighted = by_row if rows.weights is None else by_row * rows.weights[:, None]
            squares = weighted.reshape(n, -1) @ by_row.transpose(1, 0, 2).reshape(-1, n)
            return np.array([np.einsum("jri->ji", weighted), squares])

        changes, parts = _changes(point, self.mean, ends, moments)
        misses = contact.along(changes.T - self.jacobian @ (ends - x).T)
        if not every(np.add.reduce(np.abs(misses), 1) <= _NONLINEARITY * np.abs(wanted)):
            return False
        if not parts:
            return True
        # Each row's Jacobian is a multiple 1 + E of the mean one. The eigenvalues of the mean of
        # E² are its variances, whatever the units and however ill-conditioned it is.
        (share, rows), (total, squares) = self.mean.groups[0], np.sum(parts, axis=0)
        squares -= total @ total / rows.mass
        limit = rows.effective_size / (CREDIBLE_CHANGE * share) ** 2 / rows.mass
        if max_norm(np.abs(squares).sum(axis=0)) >= limit:  # which bounds them
            is_clear = is_finite(squares) and max_norm(np.abs(np.linalg.eigvals(squares))) < limit
            self.needs_more_rows = not is_clear
        return not self.needs_more_rows

    def noise(self) -> Array:
        """On the scale of Newton's step, which it may have kept from dying out."""
        lengths = 3 * np.abs(self.step) + resolution(self.point.x, 0.0)
        return self.point.noise(self.mean, lengths, _HIDDEN_MOVES * self.tolerances.step)


def crosses_without_jacobian(point: Point, mean: SampleMean) -> bool:
    """The same test for many unknowns. GMRES finds the move in a few evaluations."""
    x, region = point.x, point.region
    if len(x) < _KRYLOV_STEPS or mean.has_jacobian or not region.is_box or point.contact.is_vertex:
        return False
    from scipy.sparse.linalg import LinearOperator, gmres

    free, spread = ~point.contact.is_held, point.standard_deviation
    limits = np.minimum(point.evaluator.traits.scale.tol, residual_limit(spread))
    if not (spread[free].all() and (np.abs(point.projected_residual) <= limits).all()):
        return False
    # Scaled alike on both sides, which keeps the Jacobian of a gradient symmetric.
    scale, here = np.where(free, 1 / spread, 0.0), mean.value(x)
    units = np.minimum(np.abs(x) + np.abs(x).mean(), 1.0)

    def times(way: Array) -> Array:
        length = 1e-7 / max(max_norm(scale * way / units), 1e-300)
        return scale * (mean.value(point.moved(length * scale * way)) - here) / length

    wanted = np.where(free, _range(point, rounding(point.evaluator, point.magnitude)), 0.0)
    operator = LinearOperator((len(x), len(x)), times, dtype=float)
    way, failed = gmres(operator, scale * wanted, rtol=1e-4, restart=_KRYLOV_STEPS, maxiter=1)
    move = scale * way
    if failed or max_norm(move / units) > _RESIDUALS * 1e-5:
        return False
    if (point.moved(move) != x + move).any() or (point.moved(-move) != x - move).any():
        return False
    return _is_linear_along(point, mean, move, lambda taken: np.sign(taken @ move) * wanted, move)


def _range(point: Point, sizes: Array) -> Array:
    """A change in F far beyond its residual and its rounding, in no special direction."""
    residual = point.shared(np.abs(point.projected_residual))
    return 2 * (_RESIDUALS * residual + _ROUNDINGS * sizes) * generic_direction(len(sizes))


def _is_linear_along(
    point: Point, mean: SampleMean, move: Array, promise: Callable[[Array], Array], weights: Array
) -> bool:
    """Whether F changes as promised on both sides. A subsample's rows must agree, so weighted."""
    x, contact = point.x, point.contact
    allowed = point.shared(_NONLINEARITY / 3 * np.abs(contact.along(promise(move))))
    ends = point.moved(np.array([move, -move]))
    changes, parts = _changes(point, mean, ends, lambda _, ways: (ways[0] - ways[1]) @ weights)
    for end, change in zip(ends, changes, strict=True):
        if not every(np.abs(contact.along(change - promise(end - x))) <= allowed):
            return False
    share, rows = mean.groups[0]
    if not parts or not isinstance(rows, Rows):
        return True
    shares = np.concatenate(parts)[:, None] / ((changes[0] - changes[1]) @ weights)
    variance = rows.total((shares - rows.total(shares) / rows.mass) ** 2)[0] * rows.mass * share**2
    return bool(variance * CREDIBLE_CHANGE**2 < rows.effective_size)


def _changes(
    point: Point, mean: SampleMean, ends: Array, summary: Callable[[Rows, Array], Array]
) -> tuple[Array, list[Array]]:
    """The mean's, from x to each end; and for a subsample, a summary of each chunk's by row.

    Only its first group of rows is drawn, and summarised. Any other holds all the rare rows.
    """
    if mean is point.full:
        return mean.values(ends) - point.value, []
    total, parts = np.zeros(ends.shape), []
    for group, (share, rows) in enumerate(mean.groups):
        assert isinstance(rows, Rows)
        for chunk in rows.chunks(_CHUNK_VALUES // ends.size):
            here = point.evaluator.values(point.x, chunk).copy()
            by_row = np.array([point.evaluator.values(end, chunk) - here for end in ends])
            total += share * np.array([chunk.total(change) for change in by_row])
            if not group:
                parts.append(summary(chunk, by_row))
    return total, parts
