"""The keys of a declared experiment."""

from typing import Self

from pydantic import model_validator

from experiments.engine.config.solvers import Method, ScheduleKind
from experiments.engine.config.values import (
    Count,
    Dimension,
    Fraction,
    Repeated,
    SampleSize,
    Several,
    Start,
    Strict,
    Target,
)
from experiments.engine.runs.law import Law


class DeclaredArm(Strict):
    schedule: ScheduleKind
    segments: Count | None = None
    fraction: Fraction | None = None
    method: Method = "differentiable"

    @model_validator(mode="after")
    def _has_one_length(self) -> Self:
        given = (self.segments is not None) + (self.fraction is not None)
        if self.schedule in ("default", "plain"):
            if given:
                raise ValueError(f"the {self.schedule} schedule takes no segments or fraction")
        elif given != 1:
            raise ValueError("should have either segments or fraction")
        return self

    @property
    def label(self) -> str:
        length = f"{self.fraction:g}N" if self.fraction else self.segments
        parts = (
            "simplicial" * (self.method == "simplicial"),
            self.schedule,
            length and f"L = {length}",
        )
        return ", ".join(part for part in parts if part)


class Declared(Repeated):
    problem: Target
    law: Law | None = None
    start: Start
    dimensions: Several[Dimension]
    samples: Several[SampleSize]
    arms: Several[DeclaredArm]
