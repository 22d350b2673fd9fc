"""A table as CSV, Markdown and LaTeX."""

import math
import re
import textwrap
from numbers import Real
from pathlib import Path

import pandas as pd

from experiments.engine.output import write_csv, write_text

# A column named PAPER + X holds the paper's values for column X.
PAPER = "paper "
# A column named BOUND + X says where X is only a bound, by one of these.
BOUND = "bound "
AT_LEAST, AT_MOST = "at least", "at most"

_SIGNS = {AT_LEAST: "≥ ", AT_MOST: "≤ "}
_LATEX = {
    **{character: f"\\{character}" for character in "#$%&_{}"},
    **{character: f"{{{character}}}" for character in "[]"},
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': "''",
    "≥": r"$\geq$",
    "≤": r"$\leq$",
    "ξ": r"$\xi$",
}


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


def variant_note(differences: list[str]) -> str:
    if not differences:
        return ""
    return f"This is a variant of the shipped config: {'; '.join(differences)}."


def for_reading(table: pd.DataFrame) -> pd.DataFrame:
    """Every cell as text, with the paper's values, as printed, in brackets after ours."""
    ours = [name for name in table.columns if not name.startswith((PAPER, BOUND))]
    shown = pd.DataFrame({name: [number(value) for value in table[name]] for name in ours})
    for name in ours:
        if BOUND + name in table:
            bounds = zip(table[BOUND + name], shown[name], strict=True)
            shown[name] = [_SIGNS.get(bound, "") + our for bound, our in bounds]
        if PAPER + name in table:
            printed = [f"{x:,.8g}" if math.isfinite(x) else number(x) for x in table[PAPER + name]]
            shown[name] = [f"{our} ({its})" for our, its in zip(shown[name], printed, strict=True)]
    return shown


def markdown_text(text: object) -> str:
    """Nothing in it can open a link, a tag, a column or a line."""
    return re.sub(r"([\\|<*`$]|\](?=[(\[]))", r"\\\1", " ".join(str(text).splitlines()))


def markdown(table: pd.DataFrame, align: str = "right") -> str:
    cells = [list(map(markdown_text, row)) for row in table.values]
    rule = "---:" if align == "right" else "---"
    rows = [list(table.columns), [rule] * len(table.columns), *cells]
    return "".join(f"| {' | '.join(row)} |\n" for row in rows)


def latex_text(text: str) -> str:
    """A character that pdfLaTeX may lack is given by its code."""

    def safe(character: str) -> str:
        is_known = character.isascii() or ("À" <= character <= "ÿ" and character not in "ÐÞðþ")
        return _LATEX.get(character, character if is_known else f"U+{ord(character):04X}")

    return "".join(map(safe, " ".join(text.splitlines())))


def latex(shown: pd.DataFrame, caption: str) -> str:
    # Stacked headings keep a table of many columns legible once it is scaled to the page.
    stacks = (textwrap.wrap(name, 10, break_long_words=False) for name in shown.columns)
    headings = ["\\shortstack[r]{" + r" \\ ".join(map(latex_text, lines)) + "}" for lines in stacks]
    head, *body = (
        " & ".join(cells) + r" \\"
        for cells in [headings, *(map(latex_text, r) for r in shown.values)]
    )
    lines = [
        "% Needs booktabs and graphicx.",
        r"\begin{table}",
        r"\centering",
        rf"\caption{{{latex_text(caption)}}}",
        r"\medskip\setlength{\tabcolsep}{3pt}",
        r"\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{%",
        rf"\begin{{tabular}}{{{'r' * len(headings)}}}",
        *(r"\toprule", head, r"\midrule", *body, r"\bottomrule"),
        r"\end{tabular}}",
        r"\end{table}",
    ]
    return "\n".join(lines) + "\n"


def write_table(path: Path, table: pd.DataFrame, caption: str) -> None:
    if path.suffix == ".csv":
        write_csv(path, table)
    elif path.suffix == ".md":
        write_text(path, f"{markdown_text(caption)}\n\n{markdown(for_reading(table))}")
    else:
        write_text(path, latex(for_reading(table), caption))
