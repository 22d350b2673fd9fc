"""A table as CSV, Markdown and LaTeX."""

import math
import re
from numbers import Real
from pathlib import Path

import pandas as pd
from tabulate import tabulate

from experiments.output import write_csv, write_text

# A column named PAPER + X holds the paper's values for column X.
PAPER = "paper "


def number(value: object) -> str:
    """Three significant digits, or all those before the point."""
    if not isinstance(value, Real):
        return str(value)
    x = float(value)
    if not math.isfinite(x):
        return "-" if math.isnan(x) else "INF"
    if x.is_integer() or abs(x) >= 100:
        return f"{x:,.0f}"
    return f"{x:#.3g}".rstrip(".") if abs(x) >= 1e-3 else f"{x:.1e}"


def for_reading(table: pd.DataFrame) -> pd.DataFrame:
    """Every cell as text, with the paper's values, as printed, in brackets after ours."""
    ours = [name for name in table.columns if not name.startswith(PAPER)]
    shown = pd.DataFrame({name: [number(value) for value in table[name]] for name in ours})
    for name in ours:
        if PAPER + name in table:
            printed = [f"{x:,.8g}" if math.isfinite(x) else number(x) for x in table[PAPER + name]]
            shown[name] = [f"{our} ({its})" for our, its in zip(shown[name], printed, strict=True)]
    return shown


def markdown(table: pd.DataFrame, align: str = "right") -> str:
    """Cells stay text: nothing in them can open a link, a tag or a column."""
    cells = [
        [re.sub(r"([\\|<*`]|\](?=[(\[]))", r"\\\1", str(c)) for c in row] for row in table.values
    ]
    rule = "---:" if align == "right" else "---"
    rows = [list(table.columns), [rule] * len(table.columns), *cells]
    return "".join(f"| {' | '.join(row)} |\n" for row in rows)


def write_table(path: Path, table: pd.DataFrame, caption: str) -> None:
    shown = for_reading(table)
    if path.suffix == ".csv":
        write_csv(path, table)
    elif path.suffix == ".md":
        write_text(path, f"{caption}\n\n{markdown(shown)}")
    else:
        body = tabulate(
            shown.values, list(shown), "latex_booktabs", disable_numparse=True, stralign="right"
        )
        write_text(
            path,
            "% Needs booktabs and graphicx.\n\\begin{table}\n\\centering\n"
            f"\\caption{{{caption}}}\n\\resizebox{{\\linewidth}}{{!}}{{%\n{body}}}\n\\end{{table}}\n",
        )
