"""`solve`: checks the input, chooses a method, and verifies the answer."""

from collections.abc import Callable, Sequence
from contextlib import ExitStack
from functools import partial
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from grsaa import arguments
from grsaa.arguments import as_caller, check_size, for_each_unknown, names_of
from grsaa.arrays import count, finite_vector, positive
from grsaa.checking import between_checks
from grsaa.conclusion import conclude
from grsaa.differentiable.method import follow_schedule
from grsaa.inference.sandwich import MAX_DENSE_UNKNOWNS
from grsaa.inference.stopping import StoppingRule
from grsaa.integrand import Function
from grsaa.monitor import Callback, Monitor
from grsaa.options import SimplicialOptions, TrackerOptions
from grsaa.plan.driver import Driver
from grsaa.plan.endless import Endless
from grsaa.plan.sequential import FIRST_DRAW, Sequential, draw
from grsaa.result import Result
from grsaa.sampling.dataset import as_dataset
from grsaa.sampling.evaluator import Evaluator
from grsaa.sampling.pools import Execution, Pool
from grsaa.schedule import EndlessSchedule, Schedule
from grsaa.sets.constraints import feasible_region
from grsaa.task import Outcome, Task

MAX_UNKNOWNS = MAX_DENSE_UNKNOWNS
MAX_SPARSE_UNKNOWNS = arguments.MAX_SPARSE_UNKNOWNS

_TRACKER = TrackerOptions()
_DEFAULTS: dict[str, TrackerOptions | SimplicialOptions] = {
    "differentiable": _TRACKER,
    "simplicial": SimplicialOptions(),
}


def solve(
    f: Function,
    samples: Any,
    x0: ArrayLike,
    *,
    args: Any = (),
    jac: Function | None = None,
    bounds: Any = None,
    constraints: Any = None,
    schedule: Schedule | EndlessSchedule | None = None,
    method: Literal["differentiable", "simplicial"] = "differentiable",
    tol: float | None = None,
    names: Sequence[str] | None = None,
    callback: Callback | None = None,
    target_stderr: ArrayLike | None = None,
    max_samples: int | None = None,
    max_iterations: int | None = None,
    max_evaluations: int | None = None,
    max_seconds: float | None = None,
    workers: int = 1,
    executor: Any = "threads",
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
        samples: An array whose first axis runs over the samples; a DataFrame; a dict of arrays; a
            Dask collection; `Samples`; or `sampler(m)`, which returns m new ones.
        x0: The start. It need not be feasible.
        args: Further arguments of f and `jac`, after x and xi.
        jac: `jac(x, xi)`: the batch's mean Jacobian (n, n), dense or sparse, or one per sample
            (m, n, n).
        bounds: A (low, high) pair for each unknown, or a `scipy.optimize.Bounds`. f is never
            called outside them.
        constraints: A `scipy.optimize.LinearConstraint`, or a list of them.
        schedule: Follow exactly the paper's path on this schedule, with the samples in order.
            With a sampler it must be `Schedule.endless`.
        method: "differentiable", or the paper's "simplicial" method for equations.
        tol: The largest residual, on all samples, that counts as success. None means 1e-8, or as
            small as rounding or the jumps of single rows allow, equation by equation.
        names: Those of the unknowns, for the result's table and messages.
        callback: Called with a `Step` after each step. Returning True stops the run.
        target_stderr: With a sampler, the standard error to reach, for all unknowns or for each.
        max_samples: With a sampler, the most samples to draw; 1e7 unless given.
        max_iterations: Limit on steps or pivots.
        max_evaluations: Limit on the rows handed to f. The default strategy searches until it is
            reached, if it has anything left to try.
        max_seconds: Limit on wall time, after which one more pass measures the residual.
        workers: Threads or processes to spread each sweep over. The result does not depend on it.
        executor: "threads"; "processes", for an f that holds the GIL; or a Dask `Client`.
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
    # Before the clock starts, and not with the package, which every worker process must import.
    import scipy.linalg  # noqa: F401

    monitor = Monitor(max_iterations, max_evaluations, max_seconds, callback)
    start = finite_vector("x0", x0)
    n = len(start)
    caller = as_caller(f, jac, n, args)
    is_default = schedule is None and method == "differentiable"
    check_size(n, may_be_sparse=jac is not None and is_default)
    tol, alpha = None if tol is None else positive("tol", tol), for_each_unknown("alpha", alpha, n)
    execution, names = Execution.of(executor, workers), names_of(names, x0, n)
    if positive("kappa", kappa) < 2:
        raise ValueError(f"kappa must be at least 2, got {kappa!r}")
    region = feasible_region(n, bounds, constraints, start)
    settings = _method_options(method, options)
    region = region if is_default else region.in_dense_form()
    sampler = samples if callable(samples) else None
    if sampler is None:
        if target_stderr is not None or max_samples is not None:
            raise ValueError("target_stderr and max_samples need a sampler in place of samples")
        rows = as_dataset(samples, client=execution.client)
        fixed = _fixed_schedule(schedule, len(rows))
    else:
        if not (is_default or isinstance(schedule, EndlessSchedule)):
            raise ValueError(
                "with a sampler, a schedule or the simplicial method needs Schedule.endless()"
            )
        if target_stderr is None:
            raise ValueError("target_stderr is needed when samples is a sampler")
        if ((target := for_each_unknown("target_stderr", target_stderr, n)) <= 0).any():
            raise ValueError(f"target_stderr must be positive, got {target_stderr!r}")
        most = count("max_samples", 10_000_000 if max_samples is None else max_samples)
        rule = StoppingRule(target, min(max(FIRST_DRAW, 20 * n), most), most)
        first = schedule.batch if isinstance(schedule, EndlessSchedule) else rule.first
        if first > most:
            raise ValueError(f"max_samples is {most}, which is less than one batch of {first}")
        rows = draw(sampler, first)

    monitor.reserve = len(rows)
    tracker = settings if isinstance(settings, TrackerOptions) else _TRACKER
    with ExitStack() as stack:
        # NaN and overflow in f are answers that the methods act on, not faults.
        stack.enter_context(np.errstate(all="ignore"))
        stack.enter_context(monitor.display(progress))
        evaluator = Evaluator(caller, rows, monitor, stack.enter_context(Pool(execution, caller)))
        labels = names or [f"x[{i}]" for i in range(n)]
        task = Task(
            evaluator, region, region.project(start), tol, float(kappa), alpha, tracker, labels
        )
        if sampler is not None:
            sequential = Sequential(task, sampler, rule)
            if isinstance(schedule, EndlessSchedule):
                sequential = Endless(task, sampler, rule, schedule, settings)
            outcome = between_checks(sequential.run, lambda: sequential.task)
            return conclude(sequential.task, outcome, names, sequential.errors)
        run: Callable[[], Outcome] = lambda: Driver(task).run()  # noqa: E731
        if isinstance(settings, SimplicialOptions):
            from grsaa.simplicial import follow_levels  # loads Numba

            run = partial(follow_levels, task, fixed, settings)
        elif fixed is not None:
            run = partial(follow_schedule, task, fixed)
        return conclude(task, between_checks(run, lambda: task), names, None)


def _method_options(method: str, options: object) -> TrackerOptions | SimplicialOptions:
    if method not in ("differentiable", "simplicial"):
        raise ValueError(f"method must be 'differentiable' or 'simplicial', got {method!r}")
    kind = SimplicialOptions if method == "simplicial" else TrackerOptions
    if options is None:
        return _DEFAULTS[method]
    if not isinstance(options, TrackerOptions | SimplicialOptions) or type(options) is not kind:
        raise TypeError(f"options for this method must be a grsaa.{kind.__name__}, got {options!r}")
    return options


def _fixed_schedule(schedule: object, size: int) -> Schedule | None:
    if schedule is None:
        return None
    if isinstance(schedule, EndlessSchedule):
        raise ValueError(
            "an endless schedule needs a sampler in place of samples, and target_stderr"
        )
    if not isinstance(schedule, Schedule):
        raise TypeError(f"schedule must be a grsaa.Schedule, got {type(schedule).__name__}")
    if schedule.sizes[-1] != size:
        raise ValueError(
            f"schedule must end at the number of samples, {size}, but ends at {schedule.sizes[-1]}"
        )
    return schedule
