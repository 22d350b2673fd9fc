"""The test for a step function with many small jumps.

Its mean need not reach zero anywhere. x counts as a root if the residual is a small share of its
own sampling noise, and moves beside x carry F past zero in every direction, and short ones
far enough. Equations without jumps keep their usual tolerance.
"""

import math
from collections.abc import Iterator

import numpy as np

from grsaa.convergence.jumps import FURTHER, LEAST_JUMP, JumpEvidence, find_jump
from grsaa.convergence.point import Point
from grsaa.convergence.tolerances import NOISE_SHARE
from grsaa.core.arrays import Array, Mask, every, generic_direction, max_norm, ratio
from grsaa.core.matrices import whitening
from grsaa.core.sampling.rows import Rows
from grsaa.core.thresholds import CREDIBLE_CHANGE, DEFAULT_TOL, MAX_UNKNOWNS_WITH_JUMPS

# The values of every row at 2n points must fit in memory.
_MOST_PROBED_VALUES = 1 << 24
# The most that the rows on their jumps may add to the residual, as a share of the noise.
_MOST_FOR_ROWS = 0.2
# A move should change the rows by this share of their mean deviation.
_AIM, _FITS, _FASTEST_REFIT = 0.5, 12, 30.0
_TELLING_ROWS = 4
# The residual in standard errors, times the share of such a move that undoes it; the most that
# this share may be; and how much of the residual it may leave.
_COST_SHARE, _LONGEST_SHARE, _REMAINDER = 0.02, 0.25, 0.1
# With fewer, no share of rows that jump is significant.
_FEWEST_ROWS = 2 * CREDIBLE_CHANGE**2


def among_small_jumps(point: Point, size: int) -> JumpEvidence | None:
    """The evidence from so many rows that x is such a root; None if they give none."""
    x, n, samples = point.x, len(point.x), point.evaluator.samples
    residual = np.abs(point.projected_residual)
    noise = point.shared(point.standard_deviation) / math.sqrt(point.effective_size)
    if size < _FEWEST_ROWS or n > MAX_UNKNOWNS_WITH_JUMPS or (residual > noise + DEFAULT_TOL).any():
        return None
    rows = samples.pick(min(size, samples.largest_pick, _MOST_PROBED_VALUES // (2 * n**2)))
    here = point.evaluator.values(x, rows).copy()
    moves = [_AxisMove(point, rows, here, j) for j in range(n)]
    changes = np.array([change for move in moves for change in move.changes])
    if max_norm(changes) == np.inf or not _moves_every_way(point, rows, changes):
        return None
    means = np.array([rows.total(change) for change in changes]) / rows.mass
    widths = np.array([move.width for move in moves])
    sizes = np.abs(means).reshape(n, 2, n).max(axis=1).T / widths
    limits = point.tolerances(sizes)
    if_smooth = np.minimum(limits.residual, point.shared(sizes @ limits.step))
    is_large = residual > np.maximum(limits.rounding, if_smooth)
    if not _is_within_noise(point, rows, here, is_large):
        return None
    jumping = _with_jumps(point, rows, moves, changes)
    if not (jumping.any() and point.mixed_with(jumping)[is_large].all()):
        return None
    is_near = not is_large.any() or _crosses_nearby(point, 4 * len(rows), widths, noise)
    return JumpEvidence(jumping, widths) if is_near else None


class _AxisMove:
    """A move of one unknown to both sides, fitted so that it changes a fair share of the rows."""

    def __init__(self, point: Point, rows: Rows, here: Array, unknown: int) -> None:
        x, region = point.x, point.region
        axis = np.where(np.arange(len(x)) == unknown, 1.0, 0.0)
        deviation = rows.total(np.abs(here - rows.total(here) / rows.mass))
        weights = np.where(deviation > 1e-9 * rows.total(np.abs(here)), 1 / deviation, 0.0)
        is_large = np.abs(point.projected_residual) > 1e-6 * point.magnitude

        def move(width: float) -> float:
            self.width = width
            self.ends = [region.project(x + side * width * axis) for side in (1, -1)]
            self.changes = [point.evaluator.values(end, rows) - here for end in self.ends]
            shares = weights * np.maximum(*(rows.total(np.abs(part)) for part in self.changes))
            return (max_norm(shares[is_large]) or max_norm(shares)) / _AIM

        width = first = 0.01 * (abs(x[unknown]) or 1.0)
        short, long = 0.0, math.inf
        for _ in range(_FITS):
            if 0.7 < (size := move(width)) < 1.4:
                return
            short, long = (width, long) if size < 1 else (short, width)
            if size < 1 / _FASTEST_REFIT:
                width *= _FASTEST_REFIT
            else:  # a change far above the aim may have levelled off
                width *= 1 / (size if size < 1.8 else _FASTEST_REFIT)
            if not short < width < long:
                width = math.sqrt(short * long)
        # Either the data have a gap, or this unknown changes only equations whose rows all agree.
        if not size:
            move(long if long < math.inf else first)


def _moves_every_way(point: Point, rows: Rows, changes: Array) -> bool:
    """Whether each equation surely moves towards zero, and changes and normals span all ways."""
    from scipy.optimize import nnls

    residual, n = point.projected_residual, len(point.x)
    along = [point.contact.along(change.T).T for change in changes]
    scores = np.array([_significance(change, rows) for change in along])
    rises, falls = (scores > CREDIBLE_CHANGE).any(axis=0), (scores < -CREDIBLE_CHANGE).any(axis=0)
    if not np.where(residual > 0, falls, rises)[residual != 0].all():
        return False
    is_clear = (np.abs(scores) > CREDIBLE_CHANGE).any(axis=1, keepdims=True)
    means = np.where(is_clear, [rows.total(change) for change in changes], 0.0)
    scale = point.shared(np.abs(means).max(axis=0))
    scale[scale == 0] = 1
    ways = np.vstack([means, point.active_normals]) / scale
    ways = np.nan_to_num(ratio(ways, np.abs(ways).max(axis=1, keepdims=True)), posinf=0, neginf=0)
    return all(
        nnls(ways.T, side * generic_direction(n), maxiter=100 * len(ways))[1] < 1e-6
        for side in (1, -1)
    )


def _is_within_noise(point: Point, rows: Rows, here: Array, is_large: Mask) -> bool:
    """In independent combinations of the equations, lest correlation hide a large residual."""
    terms = point.contact.along(here.T).T[:, is_large]
    terms = terms - rows.total(terms) / rows.mass
    spread = np.sqrt(rows.total(terms**2) / rows.mass)
    if not spread.all():
        return False
    terms /= spread
    weighted = terms if rows.weights is None else terms * rows.weights[:, None]
    correlation = weighted.T @ terms / rows.mass
    combinations = whitening(correlation, 1e-14) / spread
    residual, n = np.abs(combinations @ point.projected_residual[is_large]), len(point.x)

    def is_within(error: Array | float) -> bool:
        # At an exact solution up to n rows sit on their jumps.
        for_rows = np.minimum(_MOST_FOR_ROWS * error, 2 * (n - 1) / point.effective_size)
        return every(residual <= NOISE_SHARE * error + for_rows)

    if not is_within(1 / math.sqrt(point.effective_size)):
        return False
    if (covariance := point.dependent_covariance) is None:
        return True
    of_f = combinations @ point.contact.along(np.eye(n))[is_large]
    return is_within(np.sqrt(np.abs((of_f @ covariance * of_f).sum(axis=1))))


def _crosses_nearby(point: Point, size: int, widths: Array, noise: Array) -> bool:
    """Whether short moves, one of each unknown, add up to undo the residual.

    Where the data have a gap, F may stay small all across it. A cost is then too high by the
    residual times the way still to go, so the larger the residual, the shorter that must be.
    """
    from scipy.optimize import lsq_linear

    x, region, is_noisy = point.x, point.region, noise > 0
    errors = np.abs(point.projected_residual[is_noisy] / noise[is_noisy])
    moves = np.diag(widths) * _COST_SHARE / max(errors.sum(), _COST_SHARE / _LONGEST_SHARE)
    ends = np.array([region.project(x + move) for move in (*moves, *-moves)])
    for changes in _sure_changes(point, ends, size):
        ways = np.vstack([changes, point.active_normals])
        most = np.where(np.arange(len(ways)) < len(changes), 1.0, np.inf)
        system, aim = (ways / noise).T[is_noisy], -(point.value / noise)[is_noisy]
        if max_norm(system) < np.inf:
            miss = lsq_linear(system, aim, (0, most), method="bvls").fun
            if max_norm(miss) <= _REMAINDER * errors.max(initial=0.0):
                return True
    return False


def _sure_changes(point: Point, ends: Array, size: int) -> Iterator[Array]:
    """From x to each end: what ever more rows vouch for, and at last F's own."""
    evaluator, samples = point.evaluator, point.evaluator.samples
    most = min(evaluator.size // 2, samples.largest_pick, _MOST_PROBED_VALUES // len(point.x))
    while size <= most and not evaluator.traits.needs_all_rows:
        rows = samples.pick(size)
        here = evaluator.values(point.x, rows).copy()
        sure = np.zeros(ends.shape)
        for k, end in enumerate(ends):
            change = evaluator.values(end, rows) - here
            if max_norm(_significance(change, rows)) > CREDIBLE_CHANGE / 2:
                sure[k] = rows.total(change) / rows.mass / 2
        yield sure
        size *= 4
    yield point.full.values(ends) - point.value


def _with_jumps(point: Point, rows: Rows, moves: list[_AxisMove], changes: Array) -> Mask:
    """The equations in which some rows jump, and others do not at the same place."""
    evaluator, jumping = point.evaluator, np.zeros(len(point.x), bool)
    ends = [end for move in moves for end in move.ends]
    for i in np.flatnonzero(changes.any(axis=(0, 1))):
        if jumping[i]:
            continue
        # A jump shows as a change in a few rows that is far from the usual one.
        odd = np.abs(changes[:, :, i] - np.median(changes[:, :, i], axis=1, keepdims=True))
        side = int(odd.max(axis=1).argmax())
        few = rows.take(np.sort(np.argsort(-odd[side])[:_TELLING_ROWS]))
        few = rows if evaluator.traits.needs_all_rows else few
        among = np.arange(len(jumping)) == i
        jump = find_jump(evaluator, few, [point.x, ends[side]], point.magnitude, among)
        if jump is None:
            continue
        gap = FURTHER * (jump.after - jump.before)
        around = np.array([jump.before, jump.after, jump.before - gap, jump.after + gap])
        before, after, earlier, later = (
            evaluator.values(x, rows).copy() for x in point.region.clip(around)
        )
        # Far from the origin the last bit of x makes a jump in any f, but then so does the next.
        size, beside = np.abs(after - before), np.abs(earlier - before) + np.abs(later - after)
        has_jumped = (size > LEAST_JUMP * point.magnitude) & (beside < 0.01 * size)
        jumping |= has_jumped.any(axis=0) & ~has_jumped.all(axis=0)
    return jumping


def _significance(changes: Array, rows: Rows) -> Array:
    """The mean of each column, in its own standard errors."""
    changes = changes / (np.abs(changes).max(axis=0) + 1e-300)
    mean = rows.total(changes) / rows.mass
    variance = rows.total((changes - mean) ** 2) / rows.mass
    errors: Array = mean / np.sqrt(variance / rows.effective_size + 1e-300)
    return errors
