"""Making the solves of one job, a row for each."""

import gc
import json
import time
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
import yaml
from tqdm import tqdm

import grsaa
from experiments.engine.output import write_rows, write_text
from experiments.engine.runs.counting import CountingKernel
from experiments.engine.runs.draws import build_problem, draw_samples, draw_start, run_seed
from experiments.engine.runs.job import Arm, Case, Job
from grsaa import Array


def solve_task(inputs: Sequence[Path], outputs: Sequence[Path], job: dict[str, Any]) -> None:
    run_job(Job(**job), outputs[0], freeze=True)


def run_job(job: Job, output: Path, freeze: bool = False) -> list[dict[str, Any]]:
    """Write the job's CSV to `output`, and its resolved config beside it.

    `freeze` is for a process of its own, where each full garbage collection would otherwise walk
    every imported module inside a timed solve.
    """
    total = job.repetitions * sum(len(case.arms) for case in job.cases)
    solves = (row for case in job.cases for row in _case_rows(job, case, freeze))
    rows = list(tqdm(solves, job.path, total, unit="solve", mininterval=2))
    resolved = yaml.safe_dump(json.loads(job.model_dump_json()), sort_keys=False)
    write_text(output.with_suffix(".yaml"), resolved)
    write_rows(output, rows)
    return rows


def arm_schedule(job: Job, arm: Arm, size: int, seed: int) -> grsaa.Schedule | None:
    match arm.schedule:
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
        settings = dict(job.simplicial)
        if arm.schedule == "harmonic":
            # The paper's simplicial method stops at t_L, not at 0.
            assert job.harmonic is not None
            longer = grsaa.Schedule.harmonic(arm.segments + 1, **dict(job.harmonic))
            settings["final_t"] = float(longer.nodes[-2])
        seconds = settings.pop("max_seconds")
        return {**common, "max_seconds": seconds, "options": grsaa.SimplicialOptions(**settings)}
    assert job.differentiable is not None
    settings = dict(job.differentiable)
    homotopy = {name: settings.pop(name) for name in ("kappa", "alpha")}
    return {**common, **homotopy, "options": grsaa.TrackerOptions(**settings)}


def _case_rows(job: Job, case: Case, freeze: bool) -> Iterator[dict[str, Any]]:
    problem = build_problem(case)
    exact = _exact_solution(job, case, problem)
    warm: set[str] = set()

    # A schedule of a million nodes takes as long to build as some solves take.
    @lru_cache(len(case.arms) if case.samples <= 10**6 else 0)
    def schedule_of(arm: Arm, seed: int) -> grsaa.Schedule | None:
        return arm_schedule(job, arm, case.samples, seed)

    for repetition in range(job.repetitions):
        seed = run_seed(job.seed, case, repetition)
        samples = draw_samples(case, problem, case.samples, np.random.default_rng([seed, 0]))
        start = draw_start(case, np.random.default_rng([seed, 1]))
        for arm in case.arms:
            schedule = schedule_of(arm, seed if arm.schedule == "random" else 0)
            options = {"schedule": schedule, **method_options(job, arm)}
            if arm.method not in warm:  # compilation and imports are not the method's cost
                warm.add(arm.method)
                problem.solve(samples, start, max_iterations=2, **options)
                if freeze:
                    gc.collect()
                    gc.freeze()
            counter = None
            if job.counts_sweeps and isinstance(problem.f, grsaa.Kernel):
                counter = CountingKernel(problem.f, samples)
            timed = replace(problem, f=counter) if counter else problem
            cpu, wall = time.process_time(), time.perf_counter()
            result = timed.solve(samples, start, **options)
            cpu, wall = time.process_time() - cpu, time.perf_counter() - wall
            row = {
                "experiment": job.experiment,
                "problem": case.problem,
                "variant": case.variant,
                "method": arm.method,
                "schedule": arm.schedule,
                "n": case.n,
                "samples": case.samples,
                "segments": arm.segments,
                "repetition": repetition,
                "seed": seed,
                "success": result.success,
                "status": result.status.value,
                "residual": result.residual,
                "iterations": result.iterations,
                "sample_evaluations": result.sample_evaluations,
                "cpu_seconds": cpu,
                "wall_seconds": wall,
                "x": json.dumps(result.x.tolist()),
                "x0": json.dumps(start.tolist()),
            }
            if arm.label:
                row["arm"] = arm.label
            if counter:
                row["sweeps"] = counter.sweeps
            if exact is not None:
                row["error"] = float(np.linalg.norm(result.x - exact))
            if job.estimated and schedule is None and not repetition:
                row["names"] = json.dumps(job.estimated)
                row["stderr"] = json.dumps(result.stderr.tolist())
                row["notes"] = " ".join(filter(None, (*result.notes, result.stderr_note)))
            if job.keeps_path and schedule is not None:
                path = {name: values.tolist() for name, values in vars(result.path).items()}
                row["path"] = json.dumps(path)
                if job.repetitions == 1:
                    row["nodes"] = json.dumps(schedule.nodes.tolist())
            yield row


def _exact_solution(job: Job, case: Case, problem: grsaa.Problem) -> Array | None:
    """The solution for the law itself, by quadrature; NaN if that solve fails."""
    if job.reference_nodes is None or case.law is None:
        return None
    start = draw_start(case, np.random.default_rng(0))
    result = problem.solve(case.law.quadrature(job.reference_nodes), start, **job.tolerance)
    return result.x if result.success else np.full(case.n, np.nan)
