"""How a config differs from the shipped one, whether by an override, a preset or an edit."""

import json
import re
from collections.abc import Iterable, Iterator, Sequence
from functools import cache
from pathlib import Path
from typing import Any

import yaml

from experiments import ROOT
from experiments.engine.config.compose import Folder
from experiments.engine.config.law import Law
from experiments.engine.config.overrides import overridden_key
from experiments.engine.config.settings import Settings, leaves, look_up
from experiments.engine.output import write_text

SHIPPED = ROOT / "experiments/shipped.yaml"

_ABSENT = object()


def compared(settings: Settings) -> dict[str, Any]:
    """The settings that bear on the workflow."""
    return {name: value for name, value in settings.plain.items() if name != "run"}


def ship(settings: Settings, path: Path = SHIPPED) -> None:
    header = "# The shipped config, resolved; any other is a variant. `make ship` writes this.\n"
    text = yaml.safe_dump(compared(settings), default_flow_style=None, sort_keys=False, width=98)
    write_text(path, header + text)


@cache
def shipped() -> dict[str, Any]:
    return dict(yaml.safe_load(SHIPPED.read_text("utf-8")))


def differences(settings: Settings) -> list[str]:
    """Each as `key = value`."""
    return list(_differences(compared(settings), shipped(), ""))


def in_brief(
    settings: Settings, folder: Folder, overrides: Sequence[str], keys: Sequence[str] | None = None
) -> list[str]:
    """For a caption: the preset by name, the other differences, and a changed law whole.

    With `keys`, only what is at or under those.
    """
    name, preset = folder.preset(overrides)
    given = [overridden_key(override) for override in overrides]
    by_preset = [key for key, _ in leaves(preset) if not any(_overlap(key, one) for one in given)]
    every = differences(settings) if keys is None else changed(settings, keys)
    own = [told for told in every if not any(_overlap(told.split()[0], k) for k in by_preset)]
    laws = {found[0] for told in own if (found := re.match(r"[\w.]+\.law(?=\.)", told))}
    whole = [f"{key} is {Law(**look_up(settings.plain, key)).label}" for key in sorted(laws)]
    named = [f"preset {name}"] if own != every else []
    return named + own + whole


def _overlap(key: str, other: str) -> bool:
    return f"{key}.".startswith(f"{other}.") or other.startswith(f"{key}.")


def changed(settings: Settings, keys: Iterable[str]) -> list[str]:
    """The differences at or under `keys`."""
    return [
        difference
        for key in dict.fromkeys(keys)
        for difference in _differences(
            look_up(settings.plain, key, _ABSENT), look_up(shipped(), key, _ABSENT), key
        )
    ]


def overruled_edits(folder: Folder, overrides: Sequence[str]) -> Iterator[str]:
    """A warning for each value in the files that is neither the shipped one nor in force."""
    name, preset = folder.preset(overrides)
    given = set(map(overridden_key, overrides))
    for key, value in leaves(preset):
        if key in given or not (found := folder.written(key)):
            continue
        file, tree = found
        written = look_up(tree, key, value)
        if written not in (value, look_up(shipped(), key, written)):
            yield (
                f"{key} = {_shown(written)} in {file} has no effect, "
                f"since the preset {name!r} sets it to {_shown(value)}"
            )


def _differences(ours: Any, theirs: Any, key: str) -> Iterator[str]:
    if isinstance(ours, dict) and isinstance(theirs, dict):
        for name in {**theirs, **ours}:
            values = ours.get(name, _ABSENT), theirs.get(name, _ABSENT)
            yield from _differences(*values, f"{key}.{name}".lstrip("."))
    elif ours is _ABSENT and theirs is not _ABSENT:
        yield f"{key} is absent"
    elif ours != theirs:
        is_new_group = theirs is _ABSENT and isinstance(ours, dict)
        yield f"{key} is added" if is_new_group else f"{key} = {_shown(ours)}"


def _shown(value: Any) -> str:
    return json.dumps(value, ensure_ascii=False)
