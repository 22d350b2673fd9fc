"""Which columns of a table are read, and as what, whatever the format."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum

from grsaa.files.cells import name_key


class Kind(Enum):
    """What a column holds. The value says why it is not among the default columns."""

    NUMBERS = ""
    TEXT = "holds no numbers"
    EMPTY = "is empty"
    TRUTHS = "holds true and false; name it in --columns to read them as 1 and 0"
    DATES = "holds dates; name it in --columns to read the numbers behind them"
    INDEX = "is a saved row index"


@dataclass(frozen=True)
class Request:
    """The caller's columns, each by name or by number from 1. No `columns` means the default."""

    columns: Sequence[str] = ()
    aside: Sequence[str] = ()
    labels: Sequence[str] = ()

    @property
    def names(self) -> list[str]:
        given = (*self.columns, *self.aside, *self.labels)
        return [name for name in given if not name.strip().isdecimal()]


@dataclass(frozen=True)
class Choice:
    """A request as positions among all of a table's `names`.

    A text has a `decimal` mark, and a `first_row` of data, numbered as a spreadsheet shows it.
    """

    names: list[str]
    kinds: list[Kind]
    used: list[int]
    aside: dict[str, int]
    labels: dict[str, int]
    left_out: list[int]
    decimal: str = "."
    first_row: int = 0

    @property
    def width(self) -> int:
        return len(self.names)

    @property
    def columns(self) -> list[str]:
        return [self.names[i] or str(i + 1) for i in self.used]

    @property
    def numeric(self) -> list[int]:
        return [*self.used, *self.aside.values()]

    @property
    def needed(self) -> list[int]:
        return sorted({*self.numeric, *self.labels.values()})

    @property
    def values_per_row(self) -> int:
        return len(self.numeric) + len(self.labels)

    @property
    def notes(self) -> list[str]:
        return [
            f"left out {self.title(i)}, which {self.kinds[i].value}"
            for i in self.left_out
            if self.names[i] or self.kinds[i] is not Kind.EMPTY
        ]

    def title(self, column: int) -> str:
        name = self.names[column]
        return f"column {column + 1}" + (f" ({name!r})" if name else "")

    def row(self, index: int) -> str:
        return f"row {self.first_row + int(index)}" + " (counting from 0)" * (not self.first_row)

    def place(self, index: int, column: int) -> str:
        return f"{self.row(index)}, {self.title(column)}"


def choose(request: Request, names: list[str], kinds: list[Kind]) -> Choice:
    aside, labels = (
        dict(zip(wanted, find_columns(wanted, names), strict=True))
        for wanted in (request.aside, request.labels)
    )
    if request.columns:
        return Choice(names, kinds, find_columns(request.columns, names), aside, labels, [])
    free = sorted(set(range(len(names))) - {*aside.values(), *labels.values()})
    used = [i for i in free if kinds[i] is Kind.NUMBERS]
    left_out = [i for i in free if kinds[i] is not Kind.NUMBERS]
    choice = Choice(names, kinds, used, aside, labels, left_out)
    if not used:
        other = "other " * bool(aside or labels)
        raise ValueError("; ".join([f"no {other}column holds numbers", *choice.notes[:5]]))
    return choice


def find_columns(wanted: Sequence[str], names: Sequence[str]) -> list[int]:
    """The position of each wanted column, given by name or by number from 1."""
    exact, loose = defaultdict(list), defaultdict(list)
    for i, name in enumerate(names):
        exact[name.strip()].append(i)
        loose[name_key(name)].append(i)
    positions = []
    for name in wanted:
        matches = exact[name.strip()] or loose[name_key(name)]
        if not matches and name.strip().isdecimal() and 1 <= int(name) <= len(names):
            matches = [int(name) - 1]
        if len(matches) > 1:
            numbers = " and ".join(str(i + 1) for i in matches)
            raise ValueError(f"columns {numbers} are both named {name!r}; choose one by number")
        if not matches:
            known = listed(names) if any(names) else f"numbered 1 to {len(names)}"
            raise ValueError(f"there is no column {name!r}; the columns are {known}")
        positions += matches
    return positions


def choose_part(parts: Sequence[str], wanted: str | None, noun: str) -> str:
    """The sheet, array or file that is `wanted`, or else the only one."""
    if wanted is not None and wanted in parts:
        return wanted
    chosen = [part for part in parts if wanted is None or name_key(part) == name_key(wanted)]
    if len(chosen) != 1:
        raise ValueError(f"choose {noun} (--sheet) from {listed(parts)}")
    return chosen[0]


def listed(names: Sequence[str], most: int = 60) -> str:
    more = f" and {len(names) - most} more" * (len(names) > most)
    return ", ".join(map(repr, names[:most])) + more
