"""The `solver` and `schedule` groups."""

from typing import Annotated, Literal

from pydantic import Field

from experiments.settings.base import Count, Number, Positive, Section

Method = Literal["differentiable", "simplicial"]
Spacing = Literal["uniform", "random", "geometric"]
ScheduleKind = Literal[Spacing, "harmonic", "default"]


class Differentiable(Section):
    kappa: Annotated[Number, Field(ge=2)]
    alpha: Number
    first_step: Positive
    max_step: Positive
    max_angle: Annotated[Positive, Field(le=1.5)]
    accuracy: Annotated[Positive, Field(lt=1)]
    max_steps: Count


class Simplicial(Section):
    grid: Positive
    refinement: Count
    max_pivots: Count
    max_seconds: Positive


class Solvers(Section):
    differentiable: Differentiable
    simplicial: Simplicial


class Harmonic(Section):
    batch: Count
    rate: Positive
    t1: Annotated[Positive, Field(lt=1)]


class Geometric(Section):
    first: Count


class Schedules(Section):
    harmonic: Harmonic
    geometric: Geometric
