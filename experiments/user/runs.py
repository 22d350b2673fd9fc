"""The solves on a user's function and data."""

from collections.abc import Iterator
from dataclasses import replace

from experiments.engine.config.settings import plain
from experiments.engine.config.values import ConfigError
from experiments.engine.runs.job import Arm, Job, Origin, Setup
from experiments.engine.runs.planning import Planner, reinforced_and_standard
from experiments.user.settings import COMPARISONS, PROBLEM

_NEEDED = ("function", "samples", "x0")


def user_setup(planner: Planner) -> Setup:
    given = planner.settings[PROBLEM]
    for name in _NEEDED:
        if not getattr(given, name):
            raise ConfigError(f"{PROBLEM.path}.{name}: needed for a problem of your own")
    return Setup(
        problem="user",
        build={"_target_": "experiments.user.problem.build", **plain(given)},
        law=None,
        start=given.x0 or [],
        n=len(given.x0 or ()),
        origin=replace(Origin.under(PROBLEM.path), f=f"{PROBLEM.path}.function"),
    )


def row_count(planner: Planner, setup: Setup) -> int:
    """From a finished run if there is one, so that a large file is not read at every start."""
    if (job := planner.finished("user_table/user")) and job.cases[0].build == setup.build:
        return job.cases[0].samples
    from experiments.user.problem import read_rows

    return len(read_rows(planner.settings[PROBLEM]).values)


def comparisons(planner: Planner) -> Iterator[Job]:
    if not any(getattr(planner.settings[PROBLEM], name) for name in _NEEDED):
        return
    runs, key, setup = planner.settings[COMPARISONS], COMPARISONS.path, user_setup(planner)
    rows = row_count(planner, setup)
    pair = reinforced_and_standard(runs.schedule, runs.fraction, rows, key)
    swept = runs.arms(runs.schedule, rows, key)
    names = planner.settings[PROBLEM].names or [f"x[{i}]" for i in range(setup.n)]
    table = setup.case(rows, [*pair, Arm(schedule="default")])
    yield planner.job("user_table", "user", runs.repetitions, [table], estimated=names)
    yield planner.job("user_sweep", "user", runs.repetitions, [setup.case(rows, swept)])
