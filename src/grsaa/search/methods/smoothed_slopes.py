"""For an f that is a step function: slopes that span many rows, and Merrill's restart algorithm.

It narrows a stencil on growing samples and finishes on all rows. F need be no gradient. The parts
are in `staircase/`.
"""

import numpy as np

from grsaa.core.arrays import Array
from grsaa.core.sampling.means import SampleMean
from grsaa.core.task import Task
from grsaa.core.thresholds import MAX_UNKNOWNS_WITH_JUMPS
from grsaa.search.methods.method import GrowingSample, Points, StepMethod
from grsaa.search.nonsmooth.bandwidth import narrow
from grsaa.search.nonsmooth.bracketing import within_reach
from grsaa.search.nonsmooth.finishing import Finish
from grsaa.search.nonsmooth.normal_map import NormalMap
from grsaa.search.nonsmooth.stencil import LEAST_ROWS_FOR_EACH_UNKNOWN, Stencil

_FIRST_ROUNDS, _LATER_ROUNDS = 60, 30
# Rounds that search as well as measure cost more, which matters only beyond so many rows.
_CHEAP_ROWS = 3_000_000


def points(task: Task, sequence: GrowingSample, start: Array) -> Points:
    x, widths, sizes = within_reach(task, sequence.mean(0), start)
    n, problem, first_frame = len(x), NormalMap.at_scale(task, sizes), np.diag(widths)
    z, frame, rounds = x, first_frame, _FIRST_ROUNDS
    for level in range(sequence.top + 1):
        if level == sequence.top:
            yield None
        stencil = _narrowed(problem, sequence.mean(level), z, frame, rounds)
        is_blind = level < sequence.top and (stencil is None or stencil.has_flat_column)
        # Some unknown may live on a few rows that this subsample missed.
        if is_blind and sequence.add_rare_rows(problem.folded(z)[0]):
            stencil = _narrowed(problem, sequence.mean(level), z, frame, rounds)
        if stencil is None or (stencil.has_flat_column and level < sequence.top):
            z, frame, rounds = x, first_frame, _LATER_ROUNDS
            continue
        z, frame, rounds = stencil.root, stencil.refitted(0.5), _LATER_ROUNDS
        fewest = stencil.rows_felt[stencil.rough].min(initial=np.inf)
        has_rows = fewest > 2 * n * LEAST_ROWS_FOR_EACH_UNKNOWN
        if level + 1 < sequence.top:
            frame = frame * (sequence.sizes[level] / sequence.sizes[level + 1]) ** (1 / 3)
        elif has_rows or not stencil.is_regular or level == sequence.top:
            yield from Finish(stencil, sequence.mean(level)).points()


def _narrowed(
    problem: NormalMap, mean: SampleMean, z: Array, frame: Array, rounds: int
) -> Stencil | None:
    allowed = max(_CHEAP_ROWS, 2 * rounds * (2 * len(z) + 3) * mean.size)
    with problem.task.monitor.allowance(allowed * (len(z) if rounds == _FIRST_ROUNDS else 1)):
        return narrow(problem, mean, z, frame, rounds)
    return None


SMOOTHED_SLOPES = StepMethod(
    "slopes that span many rows",
    points,
    lambda task: len(task.start) <= MAX_UNKNOWNS_WITH_JUMPS,
    spans_rows=True,
)
