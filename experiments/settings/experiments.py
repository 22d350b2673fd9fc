"""The `experiment` group, and the single run of the Hydra command line."""

from typing import Annotated, Literal

from pydantic import Field

from experiments.settings.base import (
    Count,
    Distinct,
    Fraction,
    Number,
    Positive,
    SampleSize,
    Section,
    Several,
)
from experiments.settings.law import Law
from experiments.settings.solvers import Method, ScheduleKind, Spacing
from grsaa.problems.svi import Sign
from grsaa.solver import MAX_UNKNOWNS

ProblemName = Literal["market", "sine", "svi", "user"]
Dimension = Annotated[Count, Field(le=MAX_UNKNOWNS)]


class Repeated(Section):
    repetitions: Count


class Illustration(Section):
    dimension: Dimension
    samples: SampleSize
    segments: Count
    max_step: Positive


class MarketRuns(Repeated):
    samples: SampleSize
    schedule: Spacing
    segments: Count


class SineRuns(Repeated):
    dimensions: Several[Dimension]
    levels: Count


class SineLevels(Repeated):
    dimensions: Several[Dimension]
    levels: Several[Count]


class SineLaws(SineRuns):
    laws: Several[Law]


class SviRuns(Repeated):
    signs: Several[Sign]
    dimensions: Several[Dimension]
    samples: Several[SampleSize]
    schedule: Spacing


class SviTable(SviRuns):
    fraction: Fraction


class Sweep(Section):
    counts: Several[Count]
    fractions: Distinct[Fraction]


class SviSweep(SviRuns, Sweep):
    dimensions: Annotated[Several[Dimension], Field(max_length=3)]


class MarketError(Repeated):
    endowment: list[Number]
    samples: Several[SampleSize]
    reference_nodes: SampleSize


class ScheduleRuns(Repeated):
    samples: SampleSize
    segments: Count
    sine_dimension: Dimension
    svi_dimension: Dimension


class UserRuns(Repeated, Sweep):
    schedule: Spacing
    fraction: Fraction


class Experiments(Section):
    illustration: Illustration
    market: MarketRuns
    sine_methods: SineRuns
    sine_large: SineRuns
    svi_table: SviTable
    svi_sweep: SviSweep
    sine_levels: SineLevels
    sine_laws: SineLaws
    market_error: MarketError
    schedules: ScheduleRuns
    user: UserRuns


class SingleRun(Repeated):
    problem: ProblemName
    n: Dimension
    sign: Sign
    method: Method
    schedule: ScheduleKind
    segments: Count
    samples: SampleSize | None
