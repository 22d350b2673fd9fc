"""The general solvers that are compared. Each takes a meter and returns its best point."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve

import grsaa
from experiments.engine.runs.system import System
from experiments.rivals import algorithms
from grsaa import Array
from validation.speed.meter import TOL, Meter

OURS, OURS_CHEAP, OURS_INDEX = "grsaa", "grsaa, cheap errors", "grsaa, IndexKernel"
AVERAGED, HOMOTOPY, NEWTON = "Robbins-Monro", "standard homotopy", "semismooth Newton"

_NEWTON_STEPS = 200


def scipy_root(method: str, meter: Meter) -> Array:
    system = meter.system()
    return algorithms.find_root(method, system, meter.case.samples, _start(meter, system), TOL)[0]


def restarted(meter: Meter) -> Array:
    start = np.array(meter.case.start, dtype=float)
    return algorithms.retrospective(meter.system(), meter.case.samples, start, TOL, first_tol=TOL)


def robbins_monro(meter: Meter) -> Array:
    system = meter.system()
    return algorithms.robbins_monro(system, meter.case.samples, _start(meter, system))


def standard_homotopy(meter: Meter) -> Array:
    return meter.case.solve(schedule=grsaa.Schedule.uniform(len(meter.case.samples), 1)).x


def semismooth_newton(meter: Meter) -> Array:
    """On min(x, F(x)) = 0, with an LU of the whole matrix, and steps halved until they gain."""
    case, system = meter.case, meter.system()
    x = _start(meter, system)
    assert case.jac is not None
    value = meter.mean(x, case.samples)
    for _ in range(_NEWTON_STEPS):
        if system.residual(x, value) <= TOL:
            break
        is_free, residual = value < x, np.minimum(x, value)
        held = sparse.diags_array((~is_free).astype(float))
        matrix = sparse.diags_array(is_free.astype(float)) @ case.jac(x, case.samples) + held
        solve: Any = spsolve if sparse.issparse(matrix) else np.linalg.solve
        origin, step = x, solve(matrix, residual)
        for share in 0.5 ** np.arange(10):
            x = origin - share * step
            value = meter.mean(x, case.samples)
            if np.linalg.norm(np.minimum(x, value)) < np.linalg.norm(residual):
                break
    return x


SOLVERS: dict[str, Callable[[Meter], Array]] = {
    OURS: lambda meter: meter.case.solve().x,
    **{method: partial(scipy_root, method) for method in ("hybr", "lm", "df-sane")},
    "restarted hybr": restarted,
    AVERAGED: robbins_monro,
    HOMOTOPY: standard_homotopy,
    NEWTON: semismooth_newton,
}


def _start(meter: Meter, system: System) -> Array:
    return system.project(np.array(meter.case.start, dtype=float))
