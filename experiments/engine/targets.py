"""Calling what a config names by `_target_`."""

import inspect
from collections.abc import Callable, Mapping
from importlib import import_module
from typing import Any


class TargetError(ValueError):
    """The name leads to nothing that can be called."""


def locate(name: str) -> Any:
    """MODULE.NAME, where the module may be in a package and the name in a class."""
    parts = name.split(".")
    if len(parts) < 2 or not all(part.isidentifier() for part in parts):
        raise TargetError(f"write it as MODULE.FUNCTION, got {name!r}")
    for length in range(len(parts) - 1, 0, -1):
        module = ".".join(parts[:length])
        try:
            found = import_module(module)
        except ModuleNotFoundError as error:
            # A module that exists, and itself imports one that does not, has its own mistake.
            if not f"{module}.".startswith(f"{error.name}."):
                raise
            continue
        for part in parts[length:]:
            if not hasattr(found, part):
                raise TargetError(f"{_place(found)} has no {part!r}")
            found = getattr(found, part)
        return found
    raise TargetError(f"there is no module {parts[0]!r} beside the Snakefile or installed")


def target_of(keys: Mapping[str, Any]) -> Callable[..., Any]:
    target: Callable[..., Any] = locate(keys["_target_"])
    if not callable(target):
        raise TargetError(f"{keys['_target_']} is not a function or a class")
    return target


def arguments_of(keys: Mapping[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in keys.items() if name != "_target_"}


def call(keys: Mapping[str, Any], /, *first: Any, **more: Any) -> Any:
    arguments = {name: _instantiated(value) for name, value in arguments_of(keys).items()}
    return target_of(keys)(*first, **arguments, **more)


def wanted_by(keys: Mapping[str, Any], **offered: Any) -> dict[str, Any]:
    """Those that the target has a parameter for, and that the config does not set itself."""
    try:
        parameters = inspect.signature(target_of(keys)).parameters
    except ValueError:  # a compiled function may have no signature
        return {}
    return {
        name: value for name, value in offered.items() if name in parameters and name not in keys
    }


def _instantiated(value: Any) -> Any:
    """An argument may have a `_target_` of its own. Only that needs Hydra, a slow import."""
    if isinstance(value, list):
        return [_instantiated(item) for item in value]
    if not isinstance(value, dict):
        return value
    if "_target_" not in value:
        return {name: _instantiated(item) for name, item in value.items()}
    from hydra.utils import instantiate

    return instantiate(value, _convert_="all")


def _place(holder: Any) -> str:
    return str(getattr(holder, "__file__", None) or getattr(holder, "__name__", holder))
