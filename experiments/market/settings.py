"""The market's keys."""

from pydantic import Field

from experiments.engine.config.law import Law
from experiments.engine.config.settings import Key
from experiments.engine.config.solvers import Spacing
from experiments.engine.config.values import (
    Count,
    Number,
    Positive,
    Repeated,
    SampleSize,
    Several,
    Strict,
)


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
KEYS = (
    PROBLEM,
    Key[list[float]]("paper.prices", list[Number]),
    Key[int]("paper.market_iterations", Count),
)
