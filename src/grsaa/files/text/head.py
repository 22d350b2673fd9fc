"""The first rows of a text, and what can be said of them before a header is found."""

import re
from dataclasses import dataclass
from functools import cached_property
from itertools import dropwhile

from grsaa.files.cells import is_numeric, is_text, is_truth
from grsaa.files.text.lines import MARKED, Comments, Row


@dataclass(frozen=True)
class Header:
    """The row of names, if there is one, and the first row of data, both counted from 0."""

    row: int | None
    names: list[str]
    first: int


class Head:
    """A text's first rows. A comment counts as an empty row, but may hold the names.

    The table is measured from the row `top` on, so that nothing above a given header counts.
    """

    def __init__(self, lines: list[str], comments: Comments, top: int) -> None:
        self.comment_rule, self.dialect = comments, comments.dialect
        parsed = list(self.dialect.rows("\n" if comments.match(line) else line for line in lines))
        self.rows = [row for row, _ in parsed]
        self.starts = [0, *(end for _, end in parsed)]
        self.lines = [lines[start].rstrip("\n") for start in self.starts[:-1]]
        self.filled = [i for i, row in enumerate(self.rows) if any(row)]
        self.comments = [
            i for i, line in enumerate(self.lines) if not self.rows[i] and MARKED.match(line)
        ]
        if not (table := self.below(top - 1)):
            raise ValueError("there are no rows of numbers" + f" from row {top + 1} on" * bool(top))
        # A stray extra cell does not make a column.
        self.width = sorted(map(len, table))[len(table) // 2]
        late = table[len(table) // 2 :]
        self._top, self._middle = top, self.filled[-len(late)]
        self.used_width = max(i + 1 for i in range(self.width) if i == 0 or any(column(late, i)))
        has_numbers = any(is_numeric(cell) for row in late for cell in row[: self.width])
        self.is_value = is_numeric if has_numbers else is_truth
        self.valued = [i for i in range(self.width) if any(map(self.is_value, column(late, i)))]

    def below(self, index: int) -> list[Row]:
        return [self.rows[i] for i in self.filled if i > index]

    def is_lone(self, index: int) -> bool:
        return len(self.rows[index]) == 1 < self.used_width

    def values(self, row: Row) -> Row:
        """The row's cells in the columns that hold values further down."""
        return [row[i] if i < len(row) else "" for i in self.valued]

    @cached_property
    def first_whole(self) -> int:
        """The first row that is surely data, unless its names are numbers."""

        def is_whole_row(row: Row) -> bool:
            cells = self.values(row)
            others = [cell for cell in cells if not self.is_value(cell)]
            return all(cells) and len(others) < len(cells) and not any(map(is_text, others))

        whole = (i for i in self.filled if i >= self._top and is_whole_row(self.rows[i]))
        return next(whole, self._middle + 1)

    @cached_property
    def below_titles(self) -> int:
        """The first row that is no lone cell of text, nor a phrase that spaces have parted."""

        def is_title(i: int) -> bool:
            row = self.rows[i]
            is_phrase = self.dialect.delimiter == " " and len(row) != self.width
            return i < self.first_whole and is_text(row[0]) and (is_phrase or not any(row[1:]))

        return next(dropwhile(is_title, self.filled), self.filled[-1])

    def has_quoted_row_names(self, first: int) -> bool:
        """R quotes its row names, numbers though they are, and no other number."""
        lines = [self.lines[i] for i in self.filled if i >= first]
        unquoted = re.sub(r'"[^"]*("|$)', "", lines[0].replace('\\"', ""))
        return all(line.startswith('"') for line in lines) and any(map(str.isalnum, unquoted))


def column(rows: list[Row], index: int) -> list[str]:
    return [row[index] if index < len(row) else "" for row in rows]
