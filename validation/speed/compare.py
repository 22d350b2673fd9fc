"""Running every solver on every trial of a problem."""

import time
import warnings
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from grsaa import Array
from validation.isolation import in_own_process, peak_mb
from validation.journal import Rows
from validation.problems.case import Case, seeded
from validation.speed.cells import Cell
from validation.speed.estimators import ESTIMATORS, Fit, Regression
from validation.speed.meter import TOL, Meter, OutOfTime
from validation.speed.peers import AVERAGED, OURS_CHEAP, SOLVERS

_WARM_UP_ROWS, _WARM_UP_SECONDS = 10_000, 0.5
# Further than this from the closed form, standard errors are wrong.
_ERROR_TOLERANCE = 0.05


def compare(cell: Cell, only: list[str] | None) -> Rows:
    """A row for each trial and each of the cell's solvers, or `only` these."""
    cases = [cell.draw(seeded(cell.name, trial)) for trial in range(cell.trials)]
    about = {"group": cell.group, "problem": cell.name, "samples": len(cases[0].samples)}
    return [
        {**about, "trial": trial, "solver": name, **row}
        for name in cell.solvers
        if only is None or name in only
        for trial, row in enumerate(in_own_process(_turn, name, cell, cases))
    ]


def _turn(name: str, cell: Cell, cases: list[Case]) -> Rows:
    """An untimed warm-up, then the trials, until the solver has run out of time too often."""
    warnings.simplefilter("ignore")
    few = replace(cases[0], samples=cases[0].samples[:_WARM_UP_ROWS])
    _attempt(_prepared(name, Meter(few, _WARM_UP_SECONDS), cell.with_errors))
    rows: Rows = []
    for case in cases:
        if sum(row["outcome"] == "out of time" for row in rows) >= cell.time_outs:
            rows.append({"outcome": "not tried", "solved": False})
        else:
            rows.append(measure(name, case, cell.seconds, cell.with_errors))
    return rows


def measure(name: str, case: Case, seconds: float, with_errors: bool) -> dict[str, Any]:
    meter = Meter(case, seconds)
    solve = _prepared(name, meter, with_errors)
    memory, started = peak_mb(), time.process_time()
    fit = _attempt(solve)
    row = {
        "cpu_seconds": time.process_time() - started,
        "peak_mb": peak_mb() - memory,
        # These never call f.
        "passes": np.nan if name in ESTIMATORS else meter.rows / len(case.samples),
    }
    if isinstance(fit, str):
        return {"outcome": fit, "solved": False, **row}
    is_solved, accuracy = _scored(name, case, *fit)
    return {"outcome": "ended", "solved": is_solved, **row, **accuracy}


def _prepared(name: str, meter: Meter, with_errors: bool) -> Callable[[], Fit]:
    if name in ESTIMATORS:
        return partial(ESTIMATORS[name], Regression.of(meter.original, with_errors))
    if with_errors:
        return partial(_ours_with_errors, meter, exact=name != OURS_CHEAP)
    return lambda: (SOLVERS[name](meter), None)


def _ours_with_errors(meter: Meter, exact: bool) -> Fit:
    result = meter.case.solve()
    return result.x, result.standard_errors(exact=exact)


def _attempt(solve: Callable[[], Fit]) -> Fit | str:
    try:
        return solve()
    except OutOfTime:
        return "out of time"
    except (ArithmeticError, RuntimeError, ValueError) as error:
        return f"raised {type(error).__name__}"


def _scored(name: str, case: Case, x: Array, errors: Array | None) -> tuple[bool, dict[str, float]]:
    if not np.isfinite(x).all():
        return False, {}
    residual = Meter(case).residual(x)
    if name == AVERAGED:
        # Averaging cannot reach tol. It counts if it is as near to a root as sampling error is.
        nearest = case.solve(x, max_seconds=20)
        error = float(np.linalg.norm(x - nearest.x))
        is_near = error <= 3 * np.linalg.norm(nearest.standard_errors(exact=False)) + TOL
        return bool(nearest.success and is_near), {"residual": residual, "error": error}
    if errors is None or residual > TOL:
        return residual <= TOL, {"residual": residual}
    off = float(abs(errors / Regression.of(case, True).robust_errors(x) - 1).max())
    return off <= _ERROR_TOLERANCE, {"residual": residual, "stderr_error": off}
