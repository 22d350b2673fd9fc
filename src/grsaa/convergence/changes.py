"""How each row of f changes over tiny moves from x: smoothly, or by a jump."""

from functools import partial, reduce
from typing import NamedTuple

import numpy as np

from grsaa.convergence.point import Point
from grsaa.core.arrays import Array, Indices, Mask
from grsaa.core.sampling.caller import Caller
from grsaa.core.sampling.rows import Rows

# A jump stays as it is over a move this much longer. A slope grows, and a pole falls.
FURTHER = 16
_LEAST_JUMP = 1e-6
# Rows that jump are kept each by itself, up to this many. More are pooled by their numbers.
_MOST_GROUPS, _POOLS = 256, 61


class RowJumps(NamedTuple):
    """`sizes` has an axis for the groups of rows, one for the moves and one for the equations."""

    groups: Indices
    sizes: Array
    is_pooled: bool = False

    def plus(self, other: "RowJumps") -> "RowJumps":
        """Those of other rows, over the same moves."""
        groups = np.concatenate([self.groups, other.groups])
        sizes = np.concatenate([self.sizes, other.sizes])
        return _grouped(groups, sizes, self.is_pooled or other.is_pooled)

    def beside(self, other: "RowJumps") -> "RowJumps":
        """Those of the same rows, over other moves."""
        first = np.pad(self.sizes, ((0, 0), (0, other.sizes.shape[1]), (0, 0)))
        second = np.pad(other.sizes, ((0, 0), (self.sizes.shape[1], 0), (0, 0)))
        return self._replace(sizes=first).plus(other._replace(sizes=second))


class Changes(NamedTuple):
    """Means over rows, for each move: the smooth change, that over the longer move, the size of
    changes that are neither straight nor jumps, the share of rows that jump, and their jumps."""

    smooth: Array
    further: Array
    erratic: Array
    jumped: Array
    jumps: RowJumps

    @property
    def is_straight(self) -> Mask:
        """For each equation, whether its smooth changes grow with the move."""
        bend = np.abs(self.further - FURTHER * self.smooth).max(axis=0)
        is_straight: Mask = bend <= FURTHER / 2 * np.abs(self.smooth).max(axis=0)
        return is_straight

    def plus(self, other: "Changes") -> "Changes":
        smooth, further, erratic, jumped = np.add(self[:4], other[:4])
        return Changes(smooth, further, erratic, jumped, self.jumps.plus(other.jumps))

    def beside(self, other: "Changes") -> "Changes":
        smooth, further, erratic, jumped = np.concatenate([self[:4], other[:4]], axis=1)
        return Changes(smooth, further, erratic, jumped, self.jumps.beside(other.jumps))


def measured(point: Point, moves: Array, least: float = _LEAST_JUMP) -> Changes:
    """On all rows, for two passes a move and one more.

    A row jumps only if some equation does so by the `least` share of its terms.
    """
    evaluator, region, x = point.evaluator, point.region, point.x
    ends = np.array([region.clip(x + k * moves) for k in (1, FURTHER)])
    job = partial(_changes, x, ends, point.magnitude, least, evaluator.samples.mass)
    parts = evaluator.sweep(job, evaluator.samples, Changes.plus, calls=2 * len(moves) + 1)
    changes = reduce(Changes.plus, parts)
    # A move off zero is long beside a root in tiny units, so only its jumps count.
    is_fair = ~moves[:, x == 0].any(axis=1, keepdims=True)
    smooth, further, erratic = is_fair * np.array(changes[:3])
    return changes._replace(smooth=smooth, further=further, erratic=erratic)


def _changes(
    x: Array, ends: Array, size: Array, least: float, mass: float, caller: Caller, rows: Rows
) -> Changes:
    here, (near, far) = caller.values(x, rows).copy(), ends
    weights = (np.ones(len(rows)) if rows.weights is None else rows.weights) / mass
    smooth, further, erratic, jumped = np.zeros((4, *near.shape))
    found: list[tuple[Indices, Array]] = []
    for k in range(len(near)):
        change, later = (caller.values(end, rows) - here for end in (near[k], far[k]))
        length = np.abs(change)
        is_felt = length > _LEAST_JUMP * size
        is_jump = is_felt & (np.abs(later - change) < 0.05 * length)
        is_straight = np.abs(later - FURTHER * change) <= FURTHER / 2 * length
        # A part of a row's jump is no value that f takes.
        is_whole = (is_jump | is_straight | ~is_felt).all(axis=1, keepdims=True)
        is_jump &= is_whole & (is_jump & (length > least * size)).any(axis=1, keepdims=True)
        smooth[k], further[k] = (weights @ np.where(is_jump, 0.0, part) for part in (change, later))
        erratic[k] = weights @ np.where(is_jump | is_straight, 0.0, length)
        jumped[k], at = weights @ is_jump, np.flatnonzero(is_jump.any(axis=1))
        found.append((rows.numbers[at], np.where(is_jump, change, 0.0)[at] * weights[at, None]))
    groups = np.unique(np.concatenate([numbers for numbers, _ in found]))
    is_pooled = len(groups) > _MOST_GROUPS
    groups = np.arange(_POOLS) if is_pooled else groups
    sizes = np.zeros((len(groups), *near.shape))
    for k, (numbers, jumps) in enumerate(found):
        places = numbers % _POOLS if is_pooled else np.searchsorted(groups, numbers)
        np.add.at(sizes[:, k], places, jumps)
    return Changes(smooth, further, erratic, jumped, RowJumps(groups, sizes, is_pooled))


def _grouped(numbers: Indices, sizes: Array, is_pooled: bool) -> RowJumps:
    is_pooled = is_pooled or len(np.unique(numbers)) > _MOST_GROUPS
    groups, places = np.unique(numbers % _POOLS if is_pooled else numbers, return_inverse=True)
    sums = np.zeros((len(groups), *sizes.shape[1:]))
    np.add.at(sums, places, sizes)
    return RowJumps(groups, sums, is_pooled)
