"""A declared experiment's solves: every arm at every n and N."""

from collections.abc import Iterator

from experiments.declared.settings import Declared, DeclaredArm
from experiments.engine.config.settings import Key
from experiments.engine.config.solvers import HARMONIC
from experiments.engine.config.values import ConfigError
from experiments.engine.runs.job import Arm, Job, Origin, Setup
from experiments.engine.runs.planning import Planner, at_most, share


def declared_key(name: str) -> Key[Declared]:
    return Key(f"experiment.{name}", Declared)


def declared_setup(planner: Planner, name: str, n: int) -> Setup:
    key = declared_key(name)
    given, problem = planner.settings[key], f"{key.path}.problem"
    return Setup(
        problem=name,
        build=given.problem,
        law=given.law,
        start=given.start,
        n=n,
        origin=Origin(problem, problem, f"{key.path}.law", f"{key.path}.start"),
    )


def grid(name: str, planner: Planner) -> Iterator[Job]:
    key = declared_key(name)
    given = planner.settings[key]
    arms = {
        size: [
            _arm(planner, arm, size, f"{key.path}.arms[{i}]") for i, arm in enumerate(given.arms)
        ]
        for size in given.samples
    }
    for n in given.dimensions:
        cases = [declared_setup(planner, name, n).case(size, arms[size]) for size in given.samples]
        yield planner.job(name, f"n{n}", given.repetitions, cases)


def _arm(planner: Planner, given: DeclaredArm, size: int, key: str) -> Arm:
    segments = share(given.fraction, size) if given.fraction else given.segments
    segments = at_most(f"{key}.segments", segments or int(given.schedule == "plain"), size)
    if (
        given.schedule == "harmonic"
        and (end := planner.settings[HARMONIC].batch * segments) != size
    ):
        raise ConfigError(f"{key}: the harmonic schedule ends at batch × L = {end}, not N = {size}")
    return Arm(schedule=given.schedule, segments=segments, method=given.method, label=given.label)
