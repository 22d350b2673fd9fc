"""What a result says, in words, about each equation."""

from collections.abc import Sequence

import numpy as np

from grsaa.api.display import first_few
from grsaa.api.result import VERIFIED
from grsaa.convergence.outcome import Outcome
from grsaa.core.arrays import Array, Mask, every, max_norm, ratio
from grsaa.core.status import Status
from grsaa.core.task import Task
from grsaa.core.thresholds import DEFAULT_TOL

_CAUSES = {
    "rounding": "rounding allows",
    "jumps": "the jumps of single rows allow",
    "kink": "a jump across zero that all rows make at x allows",
}
_REVERSED = (
    "x is held by a bound or constraint, and every equation falls as its unknown rises. If f is "
    "the gradient of something to maximise, such as a likelihood's score, pass -f: x is then its "
    "maximum, where now it may be a minimum. Otherwise there may be other solutions, as in a "
    "coordination game, which grsaa.roots looks for"
)
_LOOSE = (
    "x is not well determined: F has next to no slope in some direction, so other points fit as "
    "well. If that is not meant, look for nearly collinear unknowns, and centre or drop them"
)
_IDLE = "f is zero and flat at x0, so x0 itself is returned. Another start may find another root"


def criteria(task: Task, outcome: Outcome, residual: Array) -> tuple[str, ...]:
    """For each equation: "tol", "rounding", "jumps" or "kink" for what it meets, or "unmet"."""
    is_within, jumps = np.abs(residual) <= (task.tol or DEFAULT_TOL), outcome.verdict.jumps
    if every(is_within):
        return ("tol",) * len(residual)
    kinds = np.full(len(residual), "unmet", dtype=object)
    if outcome.status in (Status.SOLVED, Status.SAMPLE_LIMIT):
        kinds[:] = "rounding"
        if jumps is not None:  # a general constraint passes the jumps on to every equation
            kinds[jumps.equations if task.region.is_box else slice(None)] = "jumps"
            if jumps.kinks is not None:
                kinds[jumps.kinks] = "kink"
    kinds[is_within] = "tol"
    return tuple(kinds)


def remarks(outcome: Outcome) -> tuple[str, ...]:
    """Notes that are no warnings, since nothing need be wrong."""
    return (_LOOSE,) if outcome.converged and outcome.verdict.is_loose else ()


def explanation(task: Task, outcome: Outcome, residual: Array, kinds: Sequence[str]) -> str:
    """The sentence that stands before the status's advice, or in its place after a success."""
    if outcome.status is Status.SOLVED and set(kinds) == {"tol"}:
        return f"The residual on all samples is within {task.tol or DEFAULT_TOL:g}."
    met = np.array(kinds)
    if outcome.status is Status.SOLVED:
        parts = []
        for kind, cause in _CAUSES.items():
            if kind in kinds:
                where = "" if (met == kind).all() else f" in {_equations(met == kind)}"
                parts.append(f"as small as {cause}{where}")
        if "tol" in kinds:
            parts.append(f"within {task.tol or DEFAULT_TOL:g} elsewhere")
        return f"The residual on all samples is {', and '.join(parts)}."
    if outcome.status is Status.FADING_RESIDUAL and outcome.verdict.runaway is not None:
        return _runaway(task, outcome.x, outcome.verdict.runaway)
    if outcome.status is Status.SAMPLE_LIMIT:
        return " ".join(task.hints)
    if not task.monitor.evaluations or np.isnan(residual).all():
        return ""
    if not np.isfinite(residual).all():
        return f"Undefined at x: {_equations(~np.isfinite(residual))}."
    # Against its own size at the start, so that an equation in small units is not passed over.
    shares = np.nan_to_num(
        ratio(np.abs(residual), np.maximum(task.first_magnitude, np.abs(residual)))
    )
    if (met == "unmet").any():
        shares = np.where(met == "unmet", np.maximum(shares, 1e-300), 0.0)
    worst = [i for i in np.argsort(-shares, kind="stable") if shares[i] > 1e-6 * shares.max()]
    listed = [f"equation {i}{_label(task, i)} by {abs(residual[i]):.3g}" for i in worst]
    return " ".join([*task.hints, f"Unmet: {first_few(listed)}." if listed else ""]).strip()


def cautions(task: Task, outcome: Outcome, value: Array, is_alone: bool) -> tuple[str, ...]:
    """Ways in which a true solution may still not be the one that was meant.

    A coordination game looks just like an f of the wrong sign. So the sign is doubted only for a
    point that the search has chosen, and that `is_alone` in what the caller gets.
    """
    region, jacobian = task.region, outcome.verdict.jacobian
    if outcome.status is not Status.SOLVED or jacobian is None:
        return ()
    is_chosen = is_alone and outcome.strategy != VERIFIED
    if is_chosen and not region.is_unconstrained and (jacobian.diagonal() < 0).all():
        pressing = np.where(np.abs(value) > 1e-6 * task.first_magnitude, value, 0.0)
        if pressing.any() and (region.binding(outcome.x, pressing) & ~region.is_equality).any():
            return (_REVERSED,)
    is_idle = not max_norm(task.first_magnitude) and not abs(jacobian).max()
    return (_IDLE,) if is_idle and (outcome.x == task.start).all() else ()


def _runaway(task: Task, x: Array, direction: Array) -> str:
    shares = np.abs(direction) / (np.abs(x) + np.abs(task.start) + 1e-3 * task.differences.units(x))
    running = [i for i in np.argsort(-shares, kind="stable") if shares[i] > 0.05 * max_norm(shares)]
    listed = [f"{task.names[i]} to {'+' if direction[i] > 0 else '-'}inf" for i in running]
    return f"Running off: {first_few(listed)}."


def _label(task: Task, i: int) -> str:
    return "" if task.names[i] == f"x[{i}]" else f" ({task.names[i]})"


def _equations(chosen: Mask) -> str:
    numbers = [str(i) for i in np.flatnonzero(chosen)]
    noun = "equations" if len(numbers) > 1 else "equation"
    return f"{noun} {first_few(numbers)}"
