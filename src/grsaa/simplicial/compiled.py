"""How the innermost steps of a pivot are compiled."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

from numba import njit

Function = TypeVar("Function", bound=Callable[..., object])


def in_place(function: Function) -> Function:
    """For code that allocates nothing, where counting references would cost more than the work."""
    options: dict[str, Any] = {"cache": True, "error_model": "numpy", "_nrt": False}
    return cast(Function, njit(**options)(function))
