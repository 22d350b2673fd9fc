"""Where to look for jumps of f, and whether single rows make them or all at once."""

from collections.abc import Iterable, Iterator
from functools import partial

import numpy as np

from grsaa.convergence.jumps import Jump, find_jump
from grsaa.core.arrays import Array, Mask, every, generic_direction, max_norm
from grsaa.core.sampling.caller import Caller
from grsaa.core.sampling.evaluator import Evaluator
from grsaa.core.sampling.means import SampleMean
from grsaa.core.sampling.rows import Rows
from grsaa.core.task import Task
from grsaa.core.thresholds import FEW_ROWS, MAX_UNKNOWNS_WITH_JUMPS

# A smooth F feels this move in any precision, and does not change by that share of its size.
_NUDGE, _ABRUPT = 1e-6, 1e-3
_MOST_ROWS_LOOKED_AT = 512
_LONGEST_LOOK = 1e13
# So far beyond the start, a smooth sigmoid may be as sudden as a jump.
_SATURATED = 1e4
_SHORT_OF_THE_EDGE = 1e-2
# Lopsided, because the middle is evaluated and x may be special.
_SIDES = (-0.91, 1.0)


def is_flat_at_the_start(task: Task, mean: SampleMean) -> bool:
    """Whether F is constant beside the start, which may itself lie on a jump."""
    region, x = task.region, task.start
    move = _NUDGE * (1 + np.abs(x)) * region.inward(x) * np.abs(generic_direction(len(x)))
    beside = mean.values(region.clip(x + move)[None])[0]
    if not (change := np.abs(beside - mean.value(x))).any():
        return bool(region.natural_residual(x, beside).any())
    is_on_a_jump = (change > _ABRUPT * mean.magnitude(x)).any()
    return bool(is_on_a_jump) and every(mean.values(region.clip(x + 2 * move)[None]) == beside)


def jump_around(task: Task, mean: SampleMean, x: Array, or_shared: bool = False) -> Jump | None:
    """The first failure is usual in a smooth problem, so the first look is at a few rows."""
    probe = task.evaluator.probe
    groups = [probe]
    if (mean.size > FEW_ROWS or mean.size == task.full.size) and mean.size > len(probe):
        groups += [rows.pick(_MOST_ROWS_LOOKED_AT) for _, rows in mean.groups]
    for rows in groups:
        if jump := jump_after_failure(task, rows, x, or_shared):
            return jump
    if not or_shared:
        return None
    # Newton's method comes to rest on a kink, which a long move's slope may dwarf.
    return jump_along(task, probe, x, [_NUDGE * np.abs(x) * generic_direction(len(x))], or_shared)


def jump_along(
    task: Task, rows: Rows, x: Array, moves: Iterable[Array], or_shared: bool = False
) -> Jump | None:
    """A jump that depends on the sample, or any, within one of these moves to either side of x."""
    spans = ([task.region.clip(x + share * move) for share in _SIDES] for move in moves)
    return _jump_within(task, rows, spans, or_shared)


def jump_after_failure(task: Task, rows: Rows, x: Array, or_shared: bool = False) -> Jump | None:
    """Look around the point where Newton's method stopped, and far out if F is flat there."""
    if max_norm(x / (1 + np.abs(task.start))) > _SATURATED:
        x = task.start
    n, units = len(x), 1 + np.abs(x)
    here = task.evaluator.value_sum(x, rows)
    flat_rows, flat_columns = np.ones((2, n), bool)
    # Beyond the limit on unknowns, one move tells whether there are jumps at all.
    axes = np.eye(n) if n <= MAX_UNKNOWNS_WITH_JUMPS else np.ones((1, n))
    for move in _NUDGE * units * task.region.inward(x) * axes:
        is_same = task.evaluator.value_sum(task.region.clip(x + move), rows) == here
        flat_rows &= is_same
        flat_columns &= is_same.all() | (move == 0)
    if not (flat_rows.any() or flat_columns.any()):
        return jump_along(task, rows, x, [0.3 * units * generic_direction(n)], or_shared)
    ways = [np.abs(generic_direction(n)), generic_direction(n)]
    if flat_columns.any():
        ways = [np.where(flat_columns, way, 0.0) for way in ways]
    far = _widening(task, rows, x, [units * way for way in ways[:n]], flat_rows)
    spans = ([_last_defined(task, rows, x, share * move) for share in _SIDES] for move in far)
    return _jump_within(task, rows, spans, or_shared)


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


def _jump_within(
    task: Task, rows: Rows, spans: Iterable[list[Array]], or_shared: bool
) -> Jump | None:
    for ends in spans:
        jump = find_jump(task.evaluator, rows, ends, task.first_magnitude)
        if jump is not None and (or_shared or not is_shared_by_all_rows(task.evaluator, jump)):
            return jump
    return None


def _last_defined(task: Task, rows: Rows, x: Array, move: Array) -> Array:
    """The end of the move, or a point just short of where f stops being finite along it."""
    inside, outside, share = 0.0, 1.0, 1.0
    while outside - inside > max(_SHORT_OF_THE_EDGE * inside, 1 / _LONGEST_LOOK):
        values = task.evaluator.values(task.region.clip(x + share * move), rows)
        inside, outside = (share, outside) if max_norm(values) < np.inf else (inside, share)
        share = (inside + outside) / 2
    return task.region.clip(x + inside * move)


def _widening(task: Task, rows: Rows, x: Array, ways: list[Array], flat: Mask) -> Iterator[Array]:
    """The moves of the first two lengths that reach where the `flat` equations, or any, vary."""
    watched = flat if flat.any() else ~flat
    here, has_varied = task.evaluator.values(x, rows), False
    for length in np.geomspace(0.1, _LONGEST_LOOK, 8):
        moves = [length * way for way in ways]
        ends = (task.region.clip(x + side * move) for move in moves for side in (-1, 1))
        if any((task.evaluator.values(end, rows) != here)[:, watched].any() for end in ends):
            yield from moves
            if has_varied:
                return
            has_varied = True
