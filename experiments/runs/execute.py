"""Making the solves of one job, a row for each."""

import json
import time
from collections.abc import Iterator
from functools import lru_cache, partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import yaml
from tqdm import tqdm

import grsaa
from experiments.output import write_csv, write_text
from experiments.runs.instances import Instance, instance, run_seed
from experiments.runs.job import Arm, Case, Job
from experiments.settings.problems import UserSettings
from grsaa.arrays import Array


def run_job(job: Job, output: Path) -> pd.DataFrame:
    """Write the job's CSV to `output`, and its resolved config beside it."""
    total = job.repetitions * sum(len(case.arms) for case in job.cases)
    rows = (row for case in job.cases for row in _case_rows(job, case))
    name = f"{job.experiment}/{job.name}"
    frame = pd.DataFrame(list(tqdm(rows, name, total, unit="solve", mininterval=2)))
    resolved = yaml.safe_dump(json.loads(job.model_dump_json()), sort_keys=False)
    write_text(output.with_suffix(".yaml"), resolved)
    write_csv(output, frame)
    return frame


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
    return None


def method_options(job: Job, arm: Arm) -> dict[str, Any]:
    if arm.method == "simplicial":
        assert job.simplicial is not None
        settings = dict(job.simplicial)
        if arm.schedule == "harmonic":
            # The paper's simplicial method stops at t_L, not at 0.
            assert job.harmonic is not None
            longer = grsaa.Schedule.harmonic(arm.segments + 1, **dict(job.harmonic))
            settings["final_t"] = float(longer.nodes[-2])
        seconds = settings.pop("max_seconds")
        return {"max_seconds": seconds, "options": grsaa.SimplicialOptions(**settings)}
    assert job.differentiable is not None
    settings = dict(job.differentiable)
    homotopy = {name: settings.pop(name) for name in ("kappa", "alpha")}
    return {**homotopy, "options": grsaa.TrackerOptions(**settings)}


def solver(problem: Instance, tol: float) -> partial[grsaa.Result]:
    return partial(
        grsaa.solve,
        problem.f,
        jac=problem.jac,
        bounds=problem.bounds,
        constraints=problem.constraints,
        tol=tol,
    )


def _case_rows(job: Job, case: Case) -> Iterator[dict[str, Any]]:
    problem = instance(case)
    solve = solver(problem, job.tol)
    exact = _exact_solution(job, case, problem)
    warm: set[str] = set()

    # A schedule of a million nodes takes as long to build as some solves take.
    @lru_cache(len(case.arms) if case.samples <= 10**6 else 0)
    def schedule_of(arm: Arm, seed: int) -> grsaa.Schedule | None:
        return arm_schedule(job, arm, case.samples, seed)

    for repetition in range(job.repetitions):
        seed = run_seed(job.seed, case, repetition)
        samples = problem.draw_samples(case.samples, np.random.default_rng([seed, 0]))
        start = problem.draw_start(np.random.default_rng([seed, 1]))
        for arm in case.arms:
            schedule = schedule_of(arm, seed if arm.schedule == "random" else 0)
            options = {"schedule": schedule, "method": arm.method, **method_options(job, arm)}
            if arm.method not in warm:  # compilation and imports are not the method's cost
                warm.add(arm.method)
                solve(samples, start, max_iterations=2, **options)
            cpu, wall = time.process_time(), time.perf_counter()
            result = solve(samples, start, **options)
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
            if exact is not None:
                row["error"] = np.linalg.norm(result.x - exact)
            if job.keeps_path and schedule is not None:
                path = {name: values.tolist() for name, values in vars(result.path).items()}
                row["path"] = json.dumps(path)
                if job.repetitions == 1:
                    row["nodes"] = json.dumps(schedule.nodes.tolist())
            yield row


def _exact_solution(job: Job, case: Case, problem: Instance) -> Array | None:
    """The solution for the law itself, by quadrature; NaN if that solve fails."""
    if job.reference_nodes is None or isinstance(case.settings, UserSettings):
        return None
    nodes = case.settings.law.quadrature(job.reference_nodes)
    result = solver(problem, job.tol)(nodes, problem.draw_start(np.random.default_rng(0)))
    return result.x if result.success else np.full(case.n, np.nan)
