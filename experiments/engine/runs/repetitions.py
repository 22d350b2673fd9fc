"""The runs of one case: for each repetition a draw of the samples and the start, for all arms."""

import gc
import json
import math
import warnings
from collections.abc import Callable, Iterator
from functools import cached_property, partial
from typing import Any

import numpy as np

import grsaa
from experiments.engine.runs import racing
from experiments.engine.runs.draws import Draw, build_problem, draw_start, is_random, run_seed
from experiments.engine.runs.job import Arm, Job, JobCase, choice_name
from experiments.engine.runs.planning import BY_USE
from experiments.engine.runs.solving import Run, arm_schedule, method_options, run_library
from experiments.engine.runs.trace import Trace
from experiments.engine.runs.worker import Lost, Worker
from experiments.engine.targets import target_of
from grsaa import Array, Status

Row = dict[str, Any]

# Schedules up to this N are kept, since one takes as long to build as some solves take.
_KEPT_SCHEDULES = 10**6


class Repetitions:
    """Makes those of one case, in any order. An arm is known by its place in the case.

    A job in a process of its own gives `used`, which tells what files a process has used so far.
    """

    def __init__(self, job: Job, case: JobCase, used: Callable[[], Any] | None = None) -> None:
        self._job, self._case, self._used = job, case, used
        self._problem = build_problem(case)
        self._trace = Trace(case.n, case.samples)
        self._draw: Draw | None = None
        self._workers: dict[int, Worker] = {}
        self._warm: set[str] = set()
        self._schedules: dict[tuple[Any, int], grsaa.Schedule | None] = {}

    def identity(self, place: int) -> str:
        """All the settings that decide an arm's rows, which no name does."""
        job, case, arm = self._job, self._case, self._case.arms[place]
        if isinstance(arm.method, str):
            solver = getattr(job, arm.method).model_copy(update=arm.solver)
            job = job.model_copy(update={arm.method: solver})
        idle = [key.name for key in BY_USE if key.name not in (arm.method, arm.schedule)]
        names = ("experiment", "name", "repetitions", "cases", *idle)
        unused: dict[str, Any] = dict.fromkeys(names, True)
        if self._problem.bounds is None and self._problem.constraints is None:
            unused.setdefault("differentiable", {"kappa"})  # it enters only through inequalities
        parts = (job, unused), (case, {"arms"}), (arm, {"label", "solver"})
        return "".join(part.model_dump_json(exclude=left_out) for part, left_out in parts)

    def named(self, place: int, row: Row) -> Row:
        """The row as this experiment calls it, whichever one solved it."""
        row = row | {"experiment": self._job.experiment, "arm": self._case.arms[place].label}
        return {name: value for name, value in row.items() if name != "arm" or value}

    def row(self, place: int, repetition: int) -> tuple[Row, list[Any]]:
        """The run, and what a child process has used for it."""
        job, arm, draw = self._job, self._case.arms[place], self._drawn(repetition)
        run = Run()
        used: list[Any] = []
        with warnings.catch_warnings():
            if self._case.expected_warning:
                warnings.filterwarnings("ignore", self._case.expected_warning)
            schedule = None if arm.targets else self._schedule(arm, draw.seed)
            self._warm_up(arm, schedule, draw)
            if job.budget is None:
                result = run_library(run, job, arm, *draw.arguments, schedule=schedule)
                more = self._extras(arm, result, schedule, repetition)
                if arm.endless:
                    more["samples"] = result.sample_size
            else:
                if arm.targets:
                    run, used = self._in_a_child(place, repetition, job.budget.seconds)
                else:
                    run = racing.attempt(job, arm, draw, self._trace)
                more = racing.scored(run, job, arm, draw, self._trace)
        return self._row(arm, run, repetition, draw) | more, used

    def close(self) -> None:
        for worker in self._workers.values():
            worker.close()

    def _drawn(self, repetition: int) -> Draw:
        seed = run_seed(self._job.seed, self._case, repetition)
        if self._draw is None or self._draw.seed != seed:
            problem = build_problem(self._case, seed) if self._is_random else self._problem
            self._draw = Draw(self._case, problem, seed)
        return self._draw

    @cached_property
    def _is_random(self) -> bool:
        return is_random(self._case)

    def _in_a_child(self, place: int, repetition: int, seconds: float) -> tuple[Run, list[Any]]:
        """Only the child imports the arm's module, so an edit to that reruns no other arm."""
        worker = self._workers.setdefault(place, Worker(partial(self._replies, place)))
        self._trace.begin(self._drawn(repetition).start)
        worker.ask(repetition)
        used = []
        try:
            used = worker.reply(math.inf)
            run, used = worker.reply(seconds)
        except Lost as lost:
            run = Run(status=Status.TIME_LIMIT.value if lost.is_timed_out else "crashed")
            run.reason, run.cpu_seconds = str(lost), self._trace.latest.seconds
            run.wall_seconds = seconds if lost.is_timed_out else run.cpu_seconds
        return run, used

    def _replies(self, place: int, repetition: int) -> Iterator[Any]:
        """The clock starts with the first."""
        arm, draw = self._case.arms[place], self._drawn(repetition)
        for keys in arm.targets.values():
            target_of(keys)
        yield [self._used()] if self._used else []
        run = racing.attempt(self._job, arm, draw, self._trace)
        yield run, [self._used()] if self._used else []

    def _schedule(self, arm: Arm, seed: int) -> grsaa.Schedule | None:
        size = self._case.samples
        if arm.schedule == "random" or size > _KEPT_SCHEDULES:
            return arm_schedule(self._job, arm, size, seed)
        if (key := (arm.schedule, arm.segments)) not in self._schedules:
            self._schedules[key] = arm_schedule(self._job, arm, size, seed)
        return self._schedules[key]

    def _warm_up(self, arm: Arm, schedule: grsaa.Schedule | None, draw: Draw) -> None:
        """Compilation and imports are not the method's cost."""
        if (name := choice_name(arm.method)) in self._warm:
            return
        self._warm.add(name)
        options = {} if isinstance(arm.method, dict) else method_options(self._job, arm)
        draw.problem.solve(draw.samples, draw.start, schedule=schedule, max_iterations=2, **options)
        if self._used:  # or each full collection would walk every module inside a timed solve
            gc.collect()
            gc.freeze()

    def _row(self, arm: Arm, run: Run, repetition: int, draw: Draw) -> Row:
        case = self._case
        optional = {"sweeps": run.sweeps, "reason": run.reason}
        return {
            "experiment": self._job.experiment,
            "problem": case.problem,
            "variant": case.variant,
            "method": choice_name(arm.method),
            "schedule": choice_name(arm.schedule),
            "n": case.n,
            "samples": case.samples,
            "segments": run.segments,
            "repetition": repetition,
            "seed": draw.seed,
            "success": run.success,
            "status": run.status,
            "residual": run.residual,
            "iterations": run.iterations,
            "sample_evaluations": run.evaluations,
            "cpu_seconds": run.cpu_seconds if case.is_timed else np.nan,
            "wall_seconds": run.wall_seconds if case.is_timed else np.nan,
            "x": json.dumps([np.nan] * case.n if run.x is None else run.x.tolist()),
            "x0": json.dumps(draw.start.tolist()),
            "arm": arm.label,
        } | {name: value for name, value in optional.items() if value}

    def _extras(
        self, arm: Arm, result: grsaa.Result, schedule: grsaa.Schedule | None, repetition: int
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
