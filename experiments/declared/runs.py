"""A declared experiment's solves: every arm at every n and N."""

from collections.abc import Iterator

from experiments.declared.settings import Declared
from experiments.engine.config.settings import Key
from experiments.engine.runs.arms import planned_arms
from experiments.engine.runs.job import Job, Origin, Setup
from experiments.engine.runs.planning import Planner
from experiments.market.runs import market_setup
from experiments.sine.runs import sine_setup
from experiments.svi.runs import svi_setup
from experiments.svi.settings import Sign
from experiments.user.runs import row_count, user_setup


def declared_key(name: str) -> Key[Declared]:
    return Key(f"experiment.{name}", Declared)


def setup_of(planner: Planner, name: str, n: int, sign: Sign | None) -> Setup:
    """Of a problem under the key `problem`, or of a declared experiment. Some fix their own n."""
    match name:
        case "market":
            return market_setup(planner)
        case "sine":
            return sine_setup(planner, n)
        case "svi":
            assert sign is not None
            return svi_setup(planner, n, sign)
        case "user":
            return user_setup(planner)
    key = declared_key(name)
    given, problem = planner.settings[key], f"{key.path}.problem"
    if isinstance(given.problem, str):
        return setup_of(planner, given.problem, n, given.sign)
    assert given.start is not None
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
    for n in given.dimensions or [0]:
        setup = setup_of(planner, name, n, given.sign)
        cases = [
            setup.case(size, planned_arms(planner.settings, given.arms, size, key.path))
            for size in given.samples or [row_count(planner, setup)]
        ]
        yield planner.job(name, f"n{setup.n}", given.repetitions, cases)
