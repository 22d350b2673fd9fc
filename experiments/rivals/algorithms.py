"""The rival methods. The workflow's arms and the benchmark's peers both run these."""

from collections.abc import Callable, Iterator
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import approx_fprime, root

from experiments.engine.runs.system import System
from grsaa import Array

FIRST_SIZE = 256
RESTARTS = 50

_GROWTH = 8
_EARLY_TOL = 1e-5
_STEPS, _EXTRA_STEPS, _REPORTED = 2000, 200, 4
_ROWS_DRAWN_AT_ONCE = 1 << 15


# It is told each iterate.
Callback = Callable[[Array], object]


class End(NamedTuple):
    """With the multipliers of the general inequalities, for a warm start."""

    x: Array
    is_solved: bool
    multipliers: Array


class _Reached(Exception):
    pass


def ignore(x: Array) -> None:
    pass


def find_root(
    method: Any,
    system: System,
    rows: Array,
    start: Array,
    tol: float,
    multipliers: Array | None = None,
    callback: Callback = ignore,
) -> End:
    """SciPy's `root`, on the Fischer-Burmeister equations if there are constraints.

    It is stopped the moment the residual is within tol, and its own tolerances never stop it
    sooner. Differences in the multipliers cost it no pass.
    """
    n, normals, offsets = len(start), system.normals, system.offsets
    has_lower, has_upper = np.isfinite(system.lower), np.isfinite(system.upper)
    is_free, least = system.is_free, np.inf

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
        nonlocal least
        x = z[:n]
        value = mean(x.tobytes())
        residual = reformulated(x, value, z[n:])
        if (
            size := float(residual @ residual)
        ) < least:  # SciPy does not say which points it accepts
            least = size
            callback(x)
        # A projection on a polyhedron is expensive, so the rival pays for it only near the end,
        # and at the start, where x may be right although its multipliers are not.
        is_worth_testing = system.is_box or abs(residual).max() <= 1e3 * tol or (z == first).all()
        if is_worth_testing and system.residual(x, value) <= tol:
            raise _Reached(z.copy())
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
    first = np.append(start, np.zeros(len(offsets)) if multipliers is None else multipliers)
    try:
        z, is_solved = np.array(root(equations, first, method=method, **options).x), False
    except _Reached as reached:
        z, is_solved = reached.args[0], True
    return End(z[:n], is_solved, z[n:])


def _complementary(a: Array, b: Array) -> Array:
    """Zero exactly when a ≥ 0, b ≥ 0 and ab = 0."""
    gap: Array = a + b - np.hypot(a, b)
    return gap


def retrospective(
    system: System,
    samples: Array,
    x0: Array,
    tol: float,
    restarts: int = RESTARTS,
    first_tol: float = _EARLY_TOL,
    callback: Callback = ignore,
) -> Array:
    """hybr from new starts until it solves a small sample, then warm-started on growing ones.

    A tight `first_tol` costs little, and saves every later solve if the root ignores the sample.
    """
    random = np.random.default_rng(0)
    stages, x = growing_samples(samples, random), system.project(x0)
    for attempt in range(restarts):
        if attempt:
            x = system.project(_start_near(x0, system.lower, random))
        x, is_solved, _ = through_stages(system, stages, x, tol, first_tol, callback)
        if is_solved:
            break
    return x


def growing_samples(samples: Array, random: np.random.Generator) -> list[Array]:
    """Random subsamples, each about eight times the last, and then all rows."""
    sizes = [len(samples)]
    while sizes[0] > _GROWTH * FIRST_SIZE:
        sizes.insert(0, sizes[0] // _GROWTH)
    if sizes[0] > FIRST_SIZE:
        sizes.insert(0, FIRST_SIZE)
    smaller = [samples[random.choice(len(samples), size, replace=False)] for size in sizes[:-1]]
    return [*smaller, samples]


def through_stages(
    system: System, stages: list[Array], x: Array, tol: float, first_tol: float, callback: Callback
) -> End:
    """hybr on each in turn, from the last one's root and multipliers, until one fails."""
    multipliers = None
    for stage, rows in enumerate(stages):
        goal = tol if rows is stages[-1] else (_EARLY_TOL if stage else first_tol)
        x, is_solved, multipliers = find_root("hybr", system, rows, x, goal, multipliers, callback)
        if not is_solved:
            break
    assert multipliers is not None
    return End(x, is_solved, multipliers)


def _start_near(x0: Array, lower: Array, random: np.random.Generator) -> Array:
    """Uniform within 2(1 + |x0|) of x0, and reflected into the lower bounds."""
    x: Array = x0 + 2 * (1 + np.abs(x0)) * random.uniform(-1, 1, len(x0))
    return np.array(np.where(x < lower, 2 * lower - x, x))


def robbins_monro(
    system: System, samples: Array, start: Array, passes: int = 5, callback: Callback = ignore
) -> Array:
    """Projected steps gain/k^(2/3) on batches, averaged over the second half of the steps."""
    random = np.random.default_rng(0)

    def run(gain: float, steps: int = 100, batch: int = 32, callback: Callback = ignore) -> Array:
        x, total, half = start, np.zeros(len(start)), steps // 2
        for k, rows in enumerate(_batches(samples, steps, batch, random), 1):
            x = _stepped(system, x, gain / k ** (2 / 3) * system.mean(x, rows))
            if k > half:
                total += x
            if k % _REPORTED == 0:
                callback(total / (k - half) if k > half else x)
        return total / (steps - half)

    gain = _best_in_a_trial(system, samples, run, random)
    return run(gain, _STEPS, max(1, passes * len(samples) // _STEPS), callback)


def extragradient(
    system: System, samples: Array, start: Array, passes: int = 5, callback: Callback = ignore
) -> Array:
    """Projected extragradient steps of one length, on batches that grow like k.

    After Iusem, Jofré, Oliveira and Thompson, Extragradient method with variance reduction for
    stochastic variational inequalities (SIAM J. Optim. 27, 2017), less a logarithm in the growth.
    """
    random = np.random.default_rng(0)

    def run(step: float, batches: Any = (32,) * 50, callback: Callback = ignore) -> Array:
        x = start
        for size in batches:
            first, second = samples[random.integers(len(samples), size=(2, size))]
            ahead = _stepped(system, x, step * system.mean(x, first))
            x = _stepped(system, x, step * system.mean(ahead, second))
            callback(x)
        return x

    # Its step must stay well under the reciprocal of F's slope.
    step = 0.3 * _best_in_a_trial(system, samples, lambda gain: run(0.3 * gain), random)
    shares = np.arange(1, _EXTRA_STEPS + 1) / (_EXTRA_STEPS * (_EXTRA_STEPS + 1))
    return run(step, np.maximum(1, passes * len(samples) * shares).astype(int), callback)


def _stepped(system: System, x: Array, step: Array) -> Array:
    """x itself, if f was undefined."""
    moved = x - step
    is_finite = np.count_nonzero(np.isfinite(moved)) == len(x)  # quicker than all()
    return system.project(moved) if is_finite else x


def _best_in_a_trial(
    system: System, samples: Array, run: Callable[[float], Array], random: np.random.Generator
) -> float:
    """The power of ten, with its sign, for which a short run ends with the least residual."""
    probe = samples[random.integers(len(samples), size=4 * FIRST_SIZE)]

    def trial(gain: float) -> float:
        x = run(gain)
        return float(np.nan_to_num(system.residual(x, system.mean(x, probe)), nan=np.inf))

    # With no constraints, f and −f have the same roots.
    signs = (1, -1) if system.is_free else (1,)
    return min((sign * 10.0**power for power in range(-3, 2) for sign in signs), key=trial)


def _batches(samples: Array, count: int, size: int, random: np.random.Generator) -> Iterator[Array]:
    """With replacement, and many to a draw: one draw costs as much as a small batch's f."""
    many = max(1, _ROWS_DRAWN_AT_ONCE // size)
    for first in range(0, count, many):
        yield from samples[random.integers(len(samples), size=(min(many, count - first), size))]
