"""How a text's lines split into cells, and which lines are comments."""

import csv
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from grsaa.files.cells import is_missing, is_number, is_numeric

Row = list[str]

MARKED = re.compile(r" *[#%]+")
SPACED_MARK = re.compile(r" *[#%]+ |[#%]\s*$")
_MARKED_PROSE = re.compile(r" *[#%](\w+ [a-z]{2}|[A-Z]?[a-z]+( |$))")
_QUOTED = {
    None: re.compile(r'(?<![^\s,;|])"((?:[^"]|"")*+)"'),
    "\\": re.compile(r'(?<![^\s,;|])"((?:[^"\\]|\\.)*+)"'),
}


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
        masked = masking_quotes(without_comments(lines), dialect.escape)
        rows = [dialect.split(line) for line in late(masked)]
        numbers = sum(is_numeric(row[0]) for row in rows if row)
        return cls(dialect, usual_width(rows), 2 * numbers > len(rows))

    def match(self, line: str) -> bool:
        if not MARKED.match(line):
            return False
        cells, is_spaced = self.dialect.split(line), bool(SPACED_MARK.match(line))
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
    return max(widths := Counter(map(len, rows)), key=widths.__getitem__, default=0)


def without_comments(lines: list[str]) -> list[str]:
    """The filled lines that have no comment's mark, unless all that hold digits have one."""
    filled = [line.strip("\r\n ") for line in lines if line.strip()]
    plain = [line for line in filled if not MARKED.match(line)]
    return plain if any(re.search(r"(?<!\w)[0-9]", line) for line in plain) else filled


def late(lines: list[str]) -> list[str]:
    """Lines that are past any titles and header."""
    return lines[len(lines) // 2 :]


def masking_quotes(lines: list[str], escape: str | None) -> list[str]:
    """Each quoted cell as "0" or "a", since what is in quotes parts neither cells nor rows."""
    text = _QUOTED[escape].sub(
        lambda cell: '"0"' if is_number(cell[1]) else '"a"', "\n".join(lines)
    )
    return text.split("\n")
