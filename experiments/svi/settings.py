"""The SVI's keys."""

from typing import Annotated, Literal

from pydantic import Field

from experiments.engine.config.law import Law
from experiments.engine.config.settings import Key
from experiments.engine.config.solvers import Spacing
from experiments.engine.config.values import (
    Count,
    Dimension,
    Fraction,
    Number,
    Positive,
    Range,
    Repeated,
    SampleSize,
    Several,
    Strict,
)
from experiments.engine.runs.planning import Sweep

Sign = Literal["as_printed", "standard"]


class Inequality(Strict):
    target: str = Field("experiments.svi.problem.build", alias="_target_")
    half_width: Positive
    start: Range
    law: Law


class Runs(Repeated):
    signs: Several[Sign]
    dimensions: Several[Dimension]
    schedule: Spacing


class Sizes(Runs):
    samples: Several[SampleSize]


class Table(Sizes):
    fraction: Fraction
    plain: bool = False


class SweepRuns(Runs, Sweep):
    dimensions: Annotated[Several[Dimension], Field(max_length=3)]
    samples: Several[SampleSize]
    other_sign_max_samples: SampleSize | None = None


class Trackers(Runs, Sweep):
    samples: SampleSize


PROBLEM: Key[Inequality] = Key("problem.svi", Inequality)
TABLE: Key[Table] = Key("experiment.svi_table", Table)
SWEEP: Key[SweepRuns] = Key("experiment.svi_sweep", SweepRuns)
TRACKERS: Key[Trackers] = Key("experiment.svi_trackers", Trackers, None)
EXACT: Key[Sizes] = Key("experiment.svi_exact", Sizes, None)
KEYS = (
    PROBLEM,
    Key[float]("paper.best_fraction", Fraction),
    Key[object]("paper.table3", list[tuple[Count, Count, Number, Number]]),
)
