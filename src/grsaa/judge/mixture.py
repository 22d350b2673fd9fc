"""The certificate where F is not linear: zero is a weighted mean of its values just beside x.

This is Filippov's notion of a solution for a discontinuous map (1960), and for a subgradient it
says that x is a minimum. It covers kinks, singular Jacobians, and rows that sit on their jumps:
each of those may take any value between its two sides.
"""

from functools import partial, reduce
from typing import Any, NamedTuple

import numpy as np

from grsaa.arrays import Array, Mask, generic_direction, max_norm
from grsaa.judge import tolerances
from grsaa.judge.point import CLOSE, Point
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
    """With `is_strict`, F also jumps to the values around zero, so x is on no tail.

    `changes` has the smooth changes of F that were measured, if any were needed.
    """

    steps: Steps | None
    is_strict: bool
    changes: Array | None = None


class _Changes(NamedTuple):
    """Sums over rows, for each move: the smooth change, that over the longer move, the size of
    changes that are neither straight nor jumps, how many rows jump, and each group's jumps."""

    smooth: Array
    further: Array
    erratic: Array
    jumped: Array
    jumps: Array

    def merged(self, other: "_Changes") -> "_Changes":
        jumps = _grouped(np.concatenate([self.jumps, other.jumps]))
        smooth, further = self.smooth + other.smooth, self.further + other.further
        erratic, jumped = self.erratic + other.erratic, self.jumped + other.jumped
        return _Changes(smooth, further, erratic, jumped, jumps)


def mixes_to_zero(point: Point, step: Array) -> Mixture | None:
    """The evidence that x is such a root, or None. `step` is Newton's, if that is negligible."""
    n, mixed = len(point.x), point.contact.is_mixed
    blur = shared(tolerances.rounding(point.evaluator, point.magnitude), mixed)
    if (np.abs(point.left) <= blur).all():
        return Mixture(None, is_strict=False)
    noise = point.noise(point.full, point.radius / 8)
    stride = point.full.values(point.region.clip(point.x + 2 * step)[None]) - point.value
    # A move or two are often enough, and if they change next to nothing, so would any others.
    generic, is_zero = point.radius * generic_direction(n), point.x == 0
    first = np.array([move for move in (generic * ~is_zero, generic * is_zero) if move.any()])
    changes = _measured(point, first)
    if (found := _mixture(point, changes, stride, noise)) is not None and found.steps is None:
        return found
    reach = np.abs(changes.smooth).max(axis=0) + np.abs(changes.jumps).sum(axis=(0, 1))
    if n > MOST_UNKNOWNS or (np.abs(point.left) > 1e3 * shared(reach, mixed) + blur).any():
        return found
    changes = _measured(point, np.vstack([first, np.diag(point.radius)]))
    return _mixture(point, changes, stride, noise)


def _measured(point: Point, moves: Array) -> _Changes:
    evaluator, region, x = point.evaluator, point.region, point.x
    both, samples = np.vstack([moves, -moves]), evaluator.samples
    ends = np.array([[region.clip(x + k * move) for move in both] for k in (1, _FURTHER)])
    job = partial(_changes, x, ends, _LEAST_JUMP * point.magnitude)
    parts = evaluator.sweep(job, samples, _Changes.merged, calls=2 * len(both) + 1)
    smooth, further, erratic, jumped, jumps = (
        part / samples.mass for part in reduce(_Changes.merged, parts)
    )
    # A move off zero is long beside a root in tiny units, so only its jumps count.
    is_fair = ~both[:, x == 0].any(axis=1, keepdims=True)
    return _Changes(is_fair * smooth, is_fair * further, erratic, jumped, jumps)


def _mixture(point: Point, changes: _Changes, stride: Array, noise: Array) -> Mixture | None:
    """`stride` is the change over twice Newton's step, which carries a simple root across zero."""
    smooth, further, erratic, jumped, jumps = changes
    contact, mixed, n = point.contact, point.contact.is_mixed, len(point.x)
    if max_norm(smooth) + max_norm(jumps) + max_norm(stride) == np.inf:
        return None
    # A jump that all rows make at once belongs to f, and no amount of samples would smooth it.
    stepped: Mask = jumped.any(axis=0) & (jumped.max(axis=0) < 1 - 1e-9)
    # Where x is too large for f to be resolved, a few rows look as if they jumped by chance.
    stepped &= erratic.max(axis=0) < 0.1 * np.abs(jumps).sum(axis=0).max(axis=0)
    jumps = jumps * stepped
    slope, height = np.abs(smooth).max(axis=0), np.abs(jumps).sum(axis=0).max(axis=0)
    # Where F is straight, its change shows how large the terms are that cancel within f.
    is_straight = np.abs(further - _FURTHER * smooth).max(axis=0) <= _FURTHER / 2 * slope
    cancelled = is_straight * slope * max_norm(point.x / point.radius)
    blur = shared(tolerances.rounding(point.evaluator, point.magnitude, cancelled), mixed)
    blur, spread = (
        np.maximum(blur, shared(is_straight * noise, mixed)),
        tolerances.scatter(point.value, point.magnitude),
    )
    slack = slope * tolerances.DIGITS / CLOSE
    limit = np.minimum(shared(tolerances.residual_limit(spread, slack), mixed), DEFAULT_TOL)
    if (np.abs(point.left) > np.maximum(limit, blur) + shared(height, mixed)).any():
        return None
    allowed = 4 * blur + shared(_TOUCHING * slope + _ON_A_JUMP * height, mixed)
    # With one unknown the moves reach both sides of every jump, so the means themselves will do.
    groups = [smooth + jumps.sum(axis=0)] if n == 1 else [smooth, *jumps]
    if not stepped.any():
        groups[0] = np.vstack([groups[0], stride])
    if n <= MOST_UNKNOWNS:
        value, normals = point.value, point.region.normals_of(contact.touched)
    else:
        value, normals = point.left, np.empty((0, n))
        groups = [contact.along(group.T).T for group in groups]
    reaches = partial(_reaches, groups, normals, allowed + shared(slope + height, mixed), allowed)
    if not reaches(-value):
        return None
    if not stepped.any():
        return Mixture(None, False, np.vstack([groups[0], further / _FURTHER]))
    nudges = (side * 100 * allowed * generic_direction(n, k) for k in range(2) for side in (1, -1))
    is_strict = bool(allowed.all()) and all(reaches(nudge - value) for nudge in nudges)
    error = spread * np.sqrt(n / point.evaluator.samples.effective_size)
    return Mixture(Steps(stepped, is_tied=bool((height > error)[stepped].any())), is_strict)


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
    smooth, further, erratic, jumped = np.zeros((4, *near.shape))
    found: list[tuple[Any, Array]] = []
    for k in range(len(near)):
        change, later = (caller.values(end, rows) - here for end in (near[k], far[k]))
        is_jump = (np.abs(change) > least) & (np.abs(later - change) < 0.05 * np.abs(change))
        smooth[k], further[k] = (weights @ np.where(is_jump, 0.0, part) for part in (change, later))
        is_straight = np.abs(later - _FURTHER * change) <= _FURTHER / 2 * np.abs(change)
        erratic[k] = weights @ np.where(is_jump | is_straight, 0.0, np.abs(change))
        jumped[k], at = weights @ is_jump, np.flatnonzero(is_jump.any(axis=1))
        found.append((at, np.where(is_jump, change, 0.0)[at] * weights[at, None]))
    jumpers = np.unique(np.concatenate([at for at, _ in found]))
    jumps = np.zeros((min(len(jumpers), _MOST_GROUPS), *near.shape))
    for k, (at, sizes) in enumerate(found):
        np.add.at(jumps[:, k], np.searchsorted(jumpers, at) % _MOST_GROUPS, sizes)
    return _Changes(smooth, further, erratic, jumped, jumps)


def _grouped(jumps: Array) -> Array:
    if len(jumps) <= _MOST_GROUPS:
        return jumps
    groups = np.zeros((_MOST_GROUPS, *jumps.shape[1:]))
    np.add.at(groups, np.arange(len(jumps)) % _MOST_GROUPS, jumps)
    return groups
