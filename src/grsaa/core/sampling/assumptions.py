"""Checking, on a few rows, what the solver assumes of f, and that jac is its Jacobian."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from grsaa.core.arrays import EPS, Array, every, max_norm, size_or_one
from grsaa.core.integrand import RowByRow
from grsaa.core.matrices import Matrix, finite_part, is_sparse
from grsaa.core.sampling.caller import ShapeError
from grsaa.core.sampling.evaluator import Evaluator, JacobianForm, Note, NoteKind
from grsaa.core.sampling.precision import (
    SHORT_FLOATS,
    inward_direction,
    nudged,
    nudged_inward,
    precision_at,
)
from grsaa.core.sampling.rows import Rows
from grsaa.core.sampling.sources import FrameSource
from grsaa.core.scale import Scale
from grsaa.core.sets.region import Region
from grsaa.core.thresholds import NEVER_SPLIT

_ON_OTHER_ROWS = (
    "the other rows of its batch, as with a mean or normalised weights, so it was given all rows "
    "at once. Its rows are then not independent, and there are no standard errors. Make that mean "
    "another unknown, or compute it before the solve"
)
_ON_THE_SIZE = (
    "the size of its batch, as with a penalty divided by len(xi), so it was given all rows at once "
    "and there are no standard errors. Batches vary in size: divide by the number of all samples, "
    "N, instead"
)
_BY_LABEL = "f gets x as a plain array, whatever the labels of x0: write x[0], or mu, sigma = x"
_AS_INDICES = (
    "f gets the samples as floats, which cannot index. Pass the rows themselves as samples, or "
    "write y[i.astype(int)]"
)

# Two calls may differ by this share of a term's size, as an inner solver's results would.
_SAME = 1e-6
_WEIGHTED_DIFFERENCES = 50
# As shares of each unknown, in the order of how likely they are to settle the question.
_JACOBIAN_STEPS = (1e-6, 1e-4, 1e-8, 1e-2, 1e-10, 1e-12, 1.0)


def check_function(
    evaluator: Evaluator, region: Region, x: Array, names: Sequence[str], is_start: bool
) -> None:
    """Learn f's traits near x, or raise if it cannot be used."""
    traits = evaluator.traits
    if traits.needs_all_rows:
        return
    x, rows = nudged(region, x), _unambiguous(evaluator.probe, len(x))
    values = _first_values(evaluator, x, rows, names) if is_start else evaluator.values(x, rows)
    if traits.needs_all_rows:
        return
    # Another size and order, with the first row twice.
    others = np.array([*range(len(rows) // 3, -1, -1), 0])
    again = evaluator.values(x, rows.take(others))
    if is_start:
        size = rows.total(np.abs(values)) / rows.mass
        traits.first_magnitude = np.where(size < np.inf, size, 0.0)
        _check_unused_text(evaluator, x, rows, values)
        traits.eps, traits.has_slope = precision_at(evaluator, region, x, rows, values)
    if _differ(again, values[others], 0.0, traits.eps):
        # The rounding of large terms that cancel shows in f's response to a tiny move.
        tiny = region.clip(x * (1 + 1e3 * traits.eps.max()))
        repeated = evaluator.values(x, rows)
        if _differ(repeated, values, 0.0, traits.eps):
            raise ValueError(
                "f gave two different answers for the same x and rows, so it seems to draw its "
                "own random numbers. Draw them beforehand and pass them as samples; for a "
                "simulator, make each sample a seed"
            )
        rounding = np.nan_to_num(np.abs(evaluator.values(tiny, rows) - values)).max(axis=0)
        if _differ(again, values[others], rounding, traits.eps):
            # The same number of rows, with the first among other ones.
            alone = evaluator.values(x, rows.take(np.zeros(len(rows), np.int64)))
            is_size = not _differ(alone[:1], values[:1], rounding, traits.eps)
            _use_all_rows(evaluator, _ON_THE_SIZE if is_size else _ON_OTHER_ROWS)


def _unambiguous(probe: Rows, n: int) -> Rows:
    """In a number that is neither 1, n nor the rows' width, so that a wrong shape shows."""
    size = next(m for m in range(max(len(probe), 5), 99) if m not in (n, probe.width))
    return probe if size == len(probe) else probe.take(np.arange(size) % len(probe))


def _first_values(evaluator: Evaluator, x: Array, rows: Rows, names: Sequence[str]) -> Array:
    caller = evaluator.caller
    try:
        evaluator.monitor.charge(len(rows))
        returned = caller.call("f", x, rows)
        kind = str(getattr(returned, "dtype", "")).rpartition(".")[2]
        if kind in SHORT_FLOATS:
            evaluator.traits.type_eps = evaluator.traits.eps[:] = SHORT_FLOATS[kind]
        values = caller.shaped(returned, len(rows))
    except (ValueError, TypeError, IndexError) as error:
        if _fits_only_all_rows(evaluator, x, error):
            _use_all_rows(evaluator, _ON_OTHER_ROWS)
            return np.empty(0)
        if _takes_one_sample(evaluator, x, rows):
            advice = "f works on one sample but not on a batch of them: pass grsaa.rowwise(f)"
            if isinstance(error, ShapeError):
                raise ShapeError(f"{str(error).partition('. ')[0]}. {advice}") from None
            error.add_note(advice)
        elif advice := _misused_argument(evaluator, x, rows, names):
            error.add_note(advice)
        raise
    return values if rows.weights is None else np.where(rows.weights[:, None] > 0, values, 0.0)


def _fits_only_all_rows(evaluator: Evaluator, x: Array, error: Exception) -> bool:
    """A heuristic for an f that reads whole columns from outside: its error names their length."""
    samples = evaluator.samples
    if not (isinstance(samples, Rows) and len(samples) <= NEVER_SPLIT):
        return False
    if len(samples) in (1, len(x)) or str(len(samples)) not in str(error):
        return False
    try:
        evaluator.values(x, samples)
    except (ValueError, TypeError, IndexError):
        return False
    return True


def _takes_one_sample(evaluator: Evaluator, x: Array, rows: Rows) -> bool:
    if isinstance(evaluator.caller.f, RowByRow):
        return False
    try:
        values = RowByRow(evaluator.caller.f)(x, rows[:1].batch, *evaluator.caller.args)
    except Exception:
        return False
    return values.shape == (1, len(x))


def _misused_argument(evaluator: Evaluator, x: Array, rows: Rows, names: Sequence[str]) -> str:
    """Advice, if f works on whole numbers in place of floats, or on an x with labels."""
    import pandas as pd

    caller, batch = evaluator.caller, rows.batch
    trials: dict[str, Any] = {_BY_LABEL: (pd.Series(x, list(names)), batch)}
    if isinstance(batch, np.ndarray) and (batch == np.round(batch)).all():
        trials[_AS_INDICES] = (x.copy(), batch.astype(int))
    for advice, arguments in trials.items():
        with suppress(Exception):
            caller.f(*arguments, *caller.args)
            return advice
    return ""


def _use_all_rows(evaluator: Evaluator, cause: str) -> None:
    traits = evaluator.traits
    depends_on = f"{traits.subject} for a row depends on"
    if not isinstance(evaluator.samples, Rows):
        raise ValueError(
            f"{depends_on} the other rows of its batch, which partitions cannot serve. Make what "
            "it takes from them another unknown, or compute that beforehand"
        )
    traits.needs_all_rows = True
    traits.notes.append(Note(NoteKind.BATCH_DEPENDENCE, f"{depends_on} {cause}"))
    del evaluator.probe


def _differ(first: Array, second: Array, rounding: Array | float, eps: Array) -> bool:
    if every(first == second):
        return False
    size = np.abs(np.nan_to_num(second, posinf=0, neginf=0)).max(axis=0)
    is_close = np.abs(first - second) <= np.maximum(_SAME, 1e3 * eps) * size + rounding
    return not (is_close | (first == second) | (np.isnan(first) & np.isnan(second))).all()


def _check_unused_text(evaluator: Evaluator, x: Array, rows: Rows, values: Array) -> None:
    """Such columns are NaN in the array, which must not pass for f being undefined."""
    source = rows.source
    if not isinstance(source, FrameSource) or not np.isnan(values).any():
        return
    unread = [at for at, column in enumerate(source.numbers) if column is None]

    def undefined(left_as_nan: list[int]) -> int:
        filler = tuple(np.nan if at in left_as_nan else 1.0 for at in range(source.width))
        filled = replace(rows, source=replace(source, filler=filler))
        return int(np.isnan(evaluator.values(x, filled)).sum())

    least = undefined([]) if unread else 0
    for at in unread:
        if undefined([at]) > least:
            raise TypeError(
                f"f uses column {source.names[at]!r} of the samples as numbers, but it holds "
                f"{source.others[at].dtype}. Choose columns by name in f, or encode this one"
            )


def check_jacobian(evaluator: Evaluator, region: Region, x: Array, names: Sequence[str]) -> None:
    """Learn the form of jac, and stop using it if it disagrees with f near x."""
    if evaluator.has_index:
        _check_index_slopes(evaluator, region, nudged_inward(region, x), names)
    if evaluator.caller.jac is None or not evaluator.has_jacobian:
        return
    traits, probe = evaluator.traits, evaluator.probe
    rows = replace(probe, weights=None)
    if probe.weights is not None and not traits.needs_all_rows:
        rows = rows.take(np.flatnonzero(probe.weights))
    x = nudged_inward(region, x)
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
    if fault := jacobian_fault(
        mean, x, jacobian, region, traits.eps * magnitude, names, traits.scale
    ):
        distrust_jacobian(evaluator, fault)


def _check_index_slopes(
    evaluator: Evaluator, region: Region, x: Array, names: Sequence[str]
) -> None:
    """They are our own differences, so if they do not suit r, others are used without a warning."""
    traits, rows = evaluator.traits, evaluator.probe
    jacobian = evaluator.sums(x, rows)[1]
    rounding = traits.eps * rows.total(np.abs(evaluator.values(x, rows)))
    total = partial(evaluator.value_sum, rows=rows)
    is_usable = max_norm(jacobian) > 0 and not traits.needs_all_rows and traits.type_eps == EPS
    if not is_usable or jacobian_fault(total, x, jacobian, region, rounding, names):
        traits.jacobian = JacobianForm.UNUSED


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
    scale: Scale | None = None,
) -> str:
    """An entry of `jacobian` that slopes of `mean` over two steps both contradict; or nothing."""
    value, usable = mean(x), finite_part(jacobian)
    direction = np.where(region.lower < region.upper, inward_direction(region, x), 0.0)
    direction *= size_or_one(x)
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
    while True:  # bisect for the column
        halves = np.array_split(columns, min(2, len(columns)))
        ways = [np.where(np.isin(np.arange(len(x)), half), direction, 0.0) for half in halves]
        tried = [compare(way, step) for way in ways]
        worse = int(np.argmax([abs(miss[row]) for _, miss, *_ in tried]))
        columns = halves[worse]
        if len(columns) == 1:
            break
    column = int(columns[0])
    move, _, change, _ = tried[worse]
    back = 1.0 if scale is None else 1 / (scale.factors[row] * scale.units[column])
    return (
        f"entry [{row}, {column}], the slope of equation {row} in {names[column]}, is "
        f"{back * jacobian[row, column]:.4g}, but differences give "
        f"{back * change[row] / move[column]:.4g}"
    )
