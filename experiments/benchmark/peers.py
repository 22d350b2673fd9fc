"""The general solvers that are compared. Each takes a meter and returns its best point."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve

import grsaa
from experiments.benchmark.meter import TOL, Meter
from experiments.rivals import algorithms
from experiments.rivals.system import System
from grsaa.core.arrays import Array

OURS, OURS_CHEAP = "grsaa", "grsaa, cheap errors"
AVERAGED, HOMOTOPY, NEWTON = "Robbins-Monro", "standard homotopy", "semismooth Newton"

_NEWTON_STEPS = 200


def find_root(
    method: Any, meter: Meter, rows: Array, start: Array, tol: float
) -> tuple[Array, bool]:
    return algorithms.find_root(method, _system(meter), rows, start, tol)


def scipy_root(method: str, meter: Meter) -> Array:
    return find_root(method, meter, meter.case.samples, _start(meter), TOL)[0]


def restarted(meter: Meter) -> Array:
    start = np.array(meter.case.start, dtype=float)
    return algorithms.retrospective(_system(meter), meter.case.samples, start, TOL, first_tol=TOL)


def robbins_monro(meter: Meter) -> Array:
    return algorithms.robbins_monro(_system(meter), meter.case.samples, _start(meter))


def standard_homotopy(meter: Meter) -> Array:
    return meter.case.solve(schedule=grsaa.Schedule.uniform(len(meter.case.samples), 1)).x


def semismooth_newton(meter: Meter) -> Array:
    """On min(x, F(x)) = 0, with an LU of the whole matrix, and steps halved until they gain."""
    case, x = meter.case, _start(meter)
    assert case.jac is not None
    value = meter.mean(x, case.samples)
    for _ in range(_NEWTON_STEPS):
        if meter.region.residual(x, value) <= TOL:
            break
        is_free, unmet = value < x, np.minimum(x, value)
        held = sparse.diags_array(1.0 * ~is_free)
        matrix = sparse.diags_array(1.0 * is_free) @ case.jac(x, case.samples) + held
        solve: Any = spsolve if sparse.issparse(matrix) else np.linalg.solve
        origin, step = x, solve(matrix, unmet)
        for share in 0.5 ** np.arange(10):
            x = origin - share * step
            value = meter.mean(x, case.samples)
            if np.linalg.norm(np.minimum(x, value)) < np.linalg.norm(unmet):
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


def _system(meter: Meter) -> System:
    """With no Jacobian, as grsaa gets none here."""
    region = meter.region
    general = region.source >= meter.n
    normals = np.empty((0, meter.n)) if region.is_box else region.normals[general]
    walls = (region.lower, region.upper, normals, region.offsets[general])
    return System(meter.mean, *walls, region.project, region.residual)


def _start(meter: Meter) -> Array:
    return meter.region.project(np.array(meter.case.start, dtype=float))
