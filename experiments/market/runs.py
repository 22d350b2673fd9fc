"""The market's keys, the solves that they ask for, and the exhibits that read those."""

from collections.abc import Iterator
from functools import partial
from typing import Any

from pydantic import Field

from experiments.engine.config.law import Law
from experiments.engine.config.settings import Key
from experiments.engine.config.solvers import Spacing
from experiments.engine.config.values import (
    ConfigError,
    Count,
    Number,
    Positive,
    Repeated,
    SampleSize,
    Several,
    Strict,
    blaming,
)
from experiments.engine.runs.job import Arm, Job, Origin, Setup
from experiments.engine.runs.planning import Planner, at_most
from experiments.engine.runs.section import Exhibits, Experiment, Section, Shown
from grsaa.problems import Market


class Economy(Strict):
    target: str = Field("experiments.market.problem.build", alias="_target_")
    weights: list[Positive]
    endowment: list[Number]
    technology: list[list[Number]]
    start: list[Number] | None
    law: Law


class Convergence(Repeated):
    samples: SampleSize
    schedule: Spacing
    segments: Count
    exact_derivative: bool = False


class SamplingError(Repeated):
    endowment: list[Number]
    samples: Several[SampleSize]
    reference_nodes: SampleSize


PROBLEM: Key[Economy] = Key("problem.market", Economy)
CONVERGENCE: Key[Convergence] = Key("experiment.market", Convergence)
ERROR: Key[SamplingError] = Key("experiment.market_error", SamplingError)


def market_setup(planner: Planner, endowment: list[float] | None = None) -> Setup:
    given = planner.settings[PROBLEM]
    economy = given.model_dump(include={"weights", "endowment", "technology"})
    if endowment is not None:
        economy["endowment"] = endowment
    drawn = {"_target_": "experiments.market.problem.random_start", **economy}
    return Setup(
        problem="market",
        build={"_target_": given.target, **economy},
        law=given.law,
        start=drawn if given.start is None else given.start,
        n=len(given.weights),
        origin=Origin.under(PROBLEM.path, partial(_check, given, economy)),
    )


def convergence(planner: Planner) -> Iterator[Job]:
    runs = planner.settings[CONVERGENCE]
    segments = at_most(f"{CONVERGENCE.path}.segments", runs.segments, runs.samples)
    solver = {"exact_derivative": True} if runs.exact_derivative else {}
    arms = [Arm(schedule=runs.schedule, segments=segments, solver=solver)]
    cases = [market_setup(planner).case(runs.samples, arms)]
    yield planner.job("market", "market", runs.repetitions, cases, keeps_path=True)


def error(planner: Planner) -> Iterator[Job]:
    runs = planner.settings[ERROR]
    unequal = market_setup(planner, runs.endowment)
    cases = [unequal.case(size, [Arm(schedule="default")]) for size in runs.samples]
    nodes = runs.reference_nodes
    yield planner.job("market_error", "market", runs.repetitions, cases, reference_nodes=nodes)


def _check(given: Economy, economy: dict[str, Any]) -> None:
    key = PROBLEM.path
    try:
        market = Market(given.weights, given.endowment, given.technology)
    except (ValueError, TypeError) as mistake:
        name, _, cause = str(mistake).partition(" ")
        raise ConfigError(f"{key}.{name}: {cause}") from None
    with blaming(f"{ERROR.path}.endowment"):
        Market(**economy)
    if not market.has_positive_prices():
        raise ConfigError(f"{key}.technology: it leaves no positive prices without a profit")
    if given.start is not None and not market.is_interior(given.start):
        raise ConfigError(
            f"{key}.start: {given.start} is not inside the set. It needs a positive price for each "
            "good, a sum below 1, and a loss for every firm"
        )
    with blaming(f"{key}.law"):
        given.law.check_below(1)


_STATED = (
    "problem.market._target_",
    "problem.market.weights",
    "problem.market.endowment",
    "problem.market.technology",
    "problem.market.law",
    "experiment.market.samples",
    "experiment.market.schedule",
)

SECTION = Section(
    "The market (Section 5.1)",
    keys=(
        PROBLEM,
        Key[list[float]]("paper.prices", list[Number]),
        Key[int]("paper.market_iterations", Count),
    ),
    experiments=(Experiment(CONVERGENCE, convergence, _STATED), Experiment(ERROR, error)),
    exhibits={
        "figures2_3": Exhibits(
            "experiments.market.exhibits.convergence",
            ("market",),
            figures={
                "fig2_market_distance": Shown(
                    "The market's path",
                    "Distance to the final prices at each iteration. The first run is in colour "
                    "and the others in grey. [[The dashed line marks the paper's last iteration.]]",
                ),
                "fig3_market_variables": Shown(
                    "The market's variables", "The prices and t at each iteration of the first run."
                ),
            },
            printed=("market_iterations",),
            in_paper=True,
        ),
        "market_error": Exhibits(
            "experiments.market.exhibits.error",
            ("market_error",),
            figures={
                "extra_market_error": Shown(
                    "Sampling error against N",
                    "A market whose prices depend on the sample, solved by the default strategy: "
                    "distance from the prices for the exact expectation, in each run and as a root "
                    "mean square.",
                )
            },
        ),
    },
    claims="experiments.market.claims.CLAIMS",
)
