"""The race's keys, solves and exhibits: every arm on each problem at every N."""

from collections.abc import Iterator

from experiments.engine.config.settings import Key
from experiments.engine.config.solvers import TOL
from experiments.engine.config.values import Dimension, Distinct, Repeated, SampleSize, Several
from experiments.engine.runs.arms import Arms, GivenArm, planned_arms
from experiments.engine.runs.job import Job
from experiments.engine.runs.planning import Planner
from experiments.engine.runs.section import Exhibits, Experiment, Section, Shown
from experiments.market.runs import market_setup
from experiments.sine.runs import sine_setup
from experiments.svi.runs import svi_setup


class Race(Repeated):
    samples: Several[SampleSize]
    sine_dimensions: Distinct[Dimension]
    svi_dimensions: Distinct[Dimension]
    arms: Arms


RIVALS: Key[Race] = Key("experiment.rival_methods", Race, None)

_STOPPING = ("experiments.rivals.methods.hybr", "experiments.rivals.methods.retrospective")


def race(planner: Planner) -> Iterator[Job]:
    runs = planner.settings[RIVALS]
    given = [_with_tol(arm, planner.settings[TOL]) for arm in runs.arms]
    arms = {size: planned_arms(planner.settings, given, size, RIVALS.path) for size in runs.samples}
    problems = {
        "market": [market_setup(planner)],
        "sine": [sine_setup(planner, n) for n in runs.sine_dimensions],
        # In the printed sign any corner of the box would do.
        "svi": [svi_setup(planner, n, "standard") for n in runs.svi_dimensions],
    }
    for name, setups in problems.items():
        if cases := [setup.case(size, arms[size]) for setup in setups for size in runs.samples]:
            yield planner.job(RIVALS.name, name, runs.repetitions, cases, measures_noise=True)


def _with_tol(arm: GivenArm, tol: float | None) -> GivenArm:
    """The shipped rivals stop at the residual that they are judged by."""
    if not isinstance(arm.method, dict) or arm.method["_target_"] not in _STOPPING:
        return arm
    return arm.model_copy(update={"method": {"tol": tol} | arm.method})


_MEASURES = (
    "Solved is by the library's test, the same for every method. Near also counts a residual "
    "within three standard errors of the sample mean, which is all that stochastic approximation "
    "aims at. A pass is N sample evaluations, and failed runs stay in the means."
)

SECTION = Section(
    "Is GRSAA the method to use?",
    experiments=(Experiment(RIVALS, race),),
    exhibits={
        "rival_methods": Exhibits(
            "experiments.rivals.exhibits.race",
            ("rival_methods",),
            tables={
                "extra_rivals_brief": Shown(
                    "GRSAA and its rivals at the largest N",
                    f"Each cell has the share of runs solved, and the mean passes. {_MEASURES}",
                    in_readme=True,
                ),
                "extra_rivals": Shown(
                    "GRSAA and its rivals at every N",
                    f"Means, with time in CPU seconds. {_MEASURES}",
                    {name: name for name in ("problem", "n", "N", "arm", "passes", "time")}
                    | {"solved": "solved %", "near": "near %", "failed": "failed"},
                ),
            },
            figures={
                "extra_rivals": Shown(
                    "GRSAA and its rivals against N",
                    "Share solved and mean sample evaluations in units of N, on the same samples "
                    "and starts. The SVI is in the standard sign. The bands are the range over "
                    "runs, and an open marker has failed runs in it.",
                )
            },
        )
    },
)
