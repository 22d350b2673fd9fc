"""The sine system's keys."""

from pydantic import Field

from experiments.engine.config.law import Law
from experiments.engine.config.settings import Key
from experiments.engine.config.values import (
    Count,
    Dimension,
    Number,
    Range,
    Repeated,
    Several,
    Strict,
)


class System(Strict):
    target: str = Field("experiments.sine.problem.build", alias="_target_")
    start: Range
    law: Law


class Runs(Repeated):
    dimensions: Several[Dimension]
    levels: Count


class CutOffRuns(Runs):
    max_pivots: Count


class ByLevel(Repeated):
    dimensions: Several[Dimension]
    levels: Several[Count]


class ByLaw(Runs):
    laws: Several[Law]


_Printed = Number | None

PROBLEM: Key[System] = Key("problem.sine", System)
METHODS: Key[Runs] = Key("experiment.sine_methods", Runs)
LARGE: Key[Runs] = Key("experiment.sine_large", Runs)
LARGE_SIMPLICIAL: Key[CutOffRuns] = Key("experiment.sine_large_simplicial", CutOffRuns, None)
LEVELS: Key[ByLevel] = Key("experiment.sine_levels", ByLevel)
LAWS: Key[ByLaw] = Key("experiment.sine_laws", ByLaw)
KEYS = (
    PROBLEM,
    Key[object](
        "paper.table1",
        list[tuple[Count, _Printed, _Printed, _Printed, _Printed, _Printed, _Printed]],
    ),
    Key[object]("paper.table2", list[tuple[Count, Number, Number, Number]]),
)
