"""Whether the commas in a text part its cells, or stand inside its numbers."""

import re

from grsaa.files.cells import name_key
from grsaa.files.text.lines import MARKED, SPACED_MARK, late

_DECIMAL = re.compile(r"-?[0-9]+(,[0-9]+)?([eE][-+]?[0-9]+)?")
_SURELY_DECIMAL = re.compile(r"-0,.*|.*,0[0-9].*|[^,]*")
_GROUPED = re.compile(r"[-+]?[0-9]{1,3}((,[0-9]{2})*(,[0-9]{3})+)?(\.[0-9]+)?")
_EITHER = re.compile(f"{_DECIMAL.pattern}|{_GROUPED.pattern}")


def is_one_column(lines: list[str], wanted: list[str], decimal: str | None) -> bool:
    """A line such as 0,25 may be two whole numbers or one fraction, and 1,234.5 one or two."""
    lines = [line.strip("\r\n ") for line in lines if line.strip()]
    first = next((i for i, line in enumerate(lines) if _EITHER.fullmatch(line)), 0)
    above = lines[first - 1] if first else ""
    body = [line for line in lines[first:] if not SPACED_MARK.match(line)]
    is_named = name_key(above.strip('"')) in map(name_key, wanted)
    if decimal != "," and "," in above and not re.fullmatch(r'"[^"]+"', above):
        return is_named
    if all(map(_GROUPED.fullmatch, body)) and _are_thousands(above, body, is_named):
        return True
    numbers = list(filter(_DECIMAL.fullmatch, body))
    if "," not in "".join(numbers) or 2 * len(numbers) <= len(body):
        return False
    if decimal:
        return decimal == ","
    return (is_named and not _are_row_names(body)) or _are_decimals(above, numbers, first + 1)


def are_decimal_between_spaces(masked: list[str], decimal: str | None) -> bool:
    """Whether lines such as "a 1,5 2,25" part at their spaces, though they could at commas."""
    widths = {len(line.split()) for line in late(masked)}
    with_comma = (cell for line in masked for cell in line.split() if "," in cell)
    if decimal == "." or widths == {1} or len(widths) > 1:
        return False
    if not all(map(_DECIMAL.fullmatch, with_comma)):
        return False
    commas = {line.count(",") for line in late(masked)}
    if decimal or len(commas) > 1 or any(re.search(r'[0-9"] +[-0-9]', line) for line in masked):
        return True
    raise ValueError(
        f"in {masked[-1][:40]!r} the comma may part cells or mark decimals. "
        "Set the delimiter (--delimiter , or --delimiter space)"
    )


def several_or_one(line: str, delimiter: str) -> ValueError:
    return ValueError(
        f"{line[:40]!r} may be several numbers, or one with its thousands set apart. If several, "
        f"set the delimiter (--delimiter {delimiter}); if one, remove the marks"
    )


def _are_thousands(above: str, body: list[str], is_named: bool) -> bool:
    if (commas := {line.count(",") for line in body}) <= {0}:
        return False
    if is_named or (above and len(commas) > 1) or any(",0" in line for line in body):
        return True
    if above and not MARKED.match(above) and not all(map(_DECIMAL.fullmatch, body)):
        raise several_or_one(body[0], ",")
    return False


def _are_row_names(body: list[str]) -> bool:
    """R's, in any order. So many decimals would hardly count up by chance."""
    starts = {line.split(",")[0] for line in body}
    return len(body) >= 5 and starts == {str(i + 1) for i in range(len(body))}


def _are_decimals(above: str, numbers: list[str], row: int) -> bool:
    with_comma = [line for line in numbers if "," in line]
    # A phrase in quotes may be a title, but a word in quotes is R's name for a column.
    is_name = re.fullmatch(r'"[^" ]+"', above)
    if is_name or any(map(_SURELY_DECIMAL.fullmatch, numbers if above else with_comma)):
        return True
    if above or with_comma != numbers:
        raise ValueError(
            f"row {row}, column 1: {with_comma[0]!r} may be one number or two. "
            "Set the decimal mark (--decimal , or --decimal .)"
        )
    return False
