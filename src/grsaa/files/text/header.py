"""Which of a table's first rows names the columns, and where the data start."""

import re
from itertools import dropwhile, takewhile
from operator import not_

from grsaa.files.cells import (
    counts_from,
    has_fraction,
    is_missing,
    is_numeric,
    is_text,
    is_unit,
    is_whole,
    name_key,
)
from grsaa.files.text.head import Head, Header, column
from grsaa.files.text.lines import MARKED, Dialect, Row
from grsaa.files.text.numbered import FirstRow


def find_header(head: Head, wanted: list[str], header_row: int | None) -> Header:
    """The header in the given row; or the one that holds the `wanted` names; or the likeliest."""
    if header_row is not None:
        return _given(head, header_row)
    if not head.valued:
        return _at(head, head.filled[0], head.rows[head.filled[0]])
    if not (header := _in_words(head, wanted)):
        return FirstRow(head, head.below_titles).header()
    # Names that repeat or span columns may be half of a header, such as "sales" over years.
    names = list(dropwhile(not_, head.values(header.names)))
    if len(set(names) - {""}) < len(names) and head.below(header.first - 1):
        second = FirstRow(head, next(i for i in head.filled if i >= header.first))
        if second.has_empty_corner or second.stands_out():
            raise second.doubt(header.first)
    return header


def _in_words(head: Head, wanted: list[str]) -> Header | None:
    above = [i for i, line in enumerate(head.lines[: head.first_whole]) if line.strip()]
    named = {i: names for i in above if (names := _names(head, i))}
    # A lone cell above several columns is a title, unless it holds the wanted names.
    headers = [i for i in named if _is_names(head, named[i]) and not head.is_lone(i)]
    complete = [i for i in headers if len(named[i]) >= head.used_width]
    is_in_comment = set(complete) <= set(head.comments)
    if is_in_comment and (short := _short_header(head, above, max(complete, default=-1))):
        return short
    rows = _holding(wanted, named) or _likeliest(head, complete or headers, named)
    return _at(head, rows[-1], named[rows[-1]]) if rows else None


def _holding(wanted: list[str], named: dict[int, Row]) -> list[int]:
    keys = set(map(name_key, wanted))
    return [i for i in named if keys and keys <= set(map(name_key, named[i]))]


def _likeliest(head: Head, headers: list[int], named: dict[int, Row]) -> list[int]:
    """A row of units stands below the names, and a comment is the last resort."""

    def is_units(i: int) -> bool:
        if i == headers[0] or i - 1 not in named or not _is_names(head, named[i - 1]):
            return False
        above, own = (sum(map(is_unit, head.values(named[k]))) for k in (i - 1, i))
        return own > above and 2 * own >= len(head.valued)

    rows = [i for i in headers if not is_units(i)]
    return [i for i in rows if head.rows[i]] or rows


def _given(head: Head, header_row: int) -> Header:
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
    # Names that are numbers have passed for the first row of data.
    end = head.first_whole if head.first_whole > index else len(head.rows)
    doubtful = [i for i in head.filled if index < i < end]
    subheadings = takewhile(lambda i: _is_subheading(head, head.rows[i]), doubtful)
    last = max([index, *subheadings, *(i for i in doubtful if _names_the_index(head, i))])
    return Header(index, _without_marks(names, head.lines[index]), last + 1)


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
    unnamed = len(list(takewhile(not_, row)))
    cells = [cell for i, cell in zip(head.valued, head.values(row), strict=True) if i >= unnamed]
    cells = cells or row[unnamed:]
    return bool(cells) and all(map(is_text, cells)) and not all(map(has_fraction, cells))


def _is_subheading(head: Head, row: Row) -> bool:
    """Units, descriptions or a further level of names, as against a first row of spoilt numbers."""
    cells = head.values(row)
    units, numbers = sum(map(is_unit, cells)), set(filter(is_numeric, cells))
    if any(map(has_fraction, cells)) or numbers - ({"1"} if units > 1 else set()):
        return False
    # One word may stand for a missing value, but then the row would have its label.
    is_unlabelled = not row[0] and all(column(head.below(head.first_whole - 1), 0))
    return units > 0 or len(set(filter(is_text, cells))) > (0 if is_unlabelled else 1)


def _names_the_index(head: Head, index: int) -> bool:
    """Under several levels of column names, pandas gives those of the index a row of their own."""
    row = head.rows[index]
    if not all(is_text(cell) for cell in row if cell) or any(head.values(row)[-1:]):
        return False
    end = max(i for i, cell in enumerate(row) if cell) + 1
    upper, lower = head.rows[index - 2][end:] if index > 1 else [], head.rows[index - 1][end:]
    is_over_numbers = end == 1 and 0 in head.valued and head.rows[index - 1][:1] == [""]
    return is_over_numbers or (any(map(is_text, upper)) and not all(map(is_missing, lower)))


def _short_header(head: Head, above: list[int], after: int) -> Header | None:
    """R's write.table, and pandas between spaces, give the row names no cell in the header."""
    short = [i for i in above if i > after and 0 < len(head.rows[i]) < head.used_width]
    if not short or not head.below(index := short[-1]):
        return None
    row, labels = head.rows[index], column(head.below(index), 0)
    is_names = all(map(is_text, row)) or counts_from(row, 0)
    are_labels = all(map(is_whole, labels)) or any(map(is_text, labels))
    if is_names and are_labels and _is_over_row_names(head, index, labels):
        return Header(index, [""] * (head.used_width - len(row)) + row, index + 1)
    return None


def _is_over_row_names(head: Head, index: int, labels: Row) -> bool:
    """Whether this short row is a header rather than a title, with `labels` in the first column."""
    row, line = head.rows[index], head.lines[index]
    missing, indent = head.used_width - len(row), len(line) - len(line.lstrip(" "))
    is_spaced = head.dialect.delimiter in " \t"
    if is_spaced and indent and missing in (1, indent):
        return True
    if missing > 1 or len(set(labels)) < len(labels):
        return False
    if line.startswith('"') and head.has_quoted_row_names(index + 1):
        return True
    if len(row) == 1 and not re.fullmatch(r"[\w.]+", row[0]):
        return False
    is_words = not all(map(is_whole, labels))
    if (is_spaced and counts_from(labels, 1)) or (is_words and (is_spaced or len(row) == 1)):
        return True
    other = f"; if row {index + 1} is a title, set it to 0" if head.below_titles > index else ""
    raise ValueError(
        f"row {index + 2}, column {head.used_width}: more cells than row {index + 1} has names, "
        f"so column 1 may be row names. If so, set the header row (--header-row {index + 1}){other}"
    )
