"""The one job that the `run` keys describe."""

from experiments.declared.runs import declared_key, declared_setup
from experiments.declared.settings import Declared
from experiments.engine.config.settings import Key
from experiments.engine.config.solvers import HARMONIC, Method, ScheduleKind
from experiments.engine.config.values import ConfigError, Count, Dimension, SampleSize, Strict
from experiments.engine.runs.job import Arm, Job, Setup
from experiments.engine.runs.planning import Planner, at_most
from experiments.engine.section import Section
from experiments.market.runs import market_setup
from experiments.sine.runs import sine_setup
from experiments.svi.runs import svi_setup
from experiments.svi.settings import Sign
from experiments.user.runs import row_count, user_setup


class SingleRun(Strict):
    problem: str
    n: Dimension
    sign: Sign
    method: Method
    schedule: ScheduleKind
    segments: Count
    samples: SampleSize | None
    repetitions: Count


RUN: Key[SingleRun] = Key("run", SingleRun)
SECTION = Section("One run", (RUN,))


def single_job(planner: Planner) -> Job:
    run = planner.settings[RUN]
    setup = _setup(planner, run)
    available = row_count(planner, setup) if run.problem == "user" else None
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
    return planner.job("run", run.problem, run.repetitions, [setup.case(samples, [arm])])


def _setup(planner: Planner, run: SingleRun) -> Setup:
    match run.problem:
        case "market":
            return market_setup(planner)
        case "sine":
            return sine_setup(planner, run.n)
        case "svi":
            return svi_setup(planner, run.n, run.sign)
        case "user":
            return user_setup(planner)
    key = declared_key(run.problem)
    if key in planner.settings and isinstance(planner.settings[key], Declared):
        return declared_setup(planner, run.problem, run.n)
    raise ConfigError(
        "run.problem: should be market, sine, svi, user or an experiment of your own, "
        f"got {run.problem!r}"
    )
