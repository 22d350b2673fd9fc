"""Finding mistakes in the config, or in a module that it names, before any job starts."""

import inspect
import traceback
import warnings
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

import grsaa
from experiments import ROOT
from experiments.engine.cache.fingerprint import portable
from experiments.engine.cache.watch import is_installed
from experiments.engine.config.values import ConfigError, blaming, suggestion
from experiments.engine.runs.draws import build_problem, draw_samples, draw_start
from experiments.engine.runs.job import Arm, Job, JobCase, Origin, Setup
from experiments.engine.runs.solving import arm_schedule
from experiments.engine.targets import arguments_of, target_of, wanted_by

_TRIAL_ROWS = 50
# What the workflow passes to an arm's own method or schedule, by position.
_PASSED = {"method": ("problem", "samples", "x0"), "schedule": ("samples", "rng")}
_OURS = (Path(grsaa.__file__).parent, ROOT / "experiments")


def check_jobs(jobs: Iterable[Job]) -> None:
    """Each setup is tried once, by one step of a solve on a few rows."""
    problems: dict[str, grsaa.Problem] = {}
    for job in jobs:
        for case in job.cases:
            if case.law is not None:
                with blaming(case.origin.law):
                    case.law.check_size(case.samples)
            setup = case.model_dump_json(include=set(Setup.model_fields))
            if setup not in problems:
                problems[setup] = _tried(job, case)
            _check_arms(job, case, problems[setup])


def _tried(job: Job, case: JobCase) -> grsaa.Problem:
    origin: Origin = case.origin
    if origin.check:
        origin.check()
    where = _check_target(case.build, origin.build, "n", offered=("rng",))
    with _explaining(origin.build, f"{where} with n = {case.n}"):
        problem = build_problem(case)
    if case.law is None and problem.sampler is None:
        raise ConfigError(f"{origin.law}: needed, since the problem of {where} has no sampler")
    if isinstance(case.start, dict):
        _check_target(case.start, origin.start, "n", "rng")
    random, size = np.random.default_rng(0), min(case.samples, _TRIAL_ROWS)
    with _explaining(origin.start):
        start = draw_start(case, random)
    with _explaining(origin.f, f"the sampler of {where}"):
        samples = draw_samples(case, problem, size, random)
    with _explaining(origin.f, f"{where} with n = {case.n}"):
        result = problem.solve(samples, start, max_iterations=1, max_seconds=5, **job.tolerance)
        if result.sample_size != size:
            raise ValueError(f"its sampler gave {result.sample_size} rows when asked for {size}")
    return problem


def _check_target(
    keys: Mapping[str, Any],
    key: str,
    *supplied: str,
    first: tuple[str, ...] = (),
    offered: tuple[str, ...] = (),
) -> str:
    """That the target exists, and takes `first` by position and `supplied` by name.

    It may take what is `offered`. Returns its name, with its file.
    """
    with _explaining(f"{key}._target_"):
        target = target_of(keys)
    file = getattr(inspect.getmodule(target), "__file__", None)
    where = str(keys["_target_"]) + (f" in {portable(Path(file))}" if file else "")
    given = arguments_of(keys)
    if doubled := given.keys() & supplied:
        name = min(doubled)
        raise ConfigError(f"{key}.{name}: the workflow supplies {name}, so leave it out")
    try:
        signature = inspect.signature(target)
    except ValueError:  # a compiled function may have none
        return where
    try:
        filled = signature.bind_partial(*first).arguments
    except TypeError:
        raise ConfigError(f"{key}._target_: {where} should take {', '.join(first)}") from None
    for name in (*given, *supplied):
        try:
            signature.bind_partial(*first, **{name: None})
        except TypeError:
            if name in supplied:
                raise ConfigError(f"{key}._target_: {where} should take {name}") from None
            hint = suggestion(name, signature.parameters)
            raise ConfigError(
                f"{key}.{name}: unknown key; {where} takes {signature}{hint}"
            ) from None
    passed = {*filled, *given, *supplied, *wanted_by(keys, **dict.fromkeys(offered))}
    for name, parameter in signature.parameters.items():
        is_named = parameter.kind in (parameter.POSITIONAL_OR_KEYWORD, parameter.KEYWORD_ONLY)
        if is_named and parameter.default is parameter.empty and name not in passed:
            raise ConfigError(f"{key}.{name}: missing; {where} needs it")
    return where


@contextmanager
def _explaining(key: str, subject: str = "") -> Iterator[None]:
    """Blame `key` for any exception, naming the last line of a user's that it passed through."""
    try:
        yield
    except ConfigError:
        raise
    except (Exception, SystemExit) as error:
        places = [
            (frame.filename, frame.lineno) for frame in traceback.extract_tb(error.__traceback__)
        ]
        cause = " ".join(str(error).split())
        if isinstance(error, SyntaxError):
            places, cause = [(str(error.filename), error.lineno)], error.msg
        if own := [(Path(file), line) for file, line in places if _is_a_users(Path(file))]:
            file, line = own[-1]
            subject = f"{portable(file)}, line {line}: {type(error).__name__}"
        raise ConfigError(": ".join(filter(None, (key, subject, cause)))) from None


def _is_a_users(file: Path) -> bool:
    return file.is_file() and not is_installed(file) and not any(map(file.is_relative_to, _OURS))


def _check_arms(job: Job, case: JobCase, problem: grsaa.Problem) -> None:
    key = "run" if job.experiment == "run" else f"experiment.{job.experiment}"
    for arm in case.arms:
        levels = _check_own(job, arm, case.samples, arm.key)
        if arm.schedule == "harmonic" and job.harmonic:
            with blaming("schedule.harmonic (t1 must be above 1/(1 + 2 × rate))"):
                grsaa.Schedule.harmonic(arm.segments + 1, **dict(job.harmonic))
        if arm.method != "simplicial" or not job.simplicial:
            continue
        if problem.bounds is not None or problem.constraints is not None:
            raise ConfigError(
                f"{key}{'.method' if key == 'run' else '.arms'}: the simplicial method cannot "
                f"solve {case.problem}, which has bounds or constraints"
            )
        if arm.schedule == "plain":
            raise ConfigError(f"{key}: the simplicial method has no plain schedule")
        with blaming(f"{key} with solver.simplicial.refinement"):
            refinement = arm.solver.get("refinement", job.simplicial.refinement)
            grsaa.SimplicialOptions(refinement=refinement).check_size(case.n, levels)


def _check_own(job: Job, arm: Arm, size: int, key: str) -> int:
    """A user's schedule is built once, but a method first runs in its job. Returns the arm's L."""
    for role, keys in arm.targets.items():
        offered = ("rng", "callback") if role == "method" else ()
        where = _check_target(keys, f"{key}.{role}", first=_PASSED[role], offered=offered)
        if role == "schedule":
            with _explaining(f"{key}.schedule", f"{where} with N = {size}"):
                schedule = arm_schedule(job, arm, size, seed=0)
                assert schedule is not None
                _check_theta(schedule, size)
            return schedule.segments
    return arm.segments


def _check_theta(schedule: grsaa.Schedule, size: int) -> None:
    """The library would only warn, and do so in a job's log."""
    with warnings.catch_warnings(action="ignore"):
        trial = grsaa.solve(np.subtract, np.zeros(size), [1], schedule=schedule, max_iterations=1)
    if trial.notes:
        raise ValueError(trial.notes[0].removesuffix(" Differences of θ are used instead."))
