"""What Snakemake's --config and --configfile give, as the text that was typed."""

import os
import re
from collections.abc import Mapping, Sequence
from typing import Any

from experiments.engine.config.values import ConfigError

_ENCODED = "hex:"
_SEVERAL_WORDS = ("overrides", "sweep")
# Each flag, and how it may be written. Of a repeated one, Snakemake keeps only the last.
_FLAGS = {"--config": r"--config(=|$)|-[nfFkp]*C", "--configfile": r"--configfiles?(=|$)"}


def as_typed(config: Mapping[str, Any], arguments: Sequence[str]) -> dict[str, str]:
    """Snakemake reads each value of --config as YAML, which cuts at # and turns 1.10 into 1.1."""
    typed: dict[str, str] = {}
    for key, _, value in (argument.partition("=") for argument in arguments):
        if key in typed:
            advice = f', as {key}="A=… B=…"' if key in _SEVERAL_WORDS else ""
            raise ConfigError(f"{key}: --config has it twice. Give it once{advice}")
        if value.startswith(_ENCODED) and re.fullmatch("([0-9a-f]{2})*", value[len(_ENCODED) :]):
            value = os.fsdecode(bytes.fromhex(value.removeprefix(_ENCODED)))
        elif len(value) > 1 and value[0] == value[-1] and value[0] in "'\"":
            value = value[1:-1]
        typed[key] = value
    return {key: _text(key, value) for key, value in {**config, **typed}.items()}


def encoded(options: Mapping[str, str]) -> list[str]:
    return [f"{key}={_ENCODED}{os.fsencode(value).hex()}" for key, value in options.items()]


def refuse_repeated_flags(command: Sequence[str]) -> None:
    for flag, written in _FLAGS.items():
        if sum(bool(re.match(written, word)) for word in command) > 1:
            raise ConfigError(
                f"{flag}: it is given twice, and Snakemake would drop the first. "
                f"Put all its values after one {flag}"
            )


def _text(key: str, value: object) -> str:
    """A config file may give the overrides or the sweep as a list."""
    words = value if isinstance(value, list) and key in _SEVERAL_WORDS else [value]
    if any(isinstance(word, dict | list) for word in words):
        kind = "KEY=VALUE, or a list of those" if key in _SEVERAL_WORDS else "one value"
        raise ConfigError(f"{key}: should be {kind}, got {value}")
    return " ".join("" if word is None else str(word) for word in words)
