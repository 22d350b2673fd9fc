"""Which delimiter parts the cells of a text."""

import re

from grsaa.files.cells import is_number, is_numeric, is_truth
from grsaa.files.table import Format
from grsaa.files.text.commas import are_decimal_between_spaces, is_one_column, several_or_one
from grsaa.files.text.lines import (
    MARKED,
    Dialect,
    late,
    masking_quotes,
    usual_width,
    without_comments,
)

# R's write.table puts a backslash before a quotation mark in a cell.
_ESCAPED_QUOTE = re.compile(r'\\"[^\s,;|"]')
_GROUPED_BY_SPACES = re.compile(r"[-+]?(0|[1-9][0-9]{0,2}( [0-9]{3})*)([.,][0-9]+)?")
_ONE_COLUMN = ";"


def detect_dialect(lines: list[str], top: int, wanted: list[str], given: Format) -> Dialect:
    """That of the table from the line `top` on, unless Excel's line sep=; states it."""
    escape = "\\" if any(map(_ESCAPED_QUOTE.search, lines)) else None
    stated = re.fullmatch(r"(?i)sep=(.)", "".join(without_comments(lines)[:1]))
    delimiter = given.delimiter or (stated and stated[1])
    return Dialect(delimiter or _delimiter(lines[top:], wanted, given.decimal, escape), escape)


def _delimiter(lines: list[str], wanted: list[str], decimal: str | None, escape: str | None) -> str:
    if is_one_column(lines, wanted, decimal):
        return _ONE_COLUMN
    masked = masking_quotes(without_comments(lines), escape)
    split = {mark: [Dialect(mark).split(line) for line in late(masked)] for mark in "\t;|, "}
    for is_value in (is_number, is_numeric, is_truth):
        # The comma comes late, as it may be a decimal mark between any of the others.
        for mark, rows in split.items():
            if usual_width(rows) > 1 and any(is_value(cell) for row in rows for cell in row):
                if mark == "," and are_decimal_between_spaces(masked, decimal):
                    return " "
                if mark != " " or _spaces_part_cells(lines, masked):
                    return mark
    return ","


def _spaces_part_cells(lines: list[str], masked: list[str]) -> bool:
    """Spaces are also found inside cells, such as "1 234", "$ 5" and "5 kg"."""
    first = next((i for i, line in enumerate(masked) if any(map(is_number, line.split()))), 0)
    body, above = masked[first:], masked[first - 1].split() if first else []
    rows = [line.split() for line in late(body)]
    if all(map(_GROUPED_BY_SPACES.fullmatch, body)):
        if len({len(line.split()) for line in body}) > 1 or any(" 0" in line for line in body):
            return False
        if above[:1] == ['"a"'] or MARKED.match(lines[0]):
            return len(above) != 1
        raise several_or_one(body[0], "space")
    if all(is_numeric(" ".join(row)) and not all(map(is_numeric, row)) for row in rows):
        return any(re.search("[0-9]", row[0]) and re.search("[0-9]", row[-1]) for row in rows)
    return len(above) != 1 or any(
        is_numeric(cell) or is_truth(cell) for row in rows for cell in row[1:]
    )
