"""Telling a jump of f from a slope, row by row. A jump keeps its size as the move changes.

`find_jump` looks for one along a segment, and `changes_over` measures those at a given point.
"""

from functools import partial, reduce
from typing import NamedTuple

import numpy as np

from grsaa.convergence.point import Point
from grsaa.core.arrays import Array, Indices, Mask, max_norm
from grsaa.core.sampling.caller import Caller
from grsaa.core.sampling.evaluator import Evaluator
from grsaa.core.sampling.rows import Rows

# As shares of an equation's terms: the least jump that is surely no rounding, and the least change
# that counts at all.
LEAST_JUMP, _FELT = 1e-4, 1e-6
# A jump stays as it is over a move this much longer. A slope grows, and a pole falls.
FURTHER = 16
# A change is a jump if it still happens while every unknown moves by this share of itself.
_SUDDEN = 2e-15
_LEAST_HALVINGS, _MOST_HALVINGS = 8, 110
# Beside an equation's usual size: the least that it is taken to have, and the bend of a pole.
_LEAST_SIZE, _POLE = 1e-9, 10.0
# Rows that jump are kept each by itself, up to this many. More are pooled by their numbers.
_MOST_GROUPS, _POOLS = 256, 61


class JumpEvidence(NamedTuple):
    """What a verdict keeps of the jumps that limit the residual.

    Attributes:
        equations: Those that jump.
        widths: Moves of each unknown that span many of their jumps, if any were measured.
        is_tied: Whether many rows jump at x itself, as with tied data.
        kinks: The equations in which all rows do, if there are any.
    """

    equations: Mask
    widths: Array | None = None
    is_tied: bool = False
    kinks: Mask | None = None


class Jump(NamedTuple):
    """Some rows jump between these two close points, in these equations."""

    before: Array
    after: Array
    equations: Mask
    is_in_every_row: bool


def find_jump(
    evaluator: Evaluator, rows: Rows, ends: list[Array], usual: Array, among: Mask | bool = True
) -> Jump | None:
    """A jump between the two ends, in one of the equations `among`.

    `usual` is the size of their terms. It halves the way towards the larger second difference.
    That falls fourfold a time where f is smooth and twofold at a kink, but stays at a jump.
    """
    points = [ends[0], (ends[0] + ends[1]) / 2, ends[1]]
    values = [evaluator.values(point, rows) for point in points]
    if max_norm(stacked := np.array(values)) == np.inf:
        return None
    least = max(LEAST_JUMP, 1e3 * evaluator.traits.eps.max())
    # Towards a root at infinity, all that remains of f may be a few units in the last place.
    floor = np.maximum(_LEAST_SIZE, 10 * evaluator.traits.eps / least) * usual + 1e-300
    weights = np.where(among, 1 / np.maximum(np.abs(stacked).max(axis=(0, 1)), floor), 0.0)

    def bend(three: list[Array]) -> Array:
        bends: Array = np.abs(three[0] - 2 * three[1] + three[2]) * weights
        return bends

    bends = [max_norm(bend(values))]
    while len(bends) <= _MOST_HALVINGS:
        is_sudden = (np.abs(points[2] - points[0]) <= _SUDDEN * np.abs(points[1])).all()
        if is_sudden and len(bends) > _LEAST_HALVINGS:
            break
        is_smooth = len(bends) > 2 and bends[-1] < min(bends[-3] / 10, 30 * least)
        if is_smooth or not least < bends[-1] < _POLE:
            return None
        quarters = [(points[0] + points[1]) / 2, (points[1] + points[2]) / 2]
        first, third = (evaluator.values(point, rows) for point in quarters)
        halves = [[values[0], first, values[1]], [values[1], third, values[2]]]
        both = [max_norm(bend(half)) for half in halves]
        side = 1 if both[1] > both[0] else 0
        points, values = [points[side], quarters[side], points[side + 1]], halves[side]
        bends.append(both[side])
    if not 0.7 * bends[-5] < bends[-1] < _POLE:
        return None
    jumps = bend(values)[slice(None) if rows.weights is None else rows.weights > 0] > least
    return Jump(points[0], points[2], np.asarray(jumps.any(axis=0)), bool(jumps.all(axis=0).any()))


class RowJumps(NamedTuple):
    """`sizes` has an axis for the groups of rows, one for the moves and one for the equations."""

    groups: Indices
    sizes: Array
    is_pooled: bool

    def plus(self, other: "RowJumps") -> "RowJumps":
        """Those of other rows, over the same moves."""
        numbers = np.concatenate([self.groups, other.groups])
        is_pooled = self.is_pooled or other.is_pooled or len(np.unique(numbers)) > _MOST_GROUPS
        groups, places = np.unique(numbers % _POOLS if is_pooled else numbers, return_inverse=True)
        sums = np.zeros((len(groups), *self.sizes.shape[1:]))
        np.add.at(sums, places, np.concatenate([self.sizes, other.sizes]))
        return RowJumps(groups, sums, is_pooled)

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


def changes_over(point: Point, moves: Array, least: float = _FELT) -> Changes:
    """On all rows, for two passes a move and one more.

    A row jumps only if some equation does so by the `least` share of its terms.
    """
    evaluator, region, x = point.evaluator, point.region, point.x
    ends = np.array([region.clip(x + k * moves) for k in (1, FURTHER)])
    job = partial(_changes, x, ends, point.magnitude, least, evaluator.samples.mass)
    parts = evaluator.sweep(job, evaluator.samples, Changes.plus, calls=2 * len(moves) + 1)
    changes = reduce(Changes.plus, parts)
    # A move off zero is long beside a root in tiny units, so only its jumps count, and any NaN.
    is_fair = ~moves[:, x == 0].any(axis=1, keepdims=True)
    smooth, further, erratic = is_fair * np.array(changes[:3])
    return changes._replace(smooth=smooth, further=further, erratic=erratic)


def _changes(
    x: Array, ends: Array, size: Array, least: float, mass: float, caller: Caller, rows: Rows
) -> Changes:
    near, far = ends
    here = caller.values(x, rows).copy()
    weights = (np.ones(len(rows)) if rows.weights is None else rows.weights) / mass
    smooth, further, erratic, jumped = np.zeros((4, *near.shape))
    found: list[tuple[Indices, Array]] = []
    for k in range(len(near)):
        change, later = (caller.values(end, rows) - here for end in (near[k], far[k]))
        length = np.abs(change)
        is_felt = length > _FELT * size
        is_jump = is_felt & (np.abs(later - change) < 0.05 * length)
        is_straight = np.abs(later - FURTHER * change) <= FURTHER / 2 * length
        # A part of a row's jump is no value that f takes.
        is_whole = (is_jump | is_straight | ~is_felt).all(axis=1, keepdims=True)
        is_jump &= is_whole & (is_jump & (length > least * size)).any(axis=1, keepdims=True)
        smooth[k], further[k] = (weights @ np.where(is_jump, 0.0, part) for part in (change, later))
        erratic[k] = weights @ np.where(is_jump | is_straight, 0.0, length)
        jumped[k] = weights @ is_jump
        at = np.flatnonzero(is_jump.any(axis=1))
        found.append((rows.numbers[at], np.where(is_jump, change, 0.0)[at] * weights[at, None]))
    groups = np.unique(np.concatenate([numbers for numbers, _ in found]))
    is_pooled = len(groups) > _MOST_GROUPS
    groups = np.arange(_POOLS) if is_pooled else groups
    sizes = np.zeros((len(groups), *near.shape))
    for k, (numbers, jumps) in enumerate(found):
        places = numbers % _POOLS if is_pooled else np.searchsorted(groups, numbers)
        np.add.at(sizes[:, k], places, jumps)
    return Changes(smooth, further, erratic, jumped, RowJumps(groups, sizes, is_pooled))
