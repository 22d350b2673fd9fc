"""How runs are read: the paper's printed values, and the rules for verdicts."""

from typing import Annotated

from pydantic import AfterValidator, Field

from experiments.settings.base import Count, Fraction, Limit, Number, Section


def _ordered(ends: tuple[float, float]) -> tuple[float, float]:
    if not ends[0] <= ends[1]:
        raise ValueError("should be [low, high]")
    return ends


Ends = Annotated[tuple[Limit, Limit], AfterValidator(_ordered)]
Printed = Number | None


class Paper(Section):
    prices: list[Number]
    market_iterations: Count
    best_fraction: Fraction
    table1: list[tuple[Count, Printed, Printed, Printed, Printed, Printed, Printed]]
    table2: list[tuple[Count, Number, Number, Number]]
    table3: list[tuple[Count, Count, Number, Number]]


class Rule(Section):
    accept: Ends


class FromDimension(Rule):
    min_n: Count


class AtDimension(Rule):
    n: Count


class NearFraction(Rule):
    near: Ends


class Rules(Section):
    market_prices: Rule
    market_iterations: Rule
    dh_beats_sh: FromDimension
    gap_grows: Rule
    sh_fails: AtDimension
    dh_varies_less: Rule
    dh_reaches: AtDimension
    reinforcement_wins: Rule
    reinforcement_factor: Rule
    linear_in_samples: Rule
    best_segments: NearFraction
    error_rate: Rule


class Claims(Section):
    confidence: Annotated[Fraction, Field(lt=1)]
    resamples: Count
    min_repetitions: Annotated[Count, Field(ge=2)]
    rules: Rules
