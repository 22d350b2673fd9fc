"""One arm's run on one draw of the samples and the start, timed and counted."""

import copy
import time
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np

import grsaa
from experiments.engine.runs.counting import RowCounter
from experiments.engine.runs.job import Arm, Job
from experiments.engine.targets import call
from grsaa import Array


@dataclass
class Run:
    """Without a `result`, a user's code broke down: `status` says how, and `reason` why."""

    result: grsaa.Result | None = None
    status: str = "error"
    reason: str = ""
    schedule: grsaa.Schedule | None = None
    iterations: int | None = None
    evaluations: int = 0
    sweeps: int | None = None
    cpu_seconds: float = 0.0
    wall_seconds: float = 0.0

    @contextmanager
    def timed(self) -> Iterator[None]:
        cpu, wall = time.process_time(), time.perf_counter()
        try:
            yield
        finally:
            self.cpu_seconds = time.process_time() - cpu
            self.wall_seconds = time.perf_counter() - wall

    @contextmanager
    def forgiving(self) -> Iterator[None]:
        """A user's method or schedule that raises loses this run, and no other."""
        try:
            yield
        except (Exception, SystemExit) as error:
            traceback.print_exc()
            self.reason = " ".join(f"{type(error).__name__}: {error}".split())


def arm_schedule(job: Job, arm: Arm, size: int, seed: int) -> grsaa.Schedule | None:
    match arm.schedule:
        case dict():
            return _own_schedule(arm.schedule, size, np.random.default_rng([seed, 2]))
        case "uniform":
            return grsaa.Schedule.uniform(size, arm.segments)
        case "random":
            return grsaa.Schedule.random(size, arm.segments, np.random.default_rng([seed, 2]))
        case "geometric":
            assert job.geometric is not None
            first = max(1, min(job.geometric.first, size - arm.segments + 1))
            return grsaa.Schedule.geometric(size, arm.segments, first)
        case "harmonic":
            assert job.harmonic is not None
            return grsaa.Schedule.harmonic(arm.segments, **dict(job.harmonic))
        case "plain":
            return grsaa.Schedule.plain(size)
    return None


def method_options(job: Job, arm: Arm) -> dict[str, Any]:
    common = {"method": arm.method, **job.tolerance}
    if arm.method == "simplicial":
        assert job.simplicial is not None
        settings = dict(job.simplicial) | arm.solver
        if arm.schedule == "harmonic":
            # The paper's simplicial method stops at t_L, not at 0.
            assert job.harmonic is not None
            longer = grsaa.Schedule.harmonic(arm.segments + 1, **dict(job.harmonic))
            settings["final_t"] = float(longer.nodes[-2])
        seconds = settings.pop("max_seconds")
        return {**common, "max_seconds": seconds, "options": grsaa.SimplicialOptions(**settings)}
    assert job.differentiable is not None
    settings = dict(job.differentiable) | arm.solver
    homotopy = {name: settings.pop(name) for name in ("kappa", "alpha")}
    return {**common, **homotopy, "options": grsaa.TrackerOptions(**settings)}


def run_library(
    run: Run, job: Job, arm: Arm, problem: grsaa.Problem, samples: Any, start: Array
) -> None:
    """One of the library's methods, on the run's schedule."""
    counts = job.counts_sweeps and isinstance(problem.f, grsaa.Kernel)
    counter = RowCounter(problem, samples[:1]) if counts else None
    solve, options = (counter.problem if counter else problem).solve, method_options(job, arm)
    options |= {"schedule": run.schedule, "max_iterations": arm.max_iterations}
    if arm.endless:
        options["schedule"] = grsaa.Schedule.endless(arm.endless.batch, arm.endless.rate)
        options |= {"target_stderr": arm.endless.target_stderr, "max_samples": len(samples)}
        samples = _in_order(samples)
    with run.timed():
        run.result = result = solve(samples, start, **options)
    run.iterations, run.evaluations = result.iterations, result.sample_evaluations
    run.sweeps = counter.sweeps if counter else None


def run_own_method(
    run: Run, job: Job, arm: Arm, problem: grsaa.Problem, samples: Any, start: Array
) -> None:
    """It works on copies, and the library judges its answer, uncounted."""
    assert isinstance(arm.method, dict)
    counter, rows = RowCounter(problem), as_f_takes_them(copy.deepcopy(samples))
    try:
        with run.timed():
            answer = call(arm.method, counter.problem, rows, start.copy())
    finally:
        run.evaluations = counter.rows
    if fault := _fault_in(answer, len(start)):
        run.status, run.reason = "invalid_answer", fault
        return
    feasible = {"bounds": problem.bounds, "constraints": problem.constraints}
    x = np.atleast_1d(np.asarray(answer, dtype=float))
    run.result = grsaa.verify(problem.f, samples, x, jac=problem.jac, **feasible, **job.tolerance)
    run.reason = "" if run.result.success else run.result.message


def as_f_takes_them(samples: Any) -> Any:
    """All rows as one batch. With weights or counts they stay as they are, lest those be lost."""
    if isinstance(samples, np.ndarray) and not samples.dtype.names:
        return samples
    whole = samples if isinstance(samples, grsaa.Samples) else grsaa.Samples(samples)
    if whole.weights is not None or whole.counts is not None or whole.batch is None:
        return samples
    return whole.batch


def _in_order(samples: Array) -> Callable[[int], Array]:
    """A sampler that hands them out from the first on."""

    def sampler(size: int) -> Array:
        nonlocal samples
        drawn, samples = samples[:size], samples[size:]
        return drawn

    return sampler


def _own_schedule(keys: dict[str, Any], size: int, random: np.random.Generator) -> grsaa.Schedule:
    schedule = call(keys, size, random)
    if not isinstance(schedule, grsaa.Schedule):
        raise TypeError(f"it should return a grsaa.Schedule, got {type(schedule).__name__}")
    if schedule.sizes[-1] != size:
        raise ValueError(f"its sizes should end at N = {size}, but end at {schedule.sizes[-1]}")
    return schedule


def _fault_in(answer: Any, n: int) -> str:
    try:
        x = np.atleast_1d(answer)
    except ValueError:  # ragged, such as the pair (x, info)
        x = np.array([None])
    if x.dtype.kind not in "iuf":
        return f"It returned a {type(answer).__name__}, where x should be {n} real numbers."
    if x.shape != (n,):
        return f"It returned shape {x.shape}, where x should have shape {(n,)}."
    return "" if np.isfinite(x).all() else "It returned an x that is NaN or infinite."
