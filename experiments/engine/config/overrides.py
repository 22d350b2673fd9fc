"""From overrides as people type them to Hydra's grammar, and from a sweep to its variants."""

import math
import re
from collections.abc import Callable
from itertools import islice, product

from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Override
from hydra.errors import HydraException

from experiments.engine.config.values import ConfigError

_QUOTED = r"""'(?:\\.|[^'\\])*'|"(?:\\.|[^"\\])*\""""
# A quote opens only where a value may begin, so that the one in Bob's.csv is a letter.
_PIECE = re.compile(rf"(?<=[=\[{{,:\s])(?:{_QUOTED}|(?P<open>['\"]))|\s+|.", re.DOTALL)
_ITEM = re.compile(rf"{_QUOTED}|\$\{{.*?\}}|(?P<bare>[^\s\[\]{{}},:][^\[\]{{}},:]*)")
# A value that begins with one of Hydra's functions. In any other, a parenthesis is a letter.
_CALL = re.compile(r"[^=]*=(?:range|choice|glob|interval|sort|shuffle|tag|int|float|str|bool)\(")
_GROUPS = ("preset", "problem", "solver", "schedule", "experiment")
_MOST_VARIANTS = 200


def split_overrides(text: str) -> list[str]:
    """Split at spaces, except within quotes or brackets."""
    words = _split(text, str.isspace)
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
    return f"++{key.lstrip('+')}={_quoted(value)}"


def overridden_key(override: str) -> str:
    return override.partition("=")[0].lstrip("+~")


def _split(text: str, is_gap: Callable[[str], bool]) -> list[str]:
    """At each gap that is not within quotes, brackets or a function's parentheses."""
    words, depth = [""], 0
    for match in _PIECE.finditer(text):
        if match["open"]:
            raise ConfigError(f"{words[-1].partition('=')[0]}: its quote is never closed")
        is_call = match[0] in ("(", ")") and _CALL.match(words[-1] + match[0])
        if is_call or match[0] in ("[", "{", "]", "}"):
            depth += 1 if match[0] in "([{" else -1
        if is_gap(match[0]) and depth <= 0:
            words.append("")
        else:
            words[-1] += match[0]
    return words


def _quoted(value: str) -> str:
    if value.startswith(("[", "{")):
        return _ITEM.sub(lambda item: _readable(item[0]) if item["bare"] else item[0], value)
    return _readable(value)


def _parsed(override: str) -> Override:
    return OverridesParser.create().parse_overrides([override])[0]


def _readable(word: str) -> str:
    if re.fullmatch(r"[\w.-]*", word, re.ASCII):  # spares the slow parser
        return word
    try:
        _parsed(f"key={word}")
    except HydraException:
        return "'{}'".format(word.strip().replace("'", r"\'"))
    return word


def swept(text: str, fixed: list[str]) -> list[list[str]]:
    """Every combination of the values. `fixed` has the overrides that all variants share."""
    overrides = split_overrides(text)
    keys = [overridden_key(override) for override in (*overrides, *fixed)]
    for key in keys[: len(overrides)]:
        if keys.count(key) > 1:
            raise ConfigError(f"{key}: it is swept, so give it only once, and not in overrides")
    choices = [_choices(override) for override in overrides]
    if not 2 <= math.prod(map(len, choices)) <= _MOST_VARIANTS:
        raise ConfigError(f"sweep: should give 2 to {_MOST_VARIANTS} variants, as KEY=A,B,C does")
    return [list(combination) for combination in product(*choices)]


def _choices(override: str) -> list[str]:
    key = overridden_key(override)
    try:
        parsed = _parsed_sweep(override)
    except HydraException as error:
        raise ConfigError(f"{key}: cannot read the sweep; {str(error).splitlines()[0]}") from None
    if not parsed.is_sweep_override():
        return [override]
    try:
        values = list(islice(parsed.sweep_string_iterator(), _MOST_VARIANTS + 1))
    except (HydraException, ArithmeticError, ValueError):
        raise ConfigError(
            f"{key}: sweep over a list of values, or over range(START, STOP, STEP) "
            "with a step other than 0"
        ) from None
    if len(set(values)) < len(values):
        raise ConfigError(f"{key}: the sweep should not repeat a value")
    return [f"{key}={value}" for value in values]


def _parsed_sweep(override: str) -> Override:
    """Each value that Hydra's grammar lacks is quoted, as it would be in an override."""
    try:
        return _parsed(override)
    except HydraException:
        if _CALL.match(override):
            raise
    first, *others = _split(override, ",".__eq__)
    key, _, value = first.partition("=")
    return _parsed(f"{key}={','.join(map(_quoted, [value, *others]))}")
