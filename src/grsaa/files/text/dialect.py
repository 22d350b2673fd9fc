"""How a text's lines split into cells, and which lines are comments."""

import csv
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from grsaa.files.cells import is_missing, is_number, is_numeric, is_truth, name_key
from grsaa.files.choice import Request
from grsaa.files.table import Format

Row = list[str]

MARKED = re.compile(r" *[#%]+")
_SPACED_MARK = re.compile(r" *[#%]+ |[#%]\s*$")
_MARKED_PROSE = re.compile(r" *[#%](\w+ [a-z]{2}|[A-Z]?[a-z]+( |$))")
_QUOTED = {
    None: re.compile(r'(?<![^\s,;|])"((?:[^"]|"")*+)"'),
    "\\": re.compile(r'(?<![^\s,;|])"((?:[^"\\]|\\.)*+)"'),
}
# R's write.table puts a backslash before a quotation mark in a cell.
_ESCAPED_QUOTE = re.compile(r'\\"[^\s,;|"]')
_DECIMAL_COMMA = re.compile(r"-?[0-9]+(,[0-9]+)?([eE][-+]?[0-9]+)?")
_SURELY_DECIMAL_COMMA = re.compile(r"-0,.*|.*,0[0-9].*|[^,]*")
_GROUPED_BY_SPACES = re.compile(r"[-+]?(0|[1-9][0-9]{0,2}( [0-9]{3})*)([.,][0-9]+)?")
_GROUPED_BY_COMMAS = re.compile(r"[-+]?[0-9]{1,3}((,[0-9]{2})*(,[0-9]{3})+)?(\.[0-9]+)?")
_ONE_COLUMN = ";"


@dataclass(frozen=True)
class Dialect:
    """A `delimiter` of " " stands for any run of spaces and tabs."""

    delimiter: str
    escape: str | None = None

    def rows(self, lines: Iterable[str]) -> Iterator[tuple[Row, int]]:
        """Each row's cells, and the number of lines up to its end."""
        if self.delimiter == " ":
            lines = (line.replace("\t", " ").strip(" \n") + "\n" for line in lines)
        reader = csv.reader(
            lines, delimiter=self.delimiter, escapechar=self.escape, skipinitialspace=True
        )
        return (([cell.strip() for cell in row], reader.line_num) for row in reader)

    def split(self, line: str) -> Row:
        return next(self.rows([line]))[0]


@dataclass(frozen=True)
class Comments:
    """Tells a comment from a row that starts with # or %, as "#N/A" and the label "#12" do."""

    dialect: Dialect
    width: int
    starts_with_number: bool

    @classmethod
    def of(cls, lines: list[str], dialect: Dialect) -> "Comments":
        masked = _masked(_without_comments(lines), dialect.escape)
        rows = [dialect.split(line) for line in _late(masked)]
        numbers = sum(is_numeric(row[0]) for row in rows if row)
        return cls(dialect, usual_width(rows), 2 * numbers > len(rows))

    def match(self, line: str) -> bool:
        if not MARKED.match(line):
            return False
        cells, is_spaced = self.dialect.split(line), bool(_SPACED_MARK.match(line))
        fits = len(cells) == self.width
        if self.starts_with_number and (is_spaced or _MARKED_PROSE.match(line)):
            return True
        # The last line of a quoted cell has a lone quotation mark.
        if is_missing(cells[0]) or line.count('"') % 2:
            return False
        if any(map(is_number, cells[1:])) and (fits or self.dialect.delimiter != " "):
            return False
        return is_spaced or not fits


def usual_width(rows: list[Row]) -> int:
    return Counter(map(len, rows)).most_common(1)[0][0]


def detect_dialect(lines: list[str], request: Request, given: Format) -> Dialect:
    escape = "\\" if any(map(_ESCAPED_QUOTE.search, lines)) else None
    return Dialect(given.delimiter or _delimiter(lines, request, given.decimal, escape), escape)


def _without_comments(lines: list[str]) -> list[str]:
    """The filled lines that have no comment's mark, unless all that hold digits have one."""
    filled = [line.strip("\r\n ") for line in lines if line.strip()]
    plain = [line for line in filled if not MARKED.match(line)]
    return plain if any(re.search(r"(?<!\w)[0-9]", line) for line in plain) else filled


def _late(lines: list[str]) -> list[str]:
    """Lines that are past any titles and header."""
    return lines[len(lines) // 2 :]


def _delimiter(lines: list[str], request: Request, decimal: str | None, escape: str | None) -> str:
    filled = _without_comments(lines)
    if filled and re.fullmatch(r"sep=.", filled[0], re.IGNORECASE):
        return filled[0][-1]
    if not filled or _is_one_column_with_commas(lines, request, decimal):
        return _ONE_COLUMN
    masked = _masked(filled, escape)
    split = {mark: [Dialect(mark).split(line) for line in _late(masked)] for mark in "\t;|, "}
    for is_value in (is_number, is_numeric, is_truth):
        # The comma comes late, as it may be a decimal mark between any of the others.
        for mark, rows in split.items():
            if usual_width(rows) > 1 and any(is_value(cell) for row in rows for cell in row):
                if mark == "," and decimal != "." and _has_spaced_decimal_commas(masked, decimal):
                    return " "
                if mark != " " or _spaces_part_cells(lines, masked):
                    return mark
    return ","


def _masked(lines: list[str], escape: str | None) -> list[str]:
    """Each quoted cell as "0" or "a", since what is in quotes parts neither cells nor rows."""
    text = _QUOTED[escape].sub(
        lambda cell: '"0"' if is_number(cell[1]) else '"a"', "\n".join(lines)
    )
    return text.split("\n")


def _several_or_one(line: str, delimiter: str) -> ValueError:
    return ValueError(
        f"{line[:40]!r} may be several numbers, or one with its thousands set apart. If several, "
        f"set the delimiter (--delimiter {delimiter}); if one, remove the marks"
    )


def _spaces_part_cells(lines: list[str], masked: list[str]) -> bool:
    """Spaces are also found inside cells, such as "1 234", "$ 5" and "5 kg"."""
    first = next((i for i, line in enumerate(masked) if any(map(is_number, line.split()))), 0)
    body, above = masked[first:], masked[first - 1].split() if first else []
    rows = [line.split() for line in _late(body)]
    if all(map(_GROUPED_BY_SPACES.fullmatch, body)):
        if len({len(line.split()) for line in body}) > 1 or any(" 0" in line for line in body):
            return False
        if above[:1] == ['"a"'] or MARKED.match(lines[0]):
            return len(above) != 1
        raise _several_or_one(body[0], "space")
    if all(is_numeric(" ".join(row)) and not all(map(is_numeric, row)) for row in rows):
        return any(re.search("[0-9]", row[0]) and re.search("[0-9]", row[-1]) for row in rows)
    return len(above) != 1 or any(
        is_numeric(cell) or is_truth(cell) for row in rows for cell in row[1:]
    )


def _has_spaced_decimal_commas(masked: list[str], decimal: str | None) -> bool:
    """Whether lines such as "a 1,5 2,25" part at their spaces, though they could at commas."""
    rows = [line.split() for line in masked]
    widths = {len(line.split()) for line in _late(masked)}
    if widths == {1} or len(widths) > 1:
        return False
    with_comma = (cell for row in rows for cell in row if "," in cell)
    if not all(map(_DECIMAL_COMMA.fullmatch, with_comma)):
        return False
    commas = {line.count(",") for line in _late(masked)}
    if decimal or len(commas) > 1 or any(re.search(r'[0-9"] +[-0-9]', line) for line in masked):
        return True
    raise ValueError(
        f"in {masked[-1][:40]!r} the comma may part cells or mark decimals. "
        "Set the delimiter (--delimiter , or --delimiter space)"
    )


def _is_one_column_with_commas(lines: list[str], request: Request, decimal: str | None) -> bool:
    """A line such as 0,25 may be two whole numbers or one fraction, and 1,234.5 one or two."""
    lines = [line.strip("\r\n ") for line in lines if line.strip()]
    first = next(
        (
            i
            for i, line in enumerate(lines)
            if _DECIMAL_COMMA.fullmatch(line) or _GROUPED_BY_COMMAS.fullmatch(line)
        ),
        0,
    )
    body = [line for line in lines[first:] if not _SPACED_MARK.match(line)]
    above = lines[first - 1] if first else ""
    is_named = name_key(above.strip('"')) in map(name_key, request.names)
    is_quoted = bool(re.fullmatch(r'"[^"]+"', above))
    if "," in above and not is_quoted:
        return is_named
    if not any("," in line for line in body):
        return False
    if all(map(_GROUPED_BY_COMMAS.fullmatch, body)):
        is_ragged = len({line.count(",") for line in body}) > 1
        if is_named or (above and is_ragged) or any(",0" in line for line in body):
            return True
        if above and not MARKED.match(above) and not all(map(_DECIMAL_COMMA.fullmatch, body)):
            raise _several_or_one(body[0], ",")
    matching = [line for line in body if _DECIMAL_COMMA.fullmatch(line)]
    with_comma = [line for line in matching if "," in line]
    if decimal == "." or not with_comma or 2 * len(matching) <= len(body):
        return False
    # R's row names, in any order; so many decimals would hardly count up by chance.
    starts = {line.split(",")[0] for line in body}
    is_numbered = len(body) >= 5 and starts == {str(i + 1) for i in range(len(body))}
    if decimal == "," or (is_named and not is_numbered):
        return True
    # A phrase in quotes may be a title, but a word in quotes is R's name for a column.
    if is_quoted and " " not in above:
        return True
    if any(_SURELY_DECIMAL_COMMA.fullmatch(line) for line in (matching if above else with_comma)):
        return True
    if above or len(with_comma) < len(matching):
        raise ValueError(
            f"row {first + 1}, column 1: {with_comma[0]!r} may be one number or two. "
            "Set the decimal mark (--decimal , or --decimal .)"
        )
    return False
