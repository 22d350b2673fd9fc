"""For an f that is a step function: slopes that span many rows, and Merrill's restart algorithm.

A stencil widens until every axis meets rows that jump, steers Merrill's algorithm to a root, and
narrows around it. That repeats on growing samples, and ends near Hall and Sheather's bandwidth for
a median (1988). F need be no gradient. The parts are in `nonsmooth/`.
"""

from collections.abc import Iterator

import numpy as np

from grsaa.convergence.point import CLOSE
from grsaa.convergence.tolerances import standard_deviation
from grsaa.core.arrays import Array, Mask, max_norm
from grsaa.core.sampling.means import SampleMean
from grsaa.core.task import Task
from grsaa.core.thresholds import DIVERGED, MAX_UNKNOWNS_WITH_JUMPS
from grsaa.search.methods.method import Points, StepMethod
from grsaa.search.nonsmooth.finishing import Finish
from grsaa.search.nonsmooth.merrill import Surrounded, surround
from grsaa.search.nonsmooth.stencil import LEAST_ROWS_FOR_EACH_UNKNOWN, NormalMap, Stencil
from grsaa.search.sizes import SampleSequence

_FIRST_ROUNDS, _LATER_ROUNDS = 60, 30
# Rounds that search as well as measure cost more, which matters only beyond so many rows.
_CHEAP_ROWS = 3_000_000
# The share of the frame to which the root is located before the frame narrows.
_LOCATED = 1 / 32
_MOST_MISSES, _MOST_NARROWINGS = 3, 30

_LENGTHS = np.geomspace(0.1, 1e15, 17)
_MOST_BISECTIONS = 64
_UNKNOWNS_TRIED = 4
# The first jumps may lie this many times the unknowns' sizes away.
_WITHIN = 10
# An equation this many standard deviations from zero would drown the others.
_DROWNING = 10


def points(task: Task, sequence: SampleSequence, start: Array) -> Points:
    x, widths, sizes = _within_reach(task, sequence.mean(0), start)
    problem = NormalMap.at_scale(task, sizes)
    first_frame = np.diag(widths)
    z, frame, rounds = x, first_frame, _FIRST_ROUNDS
    for level in range(sequence.top + 1):
        if level == sequence.top:
            yield None
        stencil = _narrowed(problem, sequence.mean(level), z, frame, rounds)
        is_blind = level < sequence.top and (stencil is None or stencil.has_flat_column)
        # Some unknown may live on a few rows that this subsample missed.
        if is_blind and sequence.add_rare_rows(problem.projected(z)[0]):
            stencil = _narrowed(problem, sequence.mean(level), z, frame, rounds)
        if stencil is None or (stencil.has_flat_column and level < sequence.top):
            z, frame, rounds = x, first_frame, _LATER_ROUNDS
            continue
        z, frame, rounds = stencil.root, stencil.refitted(0.5), _LATER_ROUNDS
        fewest = stencil.rows_felt[stencil.rough].min(initial=np.inf)
        has_rows = fewest > 2 * len(x) * LEAST_ROWS_FOR_EACH_UNKNOWN
        if level + 1 < sequence.top:
            frame = frame * (sequence.sizes[level] / sequence.sizes[level + 1]) ** (1 / 3)
        elif has_rows or not stencil.is_regular or level == sequence.top:
            yield from Finish(stencil, sequence.mean(level)).points()


def _within_reach(task: Task, mean: SampleMean, x: Array) -> tuple[Array, Array, Array]:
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
    """A point among the equation's jumps, by bisection, and the length of its last bracket."""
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


def _narrowed(
    problem: NormalMap, mean: SampleMean, z: Array, frame: Array, rounds: int
) -> Stencil | None:
    allowed = max(_CHEAP_ROWS, 2 * rounds * (2 * len(z) + 3) * mean.size)
    with problem.task.monitor.allowance(allowed * (len(z) if rounds == _FIRST_ROUNDS else 1)):
        return _fitted_around_a_root(problem, mean, z, frame, rounds)
    return None


def _fitted_around_a_root(
    problem: NormalMap, mean: SampleMean, z: Array, frame: Array, rounds: int
) -> Stencil | None:
    """A stencil with a root inside it, fitted if there are rows enough; or None."""
    task = problem.task
    misses = 0
    found: tuple[Array, Array] | None = None
    for _ in range(rounds):
        if (stencil := _defined(problem, mean, z, frame)) is None:
            break
        if stencil.is_fitted and max_norm(stencil.newton @ stencil.centre) < 1:
            task.monitor.step(problem.projected(z)[0], 0.0, mean.size)
            return stencil
        frame = stencil.refitted(4 * _LOCATED)
        # A column that is too wide on one side only would lose sight of the rows by narrowing.
        columns = stencil.is_fitted | (stencil.is_too_wide & stencil.is_one_sided)
        if columns.any():
            around = _located(surround(stencil, mean, z, 1 / 2, columns))
            if around is None:
                misses += 1
                if misses > _MOST_MISSES:
                    break
            else:
                if max_norm(around.z / (1 + np.abs(task.start))) > DIVERGED:
                    break
                z, found = around.z, (around.z, stencil.frame)
                task.monitor.step(problem.projected(z)[0], 0.0, mean.size)
                moved = _defined(problem, mean, z, frame) if stencil.is_fitted else None
                if moved is not None and moved.is_fitted:
                    return moved
        if not np.linalg.cond(frame / np.abs(frame).max(axis=1, keepdims=True)) < 1e14:
            break
    return None if found is None else _defined(problem, mean, *found)


def _defined(problem: NormalMap, mean: SampleMean, z: Array, frame: Array) -> Stencil | None:
    """The stencil, narrowed as far as it takes to keep it where f is finite."""
    stencils = (Stencil(problem, mean, z, frame / 3.0**k) for k in range(_MOST_NARROWINGS))
    return next((stencil for stencil in stencils if stencil.is_defined), None)


def _located(simplices: Iterator[Surrounded]) -> Surrounded | None:
    around = None
    for around in simplices:
        if around.mesh <= _LOCATED or around.is_exact:
            break
    return around


SMOOTHED_SLOPES = StepMethod(
    "smoothed slopes",
    points,
    lambda task: len(task.start) <= MAX_UNKNOWNS_WITH_JUMPS,
    spans_rows=True,
)
