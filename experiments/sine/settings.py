"""The sine system's keys."""

from pydantic import Field

from experiments.engine.config.law import Law
from experiments.engine.config.rules import ABOVE_ONE, CLOSE, Rule
from experiments.engine.config.settings import Key
from experiments.engine.config.values import (
    Count,
    Dimension,
    Ends,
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


class FromDimension(Rule):
    min_n: Count


class Spread(Rule):
    min_n: Count = 7
    relative: Ends = ABOVE_ONE


class AtDimension(Rule):
    n: Count


class CutOff(AtDimension):
    most: Ends = (0.5, 1)


_Printed = Number | None

PROBLEM: Key[System] = Key("problem.sine", System)
METHODS: Key[Runs] = Key("experiment.sine_methods", Runs)
LARGE: Key[Runs] = Key("experiment.sine_large", Runs)
LARGE_SIMPLICIAL: Key[CutOffRuns] = Key("experiment.sine_large_simplicial", CutOffRuns, None)
LEVELS: Key[ByLevel] = Key("experiment.sine_levels", ByLevel)
LAWS: Key[ByLaw] = Key("experiment.sine_laws", ByLaw)
BEATS_RULE: Key[FromDimension] = Key("claims.rules.dh_beats_sh", FromDimension)
GAP_RULE: Key[Rule] = Key("claims.rules.gap_grows", Rule)
FAILS_RULE: Key[CutOff] = Key("claims.rules.sh_fails", CutOff)
SPREAD_RULE: Key[Spread] = Key("claims.rules.dh_varies_less", Spread)
REACHES_RULE: Key[AtDimension] = Key("claims.rules.dh_reaches", AtDimension)
FAILS_LARGE_RULE: Key[Rule] = Key("claims.rules.sh_fails_large", Rule, {"accept": [1, 1]})
GROWS_RULE: Key[Rule] = Key("claims.rules.cost_grows", Rule, {"accept": ABOVE_ONE})
PIVOTS_RULE: Key[Rule] = Key("claims.rules.sh_pivots", Rule, {"accept": CLOSE})
JUMP_RULE: Key[AtDimension] = Key("claims.rules.dh_jumps", AtDimension, {"accept": CLOSE, "n": 10})
BAND_RULE: Key[AtDimension] = Key(
    "claims.rules.dh_band", AtDimension, {"accept": [1, 1.63], "n": 9}
)
LARGE_GROWTH_RULE: Key[Rule] = Key("claims.rules.large_growth", Rule, {"accept": CLOSE})
KEYS = (
    PROBLEM,
    BEATS_RULE,
    GAP_RULE,
    FAILS_RULE,
    SPREAD_RULE,
    REACHES_RULE,
    FAILS_LARGE_RULE,
    GROWS_RULE,
    PIVOTS_RULE,
    JUMP_RULE,
    BAND_RULE,
    LARGE_GROWTH_RULE,
    Key[object](
        "paper.table1",
        list[tuple[Count, _Printed, _Printed, _Printed, _Printed, _Printed, _Printed]],
    ),
    Key[object]("paper.table2", list[tuple[Count, Number, Number, Number]]),
)
