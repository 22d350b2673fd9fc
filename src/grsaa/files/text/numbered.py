"""Whether a first row of numbers is a header or a sample. In doubt, the user is asked."""

from itertools import pairwise
from math import isclose

from grsaa.files.cells import counts_from, has_fraction, is_number, is_text, is_whole, to_number
from grsaa.files.text.head import Head, Header, column


class FirstRow:
    """A row that no row of names stands above, with its `numbers` and `words` over numbers."""

    def __init__(self, head: Head, index: int) -> None:
        self.head, self.index, self.row = head, index, head.rows[index]
        cells = head.values(self.row)
        self.numbers = list(filter(is_number, cells))
        self.words = [cell for cell in cells if is_text(cell) and not head.is_value(cell)]
        self.body = head.below(index)
        self.below = list(map(head.values, self.body))
        self.labels = column(self.body, 0)
        self.is_whole = bool(self.numbers) and all(map(str.isdecimal, self.numbers))
        # pandas names columns 0, 1, ... if they have no names, and writes nothing above them.
        self.is_counting = index == 0 and counts_from(self.row[-len(self.numbers) :], 0)
        self.has_empty_corner = not self.row[0] and all(self.labels)

    def header(self) -> Header:
        if self.body and self._is_names():
            return Header(self.index, self.row, self.index + 1)
        is_labelled_like_data = is_text(self.row[0]) and self.row[0] in self.labels
        if self.body and not is_labelled_like_data and (self._may_be_names() or self.stands_out()):
            raise self.doubt(0)
        return Header(None, [], self.index)

    def doubt(self, otherwise: int) -> ValueError:
        return ValueError(
            f"row {self.index + 1} ({', '.join(self.row[:4])}) may be column names or numbers. "
            f"Set the header row (--header-row {self.index + 1}, or {otherwise or '0 for none'})"
        )

    def stands_out(self) -> bool:
        """Whether the numbers are years or even steps, in a way that the rows below are not."""
        first, *below = (
            [to_number(cell, ".,") for cell in row if is_number(cell)]
            for row in (self.numbers, *self.below)
        )
        is_years = _are_years(first) and sorted(first) in (first, first[::-1])
        # A few numbers often fall into a pattern by chance.
        patterns = [_are_years] * (is_years and len(first) > 1)
        patterns += [_are_even_steps] * (_are_even_steps(first) and (is_years or len(first) > 4))
        if any(20 * sum(map(pattern, below)) <= len(below) for pattern in patterns):
            return True
        return (is_years or _are_even_steps(first)) and _is_of_another_size(first, below)

    def _is_names(self) -> bool:
        if not self.is_whole:
            is_words = len(self.words) > 1 and not any(map(has_fraction, self.words))
            return is_words and not self.numbers
        if self.has_empty_corner:
            is_index = self.is_counting and not any(map(_has_mark, self.labels))
            return is_index or counts_from(self.labels, 0, 1)
        lines = [self.head.lines[i] for i in self.head.filled if i >= self.index]
        if lines[0].endswith('"') and is_number(self.row[-1]) and is_number(self.body[0][-1]):
            return not any(line.endswith('"') for line in lines[1:])
        # Fewer than three could well be a start such as t = 0, y = 1.
        has_fractions = any(all(map(_has_mark, cells)) for cells in zip(*self.below, strict=True))
        is_long = len(self.numbers) > 2 and has_fractions
        return self.is_counting and (self.row[0] in self.words or is_long)

    def _may_be_names(self) -> bool:
        if not self.is_whole or self.words:
            return self.is_whole and len(self.numbers) > 1
        if self.has_empty_corner or self.is_counting:
            return True
        steps = {int(right) - int(left) for left, right in pairwise(self.numbers)}
        if steps == {1}:
            return not any(all(map(str.isdecimal, row)) for row in self.below)
        is_rising = min(steps, default=0) > 0 and len(self.below) >= 5
        return is_rising and all(_has_mark(cell) for row in self.below for cell in row)


def _has_mark(cell: str) -> bool:
    return is_number(cell) and not is_whole(cell)


def _is_of_another_size(first: list[float], below: list[list[float]]) -> bool:
    pairs = (pair for row in below for pair in zip(first, row, strict=False))
    is_apart = not any(top / 2 <= abs(cell) <= 2 * top for top, cell in pairs)
    return is_apart and len(below) > 2 and min(first) >= 10


def _are_years(numbers: list[float]) -> bool:
    return bool(numbers) and all(1800 <= x <= 2100 and x % 1 == 0 for x in numbers)


def _are_even_steps(numbers: list[float]) -> bool:
    steps = [right - left for left, right in pairwise(numbers)]
    return (len(steps) > 1 or steps == [1]) and all(s and isclose(s, steps[0]) for s in steps)
