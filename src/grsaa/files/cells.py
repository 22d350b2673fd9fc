"""What a cell of text holds: a number, a truth value, a gap or a word."""

import re
import unicodedata

# The minus sign that word processors write.
_MINUS = "\u2212"
_PLAIN = str.maketrans({_MINUS: "-", ",": ".", "d": "e", "D": "e"})

TRUTHS = {"true": 1.0, "false": 0.0, "t": 1.0, "f": 0.0, "yes": 1.0, "no": 0.0}

# Fortran writes D for the exponent of a double.
_NUMBER = r"[-+−]?(?:[0-9]+MARK?[0-9]*|MARK[0-9]+)(?:[eEdD][-+−]?[0-9]+)?"
_NUMBERS = {mark: re.compile(_NUMBER.replace("MARK", f"[{mark}]")) for mark in (".", ",", ".,")}
_CODE = re.compile(r"[0-9]+[dD][0-9]+")
_DRESSED_NUMBER = re.compile(r"[-+($€£¥<>'\s]*[0-9][0-9.,'’\s]*[-)%$€£¥\s]*")
_DATE = re.compile(r"[0-9]{1,2}\.[0-9]{1,2}\.[0-9]{2,4}|[0-9]{4}\.[0-9]{1,2}\.[0-9]{1,2}")
_SPREADSHEET_ERROR = re.compile(r"#(n/a|[a-z0/]+[!?])")
_MISSING = {"", "-", "?", ".", "na", "n/a", "nan", "null", "none", "inf", "-inf"}
_UNIT = re.compile(
    r"[(\[].*[)\]]|\S{0,6}[%°$€£¥/^²³]\S{0,6}|[kcdmnuµμ]?(m|g|s|l|L|mol|Pa|Hz|V|W)[23]?|[KN]|M(Pa|Hz|W)|"
    r"(?i:(sec|second|min|minute|hr|hour|day|week|month|yr|year|deg|degree|lb|dollar|unit)s?|"
    r"h|in|ft|usd|eur|gbp|percent|ppm|bpm|mmhg|kwh|kcal|bar|rad)"
)


def to_number(cell: str, decimal: str) -> float:
    """NaN if the cell is no plain number with this decimal mark."""
    return float(cell.translate(_PLAIN) if _NUMBERS[decimal].fullmatch(cell) else "nan")


def is_number(cell: str) -> bool:
    """With either decimal mark. A cell such as 12D4 is a code sooner than a number."""
    cell = cell.strip()
    return bool(_NUMBERS[".,"].fullmatch(cell)) and not _CODE.fullmatch(cell)


def is_whole(cell: str) -> bool:
    return cell.removeprefix("-").isdecimal()


def is_numeric(cell: str) -> bool:
    """Whether the cell is meant as a number, even if units or separators spoil it."""
    cell = unicodedata.normalize("NFKC", cell).strip().replace(_MINUS, "-")
    return is_number(cell) or bool(_DRESSED_NUMBER.fullmatch(cell) and not _DATE.fullmatch(cell))


def is_truth(cell: str) -> bool:
    return cell.casefold() in TRUTHS


def is_missing(cell: str) -> bool:
    cell = cell.strip().casefold()
    return cell in _MISSING or bool(_SPREADSHEET_ERROR.fullmatch(cell))


def is_text(cell: str) -> bool:
    return not is_missing(cell) and not is_numeric(cell)


def is_unit(cell: str) -> bool:
    return is_text(cell) and bool(_UNIT.fullmatch(cell))


def has_fraction(cell: str) -> bool:
    """As in "about 1.5", which is a spoilt number sooner than a name."""
    return bool(re.search(r"(^|\s)[-+]?[0-9]+[.,][0-9]", cell))


def counts_from(cells: list[str], *starts: int) -> bool:
    return any(all(cell == str(i) for i, cell in enumerate(cells, start)) for start in starts)


def name_key(name: str) -> str:
    """Names match whatever their case and spacing, their quotes and a comment's mark."""
    key = " ".join(unicodedata.normalize("NFKC", name).casefold().lstrip("#% ").split())
    return re.sub("^'(.+)'$", r"\1", key)


def is_word(cell: object) -> bool:
    """In any language, as against an id such as "b" or "r17"."""
    return isinstance(cell, str) and bool(re.fullmatch(r"\D*[^\W\d]{2}\D*", cell))
