"""The one job that the `run` keys describe."""

from typing import get_args

from experiments.declared.runs import Declared, Named, declared_key, setup_of
from experiments.engine.config.settings import Key
from experiments.engine.config.solvers import HARMONIC, Method, ScheduleKind
from experiments.engine.config.values import ConfigError, Count, Dimension, SampleSize, Strict
from experiments.engine.runs.job import Arm, Job, Setup
from experiments.engine.runs.planning import Planner, at_most
from experiments.engine.runs.section import Section
from experiments.svi.runs import Sign
from experiments.user.runs import row_count


class SingleRun(Strict):
    problem: str
    n: Dimension
    sign: Sign
    method: Method
    schedule: ScheduleKind
    segments: Count
    samples: SampleSize | None
    repetitions: Count
    plot: bool = False


RUN: Key[SingleRun] = Key("run", SingleRun)
SECTION = Section("One run", (RUN,))


def single_job(planner: Planner) -> Job:
    run = planner.settings[RUN]
    setup = _setup(planner, run)
    available = row_count(planner, setup) if setup.problem == "user" else None
    samples = run.samples or available or 10_000
    if run.schedule == "harmonic":
        samples = planner.settings[HARMONIC].batch * run.segments
        if run.samples not in (None, samples):
            raise ConfigError(f"run.samples: the harmonic schedule ends at batch × L = {samples}")
    if available and samples > available:
        raise ConfigError(f"run.samples: {samples} is more than the file's {available} rows")
    segments = {"default": 0, "plain": 1}.get(run.schedule, run.segments)
    at_most("run.segments", segments, samples)
    arm = Arm(schedule=run.schedule, segments=segments, method=run.method)
    cases = [setup.case(samples, [arm])]
    return planner.job("run", run.problem, run.repetitions, cases, keeps_path=run.plot)


def _setup(planner: Planner, run: SingleRun) -> Setup:
    key = declared_key(run.problem)
    is_declared = key in planner.settings and isinstance(planner.settings[key], Declared)
    if not is_declared and run.problem not in get_args(Named):
        raise ConfigError(
            "run.problem: should be market, sine, svi, user or an experiment of your own, "
            f"got {run.problem!r}"
        )
    return setup_of(planner, run.problem, run.n, run.sign)
