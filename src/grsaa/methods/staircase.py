"""For an f that is a step function: slopes that span many rows, and Merrill's restart algorithm.

It first looks for jumps around the point where Newton's method failed. If there are any, it narrows
a stencil on growing samples and finishes on all rows. The parts are in `staircase/`.
"""

import numpy as np

from grsaa.arrays import Array
from grsaa.judge.steps import MOST_UNKNOWNS
from grsaa.methods.method import Method, Points, Role
from grsaa.sampling.means import Mean, SampleMean
from grsaa.sampling.rare_rows import influential_rows
from grsaa.sampling.rows import Rows
from grsaa.staircase.bandwidth import narrow
from grsaa.staircase.bracketing import within_reach
from grsaa.staircase.detection import jump_after_failure
from grsaa.staircase.finishing import Finish
from grsaa.staircase.normal_map import NormalMap
from grsaa.staircase.stencil import LEAST_ROWS_FOR_EACH_UNKNOWN, Stencil
from grsaa.task import Task

_FIRST_ROUNDS, _LATER_ROUNDS = 60, 30
# Rounds that search as well as measure cost more, which matters only beyond so many rows.
_CHEAP_ROWS = 3_000_000
_MOST_ROWS_LOOKED_AT = 512


def points(task: Task, mean: Mean, failure: Array) -> Points:
    if not has_jumps(task, mean, failure):
        return
    if len(failure) > MOST_UNKNOWNS:
        task.hints[:] = [
            f"f is a step function, and those are limited to {MOST_UNKNOWNS} unknowns."
        ]
        return
    x, widths, sizes = within_reach(task, task.start)
    evaluator, n = task.evaluator, len(x)
    problem, first_frame = NormalMap.at_scale(task, sizes), np.diag(widths)
    first = max(128, round((10 * n) ** 1.5))
    working = min(max(first, evaluator.size // (6 * n + 30)), evaluator.samples.largest_pick)
    stages = [size for size in sorted({first, working}) if 4 * size < evaluator.size]
    if evaluator.traits.needs_all_rows:
        stages = []
    z, frame, rare, rounds = x, first_frame, None, _FIRST_ROUNDS
    for size in [*stages, evaluator.size]:
        some, stencil = _narrowed(problem, size, rare, z, frame, rounds)
        if rare is None and some is not task.full and (stencil is None or stencil.has_flat_column):
            # Some unknown may live on a few rows that this subsample missed.
            rare = evaluator.samples.take(influential_rows(evaluator, problem.folded(z)[0]))
            if len(rare):
                some, stencil = _narrowed(problem, size, rare, z, frame, rounds)
        if stencil is None or (stencil.has_flat_column and some is not task.full):
            z, frame, rounds = x, first_frame, _LATER_ROUNDS
            continue
        z, frame, rounds = stencil.root, stencil.refitted(0.5), _LATER_ROUNDS
        fewest = stencil.rows_felt[stencil.rough].min(initial=np.inf)
        has_rows = fewest > 2 * n * LEAST_ROWS_FOR_EACH_UNKNOWN
        if size < min(working, stages[-1] if stages else 0):
            frame = frame * (size / working) ** (1 / 3)
        elif has_rows or not stencil.is_regular or some is task.full:
            yield from Finish(stencil, some).points()


def has_jumps(task: Task, mean: Mean, x: Array) -> bool:
    """The first failure is usual in a smooth problem, so the first look is at a few rows."""
    evaluator = task.evaluator
    groups: list[Rows] = [evaluator.probe]
    if isinstance(mean, SampleMean) and (mean.size > 128 or mean.size == evaluator.size):
        groups += [rows.pick(_MOST_ROWS_LOOKED_AT) for _, rows in mean.groups]
    return any(jump_after_failure(task, rows, x) for rows in groups[len(groups) > 1 :])


def _narrowed(
    problem: NormalMap, size: int, rare: Rows | None, z: Array, frame: Array, rounds: int
) -> tuple[SampleMean, Stencil | None]:
    task = problem.task
    mean, stencil = task.subsample(size, rare or None), None
    allowed = max(_CHEAP_ROWS, 2 * rounds * (2 * len(z) + 3) * mean.size)
    with task.monitor.allowance(allowed * (len(z) if rounds == _FIRST_ROUNDS else 1)):
        stencil = narrow(problem, mean, z, frame, rounds)
    return mean, stencil


STAIRCASE = Method("slopes that span many rows", Role.RESCUE, points)
