"""The keys, solves and exhibits of the experiment on a user's function and data."""

from collections.abc import Iterator
from dataclasses import replace

from experiments.engine.config.settings import Key, plain
from experiments.engine.config.solvers import Spacing
from experiments.engine.config.values import ConfigError, Fraction, Repeated
from experiments.engine.runs.job import Arm, Job, Origin, Setup
from experiments.engine.runs.planning import Planner, SegmentSweep, reinforced_and_standard
from experiments.engine.runs.section import Exhibits, Experiment, Section, Shown
from experiments.user.problem import PROBLEM, read_rows


class Comparisons(Repeated, SegmentSweep):
    schedule: Spacing
    fraction: Fraction


COMPARISONS: Key[Comparisons] = Key("experiment.user", Comparisons)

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
        has_fresh_rows=False,
        origin=replace(Origin.under(PROBLEM.path), f=f"{PROBLEM.path}.function"),
    )


def row_count(planner: Planner, setup: Setup) -> int:
    """From a finished run if there is one, so that a large file is not read at every start."""
    if (job := planner.finished("user_table/user")) and job.cases[0].build == setup.build:
        return job.cases[0].samples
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


SECTION = Section(
    "Your function and data",
    keys=(PROBLEM,),
    experiments=(Experiment(COMPARISONS, comparisons),),
    exhibits={
        "user": Exhibits(
            "experiments.user.exhibits.comparisons",
            ("user",),
            tables={
                "user_estimates": Shown(
                    "Your estimates",
                    "The default strategy's solution, with standard errors and 95% intervals.",
                ),
                "user_reinforcement": Shown(
                    "The cost of your problem",
                    "Mean cost of the reinforced homotopy, the "
                    "standard one and the default strategy.",
                ),
            },
            figures={
                "user_sweep": Shown(
                    "The sweep of L on your problem", "Cost against the number of segments L."
                )
            },
        )
    },
)
