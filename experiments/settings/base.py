"""The kinds of value that a config holds."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Annotated, Any, TypeVar

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field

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


class Section(BaseModel):
    """A part of the config. It refuses unknown keys."""

    model_config = ConfigDict(extra="forbid", frozen=True, ser_json_inf_nan="constants")


def _not_a_flag(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("should be a number")
    return value


def _distinct(values: list[T]) -> list[T]:
    if any(value in values[:i] for i, value in enumerate(values)):
        raise ValueError("should not repeat a value")
    return values


Limit = Annotated[float, BeforeValidator(_not_a_flag)]
Number = Annotated[Limit, Field(allow_inf_nan=False)]
Positive = Annotated[Number, Field(gt=0)]
Fraction = Annotated[Number, Field(gt=0, le=1)]
Whole = Annotated[int, BeforeValidator(_not_a_flag), Field(ge=0)]
Count = Annotated[Whole, Field(ge=1)]
# A job holds its samples in memory.
SampleSize = Annotated[Count, Field(le=10**8)]
Distinct = Annotated[list[T], AfterValidator(_distinct)]
Several = Annotated[Distinct[T], Field(min_length=1)]
