"""The one job that the `run` keys describe."""

from experiments.declared.problems import CONFIGURED, Entry, collection, configured_setup, setup_of
from experiments.declared.runs import Race, race_key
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
    segments = {"default": 0, "late": 0, "plain": 1}.get(run.schedule, run.segments)
    at_most("run.segments", segments, samples)
    arm = Arm(schedule=run.schedule, segments=segments, method=run.method)
    cases = [setup.case(samples, [arm])]
    return planner.job("run", run.problem, run.repetitions, cases, keeps_path=run.plot)


def _setup(planner: Planner, run: SingleRun) -> Setup:
    """A race stands for its problem, if it has just one."""
    key, settings = race_key(run.problem), planner.settings
    if run.problem in CONFIGURED:
        n = None if run.problem == "game" else run.n
        return configured_setup(planner, run.problem, n, run.sign)
    is_race = key in settings and isinstance(settings[key], Race)
    if is_race and len(entries := settings[key].entries(key)) == 1:
        ((place, entry),) = entries.items()
        return setup_of(planner, entry, run.n, place)
    if run.problem in collection():
        entry = Entry(problem=run.problem).completed()
        return setup_of(planner, entry, (entry.dimensions or [run.n])[0], RUN.path)
    raise ConfigError(
        "run.problem: should be market, sine, svi, game, user, a problem of the collection or an "
        f"experiment of your own with one problem, got {run.problem!r}"
    )
