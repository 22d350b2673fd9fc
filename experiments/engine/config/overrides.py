"""From overrides as people type them to Hydra's grammar."""

import re

from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.errors import HydraException

from experiments.engine.config.values import ConfigError

_QUOTED = r"""'(?:\\.|[^'\\])*'|"(?:\\.|[^"\\])*\""""
# A quote opens only where a value may begin, so that the one in Bob's.csv is a letter.
_PIECE = re.compile(rf"(?<=[=\[{{,:\s])(?:{_QUOTED}|(?P<open>['\"]))|\s+|.", re.DOTALL)
_ITEM = re.compile(rf"{_QUOTED}|\$\{{.*?\}}|(?P<bare>[^\s\[\]{{}},:][^\[\]{{}},:]*)")
_GROUPS = ("preset", "problem", "solver", "schedule", "experiment")


def split_overrides(text: str) -> list[str]:
    """Split at spaces, except within quotes or brackets."""
    words, depth = [""], 0
    for match in _PIECE.finditer(text):
        if match["open"]:
            raise ConfigError(f"{words[-1].partition('=')[0]}: its quote is never closed")
        depth += (match[0] in ("[", "{")) - (match[0] in ("]", "}"))
        if match[0].isspace() and depth <= 0:
            words.append("")
        else:
            words[-1] += match[0]
    # A backslash that continues a line survives single quotes in the shell.
    overrides = [word for word in words if word not in ("", "\\")]
    for word in overrides:
        if "=" not in word and not word.startswith("~"):
            raise ConfigError(f"{word}: write KEY=VALUE, and put a value with spaces in quotes")
    return overrides


def for_hydra(override: str) -> str:
    """Quote what Hydra's grammar lacks, and let a key be set that the files leave to its default.

    The settings refuse an unknown key later.
    """
    key, equals, value = override.partition("=")
    if not equals or key in _GROUPS or not re.fullmatch(r"\+?(?!hydra\.)\w[\w.]*", key):
        return override
    if value.startswith(("[", "{")):
        value = _ITEM.sub(lambda item: _readable(item[0]) if item["bare"] else item[0], value)
    else:
        value = _readable(value)
    return f"++{key.lstrip('+')}={value}"


def overridden_key(override: str) -> str:
    return override.partition("=")[0].lstrip("+~")


def _readable(word: str) -> str:
    if re.fullmatch(r"[\w.-]*", word, re.ASCII):  # spares the slow parser
        return word
    try:
        OverridesParser.create().parse_overrides([f"key={word}"])
    except HydraException:
        return "'{}'".format(word.strip().replace("'", r"\'"))
    return word
