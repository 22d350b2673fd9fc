"""The test where F is not linear: zero is in the convex hull of its values just beside x.

This is Filippov's notion of a solution for a discontinuous map (1960), and for a subgradient it
says that x is a minimum. It covers kinks, singular Jacobians, and rows that sit on their jumps:
each of those may take any value between its two sides. The hull is that of a few sampled values.

Where many kinks meet, moves of single unknowns miss some values. Further moves then go the way
that the hull falls short, as in Wolfe, Finding the nearest point in a polytope (Math.
Programming 11, 1976).
"""

import math
from typing import NamedTuple

import numpy as np

from grsaa.convergence.jumps import FURTHER, Changes, JumpEvidence, changes_over
from grsaa.convergence.kinks import ALL_ROWS, are_kinks, may_be_kinks
from grsaa.convergence.point import CLOSE, Point
from grsaa.convergence.tolerances import (
    DIGITS,
    NOISE_SHARE,
    residual_limit,
    rounding,
    shared,
)
from grsaa.core.arrays import Array, Mask, generic_direction, max_norm
from grsaa.core.thresholds import MAX_UNKNOWNS_WITH_JUMPS

# What the hull may miss zero by, as shares of the smooth changes and of the jumps. The first
# lets in a double root, which F only touches.
_TOUCHING, _ON_A_JUMP = 1e-4, 1e-9
_MOVES_FOR_EACH_UNKNOWN = 4
# Further moves may span steps of single precision, so their jumps must be this share of f.
_TALL = 1e-3
# The longest further move, in first ones; and the fewest rows whose noise may excuse it.
_LONGEST_MOVE, _ROWS_FOR_NOISE = 1e3, 1000


class HullRoot(NamedTuple):
    """With `is_interior`, F also jumps to the values around zero, so no root at infinity is near.

    `changes` has the smooth changes of F that were measured, if any were needed.
    """

    jumps: JumpEvidence | None
    is_interior: bool
    changes: Array | None = None


def zero_in_hull(point: Point, step: Array | None) -> HullRoot | None:
    """The evidence that x is such a root, or None.

    `step` is Newton's, if that is negligible; or None if F is constant between its jumps.
    """
    n = len(point.x)
    if point.is_zero:
        return HullRoot(None, is_interior=False)
    noise, overshoot = np.zeros(n), np.zeros((1, n))
    if step is not None:
        noise = point.noise(point.full, point.radius / 8)
        overshoot = point.full.values(point.moved(2 * step)[None]) - point.value
    # A move or two are often enough, and if they change next to nothing, so would any others.
    generic = point.radius * generic_direction(n)
    is_zero = point.x == 0
    first = np.array([move for move in (generic * ~is_zero, generic * is_zero) if move.any()])
    changes = changes_over(point, np.vstack([first, -first]))
    room = _room(point, changes)
    narrow = point.narrowed(min(room, 1.0))
    if (narrow.radius < point.radius / 2).any():
        return zero_in_hull(narrow, step)
    found = _Hull(point, changes, overshoot, noise).root()
    if found is not None and found.jumps is None:
        return found
    reach = np.abs(changes.smooth).max(axis=0) + np.abs(changes.jumps.sizes).sum(axis=(0, 1))
    is_far = np.abs(point.projected_residual) > 1e3 * point.shared(reach) + point.rounding_bound
    if n > MAX_UNKNOWNS_WITH_JUMPS:
        return None if found and found.jumps and found.jumps.kinks is not None else found
    if n > 1 and (changes.jumped.any() or not is_far.any()):
        axes = np.diag(point.radius)
        changes = changes.beside(changes_over(point, np.vstack([axes, -axes])))
    hull = _Hull(point, changes, overshoot, noise)
    found = hull.root()
    if found is None and n > 1 and (step is None or hull.jumping.any()):
        found = _with_further_moves(point, hull, max(room, 1.0))
    if found is None or found.jumps is None:
        return found
    if found.jumps.kinks is not None and not are_kinks(point, changes.jumped[-2 * n :]):
        return None
    # Further moves are long enough to take in rows that are merely near.
    return found._replace(jumps=found.jumps._replace(is_tied=hull.is_tied))


def _room(point: Point, changes: Changes) -> float:
    """How many radii x may move before F's slopes are felt beside the spread of its rows.

    That is under one for an x that lies many of its own units from the origin.
    """
    slope = np.abs(changes.smooth).max(axis=0)
    limit = residual_limit(point.standard_deviation)
    is_felt = changes.is_straight & (slope > 0) & (limit > 0)
    return float((limit[is_felt] / slope[is_felt]).min(initial=np.inf))


def _with_further_moves(point: Point, hull: "_Hull", room: float) -> HullRoot | None:
    """For a subgradient, a move brings the value that goes furthest its own way.

    Along the floor of a narrow valley, rounding hides where the cost is least. So if short moves
    bring nothing, and all that is missing is nothing beside the noise, longer ones have a try.
    """
    x, region, short = point.x, point.region, point.radius
    # An unknown on a bound at zero has no size of its own, and must not hold back the others.
    is_parked = (x == 0) & ((region.lower == 0) | (region.upper == 0))
    for reach, most in ((short, np.inf), (_LONGEST_MOVE * short, _quiet(point))):
        radius = np.minimum(reach, room * short)
        radius = np.where(is_parked, min(radius[x != 0], default=CLOSE), radius)
        for _ in range(_MOVES_FOR_EACH_UNKNOWN * len(x)):
            miss, way = hull.shortfall()
            if not way.any() or (np.abs(miss) > most).any():
                return None
            # The way itself runs along kinks, where rounding would take rows to and fro.
            move = way * (1 + 1e-3 * generic_direction(len(x)))
            hull = hull.with_jumps(changes_over(point, move[None] / max_norm(move / radius), _TALL))
            if (found := hull.root()) is not None:
                return found
            if not hull.reaches_halfway(miss, way):
                break
    return None


def _quiet(point: Point) -> Array:
    """A residual that is nothing beside the noise, even if the rows were many."""
    size = max(point.effective_size, _ROWS_FOR_NOISE)
    spread = point.shared(point.standard_deviation)
    return NOISE_SHARE * spread / math.sqrt(size) + _ON_A_JUMP * point.magnitude


class _Hull:
    """The convex hull of the values that were seen.

    `overshoot` is the change over twice Newton's step, which carries a simple root across zero.
    """

    def __init__(self, point: Point, changes: Changes, overshoot: Array, noise: Array) -> None:
        smooth, jumps = changes.smooth, changes.jumps.sizes
        self._point, self._changes, self._overshoot, self._noise = point, changes, overshoot, noise
        contact, n = point.contact, len(point.x)
        self._is_defined = max_norm(smooth) + max_norm(jumps) + max_norm(overshoot) < np.inf
        # Where x is too large for f to be resolved, a few rows look as if they jumped by chance.
        is_clean = changes.erratic.max(axis=0) < 0.1 * np.abs(jumps).sum(axis=0).max(axis=0)
        is_shared = changes.jumped.max(axis=0) > ALL_ROWS
        is_clean &= ~is_shared | may_be_kinks(point, jumps)
        self.jumping: Mask = is_clean & self._is_defined
        self._kinks = self.jumping & is_shared
        jumps = np.where(self.jumping, jumps, 0.0)
        slope, height = np.abs(smooth).max(axis=0), np.abs(jumps).sum(axis=0).max(axis=0)
        # Where F is straight, its change shows how large the terms are that cancel within f.
        cancelled = np.where(changes.is_straight, slope, 0.0) * max_norm(point.x / point.radius)
        bound = point.shared(rounding(point.evaluator, point.magnitude, cancelled))
        bound = np.maximum(bound, point.shared(np.where(changes.is_straight, noise, 0.0)))
        spread = point.standard_deviation
        limit = point.shared(residual_limit(spread, slope * DIGITS / CLOSE))
        limit = np.maximum(np.minimum(limit, point.evaluator.traits.scale.tol), bound)
        is_met = np.abs(point.projected_residual) <= limit
        self._is_excusable = (is_met | (point.shared(height) > 0)).all()
        mixed = contact.is_mixed
        if mixed is not None and n <= MAX_UNKNOWNS_WITH_JUMPS:
            # The multiplier of a general constraint reaches held unknowns too.
            rows = point.region.normals_of(contact.active & (point.region.source >= n))
            mixed = np.count_nonzero(rows, axis=0) > 0
        multipliers = np.where(contact.is_held & self.jumping.any(), np.abs(point.value), 0.0)
        touching = shared(_TOUCHING * slope + _ON_A_JUMP * height, mixed)
        self._allowed = 4 * bound + touching + _ON_A_JUMP * multipliers
        self._scale = self._allowed + shared(slope + height, mixed) + multipliers
        is_tall = height > spread * np.sqrt(n / point.effective_size)
        self.is_tied = bool((is_tall | self._kinks).any())
        # With one unknown the moves reach both sides of every jump, so the means themselves do.
        self._groups = [smooth + jumps.sum(axis=0)] if n == 1 else [smooth, *jumps]
        if not self.jumping.any():
            self._groups[0] = np.vstack([self._groups[0], overshoot])
        if n <= MAX_UNKNOWNS_WITH_JUMPS:
            self._aim, self._normals = -point.value, point.active_normals
        else:
            self._aim, self._normals = -point.projected_residual, np.empty((0, n))
            self._groups = [contact.along(group.T).T for group in self._groups]

    def root(self) -> HullRoot | None:
        jumping, allowed, n = self.jumping, self._allowed, len(self._aim)
        if not (self._is_defined and self._is_excusable and self._reaches(self._aim)):
            return None
        if not jumping.any():
            changes = np.vstack([self._groups[0], self._changes.further / FURTHER])
            return HullRoot(None, False, changes)
        nudges = (
            side * 100 * allowed * generic_direction(n, k) for k in (0, 1) for side in (1, -1)
        )
        is_interior = bool(allowed.all()) and all(self._reaches(self._aim + by) for by in nudges)
        kinks = self._kinks if self._kinks.any() else None
        return HullRoot(JumpEvidence(jumping, None, self.is_tied, kinks), is_interior)

    def with_jumps(self, more: Changes) -> "_Hull":
        """Only the jumps count, since such a move may be too long for smooth equations."""
        nothing = np.zeros_like(more.smooth)
        changes = self._changes.beside(Changes(nothing, nothing, nothing, more.jumped, more.jumps))
        return _Hull(self._point, changes, self._overshoot, self._noise)

    def shortfall(self) -> tuple[Array, Array]:
        """What the hull's nearest point misses by, and a way in which all its points fall short."""
        scale = self._scale + 1e-3 * self._point.magnitude
        scale = np.where(scale > 0, scale, scale.max())
        miss = self._miss(self._aim, scale)
        return miss, miss / scale**2

    def reaches_halfway(self, miss: Array, way: Array) -> bool:
        """Whether the hull now makes up half of an earlier shortfall, along its way."""
        furthest = sum(max((group @ way).max(), 0.0) for group in self._groups)
        return bool(furthest > way @ (self._aim - miss / 2))

    def _reaches(self, aim: Array) -> bool:
        scale = np.where(self._scale > 0, self._scale, np.where(aim == 0, 1.0, np.abs(aim)))
        return bool((np.abs(self._miss(aim, scale)) <= self._allowed).all())

    def _miss(self, aim: Array, scale: Array) -> Array:
        """What a share of each group's changes, and any multipliers, leave of `aim`."""
        from scipy.optimize import nnls

        count, normals = len(self._groups), self._normals
        options = [np.unique(np.vstack([group, 0 * aim]), axis=0) for group in self._groups]
        normals = normals / np.abs(normals / scale).max(axis=1, keepdims=True, initial=0.0)
        columns = np.vstack([*options, normals]) / scale
        owner = np.repeat(np.arange(count + 1), [*map(len, options), len(normals)])
        # Heavily weighted equations make each group's shares add up to 1.
        totals = np.where(owner == np.arange(count)[:, None], 1.0, 0.0)
        system = np.vstack([columns.T, 1e3 * totals])
        target = np.append(aim / scale, np.full(count, 1e3))
        shares = nnls(system, target, maxiter=30 * len(columns))[0]
        shares /= np.append(np.maximum(totals @ shares, 1.0), 1.0)[owner]
        miss: Array = aim - scale * (shares @ columns)
        return miss
