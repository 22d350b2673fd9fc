"""`solve`: checks the input, runs a method, and concludes."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from grsaa.api.call import Call, check_size
from grsaa.api.conclusion import conclude
from grsaa.api.dispatch import Answer, MethodChoice, solved
from grsaa.api.kkt.front_end import FrontEnd
from grsaa.api.result import Result
from grsaa.convergence.outcome import Outcome
from grsaa.core.arrays import Array, count, finite_vector, positive
from grsaa.core.integrand import Function
from grsaa.core.monitor import Callback, Halt, Monitor
from grsaa.core.sampling.pools import Execution
from grsaa.core.sampling.rows import Dataset
from grsaa.core.sampling.sampler import Sampler
from grsaa.core.sampling.samples import as_dataset
from grsaa.core.scale import Scale
from grsaa.core.status import Status
from grsaa.homotopy.options import (
    DEFAULT_TRACKER,
    PathSettings,
    SimplicialOptions,
    TrackerOptions,
    checked_options,
)
from grsaa.homotopy.schedule import EndlessSchedule, Schedule
from grsaa.inference.sequential import FIRST_DRAW, Drawing
from grsaa.inference.stopping import StoppingRule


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

    With `bounds` or `constraints`, solve the variational inequality: find a feasible x with
    (y − x)·F(x) ≥ 0 for all feasible y. So f is then the gradient of what is minimised, such as
    the negative of a likelihood's score.

    Args:
        f: `f(x, xi)` for x of shape (n,) and a batch of m rows of the samples. Returns (m, n), or
            (m,) when n = 1, with NaN or a mask where it is undefined. `rowwise` adapts an f of one
            sample. It may be a `Kernel`, such as an `IndexKernel` for a regression.
        samples: An array, a DataFrame, or another of the forms that `Samples` lists, with a row for
            each sample. Or a function `sampler(m)`, which returns m new rows in any form that is
            held in memory; rows are then drawn until `target_stderr` is met.
        x0: The start. It may be infeasible, or outside f's domain. A start near the root saves
            passes.
        args: Further arguments of f and `jac`, after x and xi; and of a `MeanConstraint` whose g
            takes them.
        jac: `jac(x, xi)`: the batch's mean Jacobian (n, n), dense or `scipy.sparse`, or one for
            each sample (m, n, n). Without it, differences are used.
        bounds: A (low, high) pair for each unknown, with None for no limit; one pair for all; or a
            `scipy.optimize.Bounds`. f is never called outside them. Two pairs that could be meant
            as (lower, upper) get a warning or an error.
        constraints: A `scipy.optimize.LinearConstraint` or `NonlinearConstraint`, a
            `MeanConstraint`, or a list of them. If they are not convex, x is a stationary point.
            The `jac` of a `NonlinearConstraint` with k values returns (k, n), and a string there
            means our own differences. Its `hess` is not used.
        schedule: Follow exactly the paper's path on this `Schedule`, with the samples in order,
            from a start where f is defined. With a sampler it must be `Schedule.endless`. Without
            a schedule, the default strategy runs.
        method: "differentiable"; or the paper's "simplicial" method, for equations in a few
            unknowns with no constraints.
        tol: An absolute limit on the residual on all samples, in place of the default test. That
            asks for 1e-8, or as little as rounding or the jumps of single rows allow, equation by
            equation.
        names: Those of the unknowns, for the result's table and messages. By default they are the
            labels of x0, if it is a Series.
        callback: Called with a `Step` after each step, or each level of the simplicial method.
            Returning True stops the run.
        target_stderr: With a sampler, the standard error to reach, for all unknowns or for each.
        max_samples: With a sampler, the most rows to draw; 1e7 unless given. They are all kept in
            memory.
        max_iterations: Limit on steps or pivots.
        max_evaluations: Limit on the rows handed to f, including the pass that measures the
            residual. It replaces the default strategy's own budget, so a large one searches for
            longer.
        max_seconds: Limit on wall time. It is checked between passes and factorisations, and one
            more pass then measures the residual. Nothing else depends on the clock.
        workers: Threads or processes to spread each pass over. The result does not depend on it.
        executor: "threads", for an f that spends its time in NumPy and is safe to call from
            threads. "processes", for an f that holds the GIL: lambdas and notebook functions work,
            and the processes take about half a second to start and end with the solve, even if it
            is killed. Or a `dask.distributed.Client`, for Dask collections, whose partitions stay
            on the workers, or for a slow f on rows in memory; that needs the extra "dask".
        progress: Show progress on standard error.
        kappa: The paper's κ0 ≥ 2, the exponent in its change of variables for constraints.
        alpha: The paper's perturbation α, which bends the path away from a singular point.
        options: `TrackerOptions`, or `SimplicialOptions` for that method.

    Returns:
        A `Result`. A numerical failure is reported there, not raised, so always check its
        `success`.

    Raises:
        ValueError, TypeError: For a mistake in the call, naming the argument; and for a NaN or
            infinity in the samples, naming its row. An exception in f passes through.

    Example:
        >>> result = solve(lambda x, xi: x**3 - xi[:, None], [7.0, 8.0, 9.0], [1.0])
        >>> result.success, result.x.round(6)
        (True, array([2.]))

    The homotopy is that of Li, Dang and Zhan (2024), arXiv:2403.00294.
    """
    start = finite_vector("x0", x0)
    n = len(start)
    monitor = Monitor(max_iterations, max_evaluations, max_seconds, callback)
    call = Call(
        f, start, x0, monitor, args=args, jac=jac, bounds=bounds, constraints=constraints,
        tol=tol, names=names, workers=workers, executor=executor,
    )  # fmt: skip
    tracker, simplicial = _options(method, options)
    if positive("kappa", kappa) < 2:
        raise ValueError(f"kappa must be at least 2, got {kappa!r}")
    path = PathSettings(_for_each_unknown("alpha", alpha, n), float(kappa), tracker)
    is_default = schedule is None and simplicial is None
    if not is_default:
        check_size(n, may_be_sparse=False)
        call.region = call.region.in_dense_form()
    drawing = _drawing(samples, n, target_stderr, max_samples, schedule, is_default)
    choice = MethodChoice(path, simplicial, schedule, drawing)

    with call.running(_first_rows(samples, drawing, schedule, call.execution), progress):
        monitor.reserve = len(call.rows)
        if not is_default:
            answer, concluded = _solved(call, start, choice)
            return concluded(answer)
        return _in_measured_units(call, start, choice)


def _in_measured_units(call: Call, start: Array, choice: MethodChoice) -> Result:
    scale = call.scale_at(start)
    answer, concluded = _solved(call, call.rescale(scale, start), choice)

    def again(scale: Scale) -> tuple[Answer, Callable[[Answer], Result]]:
        """From the answer. The methods for jumps would start afresh, so their root is tested."""
        outcome, call.rows = answer.outcome, answer.task.evaluator.samples
        x = call.units * outcome.x[: len(start)]
        resumed = choice._replace(found_by=outcome.strategy if outcome.verdict.jumps else "")
        return _solved(call, call.rescale(scale, x), resumed)

    # A start that is far off in one unknown can misjudge the units of the others.
    has_failed = answer.outcome.status in (Status.NO_ROOT_FOUND, Status.FADING_RESIDUAL)
    if scale and has_failed and not call.is_constrained:
        answer, concluded = _solved(call, call.rescale(None, start), choice)
        # Whether F falls back beyond a jump shows only on its own scale.
        if (jumps := answer.outcome.verdict.jumps) and jumps.kinks is not None:
            answer, concluded = again(scale)
    try:
        if finer := call.finer_scale_at(answer.task, answer.outcome):
            answer, concluded = again(finer)
    except Halt as halt:
        answer = answer._replace(outcome=Outcome.failure(answer.outcome.x, halt.status))
    return concluded(answer)


def _solved(
    call: Call, start: Array, choice: MethodChoice
) -> tuple[Answer, Callable[[Answer], Result]]:
    """With what puts the answer in the caller's terms."""
    start = call.region.project(start)
    if drawing := choice.drawing:
        rule = replace(drawing.rule, target=drawing.rule.target / call.units)
        choice = choice._replace(drawing=drawing._replace(rule=rule))
    if call.has_nonlinear_constraints:
        front_end = FrontEnd(call, start)
        return front_end.solve(choice), front_end.result
    return solved(call.task(start), choice), partial(conclude, names=call.names)


def _options(method: str, options: object) -> tuple[TrackerOptions, SimplicialOptions | None]:
    if method not in ("differentiable", "simplicial"):
        raise ValueError(f"method must be 'differentiable' or 'simplicial', got {method!r}")
    if method == "simplicial":
        return DEFAULT_TRACKER, checked_options(options, SimplicialOptions())
    return checked_options(options, DEFAULT_TRACKER), None


def _for_each_unknown(name: str, values: ArrayLike, n: int) -> Array:
    if type(values) is float and abs(values) < np.inf:
        return np.full(n, values)
    vector = finite_vector(name, values)
    if len(vector) not in (1, n):
        raise ValueError(f"{name} needs 1 or {n} values, one for each unknown, got {len(vector)}")
    return np.array(np.broadcast_to(vector, n))


def _drawing(
    samples: Any, n: int, target_stderr: Any, max_samples: Any, schedule: object, is_default: bool
) -> Drawing | None:
    """None unless `samples` is a sampler."""
    if not callable(samples):
        if target_stderr is not None or max_samples is not None:
            raise ValueError("target_stderr and max_samples need a sampler in place of samples")
        return None
    if not (is_default or isinstance(schedule, EndlessSchedule)):
        raise ValueError(
            "with a sampler, a schedule or the simplicial method needs Schedule.endless()"
        )
    if target_stderr is None:
        raise ValueError("target_stderr is needed when samples is a sampler")
    if ((target := _for_each_unknown("target_stderr", target_stderr, n)) <= 0).any():
        raise ValueError(f"target_stderr must be positive, got {target_stderr!r}")
    most = count("max_samples", 10_000_000 if max_samples is None else max_samples)
    first = min(max(FIRST_DRAW, 20 * n), most)
    return Drawing(Sampler(samples), StoppingRule(target, first, most))


def _first_rows(
    samples: Any, drawing: Drawing | None, schedule: object, execution: Execution
) -> Dataset:
    """All the samples, or a sampler's first draw. The schedule must suit them."""
    if drawing is None:
        rows = as_dataset(samples, client=execution.client)
        if schedule is not None:
            _check_fixed_schedule(schedule, len(rows))
        return rows
    first = schedule.batch if isinstance(schedule, EndlessSchedule) else drawing.rule.first
    if first > (most := drawing.rule.most):
        raise ValueError(f"max_samples is {most}, which is less than one batch of {first}")
    return drawing.sampler.draw(first)


def _check_fixed_schedule(schedule: object, size: int) -> None:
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
