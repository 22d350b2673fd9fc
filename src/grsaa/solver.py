"""`solve`: checks the input, chooses a method, and verifies the answer."""

import math
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from grsaa.arrays import Array, count, finite_vector, frozen, positive
from grsaa.automatic.growth import Growth
from grsaa.automatic.sequential import FIRST_DRAW, Sampler, Sequential, draw
from grsaa.differentiable.method import follow_schedule
from grsaa.inference.sandwich import sandwich_covariance
from grsaa.integrand import Function
from grsaa.local.task import Outcome, Task
from grsaa.monitor import Callback, Halt, Monitor
from grsaa.options import SimplicialOptions, TrackerOptions
from grsaa.path import Path
from grsaa.result import Result
from grsaa.sampling.evaluator import Evaluator
from grsaa.sampling.rows import checked_samples
from grsaa.schedule import Schedule
from grsaa.sets.constraints import feasible_region
from grsaa.status import Status

MAX_UNKNOWNS = 2000


def solve(
    f: Function,
    samples: ArrayLike | Sampler,
    x0: ArrayLike,
    *,
    jac: Function | None = None,
    bounds: Any = None,
    constraints: Any = None,
    schedule: Schedule | None = None,
    method: Literal["differentiable", "simplicial"] = "differentiable",
    tol: float = 1e-8,
    callback: Callback | None = None,
    target_stderr: ArrayLike | None = None,
    max_samples: int | None = None,
    max_iterations: int | None = None,
    max_evaluations: int | None = None,
    max_seconds: float | None = None,
    workers: int = 1,
    progress: bool = False,
    kappa: float = 2.0,
    alpha: ArrayLike = 0.0,
    options: TrackerOptions | SimplicialOptions | None = None,
) -> Result:
    """Find x with F(x) = 0, where F is the mean of f(x, ξ) over the samples.

    With `bounds` or `constraints`, find a feasible x with (y − x)·F(x) ≥ 0 for all feasible y.

    Args:
        f: `f(x, xi)` for x of shape (n,) and a batch of m samples, both float64. Returns (m, n),
            or (m,) when n = 1, with NaN where it is undefined. May be a `Kernel`.
        samples: An array whose first axis runs over the samples, or `sampler(m)`, which returns
            m new ones.
        x0: The start. It need not be feasible.
        jac: `jac(x, xi)`: the batch's mean Jacobian (n, n), or one per sample (m, n, n).
        bounds: A `scipy.optimize.Bounds`. f is never called outside them.
        constraints: A `scipy.optimize.LinearConstraint`, or a list of them.
        schedule: Follow exactly the paper's path on this schedule, with the samples in order.
        method: "differentiable", or the paper's "simplicial" method for equations.
        tol: The largest residual, on all samples, that counts as success.
        callback: Called with a `Step` after each step. Returning True stops the run.
        target_stderr: With a sampler, the standard error to reach, for all unknowns or for each.
        max_samples: With a sampler, the most samples to draw; 1e7 unless given.
        max_iterations: Limit on steps or pivots.
        max_evaluations: Limit on the rows handed to f.
        max_seconds: Limit on wall time, after which one more pass measures the residual.
        workers: Threads to spread each sweep over. The result does not depend on it.
        progress: Show progress on standard error.
        kappa: The paper's κ0 ≥ 2, the exponent in its change of variables for constraints.
        alpha: The paper's perturbation α, which bends the path away from a singular point.
        options: `TrackerOptions`, or `SimplicialOptions` for that method.

    Returns:
        A `Result`. A numerical failure is reported there, not raised.

    Raises:
        ValueError, TypeError: For a mistake in the call. An exception in f passes through.

    Example:
        >>> result = solve(lambda x, xi: x**3 - xi[:, None], [7.0, 8.0, 9.0], [1.0])
        >>> result.success, result.x.round(6)
        (True, array([2.]))

    The homotopy is that of Li, Dang and Zhan (2024), arXiv:2403.00294.
    """
    monitor = Monitor(max_iterations, max_evaluations, max_seconds, callback)
    for name, function in (("f", f), ("jac", f if jac is None else jac)):
        if not callable(function):
            raise TypeError(f"{name} must be callable, got {type(function).__name__}")
    start = finite_vector("x0", x0)
    n = len(start)
    if n > MAX_UNKNOWNS:
        raise ValueError(f"x0 has {n} unknowns; the dense linear algebra allows {MAX_UNKNOWNS}")
    tol, workers, alpha = positive("tol", tol), count("workers", workers), _each("alpha", alpha, n)
    if positive("kappa", kappa) < 2:
        raise ValueError(f"kappa must be at least 2, got {kappa!r}")
    region = feasible_region(n, bounds, constraints)
    settings = _method_options(method, options)
    sampler = samples if callable(samples) else None
    if sampler is None:
        if target_stderr is not None or max_samples is not None:
            raise ValueError("target_stderr and max_samples need a sampler in place of samples")
        rows = checked_samples(samples)
    else:
        if schedule is not None or method == "simplicial":
            raise ValueError("a sampler in place of samples allows no schedule and no other method")
        if target_stderr is None:
            raise ValueError("target_stderr is needed when samples is a sampler")
        if ((target := _each("target_stderr", target_stderr, n)) <= 0).any():
            raise ValueError(f"target_stderr must be positive, got {target_stderr!r}")
        most = count("max_samples", 10_000_000 if max_samples is None else max_samples)
        rows = draw(sampler, min(max(FIRST_DRAW, 20 * n), most))
    _check_schedule(schedule, len(rows))

    monitor.reserve = len(rows)
    tracker = settings if isinstance(settings, TrackerOptions) else TrackerOptions()
    with ExitStack() as stack:
        # NaN and overflow in f are answers that the methods act on, not faults.
        stack.enter_context(np.errstate(all="ignore"))
        stack.enter_context(monitor.display(progress))
        pool = None
        if workers > 1:
            quiet = partial(np.seterr, all="ignore")
            pool = stack.enter_context(ThreadPoolExecutor(workers, initializer=quiet))
        evaluator = Evaluator(f, jac, rows, n, monitor, pool)
        task = Task(evaluator, region, region.project(start), tol, float(kappa), alpha, tracker)
        if sampler is not None:
            sequential = Sequential(task, sampler, target, most)
            outcome = _until_halted(sequential.run, task)
            return _verified(sequential.task, outcome, sequential.covariance)
        if isinstance(settings, SimplicialOptions):
            from grsaa.simplicial import follow_levels  # loads Numba

            run = partial(follow_levels, task, schedule, settings)
            return _verified(task, _until_halted(run, task))
        if schedule is not None:
            return _verified(task, _until_halted(partial(follow_schedule, task, schedule), task))
        return _verified(task, _until_halted(Growth(task).run, task))


def _each(name: str, values: ArrayLike, n: int) -> Array:
    vector = finite_vector(name, values)
    if len(vector) not in (1, n):
        raise ValueError(f"{name} needs 1 or {n} values, one for each unknown, got {len(vector)}")
    return np.array(np.broadcast_to(vector, n))


def _method_options(method: str, options: object) -> TrackerOptions | SimplicialOptions:
    if method not in ("differentiable", "simplicial"):
        raise ValueError(f"method must be 'differentiable' or 'simplicial', got {method!r}")
    kind = SimplicialOptions if method == "simplicial" else TrackerOptions
    if options is None:
        return kind()
    if not isinstance(options, TrackerOptions | SimplicialOptions) or type(options) is not kind:
        raise TypeError(f"options for this method must be a grsaa.{kind.__name__}, got {options!r}")
    return options


def _check_schedule(schedule: object, size: int) -> None:
    if schedule is None:
        return
    if not isinstance(schedule, Schedule):
        raise TypeError(f"schedule must be a grsaa.Schedule, got {type(schedule).__name__}")
    if schedule.sizes[-1] != size:
        raise ValueError(
            f"schedule must end at the number of samples, {size}, but ends at {schedule.sizes[-1]}"
        )


def _until_halted(run: Callable[[], Outcome], task: Task) -> Outcome:
    try:
        return run()
    except Halt as halt:
        return Outcome(task.region.project(task.monitor.steps[-1].x), halt.status)


def _verified(task: Task, outcome: Outcome, covariance: Array | None = None) -> Result:
    """Measure the residual on all samples. No method's own word is taken for success."""
    monitor, region, x, status = task.monitor, task.region, outcome.x, outcome.status
    monitor.deadline = math.inf
    try:
        value = task.full.value(x)
        residual = region.residual(x, value)
    except Halt:
        value, residual = np.full(len(x), np.nan), math.nan
    if status is Status.SOLVED and not residual <= task.tol:
        status = Status.EVALUATION_LIMIT if math.isnan(residual) else Status.PRECISION_LIMIT
    x = frozen(x)
    # Standard errors come later, outside this call's limits, counts and threads.
    later = replace(task, evaluator=replace(task.evaluator, monitor=Monitor(), pool=None))
    later.differences = task.differences
    return Result(
        x,
        status,
        residual,
        monitor.iterations,
        monitor.evaluations,
        task.evaluator.size,
        outcome.strategy,
        region.multipliers(x, value),
        Path.through(monitor.steps),
        _covariance=lambda: sandwich_covariance(later, x) if covariance is None else covariance,
    )
