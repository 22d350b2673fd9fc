"""The market's solves."""

from collections.abc import Iterator
from functools import partial
from typing import Any

from experiments.engine.config.values import ConfigError, blaming
from experiments.engine.runs.job import Arm, Job, Origin, Setup
from experiments.engine.runs.planning import Planner, at_most
from experiments.market.settings import CONVERGENCE, ERROR, PROBLEM, Economy
from grsaa.problems import Market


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
