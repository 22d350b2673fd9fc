"""The `problem` group."""

from pathlib import Path
from typing import Self

from pydantic import model_validator

from experiments.settings.base import Limit, Number, Positive, Section, Several, Whole
from experiments.settings.law import Law


class Range(Section):
    low: Number
    high: Number

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.low > self.high:
            raise ValueError("low should not be above high")
        return self


class MarketSettings(Section):
    weights: list[Positive]
    endowment: list[Number]
    technology: list[list[Number]]
    start: list[Number] | None
    law: Law


class SineSettings(Section):
    start: Range
    law: Law


class SviSettings(Section):
    half_width: Positive
    start: Range
    law: Law


class FormatSettings(Section):
    delimiter: str | None
    decimal: str | None
    encoding: str | None
    header_row: Whole | None
    sheet: str | None


class UserSettings(Section):
    function: str | None
    jac: str | None
    samples: Path | None
    columns: Several[str | int] | None
    x0: list[Number] | None
    lower: list[Limit] | None
    upper: list[Limit] | None
    shuffle: bool
    format: FormatSettings


ProblemSettings = MarketSettings | SineSettings | SviSettings | UserSettings


class Problems(Section):
    market: MarketSettings
    sine: SineSettings
    svi: SviSettings
    user: UserSettings
