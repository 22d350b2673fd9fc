"""Rows that are the sum or the mean of other rows, known by their values.

A match counts by the chance that a sample would come as close. Its weights are heuristics.
"""

from collections.abc import Iterator
from decimal import Decimal
from math import comb, inf

import numpy as np
import pandas as pd

from grsaa.core.arrays import Array, Indices
from grsaa.files.cells import is_word
from grsaa.files.choice import Choice, Kind
from grsaa.files.gathering import as_numbers, holds_numbers

# Limits on the chance times the number of rows, so that a longer table takes more proof.
_SURE, _LIKELY = 0.025, 0.2
# A total may be rounded to two digits, or be a little out of date.
_SLACK = 0.05
# But most are exact, so a miss counts this many times over.
_INEXACT = 50
_MOST_COLUMNS = 16


def without_totals(
    chunks: Iterator[pd.DataFrame], choice: Choice, drop: bool, notes: list[str]
) -> Iterator[pd.DataFrame]:
    """Refuse such rows, or `drop` them. To refuse, the first chunk and the last will do."""
    numeric = [i for i, kind in enumerate(choice.kinds) if kind is Kind.NUMBERS]
    columns = list(dict.fromkeys(choice.numeric + numeric))[:_MOST_COLUMNS]
    held: list[pd.DataFrame] = []
    seen, unseen = [], np.zeros((2, len(columns)))
    for chunk in chunks:
        if held and not drop:
            yield held.pop()
        held.append(chunk)
        # A column that pandas left as text is slow to convert.
        quick = [i for i in columns if i in choice.numeric or holds_numbers(chunk[i])]
        numbers = pd.DataFrame(as_numbers(chunk, quick, choice), chunk.index, quick)
        seen.append(numbers.reindex(columns=columns))
        if len(seen) > 2 and not drop:
            unseen += seen.pop(1).agg(["sum", "count"]).to_numpy()
    table, end = pd.concat(seen), held[-1]
    dropped: list[int] = []
    while len(table) > 1:
        is_labelled = end.index[-1] not in dropped and _has_own_word(end, end.index[-1])
        chance, found = _likeliest(table.to_numpy(), unseen, is_labelled)
        rows = sorted(table.index[found])
        # A word of its own, among ids or labels that repeat, speaks against chance.
        if _has_own_word(end, rows[0]) and not _has_own_word(end, table.index[min(found) - 1]):
            chance /= 10
        if chance > _LIKELY:
            break
        more = f" and {len(rows) - 5} more, up to {choice.row(rows[-1])}" * (len(rows) > 5)
        places = ", ".join(map(choice.row, rows[:5])) + more
        doubt = f"{places} may be the sum or mean of other rows (--totals drop, or --totals keep)"
        if chance < _SURE and not drop:
            raise ValueError(doubt)
        # Once totals are found, a weak match goes with them only if it stands right below one.
        if chance >= _SURE and (not drop or (dropped and rows[0] - 1 not in dropped)):
            notes.append(f"read as samples, though {doubt}")
            break
        notes.append(f"left out {places}, as the sum or mean of other rows")
        dropped, table = dropped + rows, table.drop(rows)
    yield from (chunk.drop(dropped, errors="ignore") for chunk in held)


def _has_own_word(chunk: pd.DataFrame, row: int) -> bool:
    cells = chunk.reindex([row]).iloc[0].items()
    return any(is_word(cell) and (chunk[i] == cell).sum() == 1 for i, cell in cells)


@np.errstate(all="ignore")
def _likeliest(values: Array, unseen: Array, is_labelled: bool) -> tuple[float, list[int]]:
    """The chance of the best match, and its rows. `unseen` has further rows' sums and counts."""
    rows = np.arange(len(values))
    scales = np.transpose([*map(_scales, values[:: 1 + len(rows) // 1000].T)])
    matches = [_subtotals(values, order, scales) for order in (rows, rows[::-1])]
    largest = np.nansum(abs(values) / scales[1], axis=1).argmax()
    # Several summaries, such as a minimum, a maximum and a mean, may end a table.
    ends = [(rows[-k:], k**2) for k in range(1, min(5, len(rows)))]
    for apart, ways in [(rows[:1], 1), (rows[[largest]], len(rows) ** 2), *ends]:
        others = np.asfortranarray(np.delete(values, apart, axis=0))
        for row in apart:
            chance = _chance(values[row], others, scales, unseen)
            # Under a label of its own, even a weak match is worth a note.
            most = _LIKELY if is_labelled and row == rows[-1] and chance <= 1 else inf
            matches.append((min(most, chance * ways * len(rows)), [row]))
    return min(matches)


def _subtotals(values: Array, order: Indices, scales: Array) -> tuple[float, list[int]]:
    """Rows that, in this `order`, each sum up those since the one before."""
    values, found, best = np.asfortranarray(values[order]), [], (inf, 0)
    start, log_chance = 0, 0.0
    while log_chance < min(best[0] + 10, 5):
        # Totals of a higher level may stand between two groups.
        spans = [(start, start + 1000), *((start + skip, len(order)) for skip in range(3))]
        groups = ((a, a + size) for a, b in spans if (size := _group_size(values[a:b], scales)))
        if not (group := next(groups, None)):
            break
        first, last = group
        own = _chance(values[last], values[first:last], scales, None)
        log_chance += np.log(own * 2 * (last - first) * 10 ** (first - start))
        found.append(order[last])
        start = last + 1
        # Groups that fill the table vouch for the last one, which may be a single row.
        credit = max(0, start + 5 - len(order)) / 2 if len(found) > 2 else 0
        best = min(best, (log_chance + 2 * np.log(len(order) / start) - credit, len(found)))
    return np.exp(best[0]), found[: best[1]]


def _group_size(values: Array, scales: Array) -> int:
    """How many of the first rows the next one is likeliest to sum up; 0 for none."""
    sums = np.nancumsum(values[:-1], axis=0)
    misses = abs(values[1:] - sums)
    sizes = np.flatnonzero((misses < _SLACK * abs(sums)).any(axis=1)) + 1
    chances = _within(scales[2] + _INEXACT * misses[sizes - 1], values[sizes], scales)
    chances[sizes == 1] = 1  # samples repeat too
    return int(sizes[(sizes * chances.prod(axis=1)).argmin()]) if len(sizes) else 0


def _chance(row: Array, others: Array, scales: Array, unseen: Array | None) -> float:
    """At most 1 if every cell of the row matches. Only a whole table is taken to have a mean."""
    _, spread, unit = scales
    seen = np.array([np.nansum(others, axis=0), np.isfinite(others).sum(axis=0)])
    sums, counts = seen if unseen is None else seen + unseen
    to_sum, to_mean, own = abs(row - sums), abs(row - sums / counts), _last_digit(row)
    is_sum = to_sum <= _SLACK * abs(sums) + np.fmin(own, 1) / 2
    is_mean = (to_mean <= own / 2 + spread / 1000) & (unseen is not None)
    # Samples often lie near their mean, so that takes more proof.
    width = np.where(is_sum, unit + _INEXACT * to_sum, (own + 2 * to_mean) * (3 + counts / 10))
    chances = _within(width, row, scales)
    if unseen is None:  # an outlier is near the sum of some run of rows, however large it is
        chances = np.clip(width / abs(row) / counts / 10, chances, 1)
    # A sum is no surprise if it all but repeats a term, or carries on even steps or a doubling.
    repeats = (abs(others - row) <= 10 * to_sum).any(axis=0)
    growth = (row - others[-1]) / (others[-1] - others[-2:][0])
    chances[is_sum & (repeats | np.isin(growth.round(6), (1, 2)))] = 1
    cells, misfits = np.isfinite(row).sum(), (np.isfinite(row) & ~is_sum & ~is_mean).sum()
    chance = chances[is_sum | is_mean].prod() if len(others) > 1 else 1
    return float(chance * comb(cells, misfits) * (1 + misfits))


def _within(width: Array, values: Array, scales: Array) -> Array:
    """The chance of so wide a range about each value, under a law with heavy tails."""
    centre, spread, _ = scales
    chances: Array = width / spread / (1 + abs(values - centre) / spread) ** 3
    return np.fmin(1, chances)


def _scales(column: Array) -> tuple[float, float, float]:
    """The centre, spread and finest step of the values. Zeros and the furthest tell nothing."""
    values = column[abs(column) > 0] if (abs(column) > 0).any() else np.zeros(1)
    centre, unit = np.median(values), np.median(_last_digit(values[:15]))
    unit *= max(1, np.gcd.reduce(np.round(values / unit).astype(np.int64)))
    return centre, max(unit, np.sort(abs(values - centre))[:-1].sum() / len(values) * 1.5), unit


@np.vectorize
def _last_digit(value: float) -> float:
    """Its place: 0.01 for 1.25, and 100 for 1200."""
    return 10.0 ** int(Decimal(f"{np.nan_to_num(value):.12g}").normalize().as_tuple().exponent)
