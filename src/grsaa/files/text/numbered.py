"""Whether a first row of whole numbers is a header or a sample."""

from itertools import pairwise

from grsaa.files.cells import (
    counts_from,
    has_fraction,
    is_number,
    is_text,
    is_whole,
)
from grsaa.files.text.dialect import Row
from grsaa.files.text.head import Head, Header, column


def numbered_header(head: Head) -> Header:
    """With no row of words for a header, the first row may be names that are numbers."""
    index = head.below_titles
    row, body = head.rows[index], head.below(index)
    data, header = Header(None, [], index), Header(index, row, index + 1)
    if not body:
        return data
    cells = head.values(row)
    numbers = [cell for cell in cells if is_number(cell)]
    words = [cell for cell in cells if is_text(cell) and not head.is_value(cell)]
    if len(words) > 1 and not numbers and not any(map(has_fraction, words)):
        return header
    if not numbers or not all(map(str.isdecimal, numbers)):
        return data
    # pandas names columns 0, 1, ... if they have no names, and writes nothing above them.
    is_default = index == 0 and counts_from(row[-len(numbers) :], 0)
    labels, below = column(body, 0), list(map(head.values, body))
    has_corner = not row[0] and all(labels)
    if has_corner:
        is_sure = counts_from(labels, 0, 1) or (is_default and not any(map(_has_mark, labels)))
    elif head.lines[index].endswith('"') and is_number(row[-1]) and is_number(body[0][-1]):
        is_sure = not any(head.lines[i].endswith('"') for i in head.filled if i > index)
    else:
        # Fewer than three could well be a start such as t = 0, y = 1.
        has_fractions = any(all(map(_has_mark, cells)) for cells in zip(*below, strict=True))
        is_sure = is_default and (row[0] in words or (len(numbers) > 2 and has_fractions))
    if is_sure:
        return header
    is_label = is_text(row[0]) and row[0] in labels
    if is_label or not (has_corner or is_default or words or _look_like_names(numbers, below)):
        return data
    if words and len(numbers) == 1:
        return data
    raise ValueError(
        f"row {index + 1} ({', '.join(row[:4])}) may be column names or numbers. "
        f"Set the header row (--header-row {index + 1}, or 0 for none)"
    )


def _has_mark(cell: str) -> bool:
    return is_number(cell) and not is_whole(cell)


def _look_like_names(numbers: Row, body: list[Row]) -> bool:
    """Whether whole numbers, such as years, stand out from the rows below them."""
    steps = {int(right) - int(left) for left, right in pairwise(numbers)}
    if not steps or min(steps) < 1:
        return False
    if steps == {1}:
        return not any(all(map(str.isdecimal, row)) for row in body)
    return len(body) >= 5 and all(_has_mark(cell) for row in body for cell in row)
