"""Solving a step function: narrow a stencil on growing samples, then finish on all of them."""

import numpy as np

from grsaa.arrays import Array
from grsaa.local.task import Outcome, Task
from grsaa.sampling.means import SampleMean
from grsaa.sampling.rare_rows import influential_rows
from grsaa.sampling.rows import Rows
from grsaa.staircase.finishing import Finish
from grsaa.staircase.narrowing import narrow
from grsaa.staircase.reaching import within_reach
from grsaa.staircase.stencil import LEAST_ROWS_FOR_EACH_UNKNOWN, Stencil
from grsaa.staircase.unfolding import Unfolded
from grsaa.status import Status

STRATEGY = "slopes that span many rows"
MOST_UNKNOWNS = 200

_FIRST_ROUNDS, _LATER_ROUNDS = 60, 30
# Rounds that search as well as measure cost more, which matters only beyond so many rows.
_CHEAP_ROWS = 3_000_000


def solve_staircase(task: Task, x: Array) -> Outcome:
    """A root of the mean over all samples, or else the best point found."""
    x, widths, sizes = within_reach(task, x)
    evaluator, n = task.evaluator, len(x)
    problem, first_frame = Unfolded.at_scale(task, sizes), np.diag(widths)
    first = max(128, round((10 * n) ** 1.5))
    working = min(max(first, evaluator.size // (6 * n + 30)), evaluator.samples.largest_pick)
    stages = [size for size in sorted({first, working}) if 4 * size < evaluator.size]
    if evaluator.traits.needs_all_rows:
        stages = []
    z, frame, rare = x, first_frame, None
    best, rounds = Outcome(x, Status.NO_ROOT_FOUND), _FIRST_ROUNDS
    for size in [*stages, evaluator.size]:
        mean, stencil = _narrowed(problem, size, rare, z, frame, rounds)
        if rare is None and mean is not task.full and (stencil is None or stencil.has_flat_column):
            # Some unknown may live on a few rows that this subsample missed.
            rare = evaluator.samples.take(influential_rows(evaluator, problem.folded(z)[0]))
            if len(rare):
                mean, stencil = _narrowed(problem, size, rare, z, frame, rounds)
        if stencil is None or (stencil.has_flat_column and mean is not task.full):
            z, frame, rounds = x, first_frame, _LATER_ROUNDS
            continue
        z, frame, rounds = stencil.root, stencil.refitted(0.5), _LATER_ROUNDS
        has_rows = (
            stencil.rows_felt[stencil.rough].min(initial=np.inf)
            > 2 * n * LEAST_ROWS_FOR_EACH_UNKNOWN
        )
        if size < min(working, stages[-1] if stages else 0):
            frame = frame * (size / working) ** (1 / 3)
        elif (has_rows or not stencil.is_regular or mean is task.full) and (
            best := Finish(stencil, mean).run()
        ).converged:
            break
    return best._replace(strategy=STRATEGY)


def _narrowed(
    problem: Unfolded, size: int, rare: Rows | None, z: Array, frame: Array, rounds: int
) -> tuple[SampleMean, Stencil | None]:
    task, mean = problem.task, problem.task.full
    if size < task.evaluator.size:
        mean = SampleMean.subsample(task.evaluator, task.differences, size, rare or None)
    stencil, allowed = None, max(_CHEAP_ROWS, 2 * rounds * (2 * len(z) + 3) * mean.size)
    if rounds == _FIRST_ROUNDS:
        allowed *= len(z)
    with task.monitor.allowance(allowed):
        stencil = narrow(problem, mean, z, frame, rounds)
    return mean, stencil
