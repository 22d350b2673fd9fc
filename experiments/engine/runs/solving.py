"""One arm's run on one draw of the samples and the start, timed and counted."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np

import grsaa
from experiments.engine.runs.counting import SweepCounter
from experiments.engine.runs.draws import stream
from experiments.engine.runs.job import Arm, Job
from experiments.engine.targets import call
from grsaa import Array


@dataclass
class Run:
    """Without an `x`, a user's code broke down: `status` says how, and `reason` why."""

    x: Array | None = None
    success: bool = False
    status: str = "error"
    reason: str = ""
    residual: float = np.nan
    segments: int = 0
    iterations: int | None = None
    evaluations: int = 0
    sweeps: int | None = None
    cpu_seconds: float = 0.0
    wall_seconds: float = 0.0

    def end_as(self, result: grsaa.Result) -> None:
        self.x, self.residual = result.x, result.residual
        self.success, self.status = result.success, result.status.value

    @contextmanager
    def timed(self) -> Iterator[None]:
        cpu, wall = time.process_time(), time.perf_counter()
        try:
            yield
        finally:
            self.cpu_seconds = time.process_time() - cpu
            self.wall_seconds = time.perf_counter() - wall


def arm_schedule(job: Job, arm: Arm, size: int, seed: int) -> grsaa.Schedule | None:
    match arm.schedule:
        case dict():
            return _own_schedule(arm.schedule, size, stream(seed, "schedule"))
        case "uniform":
            return grsaa.Schedule.uniform(size, arm.segments)
        case "random":
            return grsaa.Schedule.random(size, arm.segments, stream(seed, "schedule"))
        case "geometric":
            assert job.geometric is not None
            first = max(1, min(job.geometric.first, size - arm.segments + 1))
            return grsaa.Schedule.geometric(size, arm.segments, first)
        case "harmonic":
            assert job.harmonic is not None
            return grsaa.Schedule.harmonic(arm.segments, **dict(job.harmonic))
        case "late":
            assert job.late is not None
            return grsaa.Schedule.late(size, **dict(job.late))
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
    run: Run, job: Job, arm: Arm, problem: grsaa.Problem, samples: Any, start: Array, **more: Any
) -> grsaa.Result:
    """One of the library's methods. `more` has its schedule, and any other arguments of `solve`."""
    counts = job.counts_sweeps and isinstance(problem.f, grsaa.Kernel)
    counter = SweepCounter(problem, samples[:1]) if counts else None
    solve, options = (
        (counter.problem if counter else problem).solve,
        method_options(job, arm) | more,
    )
    run.segments = options["schedule"].segments if options["schedule"] else 0
    options["max_iterations"] = arm.max_iterations
    if arm.endless:
        options["schedule"] = grsaa.Schedule.endless(arm.endless.batch, arm.endless.rate)
        options |= {"target_stderr": arm.endless.target_stderr, "max_samples": len(samples)}
        samples = _in_order(samples)
    with run.timed():
        result = solve(samples, start, **options)
    run.end_as(result)
    run.iterations, run.evaluations = result.iterations, result.sample_evaluations
    run.sweeps = counter.sweeps if counter else None
    return result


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
