"""Where f jumps in x, and whether single rows do so or all at once."""

from functools import partial
from typing import NamedTuple

import numpy as np

from grsaa.core.arrays import Array, Mask, max_norm
from grsaa.core.sampling.caller import Caller
from grsaa.core.sampling.evaluator import Evaluator
from grsaa.core.sampling.rows import Rows

# A change is a jump if it still happens while every unknown moves by this share of itself.
_SUDDEN = 2e-15
_LEAST_HALVINGS, _MOST_HALVINGS = 8, 110
# Smaller jumps, as a share of the equation's size, are taken for rounding.
_LEAST_JUMP = 1e-4
_FADED = 1e-9
_POLE = 10.0


class Jump(NamedTuple):
    """Some rows jump between these two close points, in these equations."""

    before: Array
    after: Array
    equations: Mask
    is_in_every_row: bool


def find_jump(
    evaluator: Evaluator,
    rows: Rows,
    start: Array,
    end: Array,
    usual: Array,
    among: Mask | None = None,
) -> Jump | None:
    """A jump on the way from `start` to `end`, in one of the equations `among`.

    `usual` is the size of their terms. It halves the way towards the larger second difference.
    That falls fourfold a time where f is smooth and twofold at a kink, but stays at a jump.
    """
    points = [start, (start + end) / 2, end]
    values = [evaluator.values(point, rows) for point in points]
    if max_norm(stacked := np.array(values)) == np.inf:
        return None
    # On a tail all that is left of an equation may be a few units in the last place.
    least = max(_LEAST_JUMP, 1e3 * evaluator.traits.eps.max())
    faded = np.maximum(_FADED, 10 * evaluator.traits.eps / least)
    size = np.maximum(np.abs(stacked).max(axis=(0, 1)), faded * usual + 1e-300)
    weights = np.where(True if among is None else among, 1 / size, 0.0)

    def bend(three: list[Array]) -> Array:
        bends: Array = np.abs(three[0] - 2 * three[1] + three[2]) * weights
        return bends

    bends = [max_norm(bend(values))]
    while len(bends) <= _MOST_HALVINGS:
        is_sudden = (np.abs(points[2] - points[0]) <= _SUDDEN * np.abs(points[1])).all()
        if is_sudden and len(bends) > _LEAST_HALVINGS:
            break
        is_fading = len(bends) > 2 and bends[-1] < min(bends[-3] / 10, 30 * least)
        if is_fading or not least < bends[-1] < _POLE:
            return None
        quarters = [(points[0] + points[1]) / 2, (points[1] + points[2]) / 2]
        left, right = (evaluator.values(point, rows) for point in quarters)
        halves = [[values[0], left, values[1]], [values[1], right, values[2]]]
        both = [max_norm(bend(half)) for half in halves]
        side = int(both[1] > both[0])
        points, values = [points[side], quarters[side], points[side + 1]], halves[side]
        bends.append(both[side])
    if not 0.7 * bends[-5] < bends[-1] < _POLE:
        return None
    jumps = bend(values)[slice(None) if rows.weights is None else rows.weights > 0] > least
    return Jump(points[0], points[2], jumps.sum(axis=0) > 0, bool(jumps.all(axis=0).any()))


def is_shared_by_all_rows(evaluator: Evaluator, jump: Jump) -> bool:
    """Whether the jump belongs to f itself, so that no amount of samples would smooth it."""
    if not jump.is_in_every_row:
        return False
    before, after = (evaluator.values(x, evaluator.probe) for x in jump[:2])
    least = 1e-3 * np.abs(after - before).max(axis=0)
    spared = evaluator.total(partial(_rows_spared, jump, least), evaluator.samples, calls=2)
    return bool((spared[jump.equations] == 0).any())


def _rows_spared(jump: Jump, least: Array, caller: Caller, rows: Rows) -> Array:
    is_spared = np.abs(caller.values(jump.after, rows) - caller.values(jump.before, rows)) <= least
    spared: Array = (is_spared if rows.weights is None else is_spared[rows.weights > 0]).sum(axis=0)
    return spared
