"""Where a search has ended on some sample, and whether more rows could change that.

Near a fold, a subsample's noise can join two roots or remove both. A root is *firm* if that is out
of reach: Newton's method still contracts when F is shifted by several standard errors, the rows
agree on the slopes, and the same inequalities bind.
"""

import math
from dataclasses import dataclass, field

import numpy as np

from grsaa.convergence.crossing import WEAK
from grsaa.convergence.outcome import Outcome
from grsaa.convergence.tolerances import resolution
from grsaa.core.arrays import Array, every, generic_direction, max_norm
from grsaa.core.matrices import Matrix, finite_part
from grsaa.core.sampling.differences import Differences
from grsaa.core.sampling.means import SampleMean
from grsaa.core.task import Task
from grsaa.core.thresholds import FEW_ROWS, SIGNIFICANT
from grsaa.search.newton.damped import End, Ending
from grsaa.search.sizes import SampleSequence

# A quadratic has lost its roots once the second step of Newton's method is a quarter of the first.
_CONTRACTION = 0.25
_DIRECTIONS, _POWERS = 2, 3
# As shares of the extent, and of what F changes by over it.
_NUDGE_SHARE, _ZERO_SHARE = 1e-6, 1e-7


@dataclass(eq=False)
class Candidate:
    """A root of that sample, or a near miss that more rows might turn into one.

    Attributes:
        starts: Those that led here.
        step: What Newton's method would still add to x.
        differences: The difference steps that served.
        is_firm: Whether more rows can only move this root, and neither split it nor remove it.
        has_firm_slopes: Whether it is a root and the rows agree on the slopes there.
        way: The direction in which x is least certain, if it is not firm.
        is_singular: Whether F has no slope along that way.
        is_on_a_jump: Whether all rows, or many, jump at x itself.
        tested: The verdict on all rows, with the task that holds its measurements.
    """

    x: Array
    is_root: bool
    starts: list[Array]
    step: Array
    differences: Differences | None
    strategy: str
    jacobian: Matrix = None
    is_firm: bool = field(default=False, init=False)
    has_firm_slopes: bool = field(default=False, init=False)
    way: Array | None = field(default=None, init=False)
    is_singular: bool = field(default=False, init=False)
    is_on_a_jump: bool = field(default=False, init=False)
    tested: tuple[Task, Outcome] | None = field(default=None, init=False)
    is_on_a_continuum: bool = field(default=False, init=False)

    @classmethod
    def at(cls, ending: Ending, starts: list[Array], strategy: str) -> "Candidate":
        is_root = ending.end is End.CONVERGED
        step = ending.way if is_root and ending.way is not None else np.zeros(len(ending.x))
        return cls(
            ending.x, is_root, list(starts), step, ending.differences, strategy, ending.jacobian
        )


def examine(
    task: Task, sequence: SampleSequence, level: int, candidate: Candidate, extent: Array
) -> None:
    """Find out whether it is firm, and if not, along which way."""
    x, region = candidate.x, task.region
    mean = sequence.mean(level).renewed(candidate.differences)
    value, jacobian = linearised(mean, x)
    shift = SIGNIFICANT * sequence.standard_error(level, x)
    contact = region.contact(x, value, resolution(x))
    face = region.on_face(jacobian, contact.binding, mean.differences.units(x))
    candidate.jacobian = jacobian
    anywhere = contact.along(extent * generic_direction(len(x)))
    if not contact.is_vertex and (face.drop_weak_directions(WEAK) or not face.is_regular):
        candidate.way = anywhere - face.inverse(jacobian @ anywhere)
        # At a fold, Newton's method may take a small miss for a root.
        sizes = mean.magnitude(x) + abs(jacobian) @ extent
        is_zero = candidate.is_root and every(
            np.abs(contact.projected_residual) <= _ZERO_SHARE * sizes
        )
        candidate.is_singular = is_zero and bool(candidate.way.any())
        return
    rows = task.evaluator.samples.pick(FEW_ROWS)
    here = task.evaluator.values(x, rows).copy()

    def principal_moves(values: Array) -> Array:
        """The main ways in which bad luck in these rows' values would move x."""
        moves = finite_part(face.inverse((values - rows.total(values) / rows.mass).T).T / extent)
        _, sizes, axes = np.linalg.svd(moves, full_matrices=False)
        ways: Array = sizes[:, None] * axes * extent / math.sqrt(len(rows) * mean.effective_size)
        return SIGNIFICANT * ways[:_DIRECTIONS]

    def keeps_its_face(shift: Array) -> bool:
        return every(region.contact(x, value + shift, resolution(x)).binding == contact.binding)

    def stays_linear(move: Array) -> bool:
        if every(np.abs(move) <= resolution(x)):
            return True
        if max_norm((region.feasible_move(x, move) - move) / extent) > _NUDGE_SHARE * longest:
            return False
        surprise = mean.values(region.clip(x + move)[None])[0] - value - jacobian @ move
        return max_norm(face.inverse(surprise) / extent) <= _CONTRACTION * longest

    # The power method, for the direction whose slope the rows agree on least.
    bent = anywhere
    for _ in range(_POWERS):
        short = region.feasible_move(x, _NUDGE_SHARE * bent / (max_norm(bent / extent) or 1.0))
        bent = principal_moves(task.evaluator.values(region.clip(x + short), rows) - here)[0]
    moves = principal_moves(here)
    longest = max_norm(moves / extent)
    shifts = (shift, -shift, shift * np.sign(value), -shift * np.sign(value))
    candidate.way = moves[0] if longest else bent
    candidate.has_firm_slopes = candidate.is_root and max_norm(bent / extent) <= _NUDGE_SHARE
    candidate.is_firm = (
        candidate.has_firm_slopes
        and all(keeps_its_face(by) for by in shifts)
        and all(stays_linear(move) for move in (*moves, *-moves))
    )


def linearised(mean: SampleMean, x: Array) -> tuple[Array, Matrix]:
    """With the difference steps as they stand, so that two samples' slopes can be compared."""
    if mean.has_jacobian:
        value, slopes = mean.linearise(x)
    else:
        value, differences = mean.value(x), mean.differences
        steps, columns = differences.steps(x), np.arange(len(x))
        slopes = differences.slopes(mean.values, x, value, columns, steps)[0]
    return value, finite_part(slopes)
