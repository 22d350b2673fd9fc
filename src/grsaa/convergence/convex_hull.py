"""The certificate where F is not linear: zero is a weighted mean of its values just beside x.

This is Filippov's notion of a solution for a discontinuous map (1960), and for a subgradient it
says that x is a minimum. It covers kinks, singular Jacobians, and rows that sit on their jumps:
each of those may take any value between its two sides.

Where many kinks meet, moves of single unknowns miss some values. Further moves then go the way
that the nearest mixture falls short, as in Wolfe, Finding the nearest point in a polytope (Math.
Programming 11, 1976).
"""

import math
from typing import NamedTuple

import numpy as np

from grsaa.convergence import tolerances
from grsaa.convergence.jumps import FURTHER, Changes, JumpEvidence, changes_over
from grsaa.convergence.kinks import ALL_ROWS, are_kinks, may_be_kinks
from grsaa.convergence.point import CLOSE, Point
from grsaa.convergence.tolerances import NOISE_SHARE, shared
from grsaa.core.arrays import Array, Mask, generic_direction, max_norm
from grsaa.core.thresholds import DEFAULT_TOL, MAX_UNKNOWNS_WITH_JUMPS

# What a mixture may miss zero by, as shares of the smooth changes and of the jumps. The first
# lets in a double root, which F only touches.
_TOUCHING, _ON_A_JUMP = 1e-4, 1e-9
_MOVES_FOR_EACH_UNKNOWN = 4
# Further moves may span steps of single precision, so their jumps must be this share of f.
_TALL = 1e-3
# The longest further move, in first ones; and the fewest rows whose noise may excuse it.
_LONGEST, _MANY_ROWS = 1e3, 1000


class Mixture(NamedTuple):
    """With `is_strict`, F also jumps to the values around zero, so x is on no tail.

    `changes` has the smooth changes of F that were measured, if any were needed.
    """

    jumps: JumpEvidence | None
    is_strict: bool
    changes: Array | None = None


def mixes_to_zero(point: Point, step: Array | None) -> Mixture | None:
    """The evidence that x is such a root, or None.

    `step` is Newton's, if that is negligible; or None if F is level between its jumps.
    """
    n, mixed = len(point.x), point.contact.is_mixed
    if point.is_zero:
        return Mixture(None, is_strict=False)
    noise, stride = np.zeros(n), np.zeros((1, n))
    if step is not None:
        noise = point.noise(point.full, point.radius / 8)
        stride = point.full.values(point.region.clip(point.x + 2 * step)[None]) - point.value
    # A move or two are often enough, and if they change next to nothing, so would any others.
    generic, is_zero = point.radius * generic_direction(n), point.x == 0
    first = np.array([move for move in (generic * ~is_zero, generic * is_zero) if move.any()])
    changes = changes_over(point, np.vstack([first, -first]))
    room = _room(point, changes)
    if ((narrow := point.narrowed(min(room, 1.0))).radius < point.radius / 2).any():
        return mixes_to_zero(narrow, step)
    found = _Hull(point, changes, stride, noise).mixture()
    if found is not None and found.jumps is None:
        return found
    reach = np.abs(changes.smooth).max(axis=0) + np.abs(changes.jumps.sizes).sum(axis=(0, 1))
    is_far = (
        np.abs(point.projected_residual) > 1e3 * shared(reach, mixed) + point.rounding_bound
    ).any()
    if n > MAX_UNKNOWNS_WITH_JUMPS:
        return None if found and found.jumps and found.jumps.kinks is not None else found
    if n > 1 and (changes.jumped.any() or not is_far):
        axes = np.diag(point.radius)
        changes = changes.beside(changes_over(point, np.vstack([axes, -axes])))
    hull = _Hull(point, changes, stride, noise)
    found = hull.mixture()
    if found is None and n > 1 and (step is None or hull.stepped.any()):
        found = _with_further_moves(point, hull, max(room, 1.0))
    if found is None or found.jumps is None:
        return found
    if found.jumps.kinks is not None and not are_kinks(point, changes.jumped[-2 * n :]):
        return None
    # Further moves are long enough to take in rows that are merely near.
    return found._replace(jumps=found.jumps._replace(is_tied=hull.is_tied))


def _room(point: Point, changes: Changes) -> float:
    """How many radii x may move before F's slopes are felt beside the scatter of its rows.

    That is under one for an x that lies many of its own units from the origin.
    """
    slope = np.abs(changes.smooth).max(axis=0)
    limit = tolerances.residual_limit(tolerances.standard_deviation(point.value, point.magnitude))
    is_felt = changes.is_straight & (slope > 0) & (limit > 0)
    return float((limit[is_felt] / slope[is_felt]).min(initial=np.inf))


def _with_further_moves(point: Point, hull: "_Hull", room: float) -> Mixture | None:
    """For a subgradient, a move brings the value that goes furthest its own way.

    Along the floor of a narrow valley, rounding hides where the cost is least. So if short moves
    gain nothing, the longest negligible ones have a try; and if all that is missing is nothing
    beside the noise, longer ones still.
    """
    x, region, short = point.x, point.region, point.radius
    # An unknown on a bound at zero has no size of its own, and must not hold back the others.
    is_parked = (x == 0) & ((region.lower == 0) | (region.upper == 0))
    negligible = np.maximum(tolerances.resolution(x), short)
    for reach, most in ((short, np.inf), (negligible, np.inf), (_LONGEST * short, _quiet(point))):
        radius = np.minimum(reach, room * short)
        radius = np.where(is_parked, min(radius[x != 0], default=CLOSE), radius)
        for _ in range(_MOVES_FOR_EACH_UNKNOWN * len(x)):
            miss, way = hull.shortfall()
            if not way.any() or (np.abs(miss) > most).any():
                return None
            # The way itself runs along kinks, where rounding would take rows to and fro.
            move = way * (1 + 1e-3 * generic_direction(len(x)))
            hull = hull.with_jumps(changes_over(point, move[None] / max_norm(move / radius), _TALL))
            if (found := hull.mixture()) is not None:
                return found
            if not hull.reaches_halfway(miss, way):
                break
    return None


def _quiet(point: Point) -> Array:
    """A residual that is nothing beside the noise, even if the rows were many."""
    size = max(point.evaluator.samples.effective_size, _MANY_ROWS)
    spread = shared(
        tolerances.standard_deviation(point.value, point.magnitude), point.contact.is_mixed
    )
    return NOISE_SHARE * spread / math.sqrt(size) + _ON_A_JUMP * point.magnitude


class _Hull:
    """The mixtures of the values that were seen.

    `stride` is the change over twice Newton's step, which carries a simple root across zero.
    """

    def __init__(self, point: Point, changes: Changes, stride: Array, noise: Array) -> None:
        smooth, _, erratic, jumped, (_, jumps, _) = changes
        self._point, self._changes, self._given = point, changes, (stride, noise)
        contact, mixed, n = point.contact, point.contact.is_mixed, len(point.x)
        self._is_defined = max_norm(smooth) + max_norm(jumps) + max_norm(stride) < np.inf
        # Where x is too large for f to be resolved, a few rows look as if they jumped by chance.
        is_clean = erratic.max(axis=0) < 0.1 * np.abs(jumps).sum(axis=0).max(axis=0)
        is_shared = jumped.max(axis=0) > ALL_ROWS
        is_clean &= ~is_shared | may_be_kinks(point, jumps)
        self.stepped: Mask = is_clean & self._is_defined
        self._kinks = self.stepped & is_shared
        jumps = jumps * self.stepped
        slope, height = np.abs(smooth).max(axis=0), np.abs(jumps).sum(axis=0).max(axis=0)
        # Where F is straight, its change shows how large the terms are that cancel within f.
        cancelled = changes.is_straight * slope * max_norm(point.x / point.radius)
        blur = shared(tolerances.rounding(point.evaluator, point.magnitude, cancelled), mixed)
        blur = np.maximum(blur, shared(changes.is_straight * noise, mixed))
        spread = tolerances.standard_deviation(point.value, point.magnitude)
        slack = slope * tolerances.DIGITS / CLOSE
        limit = np.minimum(shared(tolerances.residual_limit(spread, slack), mixed), DEFAULT_TOL)
        is_met = np.abs(point.projected_residual) <= np.maximum(limit, blur)
        self._may_mix = (is_met | (shared(height, mixed) > 0)).all()
        if mixed is not None and n <= MAX_UNKNOWNS_WITH_JUMPS:
            rows = point.region.normals_of(contact.active & (point.region.source >= n))
            mixed = np.count_nonzero(rows, axis=0) > 0
        push = contact.is_held * np.abs(point.value) * self.stepped.any()
        self._allowed = (
            4 * blur + shared(_TOUCHING * slope + _ON_A_JUMP * height, mixed) + _ON_A_JUMP * push
        )
        self._scale = self._allowed + shared(slope + height, mixed) + push
        is_tall = height > spread * np.sqrt(n / point.evaluator.samples.effective_size)
        self.is_tied = bool((is_tall | self._kinks).any())
        # With one unknown the moves reach both sides of every jump, so the means themselves do.
        self._groups = [smooth + jumps.sum(axis=0)] if n == 1 else [smooth, *jumps]
        if not self.stepped.any():
            self._groups[0] = np.vstack([self._groups[0], stride])
        if n <= MAX_UNKNOWNS_WITH_JUMPS:
            self._aim, self._normals = -point.value, point.region.normals_of(contact.active)
        else:
            self._aim, self._normals = -point.projected_residual, np.empty((0, n))
            self._groups = [contact.along(group.T).T for group in self._groups]

    def mixture(self) -> Mixture | None:
        stepped, allowed, n = self.stepped, self._allowed, len(self._aim)
        if not (self._is_defined and self._may_mix and self._reaches(self._aim)):
            return None
        if not stepped.any():
            return Mixture(
                None, False, np.vstack([self._groups[0], self._changes.further / FURTHER])
            )
        nudges = (
            side * 100 * allowed * generic_direction(n, k) for k in (0, 1) for side in (1, -1)
        )
        is_strict = bool(allowed.all()) and all(self._reaches(self._aim + by) for by in nudges)
        kinks = self._kinks if self._kinks.any() else None
        return Mixture(JumpEvidence(stepped, None, self.is_tied, kinks), is_strict)

    def with_jumps(self, more: Changes) -> "_Hull":
        """Only the jumps count, since such a move may be too long for smooth equations."""
        nothing = np.zeros_like(more.smooth)
        changes = self._changes.beside(Changes(nothing, nothing, nothing, more.jumped, more.jumps))
        return _Hull(self._point, changes, *self._given)

    def shortfall(self) -> tuple[Array, Array]:
        """What the nearest mixture leaves, and a way in which all fall short."""
        scale = self._scale + 1e-3 * self._point.magnitude
        scale = np.where(scale > 0, scale, scale.max())
        miss = self._miss(self._aim, scale)
        return miss, miss / scale**2

    def reaches_halfway(self, miss: Array, way: Array) -> bool:
        """Whether some mixture now makes up half of an earlier shortfall, along its way."""
        furthest = sum(max((group @ way).max(), 0.0) for group in self._groups)
        return bool(furthest > way @ (self._aim - miss / 2))

    def _reaches(self, aim: Array) -> bool:
        scale = np.where(self._scale > 0, self._scale, np.abs(aim) + (aim == 0))
        return bool((np.abs(self._miss(aim, scale)) <= self._allowed).all())

    def _miss(self, aim: Array, scale: Array) -> Array:
        """What a share of each group's changes, and any push of the walls, leave of `aim`."""
        from scipy.optimize import nnls

        count, normals = len(self._groups), self._normals
        options = [np.unique(np.vstack([group, 0 * aim]), axis=0) for group in self._groups]
        pushes = normals / (np.abs(normals / scale).max(axis=1, keepdims=True, initial=0.0))
        columns = np.vstack([*options, pushes]) / scale
        owner = np.repeat(np.arange(count + 1), [*map(len, options), len(pushes)])
        totals = owner == np.arange(count)[:, None]
        system, target = np.vstack([columns.T, 1e3 * totals]), np.r_[aim / scale, [1e3] * count]
        shares = nnls(system, target, maxiter=30 * len(columns))[0]
        shares /= np.append(np.maximum(totals @ shares, 1.0), 1.0)[owner]
        miss: Array = aim - scale * (shares @ columns)
        return miss
