"""Working out, from a table's first rows, where its header, columns and numbers are."""

import csv
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from grsaa.files.cells import find_columns, has_fraction, is_number, is_numeric, is_text, name_key
from grsaa.files.table import Format

Row = list[str]

_THOUSANDS = re.compile(r"[-+]?[1-9][0-9]{0,2}[.,][0-9]{3}")
_DECIMAL_COMMA = re.compile(r"-?[0-9]+(,[0-9]+)?([eE][-+]?[0-9]+)?")
_SURELY_DECIMAL_COMMA = re.compile(r"-0,.*|.*,0[0-9].*|[^,]*")


@dataclass(frozen=True)
class Layout:
    """`first_row` counts the rows above the data, and `first_line` the lines that they take."""

    delimiter: str
    decimal: str
    first_row: int
    first_line: int
    names: list[str]
    used: list[int]
    notes: list[str]

    def label(self, column: int) -> str:
        return _label(self.names, column)


def detect_layout(lines: list[str], columns: Sequence[str] | None, given: Format) -> Layout:
    """The layout shown by the first `lines` of a file."""
    delimiter = given.delimiter or _delimiter(lines, columns, given.decimal)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    numbered = [([cell.strip() for cell in row], reader.line_num) for row in reader]
    rows = [row for row, _ in numbered]
    if not any(map(any, rows)):
        raise ValueError("the file is empty")
    header, first = _header(rows, columns, given.header_row)
    body = [row for row in rows[first:] if any(row)]
    if not body:
        raise ValueError("there are no rows of numbers")
    names = [name.lstrip("# ") for name in rows[header]] if header is not None else []
    names = names or [""] * _usual_width(body)
    body = [row + [""] * (len(names) - len(row)) for row in body]
    titles = [i + 1 for i, row in enumerate(rows[:first]) if any(row) and i != header]
    notes = [
        f"skipped row {i}, above the data: {delimiter.join(rows[i - 1])[:60]!r}" for i in titles
    ]
    used = find_columns(columns, names) if columns else _numeric_columns(body, names, notes)
    decimal = given.decimal or _decimal(rows, first, names, used, delimiter)
    first_line = numbered[first - 1][1] if first else 0
    return Layout(delimiter, decimal, first, first_line, names, used, notes)


def _label(names: list[str], column: int) -> str:
    return f"column {column + 1}" + (f" ({names[column]!r})" if names[column] else "")


def _usual_width(rows: list[Row]) -> int:
    return Counter(map(len, rows[len(rows) // 2 :])).most_common(1)[0][0]


def _delimiter(lines: list[str], columns: Sequence[str] | None, decimal: str | None) -> str:
    filled = [line.strip("\r\n ") for line in lines if line.strip()]
    if filled and re.fullmatch(r"sep=.", filled[0], re.IGNORECASE):
        return filled[0][-1]
    if not filled or _is_one_column_with_commas(filled, columns, decimal):
        return ";"
    # The comma comes last, as it may be a decimal mark between any of the others.
    for delimiter in "\t;|,":
        rows = list(csv.reader(filled, delimiter=delimiter, skipinitialspace=True))
        if _usual_width(rows) > 1 and any(is_number(c) for r in rows[len(rows) // 2 :] for c in r):
            return delimiter
    last = filled[-1].split()
    # "1 234" is more likely one number than two.
    spaced = len(last) > 1 and all(map(is_number, last)) and not last[0].lstrip("-").isdecimal()
    return " " if spaced else ","


def _is_one_column_with_commas(
    lines: list[str], columns: Sequence[str] | None, decimal: str | None
) -> bool:
    """A line such as 0,25 may be two whole numbers or one fraction."""
    first = next((i for i, line in enumerate(lines) if _DECIMAL_COMMA.fullmatch(line)), 0)
    body, above = lines[first:], lines[first - 1] if first else ""
    matching = [line for line in body if _DECIMAL_COMMA.fullmatch(line)]
    with_comma = [line for line in matching if "," in line]
    if decimal == "." or "," in above or not with_comma or 2 * len(matching) <= len(body):
        return False
    if decimal == "," or (columns and name_key(columns[0]) == name_key(above)):
        return True
    if any(_SURELY_DECIMAL_COMMA.fullmatch(line) for line in (matching if above else with_comma)):
        return True
    if above:
        raise ValueError(
            f"row {first + 1}, column 1: {with_comma[0]!r} may be one number or two. "
            "Set the decimal mark (--decimal , or --decimal .)"
        )
    return False


def _header(
    rows: list[Row], columns: Sequence[str] | None, header_row: int | None
) -> tuple[int | None, int]:
    """The index of the header, if any, and of the first row after it."""
    if header_row is not None:
        if header_row > len(rows):
            raise ValueError(f"there is no row {header_row} among the first {len(rows)} rows")
        return (header_row - 1 if header_row else None), header_row
    filled = [row for row in rows if any(row)]
    late = filled[len(filled) // 2 :]
    # A stray extra cell does not make a column.
    width = sorted(map(len, filled))[len(filled) // 2]
    numeric = {i for row in late for i, cell in enumerate(row[:width]) if is_numeric(cell)}

    def cells(row: Row) -> Row:
        return [row[i] if i < len(row) else "" for i in sorted(numeric)]

    def is_data(row: Row) -> bool:
        return any(map(is_numeric, cells(row))) and not any(map(is_text, cells(row)))

    def is_names(row: Row) -> bool:
        # A saved index has no name.
        named = cells(row)[1:] if row[:1] == [""] and 0 in numeric else cells(row)
        return all(map(is_text, named)) and not all(map(has_fraction, named))

    if not numeric:
        return rows.index(filled[0]), rows.index(filled[0]) + 1
    whole = next(
        (i for i, row in enumerate(rows) if is_data(row) and all(cells(row))), len(rows) // 2 + 1
    )
    wanted = {name_key(name) for name in columns or () if not name.strip().isdecimal()}
    headers = [i for i in range(min(whole, len(rows))) if is_names(rows[i])]
    matching = [i for i, row in enumerate(rows[:whole]) if wanted <= set(map(name_key, row))]
    if (wanted and matching) or headers:
        header = (matching if wanted and matching else headers)[-1]
        return header, header + 1
    # With no header, a title is a lone cell of text.
    first = next(
        i
        for i, row in enumerate(rows)
        if any(row) and (any(row[1:]) or not is_text(row[0]) or i >= whole)
    )
    _reject_numbered_header(filled[filled.index(rows[first]) :], first)
    return None, first


def _reject_numbered_header(rows: list[Row], index: int) -> None:
    first = [cell for cell in rows[0] if cell]
    if len(first) < 2 or len(rows) < 2 or not all(map(str.isdecimal, first)):
        return
    counts_up = all(int(cell) == int(first[0]) + i for i, cell in enumerate(first))
    if counts_up and not any(all(map(str.isdecimal, row)) for row in rows[1:]):
        raise ValueError(
            f"row {index + 1} ({', '.join(first[:4])}) may be column names or numbers. "
            f"Set the header row (--header-row {index + 1}, or 0 for none)"
        )


def _numeric_columns(body: list[Row], names: list[str], notes: list[str]) -> list[int]:
    used = []
    for i in range(len(names)):
        cells = [row[i] for row in body]
        counting = ([str(start + k) for k in range(len(cells))] for start in (0, 1))
        if i == 0 and not names[0] and any(names) and cells in counting:
            notes.append("left out column 1, which only numbers the rows")
        elif any(map(is_numeric, cells)) or (any(cells) and not any(map(is_text, cells))):
            used.append(i)
        elif any(cells) or names[i]:
            notes.append(f"left out {_label(names, i)}, which holds no numbers")
    if not used:
        raise ValueError(f"no column holds numbers; the first row of data is {body[0][:5]}")
    return used


def _decimal(rows: list[Row], first: int, names: list[str], used: list[int], delimiter: str) -> str:
    marked = [
        (r, i, row[i], "," if "," in row[i] else ".")
        for r, row in enumerate(rows[first:], first + 1)
        for i in used
        if i < len(row) and is_number(row[i]) and re.search("[.,]", row[i])
    ]
    clear = Counter(mark for _, _, cell, mark in marked if not _THOUSANDS.fullmatch(cell))
    if clear:
        return clear.most_common(1)[0][0]
    customary = "," if delimiter == ";" else "."
    for r, i, cell, mark in marked:
        if mark != customary:
            raise ValueError(
                f"row {r}, {_label(names, i)}: in {cell!r} the {mark!r} may mark decimals or "
                f"thousands. If decimals, set the decimal mark (--decimal {mark}); "
                "if thousands, remove it"
            )
    return customary
