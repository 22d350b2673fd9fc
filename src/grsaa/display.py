"""A result as text and as HTML."""

from collections.abc import Sequence
from html import escape

import numpy as np

from grsaa.arrays import Array

_MOST_ROWS = 20


def as_text(
    facts: dict[str, str], x: Array, names: Sequence[str] | None, stderr: Array | None
) -> str:
    """x goes on one line, unless it has names or standard errors."""
    lines = [f"{name:>12}: {text}" for name, text in facts.items()]
    if names is None and stderr is None:
        lines.insert(
            2, f"{'x':>12}: {np.array2string(x, precision=8, threshold=20, prefix=' ' * 14)}"
        )
        return "\n".join(["grsaa.Result", *lines])
    rows = _rows(x, names, stderr)
    width = max(12, *(len(row[0]) for row in rows))
    table = [f"{name:>{width}}" + "".join(f"{cell:>16}" for cell in cells) for name, *cells in rows]
    return "\n".join(["grsaa.Result", *lines, "", *table])


def as_html(
    facts: dict[str, str], x: Array, names: Sequence[str] | None, stderr: Array | None
) -> str:
    heading, *body = [[escape(cell) for cell in row] for row in _rows(x, names, stderr)]
    told = "<br>".join(f"<b>{name}</b>: {escape(text)}" for name, text in facts.items())
    head = "".join(f"<th>{cell}</th>" for cell in heading)
    rows = "".join(
        f"<tr><th>{name}</th>{''.join(f'<td>{cell}</td>' for cell in cells)}</tr>"
        for name, *cells in body
    )
    # The classes keep a notebook from reading a name with dollar signs as mathematics.
    return (
        f'<div class="tex2jax_ignore mathjax_ignore"><p>{told}</p>'
        f"<table><thead><tr>{head}</tr></thead><tbody>{rows}</tbody></table></div>"
    )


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
