"""What counts as a number in a cell, and which column a name means."""

import re
import unicodedata
from collections.abc import Sequence

# The minus sign that word processors write.
MINUS = "\u2212"

_NUMBER = r"[-+]?(?:[0-9]+MARK?[0-9]*|MARK[0-9]+)(?:[eE][-+]?[0-9]+)?"
_ANY_NUMBER = re.compile(_NUMBER.replace("MARK", "[.,]"))
_DRESSED_NUMBER = re.compile(r"[-+($€£¥<>'\s]*[0-9][0-9.,'’\s]*[-)%$€£¥\s]*")
_DATE = re.compile(r"[0-9]{1,2}\.[0-9]{1,2}\.[0-9]{2,4}|[0-9]{4}\.[0-9]{1,2}\.[0-9]{1,2}")
_SPREADSHEET_ERROR = re.compile(r"#(n/a|[a-z0/]+[!?])")
_MISSING = {"", "-", "?", ".", "na", "n/a", "nan", "null", "none", "inf", "-inf"}


def number_pattern(decimal: str) -> str:
    return _NUMBER.replace("MARK", re.escape(decimal))


def is_number(cell: str) -> bool:
    """With either decimal mark."""
    return bool(_ANY_NUMBER.fullmatch(cell.strip().replace(MINUS, "-")))


def is_numeric(cell: str) -> bool:
    """Whether the cell is meant as a number, even if units or separators spoil it."""
    cell = unicodedata.normalize("NFKC", cell).strip().replace(MINUS, "-")
    return is_number(cell) or bool(_DRESSED_NUMBER.fullmatch(cell) and not _DATE.fullmatch(cell))


def is_text(cell: str) -> bool:
    cell = cell.strip().casefold()
    return cell not in _MISSING and not _SPREADSHEET_ERROR.fullmatch(cell) and not is_numeric(cell)


def has_fraction(cell: str) -> bool:
    """As in "about 1.5", which is a spoilt number sooner than a name."""
    return bool(re.search(r"(^|\s)[-+]?[0-9]+[.,][0-9]", cell))


def name_key(name: str) -> str:
    """Names match whatever their case and spacing."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


def find_columns(wanted: Sequence[str], names: Sequence[str]) -> list[int]:
    """The position of each wanted column, given by name or by number from 1."""
    positions = []
    for name in wanted:
        matches = [i for i, other in enumerate(names) if other.strip() == name.strip()] or [
            i for i, other in enumerate(names) if name_key(other) == name_key(name)
        ]
        if not matches and name.strip().isdecimal() and 1 <= int(name) <= len(names):
            matches = [int(name) - 1]
        if len(matches) > 1:
            numbers = " and ".join(str(i + 1) for i in matches)
            raise ValueError(f"columns {numbers} are both named {name!r}; choose one by number")
        if not matches:
            known = ", ".join(map(repr, names)) if any(names) else f"numbered 1 to {len(names)}"
            raise ValueError(f"there is no column {name!r}; the columns are {known}")
        positions += matches
    return positions
