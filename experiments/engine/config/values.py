"""The kinds of value that a config holds, and how to speak of a mistake in one."""

import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches
from typing import Annotated, Any, Self, TypeVar

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Discriminator,
    Field,
    Tag,
    model_validator,
)

T = TypeVar("T")


class ConfigError(Exception):
    """A mistake in the config, in a line that starts with the key."""


@contextmanager
def blaming(key: str) -> Iterator[None]:
    """Report a refusal by the library as a mistake at `key`."""
    try:
        yield
    except (ValueError, TypeError) as error:
        raise ConfigError(f"{key}: {error}") from None


def suggestion(name: object, known: Iterable[str]) -> str:
    """To follow "unknown key": the known name that is closest, if any is close."""
    close = get_close_matches(str(name), set(known) - {name}, n=1)
    return f" (did you mean {close[0]}?)" if close else ""


def tell(kind: str, text: str) -> None:
    for line in text.splitlines():
        print(f"{kind}: {line}", file=sys.stderr)


class Strict(BaseModel):
    """A part of the config. It refuses unknown keys."""

    model_config = ConfigDict(extra="forbid", frozen=True, ser_json_inf_nan="constants")


def _not_a_flag(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("should be a number")
    return value


def _as_list(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else [value]


def _distinct(values: list[T]) -> list[T]:
    if any(value in values[:i] for i, value in enumerate(values)):
        raise ValueError("should not repeat a value")
    return values


def _ordered(ends: tuple[float, float]) -> tuple[float, float]:
    if not ends[0] <= ends[1]:
        raise ValueError("should be [low, high]")
    return ends


def _names_a_target(keys: dict[str, Any]) -> dict[str, Any]:
    if not isinstance(keys.get("_target_"), str):
        raise ValueError("should have the key _target_, as MODULE.FUNCTION")
    return keys


Limit = Annotated[float, BeforeValidator(_not_a_flag)]
Number = Annotated[Limit, Field(allow_inf_nan=False)]
Positive = Annotated[Number, Field(gt=0)]
Fraction = Annotated[Number, Field(gt=0, le=1)]
Whole = Annotated[int, BeforeValidator(_not_a_flag), Field(ge=0)]
Count = Annotated[Whole, Field(ge=1)]
# A job holds its samples in memory. The solver has its own, lower limits on the unknowns.
SampleSize = Annotated[Count, Field(le=10**8)]
Dimension = Annotated[Count, Field(le=10**6)]
Ends = Annotated[tuple[Limit, Limit], AfterValidator(_ordered)]
# One value may stand for a list of one.
Listed = Annotated[list[T], BeforeValidator(_as_list)]
Distinct = Annotated[Listed[T], AfterValidator(_distinct)]
Several = Annotated[Distinct[T], Field(min_length=1)]
# Hydra's way to name a callable: `_target_`, beside its arguments.
Target = Annotated[dict[str, Any], AfterValidator(_names_a_target)]


class Range(Strict):
    low: Number
    high: Number

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.low > self.high:
            raise ValueError("low should not be above high")
        return self


def _kind_of_start(start: Any) -> str:
    if isinstance(start, dict | Range):
        return "<target>" if isinstance(start, dict) and "_target_" in start else "<range>"
    return "<point>"


Start = Annotated[
    Annotated[Range, Tag("<range>")]
    | Annotated[Listed[Number], Tag("<point>")]
    | Annotated[Target, Tag("<target>")],
    Discriminator(_kind_of_start),
]


class Switched(Strict):
    """The keys of every experiment."""

    enabled: bool = True


class Repeated(Switched):
    repetitions: Count
