"""The rival methods. The workflow's arms and the benchmark's peers both run these."""

from collections.abc import Iterator
from functools import lru_cache
from typing import Any

import numpy as np
from scipy.optimize import approx_fprime, root

from experiments.rivals.system import RivalProblem
from grsaa import Array

FIRST_SIZE = 256
RESTARTS = 50

_GROWTH = 8
_EARLY_TOL = 1e-5
_STEPS = 2000
_ROWS_DRAWN_AT_ONCE = 1 << 15


class _Reached(Exception):
    pass


def find_root(
    method: Any, system: RivalProblem, rows: Array, start: Array, tol: float
) -> tuple[Array, bool]:
    """SciPy's `root`, on the Fischer-Burmeister equations if there are constraints.

    It is stopped the moment the residual is within tol, and its own tolerances never stop it
    sooner. Differences in the multipliers cost it no pass.
    """
    n, normals, offsets = len(start), system.normals, system.offsets
    has_lower, has_upper = np.isfinite(system.lower), np.isfinite(system.upper)
    is_free = system.is_free

    @lru_cache(maxsize=n + 2)
    def mean(point: bytes) -> Array:
        return system.mean(np.frombuffer(point).copy(), rows)

    @lru_cache(maxsize=1)
    def slopes(point: bytes) -> Array:
        assert system.jacobian is not None
        return system.jacobian(np.frombuffer(point).copy(), rows)

    def reformulated(x: Array, value: Array, multipliers: Array) -> Array:
        if is_free:
            return value
        if system.is_box and method == "df-sane":
            return np.clip(value, x - system.upper, x - system.lower)
        value = value + multipliers @ normals
        value = np.where(has_upper, -_complementary(system.upper - x, -value), value)
        value = np.where(has_lower, _complementary(x - system.lower, value), value)
        return np.append(value, _complementary(offsets - normals @ x, multipliers))

    def equations(z: Array) -> Array:
        x = z[:n]
        value = mean(x.tobytes())
        residual = reformulated(x, value, z[n:])
        # A projection on a polyhedron is expensive, so the rival pays for it only near the end,
        # and at the start, where x may be right although its multipliers are still zero.
        is_worth_testing = system.is_box or abs(residual).max() <= 1e3 * tol or not z[n:].any()
        if is_worth_testing and system.residual(x, value) <= tol:
            raise _Reached(x.copy())
        return residual

    def jacobian(z: Array) -> Any:
        """Of the reformulation, by differences in which the mean is linear and costs no pass."""
        x = z[:n]
        value, matrix = mean(x.tobytes()), slopes(x.tobytes())
        moved: Any = lambda y: reformulated(y[:n], value + matrix @ (y[:n] - x), y[n:])  # noqa: E731
        return matrix if is_free else np.atleast_2d(approx_fprime(z, moved))

    options: Any = {"tol": 0.0 if method == "df-sane" else 1e-14}
    if system.jacobian is not None:
        options["jac"] = jacobian
    try:
        first = np.append(start, np.zeros(len(offsets)))
        return np.array(root(equations, first, method=method, **options).x[:n]), False
    except _Reached as reached:
        return reached.args[0], True


def _complementary(a: Array, b: Array) -> Array:
    """Zero exactly when a ≥ 0, b ≥ 0 and ab = 0."""
    gap: Array = a + b - np.hypot(a, b)
    return gap


def retrospective(
    system: RivalProblem,
    samples: Array,
    x0: Array,
    tol: float,
    restarts: int = RESTARTS,
    first_tol: float = _EARLY_TOL,
) -> Array:
    """hybr from new starts until it solves a small sample, then warm-started on growing ones.

    A tight `first_tol` costs little, and saves every later solve if the root ignores the sample.
    """
    random = np.random.default_rng(0)
    sizes = [len(samples)]
    while sizes[0] > _GROWTH * FIRST_SIZE:
        sizes.insert(0, sizes[0] // _GROWTH)
    if sizes[0] > FIRST_SIZE:
        sizes.insert(0, FIRST_SIZE)
    stages = [samples[random.choice(len(samples), size, replace=False)] for size in sizes[:-1]]
    tols = [first_tol if k == 0 else _EARLY_TOL for k in range(len(stages))]
    x = system.project(x0)
    for _ in range(restarts):
        for rows, stage_tol in zip([*stages, samples], [*tols, tol], strict=True):
            x, reached = find_root("hybr", system, rows, x, stage_tol)
            if not reached:
                break
        else:
            break
        x = system.project(_start_near(x0, system.lower, random))
    return x


def _start_near(x0: Array, lower: Array, random: np.random.Generator) -> Array:
    """Uniform within 2(1 + |x0|) of x0, and reflected into the lower bounds."""
    x: Array = x0 + 2 * (1 + np.abs(x0)) * random.uniform(-1, 1, len(x0))
    return np.array(np.where(x < lower, 2 * lower - x, x))


def robbins_monro(system: RivalProblem, samples: Array, start: Array, passes: int = 5) -> Array:
    """Projected steps gain/k^(2/3) on batches, averaged over the second half of the steps.

    The gain, with its sign, is the one that does best in a short trial.
    """
    random = np.random.default_rng(0)

    def run(gain: float, steps: int, batch: int) -> Array:
        x, total = start, np.zeros(len(start))
        for k, rows in enumerate(_batches(samples, steps, batch, random), 1):
            moved = x - gain / k ** (2 / 3) * system.mean(x, rows)
            if np.count_nonzero(np.isfinite(moved)) == len(x):  # quicker than all()
                x = system.project(moved)
            if k > steps // 2:
                total += x
        return total / (steps - steps // 2)

    probe = samples[random.integers(len(samples), size=4 * FIRST_SIZE)]

    def trial(gain: float) -> float:
        x = run(gain, 100, 32)
        return float(np.nan_to_num(system.residual(x, system.mean(x, probe)), nan=np.inf))

    # With no constraints, f and −f have the same roots.
    signs = (1, -1) if system.is_free else (1,)
    gains = [sign * 10.0**power for power in range(-3, 2) for sign in signs]
    return run(min(gains, key=trial), _STEPS, max(1, passes * len(samples) // _STEPS))


def _batches(samples: Array, count: int, size: int, random: np.random.Generator) -> Iterator[Array]:
    """With replacement, and many to a draw: one draw costs as much as a small batch's f."""
    many = max(1, _ROWS_DRAWN_AT_ONCE // size)
    for first in range(0, count, many):
        yield from samples[random.integers(len(samples), size=(min(many, count - first), size))]
