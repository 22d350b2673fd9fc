"""The solvers that are compared. Each takes a meter and returns its best point."""

from collections.abc import Callable
from functools import lru_cache, partial
from typing import Any

import numpy as np
from scipy.optimize import root

import grsaa
from experiments.benchmark import outside
from experiments.benchmark.meter import TOL, Meter
from grsaa.arrays import Array

OURS, AVERAGED, STATSMODELS = "grsaa", "Robbins-Monro", "statsmodels"
SCIPY_BASED = ("hybr", "lm", "restarted hybr")

_FIRST_SIZE = 256
_RESTARTS = 50


class _Reached(Exception):
    pass


def minpack(method: Any, meter: Meter, rows: Array, start: Array, tol: float) -> tuple[Array, bool]:
    """SciPy's `root`, on the Fischer-Burmeister equations if there are constraints.

    It is stopped the moment the residual is within tol, and its own tolerances never stop it
    sooner. Differences in the multipliers cost it no pass.
    """
    region, n = meter.region, meter.n
    general = region.source >= n
    normals, offsets = region.normals[general], region.offsets[general]
    has_lower, has_upper = np.isfinite(region.lower), np.isfinite(region.upper)
    last = start

    @lru_cache(maxsize=n + 2)
    def mean(point: bytes) -> Array:
        nonlocal last
        last = np.frombuffer(point).copy()
        value = meter.mean(last, rows)
        if region.residual(last, value) <= tol:
            raise _Reached
        return value

    def equations(z: Array) -> Array:
        x, pushes = z[:n], z[n:]
        value = mean(x.tobytes())
        if region.is_free:
            return value
        value = value + pushes @ normals
        value = np.where(has_upper, -_complementary(region.upper - x, -value), value)
        value = np.where(has_lower, _complementary(x - region.lower, value), value)
        return np.append(value, _complementary(offsets - normals @ x, pushes))

    try:
        first = np.append(start, np.zeros(len(offsets)))
        return np.array(root(equations, first, method=method, tol=1e-14).x[:n]), False
    except _Reached:
        return last, True


def _complementary(a: Array, b: Array) -> Array:
    """Zero exactly when a ≥ 0, b ≥ 0 and ab = 0."""
    gap: Array = a + b - np.hypot(a, b)
    return gap


def scipy_root(method: str, meter: Meter) -> Array:
    return minpack(method, meter, meter.case.samples, _start(meter), TOL)[0]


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
            x, reached = minpack("hybr", meter, rows, x, TOL if rows is samples else 1e-5)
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


def statsmodels_newton(family: Any, meter: Meter) -> Array:
    """With its own analytic score and Hessian, and without the rank check."""
    rows = meter.case.samples
    model = family(rows[:, -1], rows[:, :-1], check_rank=False)
    try:
        return np.asarray(model.fit(_start(meter), disp=False, skip_hessian=True, tol=1e-6).params)
    except np.linalg.LinAlgError:
        return _start(meter)


def solvers(f: object) -> dict[str, Callable[[Meter], Array]]:
    """Those that apply to a problem with this f."""
    from statsmodels.discrete.discrete_model import Logit, Poisson

    chosen: dict[str, Callable[[Meter], Array]] = {
        OURS: lambda meter: meter.case.solve().x,
        "hybr": partial(scipy_root, "hybr"),
        "lm": partial(scipy_root, "lm"),
        "restarted hybr": restarted,
        AVERAGED: robbins_monro,
        "standard homotopy": standard_homotopy,
    }
    families: dict[object, Any] = {outside.logistic_score: Logit, outside.poisson_score: Poisson}
    if f in families:
        chosen[STATSMODELS] = partial(statsmodels_newton, families[f])
    return chosen


def _start(meter: Meter) -> Array:
    return meter.region.project(np.array(meter.case.start, dtype=float))
