"""The certificate where F is not linear: zero is a weighted mean of its values just beside x.

This is Filippov's notion of a solution for a discontinuous map (1960), and for a subgradient it
says that x is a minimum. It covers kinks, singular Jacobians, and rows that sit on their jumps:
each of those may take any value between its two sides.
"""

from functools import partial, reduce
from typing import NamedTuple

import numpy as np

from grsaa.arrays import Array, Mask, generic_direction, max_norm
from grsaa.judge import tolerances
from grsaa.judge.point import Point
from grsaa.judge.steps import MOST_UNKNOWNS, Steps
from grsaa.judge.tolerances import DEFAULT_TOL, shared
from grsaa.sampling.caller import Caller
from grsaa.sampling.rows import Rows

# A jump stays as it is over a move this much longer. A slope grows, and a pole falls.
_FURTHER = 16
_LEAST_JUMP = 1e-6
# Rows that jump are mixed each by itself, up to this many. More go together in groups.
_MOST_GROUPS = 256
# What a mixture may miss zero by, as shares of the smooth changes and of the jumps. The first
# lets in a double root, which F only touches.
_TOUCHING, _ON_A_JUMP = 1e-4, 1e-9


class Mixture(NamedTuple):
    """With `is_strict`, F also takes the values around zero, so x is on no tail."""

    steps: Steps | None
    is_strict: bool


class _Changes(NamedTuple):
    """Sums over rows, for each move: the smooth change, that over the longer move, how many rows
    jump, and the jumps of each group of rows."""

    smooth: Array
    further: Array
    jumped: Array
    jumps: Array

    def merged(self, other: "_Changes") -> "_Changes":
        sums = (own + its for own, its in zip(self[:3], other[:3], strict=True))
        return _Changes(*sums, _grouped(np.concatenate([self.jumps, other.jumps])))


def mixes_to_zero(point: Point, step: Array) -> Mixture | None:
    """The evidence that x is such a root, or None. `step` is Newton's, if that is negligible."""
    evaluator, n = point.evaluator, len(point.x)
    blur = shared(tolerances.rounding(evaluator, point.magnitude), point.contact.is_mixed)
    if (np.abs(point.left) <= blur).all():
        return Mixture(None, is_strict=False)
    noise = point.noise(point.radius / 8)
    # Two moves are often enough, and if they change next to nothing, so would any others.
    generic, is_zero = point.radius * generic_direction(n), point.x == 0
    first = np.array(
        [move for move in (2 * step, generic * ~is_zero, generic * is_zero) if move.any()]
    )
    changes = _measured(point, first)
    if (found := _mixture(point, changes, noise)) is not None and found.steps is None:
        return found
    reach = np.abs(changes.smooth).max(axis=0) + np.abs(changes.jumps).sum(axis=(0, 1))
    is_hopeless = (np.abs(point.left) > 1e3 * shared(reach, point.contact.is_mixed) + blur).any()
    if n > MOST_UNKNOWNS or is_hopeless:
        return found
    return _mixture(point, _measured(point, np.vstack([first, np.diag(point.radius)])), noise)


def _measured(point: Point, moves: Array) -> _Changes:
    evaluator, region, x = point.evaluator, point.region, point.x
    both = np.vstack([moves, -moves])
    ends = np.array([[region.clip(x + k * move) for move in both] for k in (1, _FURTHER)])
    job = partial(_changes, x, ends, _LEAST_JUMP * point.magnitude)
    samples = evaluator.samples
    sums = reduce(
        _Changes.merged, evaluator.sweep(job, samples, _Changes.merged, 2 * len(both) + 1)
    )
    # A move off zero is long beside a root in tiny units, so only its jumps count.
    is_fair = ~(np.abs(both) >= point.radius / 2)[:, x == 0].any(axis=1, keepdims=True)
    smooth, further, jumped, jumps = (part / samples.mass for part in sums)
    return _Changes(is_fair * smooth, is_fair * further, jumped, jumps)


def _mixture(point: Point, changes: _Changes, noise: Array) -> Mixture | None:
    smooth, further, jumped, jumps = changes
    mixed, n = point.contact.is_mixed, len(point.x)
    if max_norm(smooth) + max_norm(jumps) == np.inf:
        return None
    # A jump that all rows make at once belongs to f, and no amount of samples would smooth it.
    stepped: Mask = jumped.any(axis=0) & (jumped.max(axis=0) < 1 - 1e-9)
    jumps = jumps * stepped
    slope, height = np.abs(smooth).max(axis=0), np.abs(jumps).sum(axis=0).max(axis=0)
    # Where F is straight, its change shows how large the terms are that cancel within f.
    is_straight = np.abs(further - _FURTHER * smooth).max(axis=0) <= _FURTHER / 2 * slope
    cancelled = is_straight * slope * max_norm(point.x / point.radius)
    blur = shared(tolerances.rounding(point.evaluator, point.magnitude, cancelled), mixed)
    blur = np.maximum(blur, noise)
    spread = tolerances.scatter(point.value, point.magnitude)
    limit = np.minimum(shared(tolerances.residual_limit(spread, slope), mixed), DEFAULT_TOL)
    if (np.abs(point.left) > np.maximum(limit, blur) + shared(height, mixed)).any():
        return None
    allowed = 4 * blur + shared(_TOUCHING * slope + _ON_A_JUMP * height, mixed)
    # With one unknown the moves reach both sides of every jump, so the means themselves will do.
    groups = [smooth + jumps.sum(axis=0)] if n == 1 else [smooth, *jumps]
    normals = point.region.normals_of(point.contact.touched) if n <= MOST_UNKNOWNS else None
    if normals is None:
        groups, normals = [point.contact.along(group.T).T for group in groups], np.empty((0, n))
    value = point.value if len(normals) else point.left
    reaches = partial(_reaches, groups, normals, allowed + shared(slope + height, mixed), allowed)
    if not reaches(-value):
        return None
    nudge = 30 * allowed * generic_direction(n)
    is_strict = bool(nudge.all()) and reaches(nudge - value) and reaches(-nudge - value)
    noise = spread * np.sqrt(n / point.evaluator.samples.effective_size)
    steps = Steps(stepped, is_tied=bool((height > noise)[stepped].any()))
    return Mixture(steps if stepped.any() else None, is_strict)


def _reaches(groups: list[Array], normals: Array, scale: Array, allowed: Array, aim: Array) -> bool:
    """Whether a share of each group's changes, and any push of the walls, add up to `aim`."""
    from scipy.optimize import nnls

    scale = np.where(scale > 0, scale, np.abs(aim) + (aim == 0))
    options = [np.unique(np.vstack([group, 0 * aim]), axis=0) for group in groups]
    pushes = normals / (np.abs(normals / scale).max(axis=1, keepdims=True, initial=0.0))
    columns = np.vstack([*options, pushes]) / scale
    owner = np.repeat(np.arange(len(groups) + 1), [*map(len, options), len(pushes)])
    totals = owner == np.arange(len(groups))[:, None]
    system, target = np.vstack([columns.T, 1e3 * totals]), np.r_[aim / scale, [1e3] * len(groups)]
    shares = nnls(system, target, maxiter=30 * len(columns))[0]
    shares /= np.append(np.maximum(totals @ shares, 1.0), 1.0)[owner]
    return bool((np.abs(scale * (shares @ columns) - aim) <= allowed).all())


def _changes(x: Array, ends: Array, least: Array, caller: Caller, rows: Rows) -> _Changes:
    here, (near, far) = caller.values(x, rows).copy(), ends
    weights = np.ones(len(rows)) if rows.weights is None else rows.weights
    smooth, further, jumped = np.zeros((3, *near.shape))
    found: list[tuple[Array, Array]] = []
    for k in range(len(near)):
        change, later = (caller.values(end, rows) - here for end in (near[k], far[k]))
        is_jump = (np.abs(change) > least) & (np.abs(later - change) < 0.05 * np.abs(change))
        smooth[k], further[k] = (weights @ np.where(is_jump, 0.0, part) for part in (change, later))
        jumped[k], at = weights @ is_jump, np.flatnonzero(is_jump.any(axis=1))
        found.append((at, np.where(is_jump, change, 0.0)[at] * weights[at, None]))
    jumpers = np.unique(np.concatenate([at for at, _ in found]))
    jumps = np.zeros((min(len(jumpers), _MOST_GROUPS), *near.shape))
    for k, (at, sizes) in enumerate(found):
        np.add.at(jumps[:, k], np.searchsorted(jumpers, at) % _MOST_GROUPS, sizes)
    return _Changes(smooth, further, jumped, jumps)


def _grouped(jumps: Array) -> Array:
    if len(jumps) <= _MOST_GROUPS:
        return jumps
    groups = np.zeros((_MOST_GROUPS, *jumps.shape[1:]))
    np.add.at(groups, np.arange(len(jumps)) % _MOST_GROUPS, jumps)
    return groups
