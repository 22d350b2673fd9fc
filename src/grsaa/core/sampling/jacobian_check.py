"""Checking that the user's jac is the Jacobian of their f."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from grsaa.core.arrays import EPS, Array, generic_direction, max_norm
from grsaa.core.matrices import Matrix, finite_part, is_sparse
from grsaa.core.sampling.evaluator import Evaluator, JacobianForm, Note, NoteKind
from grsaa.core.sampling.precision import NUDGE
from grsaa.core.sets.region import Region

_WEIGHTED_DIFFERENCES = 50
# As shares of each unknown, in the order of how likely they are to settle the question.
_JACOBIAN_STEPS = (1e-6, 1e-4, 1e-8, 1e-2, 1e-10, 1e-12, 1.0)


def check_jacobian(evaluator: Evaluator, region: Region, x: Array, names: Sequence[str]) -> None:
    """Learn the form of jac, and stop using it if it disagrees with f near x."""
    if evaluator.caller.jac is None or not evaluator.has_jacobian:
        return
    traits, probe = evaluator.traits, evaluator.probe
    rows = replace(probe, weights=None)
    if probe.weights is not None and not traits.needs_all_rows:
        rows = rows.take(np.flatnonzero(probe.weights))
    units = np.where(x == 0, 1, np.abs(x))
    x = region.clip(x + NUDGE * np.abs(generic_direction(len(x))) * region.inward(x) * units)
    jacobian = evaluator.caller.jacobian(x, rows)
    if jacobian.ndim == 3:
        jacobian = jacobian.mean(axis=0)
    else:
        traits.jacobian = JacobianForm.SPARSE if is_sparse(jacobian) else JacobianForm.MEAN
        if evaluator.samples.is_weighted and len(x) <= _WEIGHTED_DIFFERENCES:
            # A batch's mean cannot be weighted, and differences beat a call for each row.
            traits.jacobian = JacobianForm.UNUSED
            return

    def mean(point: Array) -> Array:
        return evaluator.value_sum(point, rows) / len(rows)

    magnitude = np.abs(evaluator.values(x, rows)).mean(axis=0)
    if fault := jacobian_fault(mean, x, jacobian, region, traits.eps * magnitude, names):
        distrust_jacobian(evaluator, fault)


def distrust_jacobian(evaluator: Evaluator, fault: str) -> None:
    evaluator.traits.jacobian = JacobianForm.UNUSED
    text = f"jac disagrees with f: {fault}. Differences were used instead"
    evaluator.traits.notes.append(Note(NoteKind.BAD_JACOBIAN, text))


def jacobian_fault(
    mean: Callable[[Array], Array],
    x: Array,
    jacobian: Matrix,
    region: Region,
    rounding: Array,
    names: Sequence[str],
) -> str:
    """An entry of `jacobian` that slopes of `mean` over two steps both contradict; or nothing."""
    value, usable = mean(x), finite_part(jacobian)
    sizes = np.abs(generic_direction(len(x))) * np.where(x == 0, 1, np.abs(x))
    direction = np.where(region.lower < region.upper, sizes * region.inward(x), 0.0)
    rounding = 100 * (rounding + EPS * (abs(usable) @ np.abs(x)))

    def compare(way: Array, step: float) -> tuple[Array, Array, Array, Array]:
        """The move, the change in F that jac misses, the whole change, and the miss allowed."""
        move = region.clip(x + step * way) - x
        change = mean(x + move) - value
        return move, change - usable @ move, change, 1e-4 * (abs(usable) @ np.abs(move)) + rounding

    for step in _JACOBIAN_STEPS:
        _, miss, change, allowed = compare(direction, step)
        is_off = np.abs(miss) > allowed
        if not is_off.any():
            if (np.abs(change) > 100 * rounding).any() or max_norm(change) == np.inf:
                return ""
            continue
        # A wrong slope misses in proportion to the step. Curvature, noise and jumps do not.
        is_off &= np.abs(compare(direction, step / 3)[1] * 3 - miss) < 0.03 * np.abs(miss)
        if is_off.any():
            break
    else:
        return ""
    row, columns = int(np.argmax(is_off)), np.flatnonzero(direction)
    while True:
        halves = np.array_split(columns, min(2, len(columns)))
        tried = [compare(direction * np.isin(np.arange(len(x)), half), step) for half in halves]
        worse = int(np.argmax([abs(miss[row]) for _, miss, *_ in tried]))
        if len(columns := halves[worse]) == 1:
            break
    (column,), (move, _, change, _) = columns, tried[worse]
    return (
        f"entry [{row}, {column}], the slope of equation {row} in {names[int(column)]}, is "
        f"{jacobian[row, column]:.4g}, but f gives {change[row] / move[column]:.4g}"
    )
