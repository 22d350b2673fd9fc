"""Working out, from a table's first rows, where its header, columns and numbers are."""

import re
from collections import Counter
from dataclasses import dataclass, replace
from itertools import pairwise

from grsaa.files.cells import (
    counts_from,
    is_missing,
    is_number,
    is_numeric,
    is_text,
    is_truth,
    is_whole,
    to_number,
)
from grsaa.files.choice import Choice, Kind, Request, choose
from grsaa.files.table import Format
from grsaa.files.text.dialect import detect_dialect
from grsaa.files.text.head import Head, Header, column
from grsaa.files.text.header import find_header
from grsaa.files.text.lines import Comments, Row, usual_width

_THOUSANDS = re.compile(r"[-+]?[1-9][0-9]{0,2}[.,][0-9]{3}")
# What pandas calls a saved index after reading it as a column.
_REREAD_INDEX = re.compile(r"Unnamed: 0(\.[0-9]+)*")
# Some programs put every name in single quotes.
_SINGLE_QUOTED = re.compile(r"""(?=.*[^\W\d])[#%\s]*('[^'"]*'[\s,;|]*)+""")
_MOST_TITLE_NOTES = 5


@dataclass(frozen=True)
class Layout:
    """`first_line` counts the lines above the data.

    `unproven` are the columns left out for holding nothing, or one word, in the first rows.
    """

    comments: Comments
    first_line: int
    choice: Choice
    unproven: list[int]
    notes: list[str]


def detect_layout(lines: list[str], request: Request, given: Format) -> Layout:
    """The layout shown by the first `lines` of a file."""
    head = _parsed(lines, request, given)
    header = find_header(head, request.names, given.header_row)
    if not (body := head.below(header.first - 1)):
        raise ValueError("there are no rows of numbers")
    names = header.names or [""] * usual_width(body[len(body) // 2 :])
    columns = [column(body, i) for i in range(len(names))]
    kinds = list(map(_kind, columns))
    for i in _saved_index(head, header, columns):
        kinds[i] = Kind.INDEX
    notes = _skipped(head, header)
    try:
        choice = choose(request, names, kinds)
    except ValueError as error:
        raise ValueError("; ".join([str(error), *notes[-1:]])) from None
    notes += [] if request.columns else _nameless(choice, columns[0])
    unproven = [
        i
        for i in choice.left_out
        if kinds[i] in (Kind.EMPTY, Kind.TEXT) and len(set(filter(is_text, columns[i]))) < 2
    ]
    decimal = given.decimal or _decimal(head, header.first, choice)
    choice = replace(choice, decimal=decimal, first_row=header.first + 1)
    return Layout(head.comment_rule, head.starts[header.first], choice, unproven, notes)


def _parsed(lines: list[str], request: Request, given: Format) -> Head:
    if not any(map(str.strip, lines)):
        raise ValueError("the file is empty")
    lines = [line.replace("'", '"') if _SINGLE_QUOTED.fullmatch(line) else line for line in lines]
    top = max(0, (given.header_row or 0) - 1)
    dialect = detect_dialect(lines, top, request.names, given)
    return Head(lines, Comments.of(lines[top:], dialect), top)


def _nameless(choice: Choice, first: Row) -> list[str]:
    is_counter = len(choice.names) > 1 and len(first) > 2 and counts_from(first, 0, 1)
    return [
        f"read column {i + 1}, which has no name and may be a row index; --columns can leave it out"
        for i in choice.used
        if not choice.names[i] and (any(choice.names) or (is_counter and i == 0))
    ]


def _skipped(head: Head, header: Header) -> list[str]:
    rows = [i for i in sorted(head.filled + head.comments) if i < header.first and i != header.row]
    notes = [f"skipped row {i + 1}, above the data: {head.lines[i].strip()[:60]!r}" for i in rows]
    if len(notes) > _MOST_TITLE_NOTES:
        notes[2:-2] = [f"skipped {len(notes) - 4} more rows above the data"]
    if header.row is not None and all(map(is_number, header.names or [""])):
        notes.append(f"took the numbers in row {header.row + 1} as column names")
    return notes


def _kind(cells: Row) -> Kind:
    if any(map(is_numeric, cells)):
        return Kind.NUMBERS
    if not (words := [cell for cell in cells if not is_missing(cell)]):
        return Kind.NUMBERS if any(cells) else Kind.EMPTY
    # A column of nothing but F is likelier to be a sex or a grade.
    is_truths = all(map(is_truth, words)) and (len(set(words)) > 1 or len(words[0]) > 1)
    return Kind.TRUTHS if is_truths else Kind.TEXT


def _saved_index(head: Head, header: Header, columns: list[Row]) -> list[int]:
    """The columns that pandas or R wrote to label the rows."""
    if not any(header.names):
        is_quoted = len(columns) > 1 and head.has_quoted_row_names(header.first)
        is_distinct = len(set(columns[0])) == len(columns[0])
        return [0] if is_quoted and is_distinct and all(map(is_whole, columns[0])) else []

    is_unnamed = [not name or bool(_REREAD_INDEX.fullmatch(name)) for name in header.names]
    return [
        i
        for i, cells in enumerate(columns)
        if is_unnamed[i] and any(cells) and _is_index(head, header, cells, all(is_unnamed[:i]))
    ]


def _is_index(head: Head, header: Header, cells: Row, is_in_front: bool) -> bool:
    is_counting = all(is_whole(cell) or not cell for cell in cells)
    rises = all(a < b for a, b in pairwise(to_number(cell, ".,") for cell in cells))
    if not is_in_front:
        return is_counting and rises
    # In front, other numbers are an index if they rise, as times do, or else nameless data.
    is_labels = any(map(is_text, cells)) or head.has_quoted_row_names(header.first)
    return is_counting or rises or is_labels


def _decimal(head: Head, first: int, choice: Choice) -> str:
    rows = [i for i in head.filled if i >= first]
    body = head.below(first - 1)
    doubtful: list[tuple[int, int, str]] = []
    clear: Counter[str] = Counter()
    for i in choice.numeric:
        for row, cell in zip(rows, column(body, i), strict=True):
            if _THOUSANDS.fullmatch(cell):
                doubtful.append((row, i, cell))
            elif ("," in cell or "." in cell) and is_number(cell):
                clear["," if "," in cell else "."] += 1
    if clear:
        return clear.most_common(1)[0][0]
    # With one column there is no delimiter to show the writer's custom.
    delimiter = head.dialect.delimiter if head.width > 1 else None
    customary = "," if delimiter == ";" else "."
    # No program writes both 13.000 and 950 in a column of decimals.
    has_whole = {
        i: delimiter != "," and any(map(is_whole, column(body, i))) for i in choice.numeric
    }
    for row, i, cell in sorted(doubtful):
        if (mark := cell[-4]) != customary or (cell.endswith("0") and has_whole[i]):
            raise ValueError(
                f"row {row + 1}, {choice.title(i)}: in {cell!r} the {mark!r} may mark decimals or "
                f"thousands. If decimals, set the decimal mark (--decimal {mark}); "
                "if thousands, remove it"
            )
    return customary
