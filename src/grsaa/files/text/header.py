"""Which of a table's first rows names the columns, and where the data start."""

import re
from itertools import dropwhile

from grsaa.files.cells import (
    counts_from,
    has_fraction,
    is_numeric,
    is_text,
    is_unit,
    is_whole,
    name_key,
)
from grsaa.files.text.dialect import MARKED, Dialect, Row
from grsaa.files.text.head import Head, Header, column
from grsaa.files.text.numbered import numbered_header


def find_header(head: Head, wanted: list[str], header_row: int | None) -> Header:
    """The header that holds the `wanted` names, or else the likeliest."""
    if header_row is not None:
        return _given(head, header_row)
    if not head.valued:
        return _at(head, head.filled[0], head.rows[head.filled[0]])
    above = [i for i in range(min(head.first_whole, len(head.rows))) if head.lines[i].strip()]
    named = {i: names for i in above if (names := _names(head, i))}
    keys = set(map(name_key, wanted))
    matching = [i for i in named if keys and keys <= set(map(name_key, named[i]))]
    # A lone cell above several columns is a title, unless it holds the wanted names.
    lone = [i for i in named if len(head.rows[i]) == 1 < head.used_width]
    headers = [i for i in named if i not in lone and _is_names(head, named[i])]
    complete = [i for i in headers if len(named[i]) >= head.used_width]
    if not any(head.rows[i] for i in complete):
        later = [i for i in above if i > max(complete, default=-1)]
        if short := _short_header(head, later):
            return short
    if matching:
        return _at(head, matching[-1], named[matching[-1]])
    if headers:
        # A row of units stands below the names, and a comment is the last resort.
        first, *later = complete or headers
        headers = [first, *(i for i in later if not _is_units(head, named, i))]
        best = ([i for i in headers if head.rows[i]] or headers)[-1]
        return _at(head, best, named[best])
    return numbered_header(head)


def _given(head: Head, header_row: int) -> Header:
    if header_row > len(head.rows):
        raise ValueError(f"there is no row {header_row} among the first {len(head.rows)} rows")
    if not header_row:
        # With one column, a title cannot be told from a spoilt number.
        return Header(None, [], head.below_titles if head.used_width > 1 else head.filled[0])
    index = header_row - 1
    row, names = head.rows[index], _names(head, index)
    if row and len(row) == head.used_width - 1 and len(names) < head.used_width:
        return Header(index, ["", *row], header_row)
    return _at(head, index, names)


def _at(head: Head, index: int, names: Row) -> Header:
    """The header in this row; units and the like below it are no data."""
    first = index + 1
    for i in head.filled:
        if i > index:
            if i >= head.first_whole or not _is_subheading(head, head.rows[i], names):
                break
            first = i + 1
    return Header(index, _without_marks(names, head.lines[index]), first)


def _without_marks(names: Row, line: str) -> Row:
    """A % that belongs to a name, as in "% fat", is told by quotes, a second one or a clash."""
    plain = [name.lstrip("# ") for name in names]
    clashes = (name.startswith("%") or name_key(name) == name_key(plain[0]) for name in plain[1:])
    if plain and MARKED.match(line) and not any(clashes):
        plain[0] = plain[0].lstrip("% ") or plain[0]
    return plain


def _names(head: Head, index: int) -> Row:
    """The row as names; none if they cannot be matched to the columns."""
    row, line = head.rows[index], head.lines[index]
    is_spaced = head.dialect.delimiter == " "
    if index in head.comments:
        line = MARKED.sub("", line, 1).strip()
        if not is_spaced and len(own := head.dialect.split(line)) >= head.used_width:
            return own
    elif is_spaced:
        if len(row) == head.width and not row[0].endswith(","):
            return row
    elif len(row) > 1 or head.used_width == 1 or line.startswith('"'):
        return row
    # A header that was typed by hand need not be parted as the rows are.
    for text in (line.strip(), re.sub(r"^\w+: ", "", line.strip())):
        ways = [Dialect(mark).split(text) for mark in ",;\t "]
        for cells in (*ways, re.split(r" {2,}", text)):
            if len(cells) == head.used_width:
                return cells
    return []


def _is_names(head: Head, row: Row) -> bool:
    # A saved index has no name.
    unnamed = len(row) - len(list(dropwhile(lambda cell: not cell, row)))
    cells = [cell for i, cell in zip(head.valued, head.values(row), strict=True) if i >= unnamed]
    cells = cells or row[unnamed:]
    return bool(cells) and all(map(is_text, cells)) and not all(map(has_fraction, cells))


def _is_units(head: Head, named: dict[int, Row], index: int) -> bool:
    """Whether the row looks more like units than does the row of names above it."""

    def units(i: int) -> int:
        return sum(map(is_unit, head.values(named[i])))

    above = index - 1
    return (
        above in named
        and _is_names(head, named[above])
        and 2 * units(index) >= len(head.valued)
        and units(index) > units(above)
    )


def _is_subheading(head: Head, row: Row, names: Row) -> bool:
    """Units, descriptions or the name of an index, as against a first row of spoilt numbers."""
    if names[:1] == [""] and is_text(row[0]) and len(row) > 1 and not any(row[1:]):
        return 0 in head.valued
    cells = head.values(row)
    units, numbers = sum(map(is_unit, cells)), set(filter(is_numeric, cells))
    if any(map(has_fraction, cells)) or numbers - ({"1"} if units > 1 else set()):
        return False
    return units > 0 or len(set(filter(is_text, cells))) > 1


def _short_header(head: Head, above: list[int]) -> Header | None:
    """R's write.table, and pandas between spaces, give the row names no cell in the header."""
    index = next((i for i in above[::-1] if 0 < len(head.rows[i]) < head.used_width), None)
    if index is None or not (body := head.below(index)):
        return None
    row, line, labels = head.rows[index], head.lines[index], column(body, 0)
    missing = head.used_width - len(row)
    is_numbers = all(map(is_whole, labels))
    if not (all(map(is_text, row)) or counts_from(row, 0)):
        return None
    if not (is_numbers or any(map(is_text, labels))):
        return None
    header = Header(index, [""] * missing + row, index + 1)
    is_spaced = head.dialect.delimiter in " \t"
    indent = len(line) - len(line.lstrip(" "))
    if is_spaced and indent and (missing in (1, indent)):
        return header
    if missing > 1 or len(set(labels)) < len(labels):
        return None
    if line.startswith('"') and head.has_quoted_row_names(index + 1):
        return header
    if len(row) == 1 and not re.fullmatch(r"[\w.]+", row[0]):
        return None
    if (is_spaced and counts_from(labels, 1)) or (not is_numbers and (is_spaced or len(row) == 1)):
        return header
    other = f"; if row {index + 1} is a title, set it to 0" if head.below_titles > index else ""
    raise ValueError(
        f"row {index + 2}, column {head.used_width}: more cells than row {index + 1} has names, "
        f"so column 1 may be row names. If so, set the header row (--header-row {index + 1}){other}"
    )
