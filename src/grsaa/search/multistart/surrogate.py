"""Searching again around a point that a subsample cannot settle.

The search runs on a *surrogate*: the smallest sample, corrected to the value and the slopes of a
larger one at an anchor. That costs one Jacobian of the larger, however many starts there are. It is
exact if the noise is linear in x, and otherwise the better the nearer the anchor.
"""

import math
from dataclasses import replace

import numpy as np

from grsaa.convergence.tolerances import standard_deviation
from grsaa.core.arrays import Array, generic_direction, max_norm
from grsaa.core.sampling.means import Corrected, SampleMean
from grsaa.core.task import Task
from grsaa.core.thresholds import SIGNIFICANT
from grsaa.search.methods.method import MOST_FOR_DENSE
from grsaa.search.multistart.candidate import Candidate, linearised
from grsaa.search.multistart.hull import along_the_hull
from grsaa.search.multistart.merging import Merger
from grsaa.search.newton.damped import End, Newton
from grsaa.search.sizes import SampleSequence

# Further starts on both sides of the anchor, as shares of the extent.
_OFFSETS = (1 / 512, 1 / 64, 1 / 8)
# The anchor is near enough to a root within this share of the way to the next one.
_NEAR, _MOST_ANCHORS = 0.2, 16
_MOST_FITTING_STEPS = 25


def ends_around(
    task: Task,
    sequence: SampleSequence,
    merger: Merger,
    level: int,
    candidate: Candidate,
    others: list[Candidate],
) -> list[Candidate]:
    """The roots and near misses of this level's surrogate, but for those of `others`."""

    def is_its_own(x: Array) -> bool:
        other = merger.nearest(x, others) or candidate
        return 2 * merger.distance(x - other.x) >= merger.distance(x - candidate.x)

    few, below = sequence.mean(0), sequence.mean(min(level - 1, sequence.last_subsample))
    anchor, way = candidate.x, candidate.way
    if way is None or not way.any():
        way = merger.extent * generic_direction(len(anchor))
    moves = [side * share * way / merger.distance(way) for share in _OFFSETS for side in (1, -1)]
    # Slopes on all rows cost a pass for each unknown, which firm ones are not worth.
    slopes = below if level == sequence.top and candidate.has_firm_slopes else sequence.mean(level)
    mean = _surrogate(few, sequence.mean(level), slopes, candidate, anchor)
    # Starts at which fewer rows did tell F from zero would only come in from the sides.
    errors = 2 * SIGNIFICANT * math.sqrt(few.effective_size / below.effective_size)
    starts = {start.tobytes(): start for start in candidate.starts}.values()
    points = inside = [x for x in starts if sequence.is_near_miss(0, x, mean.value(x), errors)]
    for _ in range(_MOST_ANCHORS):
        ends = []
        for x in (anchor, *(task.region.project(anchor + move) for move in moves), *points):
            ending = Newton(task, along_the_hull(task, mean.renewed()), x).run()
            if ending.end in (End.CONVERGED, End.STALLED):
                ends.append(Candidate.at(ending, [], candidate.strategy))
        ends = merger.distinct(mean, ends)
        for end in ends:
            if not end.is_root and is_its_own(end.x) and len(anchor) <= MOST_FOR_DENSE:
                end.x = _least_miss(task, mean, end, merger.extent)
        if level < sequence.top or (nearer := _nearer(task, merger, mean, ends)) is None:
            break
        anchor, points = nearer, [end.x for end in ends]
        mean = _surrogate(few, task.full, task.full, candidate, anchor)
    # If all runs have left, the place itself may still hide a root.
    ends = [end for end in ends if is_its_own(end.x)] or [replace(candidate, is_root=False)]
    for end in ends:
        end.starts = [candidate.starts[0], *inside]
    return ends


def _surrogate(
    few: SampleMean, values: SampleMean, slopes: SampleMean, candidate: Candidate, x: Array
) -> Corrected:
    few, slopes = few.renewed(candidate.differences), slopes.renewed(candidate.differences)
    gap_slope = linearised(slopes, x)[1] - linearised(few, x)[1]
    return Corrected(few, x, values.value(x) - few.value(x), gap_slope)


def _least_miss(task: Task, mean: Corrected, miss: Candidate, extent: Array) -> Array:
    """Newton's method stalls anywhere along a fold, and not where F comes nearest to zero."""
    from scipy.optimize import least_squares

    region, x = task.region, miss.x
    spread = standard_deviation(mean.base.value(x), mean.base.magnitude(x))
    sizes = np.where(spread > 0, spread, _OFFSETS[1] * abs(miss.jacobian) @ extent) + 1e-150

    def residual(move: Array) -> Array:
        point = region.project(x + extent * move)
        scaled = region.natural_residual(point, mean.value(point)) / sizes
        return np.clip(np.nan_to_num(scaled, nan=1e9), -1e9, 1e9)

    return region.project(
        x + extent * least_squares(residual, 0 * x, max_nfev=_MOST_FITTING_STEPS).x
    )


def _nearer(task: Task, merger: Merger, mean: Corrected, ends: list[Candidate]) -> Array | None:
    """A better anchor, if this one is too far off to tell a close pair from a near miss."""
    anchor = mean.anchor
    if (first := merger.nearest(anchor, ends)) is None:
        return None
    if not first.is_root:
        sizes = mean.magnitude(anchor) + 1e-300
        here, there = (
            task.region.natural_residual(x, mean.value(x)) / sizes for x in (anchor, first.x)
        )
        return first.x if max_norm(there) < max_norm(here) / 2 else None
    second = merger.nearest(first.x, [end for end in ends if end is not first])
    gap = _OFFSETS[1] if second is None else merger.distance(second.x - first.x)
    return first.x if merger.distance(first.x - anchor) > _NEAR * gap else None
