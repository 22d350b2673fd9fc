"""Bracketing: from a start beyond all the data to where each equation's rows jump.

One unknown at a time is moved by growing lengths until the equation changes sign, and the bracket
is then bisected.
"""

import numpy as np

from grsaa.convergence.point import CLOSE
from grsaa.convergence.tolerances import standard_deviation
from grsaa.core.arrays import Array, Mask
from grsaa.core.sampling.means import SampleMean
from grsaa.core.task import Task

_LENGTHS = np.geomspace(0.1, 1e15, 17)
_MOST_BISECTIONS = 64
_UNKNOWNS_TRIED = 4
# The first jumps may lie this many times the unknowns' sizes away.
_WITHIN = 10
# An equation this many standard deviations from zero would drown the others.
_DROWNING = 10


def within_reach(task: Task, mean: SampleMean, x: Array) -> tuple[Array, Array, Array]:
    """A centre for the stencil, its first widths, and the unknowns' likely sizes.

    While only some equations are flat, a stencil sees the others alone and is led far off. So
    each flat one is first brought near zero along a single unknown, its own if possible. Then those
    that are far from zero follow.
    """
    n = len(x)
    widths = np.full(n, np.inf)
    here, sizes = mean.value(x), 1 + np.abs(x)

    def unchanged(moves: Array) -> Mask:
        ends = (task.region.project(x + move) for move in (*moves, *-moves))
        is_same: Mask = np.all([mean.value(end) == here for end in ends], axis=0)
        return is_same

    if (is_flat := unchanged(np.diag(_LENGTHS[0] * sizes))).all():
        reach = next((far for far in _LENGTHS if not unchanged(far * sizes[None]).all()), 1.0)
        return x, _LENGTHS[0] * sizes, max(1.0, reach / _WITHIN) * sizes
    # In tiny units such a move spans all the data, though x is still beyond them.
    if (is_beyond := ~is_flat & (standard_deviation(here, mean.magnitude(x)) == 0)).any():
        is_flat |= is_beyond & unchanged(CLOSE * sizes[None])
    for i in np.flatnonzero(is_flat & (here != 0)).tolist():
        for j in (i + np.arange(min(n, _UNKNOWNS_TRIED))) % n:
            if found := _across_zero(task, mean, x, i, int(j)):
                x, widths[j] = found
                break
    for i in np.flatnonzero(~is_flat & np.isinf(widths)).tolist():
        value = mean.value(x)
        spread = standard_deviation(value, mean.magnitude(x))[i]
        is_far = spread > 0 and abs(value[i]) > _DROWNING * spread
        if is_far and (found := _across_zero(task, mean, x, i, i, spread)):
            x = found[0]
    sizes = 1 + np.abs(x)
    return x, np.minimum(widths, _LENGTHS[0] * sizes), sizes


def _across_zero(
    task: Task, mean: SampleMean, x: Array, equation: int, unknown: int, goal: float = 0.0
) -> tuple[Array, float] | None:
    """A point among the equation's jumps, and the length of the bracket that led there."""
    axis = np.where(np.arange(len(x)) == unknown, 1.0, 0.0)

    def point(move: float) -> Array:
        return task.region.project(x + move * axis)

    def value(move: float) -> float:
        return float(mean.value(point(move))[equation])

    here = value(0.0)
    moves = (side * length for length in _LENGTHS * (1 + abs(x[unknown])) for side in (-1, 1))
    near, far = 0.0, next((move for move in moves if value(move) * here < 0), 0.0)
    goal = goal or min(abs(here), abs(value(far))) / 2
    for _ in range(_MOST_BISECTIONS if far else 0):
        move = (near + far) / 2
        if abs(middle := value(move)) <= goal:
            return point(move), abs(far - near)
        near, far = (move, far) if middle * here > 0 else (near, move)
    return None
