"""One repetition of a case: a draw of the samples and the start, and a row for each arm."""

import gc
import json
import warnings
from contextlib import nullcontext
from functools import cached_property
from typing import Any

import numpy as np

import grsaa
from experiments.engine.runs.draws import build_problem, draw_samples, draw_start, run_seed
from experiments.engine.runs.job import Arm, Job, JobCase, choice_name
from experiments.engine.runs.solving import (
    Run,
    arm_schedule,
    method_options,
    run_library,
    run_own_method,
)
from experiments.engine.targets import target_of
from grsaa import Array

Row = dict[str, Any]

_NOISE_ROWS = 4096
# Schedules up to this N are kept, since one takes as long to build as some solves take.
_KEPT_SCHEDULES = 10**6


class Repetitions:
    """Makes those of one case, in any order.

    `freeze` is for a process of its own, where each full garbage collection would otherwise walk
    every imported module inside a timed solve.
    """

    def __init__(self, job: Job, case: JobCase, freeze: bool) -> None:
        self._job, self._case, self._freeze = job, case, freeze
        self._problem = build_problem(case)
        self._warm: set[str] = set()
        self._schedules: dict[tuple[Any, int], grsaa.Schedule | None] = {}

    @cached_property
    def identity(self) -> str:
        """All the settings that decide their rows."""
        unused: dict[str, Any] = dict.fromkeys(("name", "repetitions", "cases"), True)
        if self._problem.bounds is None and self._problem.constraints is None:
            unused["differentiable"] = {"kappa"}  # it enters only through the inequalities
        return self._job.model_dump_json(exclude=unused) + self._case.model_dump_json()

    def rows(self, repetition: int) -> list[Row]:
        case = self._case
        seed = run_seed(self._job.seed, case, repetition)
        samples = draw_samples(case, self._problem, case.samples, np.random.default_rng([seed, 0]))
        start = draw_start(case, np.random.default_rng([seed, 1]))
        rows = []
        for arm in case.arms:
            with warnings.catch_warnings():
                if case.expected_warning:
                    warnings.filterwarnings("ignore", case.expected_warning)
                run = self._run(arm, seed, samples, start)
            row = self._row(arm, run, repetition, seed, start)
            if run.result is not None:
                row |= self._extras(arm, run.result, run.schedule, samples, repetition)
            rows.append(row)
        return rows

    def _run(self, arm: Arm, seed: int, samples: Any, start: Array) -> Run:
        run = Run()
        with run.forgiving() if arm.targets else nullcontext():
            run.schedule = self._schedule(arm, seed)
            self._warm_up(arm, run.schedule, samples, start)
            solve = run_own_method if isinstance(arm.method, dict) else run_library
            solve(run, self._job, arm, self._problem, samples, start)
        return run

    def _schedule(self, arm: Arm, seed: int) -> grsaa.Schedule | None:
        size = self._case.samples
        if arm.targets or arm.schedule == "random" or size > _KEPT_SCHEDULES:
            return arm_schedule(self._job, arm, size, seed)
        if (key := (arm.schedule, arm.segments)) not in self._schedules:
            self._schedules[key] = arm_schedule(self._job, arm, size, seed)
        return self._schedules[key]

    def _warm_up(
        self, arm: Arm, schedule: grsaa.Schedule | None, samples: Any, start: Array
    ) -> None:
        """Compilation and imports are not the method's cost."""
        if (name := choice_name(arm.method)) in self._warm:
            return
        self._warm.add(name)
        if isinstance(arm.method, dict):
            target_of(arm.method)
        options = {} if isinstance(arm.method, dict) else method_options(self._job, arm)
        self._problem.solve(samples, start, schedule=schedule, max_iterations=2, **options)
        if self._freeze:
            gc.collect()
            gc.freeze()

    def _row(self, arm: Arm, run: Run, repetition: int, seed: int, start: Array) -> Row:
        case, result = self._case, run.result
        optional = {"arm": arm.label, "sweeps": run.sweeps, "reason": run.reason}
        return {
            "experiment": self._job.experiment,
            "problem": case.problem,
            "variant": case.variant,
            "method": choice_name(arm.method),
            "schedule": choice_name(arm.schedule),
            "n": case.n,
            "samples": result.sample_size if result and arm.endless else case.samples,
            "segments": run.schedule.segments if run.schedule else 0,
            "repetition": repetition,
            "seed": seed,
            "success": result.success if result else False,
            "status": result.status.value if result else run.status,
            "residual": result.residual if result else np.nan,
            "iterations": run.iterations,
            "sample_evaluations": run.evaluations,
            "cpu_seconds": run.cpu_seconds if case.is_timed else np.nan,
            "wall_seconds": run.wall_seconds if case.is_timed else np.nan,
            "x": json.dumps(result.x.tolist() if result else [np.nan] * case.n),
            "x0": json.dumps(start.tolist()),
        } | {name: value for name, value in optional.items() if value}

    def _extras(
        self,
        arm: Arm,
        result: grsaa.Result,
        schedule: grsaa.Schedule | None,
        samples: Any,
        repetition: int,
    ) -> Row:
        """The columns that only some jobs ask for."""
        job, row = self._job, Row()
        # A path may end at any of several roots, so it is measured against the one beside its end.
        exact = self._exact_near(result.x) if arm.endless else self._exact
        if exact is not None:
            row["error"] = float(np.linalg.norm(result.x - exact))
        if job.estimated and schedule is None and repetition == 0:
            row["names"] = json.dumps(job.estimated)
            row["stderr"] = json.dumps(result.stderr.tolist())
            row["notes"] = " ".join(filter(None, (*result.notes, result.stderr_note)))
        if job.keeps_path:
            path = {name: values.tolist() for name, values in vars(result.path).items()}
            row["path"] = json.dumps(path)
        if job.keeps_nodes and schedule is not None:
            row["nodes"] = json.dumps(schedule.nodes.tolist())
        if job.measures_noise and not result.success:
            with np.errstate(all="ignore"):
                spread = np.std(self._problem.f(result.x.copy(), samples[:_NOISE_ROWS]), axis=0)
            row["noise"] = float(spread.max() / np.sqrt(self._case.samples))
        return row

    @cached_property
    def _exact(self) -> Array | None:
        if self._job.reference_nodes is None:
            return None
        return self._exact_near(draw_start(self._case, np.random.default_rng(0)))

    def _exact_near(self, start: Array) -> Array | None:
        """A solution for the law itself, by quadrature; NaN if that solve fails."""
        job, case = self._job, self._case
        if job.reference_nodes is None or case.law is None:
            return None
        nodes = case.law.quadrature(job.reference_nodes)
        result = self._problem.solve(nodes, start, **job.tolerance)
        return result.x if result.success else np.full(case.n, np.nan)
