"""The general solvers that are compared. Each takes a meter and returns its best point."""

from collections.abc import Callable
from functools import lru_cache, partial
from typing import Any

import numpy as np
from scipy import sparse
from scipy.optimize import root
from scipy.sparse.linalg import spsolve

import grsaa
from experiments.benchmark.meter import TOL, Meter
from grsaa.arrays import Array

OURS, OURS_CHEAP = "grsaa", "grsaa, cheap errors"
AVERAGED, HOMOTOPY, NEWTON = "Robbins-Monro", "standard homotopy", "semismooth Newton"

_FIRST_SIZE = 256
_RESTARTS = 50
_NEWTON_STEPS = 200


class _Reached(Exception):
    pass


def find_root(
    method: Any, meter: Meter, rows: Array, start: Array, tol: float
) -> tuple[Array, bool]:
    """SciPy's `root`, on the Fischer-Burmeister equations if there are constraints.

    It is stopped the moment the residual is within tol, and its own tolerances never stop it
    sooner. Differences in the multipliers cost it no pass.
    """
    region, n = meter.region, meter.n
    general = region.source >= n
    normals = np.empty((0, n)) if region.is_box else region.normals[general]
    offsets = region.offsets[general]
    has_lower, has_upper = np.isfinite(region.lower), np.isfinite(region.upper)

    @lru_cache(maxsize=n + 2)
    def mean(point: bytes) -> Array:
        return meter.mean(np.frombuffer(point).copy(), rows)

    def reformulated(x: Array, value: Array, pushes: Array) -> Array:
        if region.is_free or (region.is_box and method == "df-sane"):
            return region.unmet(x, value)
        value = value + pushes @ normals
        value = np.where(has_upper, -_complementary(region.upper - x, -value), value)
        value = np.where(has_lower, _complementary(x - region.lower, value), value)
        return np.append(value, _complementary(offsets - normals @ x, pushes))

    def equations(z: Array) -> Array:
        x = z[:n]
        value = mean(x.tobytes())
        unmet = reformulated(x, value, z[n:])
        # A projection on a polyhedron is dear, so the peer pays for it only near the end.
        if (region.is_box or abs(unmet).max() <= 1e3 * tol) and region.residual(x, value) <= tol:
            raise _Reached(x.copy())
        return unmet

    own_tol = 0.0 if method == "df-sane" else 1e-14
    try:
        first = np.append(start, np.zeros(len(offsets)))
        return np.array(root(equations, first, method=method, tol=own_tol).x[:n]), False
    except _Reached as reached:
        return reached.args[0], True


def _complementary(a: Array, b: Array) -> Array:
    """Zero exactly when a ≥ 0, b ≥ 0 and ab = 0."""
    gap: Array = a + b - np.hypot(a, b)
    return gap


def scipy_root(method: str, meter: Meter) -> Array:
    return find_root(method, meter, meter.case.samples, _start(meter), TOL)[0]


def restarted(meter: Meter) -> Array:
    """hybr from new starts until it solves a small sample, then warm-started on growing ones."""
    samples, random = meter.case.samples, np.random.default_rng(0)
    sizes = [len(samples)]
    while sizes[0] > 8 * _FIRST_SIZE:
        sizes.insert(0, sizes[0] // 8)
    sizes = [_FIRST_SIZE] * (sizes[0] > _FIRST_SIZE) + sizes
    stages = [samples[random.choice(len(samples), size, replace=False)] for size in sizes[:-1]]
    x = _start(meter)
    for _ in range(_RESTARTS):
        for rows in [*stages, samples]:
            x, reached = find_root("hybr", meter, rows, x, TOL if rows is samples else 1e-5)
            if not reached:
                break
        else:
            break
        x = meter.region.project(meter.case.random_start(random))
    return x


def robbins_monro(meter: Meter) -> Array:
    """Projected steps gain/k^(2/3) on batches for five passes, averaged over the second half.

    The gain, with its sign, is the one that does best in a short trial.
    """
    samples, region = meter.case.samples, meter.region
    random = np.random.default_rng(0)

    def run(gain: float, steps: int, batch: int) -> Array:
        x, total = _start(meter), np.zeros(meter.n)
        for k in range(1, steps + 1):
            value = meter.mean(x, samples[random.integers(len(samples), size=batch)])
            if np.isfinite(moved := x - gain / k ** (2 / 3) * value).all():
                x = region.project(moved)
            total += x * (k > steps // 2)
        return total / (steps - steps // 2)

    probe = samples[random.integers(len(samples), size=4 * _FIRST_SIZE)]

    def trial(gain: float) -> float:
        x = run(gain, 100, 32)
        return region.residual(x, meter.mean(x, probe))

    gains = [sign * 10.0**power for power in range(-3, 2) for sign in (1, -1)[: 1 + region.is_free]]
    return run(min(gains, key=trial), 2000, max(1, 5 * len(samples) // 2000))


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


def _start(meter: Meter) -> Array:
    return meter.region.project(np.array(meter.case.start, dtype=float))
