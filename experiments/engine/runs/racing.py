"""One run of a race: any arm under the same meter and budget, and then its score."""

import copy
import json
import math
import traceback
from collections.abc import Iterator
from typing import Any

import numpy as np

from experiments.engine.runs.counting import BudgetSpent, Meter
from experiments.engine.runs.draws import Draw, stream
from experiments.engine.runs.job import Arm, Job
from experiments.engine.runs.solving import Run, arm_schedule, run_library
from experiments.engine.runs.system import as_f_takes_them
from experiments.engine.runs.trace import Iterate, Trace
from experiments.engine.targets import call, wanted_by
from grsaa import Array, Status, Step

_STOPPED = (Status.EVALUATION_LIMIT.value, Status.TIME_LIMIT.value)


class _InvalidAnswer(BaseException):
    pass


def attempt(job: Job, arm: Arm, draw: Draw, trace: Trace) -> Run:
    """A user's method or schedule that raises loses this run, and no other."""
    assert job.budget is not None
    run, size = Run(), draw.case.samples
    problem = Meter(draw.problem, trace, (job.budget.passes or math.inf) * size).problem
    trace.begin(draw.start)
    try:
        if isinstance(arm.method, dict):
            _run_own(run, arm.method, problem, draw, trace)
        else:
            _run_ours(run, job, arm, problem, draw, trace)
    except BudgetSpent:
        run.status = Status.EVALUATION_LIMIT.value
        run.reason = f"It had spent its {job.budget.passes:g} passes."
    except _InvalidAnswer as fault:
        run.status, run.reason = "invalid_answer", str(fault)
    except (Exception, SystemExit) as error:
        if not arm.targets:
            raise
        traceback.print_exc()
        run.reason = " ".join(f"{type(error).__name__}: {error}".split())
    return run


def scored(run: Run, job: Job, arm: Arm, draw: Draw, trace: Trace) -> dict[str, Any]:
    """Give the run its verdict, if it has none yet. Returns the columns that a race adds."""
    iterates, spent = trace.iterates, trace.latest
    run.evaluations = run.evaluations or trace.rows
    if run.x is None and run.status in _STOPPED:
        run.x = iterates[-1].x if iterates else spent.x
    noise = fresh = math.nan
    if run.x is not None:
        residual, noise = draw.scorer.score(run.x)
        fresh = draw.fresh_scorer.score(run.x).residual if draw.fresh_scorer else math.nan
        if math.isnan(run.residual):
            _judge(run, job, draw, run.x, residual)
    is_ours = not isinstance(arm.method, dict)
    if is_ours and run.success and iterates and (iterates[-1].x == run.x).all():
        spent = iterates[-1]  # what followed was the test of success, for which no arm pays
        share = min(1.0, spent.seconds / (run.cpu_seconds or 1.0))
        run.cpu_seconds, run.wall_seconds = share * run.cpu_seconds, share * run.wall_seconds
    curve = _curve(draw, [point for point in iterates if point.value_rows < spent.value_rows])
    last = run.residual if run.residual < math.inf else math.inf
    return {
        "value_rows": spent.value_rows,
        "jacobian_rows": spent.jacobian_rows,
        "noise": noise,
        "fresh_residual": fresh,
        "curve": json.dumps([*curve, (spent.value_rows / draw.case.samples, last, noise)]),
    }


def _run_ours(run: Run, job: Job, arm: Arm, problem: Any, draw: Draw, trace: Trace) -> None:
    assert job.budget is not None
    size, last_size = draw.case.samples, 0

    def report(step: Step) -> None:
        nonlocal last_size
        last_size = step.sample_size
        trace.report(step.x)

    options: dict[str, Any] = {"schedule": arm_schedule(job, arm, size, draw.seed)}
    if arm.method != "simplicial":  # which has a limit of its own
        options["max_seconds"] = job.budget.seconds
    trace.begin(draw.start)
    run_library(run, job, arm, problem, draw.samples, draw.start, callback=report, **options)
    # A subsample's root may be one of all rows too. A rival pays a pass to see that, and so do we.
    if run.success and 0 < last_size < size:
        trace.add_a_pass()


def _run_own(run: Run, method: dict[str, Any], problem: Any, draw: Draw, trace: Trace) -> None:
    """It works on copies."""
    n, rows = len(draw.start), as_f_takes_them(copy.deepcopy(draw.samples))
    last = None

    def report(point: Any) -> None:
        nonlocal last
        trace.report(last := _checked(point, n))

    offered = wanted_by(method, rng=stream(draw.seed, "method"), callback=report)
    trace.begin(draw.start)
    with run.timed():
        answer = call(method, problem, rows, draw.start.copy(), **offered)
        if isinstance(answer, Iterator):
            try:
                while True:
                    report(next(answer))
            except StopIteration as end:
                answer = last if end.value is None else end.value
    run.x = _checked(answer, n)


def _judge(run: Run, job: Job, draw: Draw, x: Array, residual: float) -> None:
    """By the library's test, which a residual well over `tol` makes needless."""
    status, reason, run.residual = run.status, run.reason, residual
    if run.residual == math.inf:
        run.status, run.reason = Status.UNDEFINED.value, "f is not finite at its x."
    elif job.tol is not None and run.residual > 2 * job.tol:
        run.status, run.reason = Status.NO_ROOT_FOUND.value, "Its residual is over tol."
    else:
        result = draw.scorer.verified(x, **job.tolerance)
        run.end_as(result)
        run.reason = "" if result.success else result.message
    if status in _STOPPED and not run.success:
        run.status, run.reason = status, reason


def _curve(draw: Draw, iterates: list[Iterate]) -> list[tuple[float, float, float]]:
    """The passes, the residual and the noise at the start and at each iterate."""
    points = [(0.0, *draw.start_score)]
    for x, rows, *_ in iterates:
        points.append((rows / draw.case.samples, *draw.scorer.score(x, is_on_a_curve=True)))
    return points


def _checked(answer: Any, n: int) -> Array:
    try:
        x = np.atleast_1d(answer)
    except ValueError:  # ragged, such as the pair (x, info)
        x = np.array([None])
    if x.dtype.kind not in "iuf":
        kind = type(answer).__name__
        raise _InvalidAnswer(f"It gave a {kind}, where x should be {n} real numbers.")
    if x.shape != (n,):
        raise _InvalidAnswer(f"It gave shape {x.shape}, where x should have shape {(n,)}.")
    if not np.isfinite(x).all():
        raise _InvalidAnswer("It gave an x that is NaN or infinite.")
    return x.astype(float)
