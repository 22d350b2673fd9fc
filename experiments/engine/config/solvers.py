"""The keys that say how to solve: `seed`, `tol`, and the `solver` and `schedule` groups."""

from typing import Annotated, Literal

from pydantic import Field

from experiments.engine.config.settings import Key
from experiments.engine.config.values import Count, Number, Positive, Strict, Whole

Method = Literal["differentiable", "simplicial"]
Spacing = Literal["uniform", "random", "geometric"]
ScheduleKind = Literal[Spacing, "harmonic", "late", "plain", "default"]
Angle = Annotated[Positive, Field(le=1.5)]


class Differentiable(Strict):
    kappa: Annotated[Number, Field(ge=2)]
    alpha: Number
    first_step: Positive
    max_step: Positive
    max_angle: Angle
    accuracy: Annotated[Positive, Field(lt=1)]
    max_steps: Count
    exact_derivative: bool = False


class Simplicial(Strict):
    grid: Positive
    refinement: Count
    max_pivots: Count
    max_seconds: Positive


class Harmonic(Strict):
    batch: Count
    rate: Positive
    t1: Annotated[Positive, Field(lt=1)]


class Geometric(Strict):
    first: Count


class Late(Strict):
    first: Count = 256
    growth: Annotated[Number, Field(gt=1)] = 8


SEED: Key[int] = Key("seed", Whole)
TOL: Key[float | None] = Key("tol", Positive | None)
DIFFERENTIABLE: Key[Differentiable] = Key("solver.differentiable", Differentiable)
SIMPLICIAL: Key[Simplicial] = Key("solver.simplicial", Simplicial)
HARMONIC: Key[Harmonic] = Key("schedule.harmonic", Harmonic)
GEOMETRIC: Key[Geometric] = Key("schedule.geometric", Geometric)
LATE: Key[Late] = Key("schedule.late", Late, {})
SOLVER_KEYS = (SEED, TOL, DIFFERENTIABLE, SIMPLICIAL, HARMONIC, GEOMETRIC, LATE)
