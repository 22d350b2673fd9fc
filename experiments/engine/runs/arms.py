"""An arm as a config gives it: a schedule, solver keys or a method, built in or a user's own."""

from collections.abc import Sequence
from typing import Annotated, Any, Self

from pydantic import AfterValidator, Discriminator, Field, Tag, model_validator

from experiments.engine.config.settings import Key, Settings
from experiments.engine.config.solvers import (
    DIFFERENTIABLE,
    HARMONIC,
    SIMPLICIAL,
    Method,
    ScheduleKind,
)
from experiments.engine.config.values import ConfigError, Count, Fraction, Several, Strict, Target
from experiments.engine.runs.job import Arm
from experiments.engine.runs.planning import at_most, share
from experiments.engine.targets import arguments_of

_STOPPING = [
    f"experiments.rivals.methods.{name}"
    for name in ("hybr", "retrospective", "precision_continuation")
]
_Own = Annotated[Target, Tag("<own>")]
_BY_FORM = Discriminator(lambda value: "<own>" if isinstance(value, dict) else "<named>")


class GivenArm(Strict):
    name: Annotated[str, Field(min_length=1, coerce_numbers_to_str=True)] | None = None
    schedule: Annotated[Annotated[ScheduleKind, Tag("<named>")] | _Own, _BY_FORM] | None = None
    segments: Count | None = None
    fraction: Fraction | None = None
    method: Annotated[Annotated[Method, Tag("<named>")] | _Own, _BY_FORM] = "differentiable"
    solver: dict[str, Any] = Field(default_factory=dict)
    only: Several[str] | None = None

    @model_validator(mode="after")
    def _has_keys_that_go_together(self) -> Self:
        lengths = [length for length in (self.segments, self.fraction) if length is not None]
        if isinstance(self.method, dict):
            if self.schedule or lengths or self.solver:
                raise ValueError("a method of your own takes its settings beside its _target_")
        elif self.schedule is None:
            raise ValueError("should have a schedule, or a method with a _target_")
        elif isinstance(self.schedule, dict):
            if lengths:
                raise ValueError("a schedule of your own takes its settings beside its _target_")
        elif self.schedule in ("default", "plain", "late"):
            if lengths:
                raise ValueError(f"the {self.schedule} schedule takes no segments or fraction")
        elif len(lengths) != 1:
            raise ValueError("should have either segments or fraction")
        return self

    @property
    def label(self) -> str:
        """Its name, or else all that sets it apart."""
        length = f"{self.fraction:g}N" if self.fraction else self.segments
        parts = [
            *_words(self.method if self.method != "differentiable" else None),
            *_words(self.schedule),
            *([f"L = {length}"] if length else []),
            *(f"{key} = {value}" for key, value in self.solver.items()),
        ]
        return self.name or ", ".join(parts)


def _words(choice: str | dict[str, Any] | None) -> list[str]:
    if not isinstance(choice, dict):
        return [choice] if choice else []
    return [choice["_target_"], *(f"{k} = {value}" for k, value in arguments_of(choice).items())]


def _distinctly_named(arms: list[GivenArm]) -> list[GivenArm]:
    labels = [arm.label for arm in arms]
    if repeated := [label for label in labels if labels.count(label) > 1]:
        raise ValueError(f"should not have two arms named {repeated[0]!r}")
    return arms


Arms = Annotated[Several[GivenArm], AfterValidator(_distinctly_named)]


def planned_arms(
    settings: Settings,
    arms: Sequence[GivenArm],
    problem: str,
    size: int,
    key: str,
    tol: float | None,
) -> list[Arm]:
    """The arms of the experiment at `key` that run on this problem, for N = `size`."""
    return [
        _planned(settings, _with_tol(arm, tol), size, f"{key}.arms[{i}]")
        for i, arm in enumerate(arms)
        if problem in (arm.only or [problem])
    ]


def _with_tol(arm: GivenArm, tol: float | None) -> GivenArm:
    """The shipped rivals stop at the residual that they are judged by."""
    if not isinstance(arm.method, dict) or arm.method["_target_"] not in _STOPPING:
        return arm
    return arm.model_copy(update={"name": arm.label, "method": {"tol": tol} | arm.method})


def _planned(settings: Settings, given: GivenArm, size: int, key: str) -> Arm:
    if given.fraction:
        segments = share(given.fraction, size)
    elif given.schedule == "plain":
        segments = 1
    else:
        segments = at_most(f"{key}.segments", given.segments or 0, size)
    if given.schedule == "harmonic" and (end := settings[HARMONIC].batch * segments) != size:
        raise ConfigError(f"{key}: the harmonic schedule ends at batch × L = {end}, not N = {size}")
    usual: Key[Any] = SIMPLICIAL if given.method == "simplicial" else DIFFERENTIABLE
    solver = Key[Any](f"{key}.solver", usual.kind).parse(dict(settings[usual]) | given.solver)
    return Arm(
        schedule=given.schedule,
        segments=segments,
        method=given.method,
        label=given.label,
        key=key,
        solver={name: getattr(solver, name) for name in given.solver},
    )
