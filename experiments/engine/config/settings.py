"""Checked settings. Each part of the workflow declares the keys that it reads."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Generic, TypeVar, cast

from pydantic import ConfigDict, TypeAdapter, ValidationError

from experiments.engine.config.values import ConfigError, suggestion

T = TypeVar("T")

_REQUIRED: Any = object()
_UNKNOWN = "unknown key"
_LONGEST_ECHO = 120
_PLAIN: TypeAdapter[Any] = TypeAdapter(Any, config=ConfigDict(ser_json_inf_nan="constants"))


@dataclass(frozen=True, eq=False)
class Key(Generic[T]):
    """A dotted place in the config, and the type of what it holds.

    A key that an older config may lack has a `default`, written as in a config file. With the
    default None, the key is simply absent.
    """

    path: str
    kind: type[T] | Any
    default: Any = _REQUIRED

    @property
    def name(self) -> str:
        return self.path.rpartition(".")[2]

    def parse(self, value: object) -> T:
        adapter: TypeAdapter[Any] = TypeAdapter(self.kind)
        try:
            return cast(T, adapter.validate_python(value))
        except ValidationError as error:
            raise ConfigError(_in_brief(list(_mistakes(self.path, error, adapter)))) from None


class Settings:
    """A composed config, checked against `keys`. `settings[key]` is that key's value."""

    def __init__(self, config: Mapping[str, Any], keys: Iterable[Key[Any]]) -> None:
        known = {key.path: key for key in keys}
        mistakes = list(_strays(config, known))
        self._values: dict[str, Any] = {}
        for path, key in known.items():
            value = look_up(config, path, key.default)
            if value is _REQUIRED:
                mistakes.append(f"{path}: missing")
            elif value is not None or key.default is not None:
                try:
                    self._values[path] = key.parse(value)
                except ConfigError as error:
                    mistakes += str(error).splitlines()
        if mistakes:
            raise ConfigError(_in_brief(mistakes))

    def __contains__(self, key: Key[Any]) -> bool:
        return key.path in self._values

    def __getitem__(self, key: Key[T]) -> T:
        return cast(T, self._values[key.path])

    @cached_property
    def plain(self) -> dict[str, Any]:
        """Every setting, defaults included, as nested lists and dicts."""
        tree: dict[str, Any] = {}
        for path, value in self._values.items():
            *groups, name = path.split(".")
            branch = tree
            for group in groups:
                branch = branch.setdefault(group, {})
            branch[name] = plain(value)
        return tree


def plain(value: object) -> Any:
    """As JSON would hold it."""
    return _PLAIN.validate_json(_PLAIN.dump_json(value, by_alias=True))


def leaves(tree: Mapping[str, Any], above: str = "") -> Iterator[tuple[str, Any]]:
    """Each dotted key, with its value. A list is one value."""
    for name, value in tree.items():
        if isinstance(value, dict):
            yield from leaves(value, f"{above}{name}.")
        else:
            yield f"{above}{name}", value


def look_up(tree: Any, path: str, default: Any = None) -> Any:
    """A number in the path indexes a list."""
    for name in path.split("."):
        if isinstance(tree, list) and name.isdigit() and int(name) < len(tree):
            tree = tree[int(name)]
        elif isinstance(tree, Mapping) and name in tree:
            tree = tree[name]
        else:
            return default
    return tree


def _strays(tree: Mapping[str, Any], known: Mapping[str, object], above: str = "") -> Iterator[str]:
    for name, value in tree.items():
        if (path := f"{above}{name}") in known:
            continue
        if not any(key.startswith(f"{path}.") for key in known):
            beside = [k.removeprefix(above).partition(".")[0] for k in known if k.startswith(above)]
            yield f"{path}: {_UNKNOWN}{suggestion(name, beside)}"
        elif isinstance(value, Mapping):
            yield from _strays(value, known, f"{path}.")


def _mistakes(path: str, error: ValidationError, adapter: TypeAdapter[Any]) -> Iterator[str]:
    for mistake in error.errors():
        # Pydantic also names the branch of a union, which is no key.
        places = [place for place in mistake["loc"] if not str(place).startswith("<")]
        key = path + "".join(f"[{p}]" if isinstance(p, int) else f".{p}" for p in places)
        if mistake["type"] == "extra_forbidden":
            yield f"{key}: {_UNKNOWN}{suggestion(places[-1], _names_in(adapter))}"
        elif mistake["type"] == "missing":
            yield f"{key}: missing"
        else:
            said = mistake["msg"].removeprefix("Value error, ").removeprefix("Input ")
            given = repr(mistake["input"])
            echo = f", got {given}" if len(given) < _LONGEST_ECHO else ""
            yield f"{key}: {said}{echo}"


def _names_in(adapter: TypeAdapter[Any]) -> list[str]:
    """The keys of a type, and of the types within it."""
    schema = adapter.json_schema()
    parts = (schema, *schema.get("$defs", {}).values())
    return [name for part in parts for name in part.get("properties", ())]


def _in_brief(mistakes: list[str]) -> str:
    """A misspelt key is both unknown and missing; the unknown one is the news."""
    return "\n".join(sorted(mistakes, key=lambda mistake: f": {_UNKNOWN}" not in mistake)[:2])
