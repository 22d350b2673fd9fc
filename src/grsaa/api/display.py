"""A result as text and as HTML."""

from collections.abc import Sequence
from html import escape
from typing import NamedTuple

import numpy as np

from grsaa.core.arrays import Array
from grsaa.core.monitor import Attempt

_MOST_ROWS, _MOST_NAMED = 20, 4


class Displayed(NamedTuple):
    facts: dict[str, str]
    x: Array
    names: Sequence[str] | None
    stderr: Array | None
    attempts: Sequence[Attempt]


def first_few(items: Sequence[str]) -> str:
    """A list for a sentence, cut short if it is long."""
    listed, more = ", ".join(items[:_MOST_NAMED]), len(items) - _MOST_NAMED
    return f"{listed} and {more} more" if more > 0 else listed


def as_text(shown: Displayed) -> str:
    """x goes on one line, unless it has names or standard errors."""
    facts, x, names, stderr, attempts = shown
    lines = ["grsaa.Result", *(f"{name:>12}: {text}" for name, text in facts.items())]
    if names is None and stderr is None:
        lines.insert(
            3, f"{'x':>12}: {np.array2string(x, precision=8, threshold=20, prefix=' ' * 14)}"
        )
    else:
        rows = _rows(x, names, stderr)
        width = max(12, *(len(row[0]) for row in rows))
        lines += [
            "",
            *(f"{row[0]:>{width}}" + "".join(f"{c:>16}" for c in row[1:]) for row in rows),
        ]
    return "\n".join([*lines, *([""] if attempts else []), *attempt_lines(attempts)])


def attempt_lines(attempts: Sequence[Attempt]) -> list[str]:
    rows = _attempt_rows(attempts)
    width = max(len(row[0]) for row in rows)
    lines = [f"{method:{width}}{size:>12}{cost:>10}  {end}" for method, size, cost, end in rows]
    return lines if attempts else []


def as_html(shown: Displayed) -> str:
    facts, x, names, stderr, attempts = shown
    told = "<br>".join(f"<b>{name}</b>: {escape(text)}" for name, text in facts.items())
    tables = _table(_rows(x, names, stderr)) + (_table(_attempt_rows(attempts)) if attempts else "")
    # The classes keep a notebook from reading a name with dollar signs as mathematics.
    return f'<div class="tex2jax_ignore mathjax_ignore"><p>{told}</p>{tables}</div>'


def _table(cells: list[list[str]]) -> str:
    heading, *body = [[escape(cell) for cell in row] for row in cells]
    head = "".join(f"<th>{cell}</th>" for cell in heading)
    rows = "".join(
        f"<tr><th>{name}</th>{''.join(f'<td>{cell}</td>' for cell in rest)}</tr>"
        for name, *rest in body
    )
    return f"<table><thead><tr>{head}</tr></thead><tbody>{rows}</tbody></table>"


def _attempt_rows(attempts: Sequence[Attempt]) -> list[list[str]]:
    rows = [[one.method, f"{one.rows:,}", f"{one.passes:.3g}", one.ended] for one in attempts]
    if len(rows) > 2 * _MOST_ROWS:
        rows[_MOST_ROWS:-_MOST_ROWS] = [["...", "", "", ""]]
    return [["tried", "rows", "passes", "ended"], *rows]


def _rows(x: Array, names: Sequence[str] | None, stderr: Array | None) -> list[list[str]]:
    def row(i: int) -> list[str]:
        error = [] if stderr is None else [f"{stderr[i]:.4g}"]
        return [f"x[{i}]" if names is None else names[i], f"{x[i]:.8g}", *error]

    heading = ["", "estimate", *([] if stderr is None else ["stderr"])]
    if len(x) <= 2 * _MOST_ROWS:
        return [heading, *map(row, range(len(x)))]
    half = _MOST_ROWS // 2
    gap = ["..."] * len(heading)
    return [heading, *map(row, range(half)), gap, *map(row, range(len(x) - half, len(x)))]
