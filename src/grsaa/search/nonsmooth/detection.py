"""Finding out whether f is a step function."""

from collections.abc import Iterable, Iterator
from itertools import product

import numpy as np

from grsaa.core.arrays import Array, Mask, generic_direction, max_norm
from grsaa.core.sampling.means import SampleMean
from grsaa.core.sampling.roughness import Jump, find_jump, is_shared_by_all_rows
from grsaa.core.sampling.rows import Rows
from grsaa.core.task import Task
from grsaa.core.thresholds import FEW_ROWS, MAX_UNKNOWNS_WITH_JUMPS
from grsaa.search.nonsmooth.stencil import Stencil

# A smooth F feels a move of this share of x in any precision.
NUDGE = 1e-6
_MOST_ROWS_LOOKED_AT = 512
_FURTHEST = 1e13
# So far beyond the start, a smooth sigmoid may be as sudden as a jump.
_SATURATED = 1e4
_SHORT_OF_THE_EDGE = 1e-2
# Lopsided, because the middle is evaluated and x may be special.
_SIDES = (-0.91, 1.0)


def jump_along(
    task: Task, rows: Rows, x: Array, moves: Iterable[Array], or_shared: bool = False
) -> Jump | None:
    """A jump that depends on the sample, or any, within one of these moves to either side of x."""
    spans = ([task.region.clip(x + share * move) for share in _SIDES] for move in moves)
    return _jump_within(task, rows, spans, or_shared)


def _jump_within(
    task: Task, rows: Rows, spans: Iterable[list[Array]], or_shared: bool
) -> Jump | None:
    for start, end in spans:
        jump = find_jump(task.evaluator, rows, start, end, task.first_magnitude)
        if jump is not None and (or_shared or not is_shared_by_all_rows(task.evaluator, jump)):
            return jump
    return None


def _last_defined(task: Task, rows: Rows, x: Array, move: Array) -> Array:
    """The end of the move, or a point just short of where f stops being finite along it."""
    inside, outside, share = 0.0, 1.0, 1.0
    while outside - inside > max(_SHORT_OF_THE_EDGE * inside, 1 / _FURTHEST):
        values = task.evaluator.values(task.region.clip(x + share * move), rows)
        inside, outside = (share, outside) if max_norm(values) < np.inf else (inside, share)
        share = (inside + outside) / 2
    return task.region.clip(x + inside * move)


def jump_after_failure(task: Task, rows: Rows, x: Array, or_shared: bool = False) -> Jump | None:
    """Look around the point where Newton's method stopped, and far out if F is flat there."""
    if max_norm(x / (1 + np.abs(task.start))) > _SATURATED:
        x = task.start
    n, units = len(x), 1 + np.abs(x)
    near = [0.3 * units * generic_direction(n)]
    here = task.evaluator.value_sum(x, rows)
    flat_rows, flat_columns = np.ones((2, n), bool)
    # Beyond the limit on unknowns, one move tells whether there are jumps at all.
    for move in (
        1e-6
        * units
        * task.region.inward(x)
        * (np.eye(n) if n <= MAX_UNKNOWNS_WITH_JUMPS else np.ones((1, n)))
    ):
        is_same = task.evaluator.value_sum(task.region.clip(x + move), rows) == here
        flat_rows &= is_same
        flat_columns &= is_same.all() | (move == 0)
    if not (flat_rows.any() or flat_columns.any()):
        return jump_along(task, rows, x, near, or_shared)
    ways = [np.abs(generic_direction(n)), generic_direction(n)]
    if flat_columns.any():
        ways = [way * flat_columns for way in ways]
    far = _widening(task, rows, x, [units * way for way in ways[:n]], flat_rows)
    spans = ([_last_defined(task, rows, x, share * move) for share in _SIDES] for move in far)
    return _jump_within(task, rows, spans, or_shared)


def jumping_equations(stencil: Stencil, mean: SampleMean) -> Mask:
    """Those that jump within the stencil, rather than only bend."""
    problem, task, rough = stencil.problem, stencil.problem.task, stencil.rough
    stepped = np.zeros(len(rough), bool)
    groups = [rows.pick(size) for size in (128, 4096) for _, rows in mean.groups]
    for rows, move in product(groups, stencil.frame.T):
        start, end = (problem.folded(stencil.z + share * move)[0] for share in (-0.97, 1.0))
        while (rough & ~stepped).any() and (
            jump := find_jump(
                task.evaluator, rows, start, end, task.first_magnitude, rough & ~stepped
            )
        ):
            stepped |= jump.equations
    return stepped


def _widening(task: Task, rows: Rows, x: Array, ways: list[Array], flat: Mask) -> Iterator[Array]:
    """Moves of growing length, until they reach where the `flat` equations, or any, vary."""
    watched = flat if flat.any() else ~flat
    here, changes = task.evaluator.values(x, rows), 0
    for length in np.geomspace(0.1, _FURTHEST, 8):
        moves = [length * way for way in ways]
        ends = (task.region.clip(x + side * move) for move in moves for side in (-1, 1))
        if any((task.evaluator.values(end, rows) != here)[:, watched].any() for end in ends):
            yield from moves
            if (changes := changes + 1) == 2:
                return


def jump_around(task: Task, mean: SampleMean, x: Array, or_shared: bool = False) -> Jump | None:
    """The first failure is usual in a smooth problem, so the first look is at a few rows."""
    groups = [probe := task.evaluator.probe]
    if (mean.size > FEW_ROWS or mean.size == task.full.size) and mean.size > len(probe):
        groups += [rows.pick(_MOST_ROWS_LOOKED_AT) for _, rows in mean.groups]
    found = (jump_after_failure(task, rows, x, or_shared) for rows in groups)
    if (jump := next(filter(None, found), None)) or not or_shared:
        return jump
    # Newton's method comes to rest on a kink, which a long move's slope may dwarf.
    return jump_along(task, probe, x, [NUDGE * np.abs(x) * generic_direction(len(x))], or_shared)
