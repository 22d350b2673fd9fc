"""A table's cells as they are read, and the table as CSV, Markdown and LaTeX."""

import math
import re
from collections.abc import Callable, Mapping
from functools import partial
from itertools import groupby
from numbers import Real
from pathlib import Path
from typing import Any

import pandas as pd

from experiments.engine.output import write_csv, write_text

# A column named PAPER + X holds the paper's values for column X.
PAPER = "paper "
# A column named BOUND + X says where X is only a bound, by one of these.
BOUND = "bound "
AT_LEAST, AT_MOST = "at least", "at most"

_SIGNS = {AT_LEAST: "≥ ", AT_MOST: "≤ "}
# About as many digits and rows as fit on an A4 page. A wider table is scaled down.
_PAGE_WIDTH, _PAGE_ROWS = 64, 40
_NARROW = r"\setlength{\tabcolsep}{4pt}"
_TO_FIT = r"\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{%"
_LATEX = {
    **{character: f"\\{character}" for character in "#$%&_{}"},
    **{character: f"{{{character}}}" for character in "[]*"},
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': "''",
    "≥": r"$\geq$",
    "≤": r"$\leq$",
    "√": r"$\surd$",
    "ξ": r"$\xi$",
}


def number(value: object, is_count: bool | None = None) -> str:
    """Three significant digits, or all those before the point. A count has none after it."""
    if not isinstance(value, Real):
        return str(value)
    x = float(value)
    if not math.isfinite(x):
        return "-" if math.isnan(x) else "INF" if x > 0 else "-INF"
    if abs(x) >= 1e12:
        return f"{x:.1e}"
    if (x.is_integer() if is_count is None else is_count) or abs(x) >= 100 or not x:
        return f"{x:,.0f}"
    return f"{x:#.3g}".rstrip(".") if abs(x) >= 1e-3 else f"{x:.1e}"


def marked(value: object, bound: str, is_count: bool | None = None) -> str:
    """A number, after ≥ or ≤ if it is only a bound."""
    return _SIGNS.get(bound, "") + number(value, is_count)


def variant_note(differences: list[str]) -> str:
    if not differences:
        return ""
    return f"This is a variant of the shipped config: {'; '.join(differences)}."


def for_reading(
    table: pd.DataFrame, columns: Mapping[str, str] | None = None, paper_below: bool = False
) -> pd.DataFrame:
    """Every cell as text. The arguments are those of `Shown`; absent columns are passed over."""
    columns = columns or {name: name for name in table if not str(name).startswith(BOUND)}  # type: ignore[misc]
    headings = {name: heading for name, heading in columns.items() if name in table}
    ours = pd.DataFrame({heading: _cells(table, name) for name, heading in headings.items()})
    printed = {h: _cells(table, PAPER + n) for n, h in headings.items() if PAPER + n in table}
    if not (paper_below and printed):
        return ours
    ours.insert(1, "", "here")
    theirs = pd.DataFrame(printed | {"": ["paper"] * len(ours)})
    return pd.concat([ours, theirs]).sort_index(kind="stable").fillna("")


def failure_note(table: pd.DataFrame, columns: Mapping[str, str] | None) -> str:
    """For the caption of a table that leaves out its count of failed runs."""
    hidden = [name for name in table.columns if name.endswith("failed") and columns]
    count = sum(int(table[name].sum()) for name in hidden if name not in (columns or ()))
    if "solved" in table:  # a race's tables tell that better
        return ""
    return f"Failed runs are in these means: {count} in all." if count else ""


def _cells(table: pd.DataFrame, name: str) -> list[str]:
    values = table[name].tolist()
    finite = [float(x) for x in values if isinstance(x, Real) and math.isfinite(x)]
    if name.startswith(PAPER):
        places = max((len(f"{x:.8g}".partition(".")[2]) for x in finite), default=0)
        return [f"{x:,.{places}f}" if math.isfinite(x) else number(x) for x in values]
    is_count = all(x.is_integer() for x in finite)
    bounds = table.get(BOUND + name, [""] * len(values))
    return [marked(x, b, is_count) for b, x in zip(bounds, values, strict=True)]


def header_rows(shown: pd.DataFrame) -> tuple[list[tuple[str, int]], list[str]]:
    """From headings "GROUP: NAME": each group with its span, if there are any, and the names."""
    parts = [str(heading).rpartition(": ") for heading in shown.columns]
    groups = [(group, len(list(run))) for group, run in groupby(part[0] for part in parts)]
    has_groups = any(group for group, _ in groups)
    return groups if has_groups else [], [part[2] for part in parts]


def markdown_text(text: object, math: bool = False) -> str:
    """Nothing in it can open a link, a tag, a column or a line."""

    def formula(source: str) -> str:
        return source.replace("|", r"\vert ").replace("<", r"\lt ").replace("](", "] (")

    def prose(source: str) -> str:
        return re.sub(r"([\\|<*`$]|\](?=[(\[]))", r"\\\1", source)

    return _escaped(str(text), prose, formula if math else None)


def markdown(table: pd.DataFrame, align: str = "right", math: bool = False) -> str:
    head, *cells = ([markdown_text(c, math) for c in row] for row in (table.columns, *table.values))
    rows = [head, ["---:" if align == "right" else "---"] * len(head), *cells]
    return "".join(f"| {' | '.join(row)} |\n" for row in rows)


def _escaped(text: str, prose: Callable[[str], str], formula: Callable[[str], str] | None) -> str:
    """On one line. With `formula`, what stands between two dollar signs is mathematics."""
    text = " ".join(text.splitlines())
    if formula is None:
        return prose(text)
    parts = re.split(r"(\$[^$]+\$)", text)
    return "".join(formula(part) if k % 2 else prose(part) for k, part in enumerate(parts))


def latex_text(text: str, math: bool = False) -> str:
    """A character that pdfLaTeX may lack is given by its code."""

    def safe(character: str) -> str:
        is_known = character.isascii() or ("À" <= character <= "ÿ" and character not in "ÐÞðþ")
        return _LATEX.get(character, character if is_known else f"U+{ord(character):04X}")

    return _escaped(text, lambda prose: "".join(map(safe, prose)), str if math else None)


def latex(shown: pd.DataFrame, caption: str, label: str = "", math: bool = False) -> str:
    groups, names = header_rows(shown)
    text = partial(latex_text, math=math)
    stacks = [[name] if "$" in name else re.split(r"(?<!=) (?!=)", name) for name in names]
    headings = (r"\shortstack[r]{" + r" \\ ".join(map(text, stack)) + "}" for stack in stacks)
    head = [r"\toprule", *_group_row(groups), " & ".join(headings) + r" \\", r"\midrule"]
    has_paper_rows = "" in shown
    body: list[str] = []
    for row in shown.values:
        # The paper's row, whose first cell is blank, stays close to ours above it.
        gap = r"\addlinespace[2pt]" if has_paper_rows and body and row[0] else ""
        body.append(gap + " & ".join(map(text, row)) + r" \\")
    columns, title = f"{{@{{}}{'r' * len(names)}@{{}}}}", rf"\caption{{{text(caption)}}}"
    title += rf"\label{{{label}}}" if label else ""
    if len(shown) > _PAGE_ROWS:
        lines = ["% Needs booktabs and longtable.", rf"{{\footnotesize{_NARROW}"]
        lines += [rf"\begin{{longtable}}{columns}", rf"{title} \\", *head, r"\endfirsthead", *head]
        return "\n".join([*lines, r"\endhead", *body, r"\bottomrule", r"\end{longtable}}", ""])
    tabular = [rf"\begin{{tabular}}{columns}", *head, *body, r"\bottomrule", r"\end{tabular}"]
    cells = zip(stacks, shown.values.T, strict=True)
    width = sum(max(map(len, (*stack, *column))) for stack, column in cells)
    needs = "booktabs"
    if width > _PAGE_WIDTH:
        tabular, needs = [_TO_FIT, *tabular, "}"], "booktabs and graphicx"
    lines = [f"% Needs {needs}.", r"\begin{table}", r"\centering", title]
    return "\n".join([*lines, rf"\medskip{_NARROW}", *tabular, r"\end{table}", ""])


def _group_row(groups: list[tuple[str, int]]) -> list[str]:
    spans, rules, first = [], "", 1
    for group, span in groups:
        spans.append(rf"\multicolumn{{{span}}}{{c}}{{{latex_text(group)}}}")
        if group:
            rules += rf"\cmidrule(lr){{{first}-{first + span - 1}}}"
        first += span
    return [" & ".join(spans) + rf" \\ {rules}"] if groups else []


def write_table(
    path: Path, table: pd.DataFrame, caption: str, label: str = "", math: bool = False, **view: Any
) -> None:
    """A CSV has every column. The other forms show `for_reading(table, **view)`."""
    if path.suffix == ".csv":
        return write_csv(path, table)
    shown = for_reading(table, **view)
    caption = f"{caption} {failure_note(table, view.get('columns'))}".strip()
    if path.suffix == ".md":
        return write_text(path, f"{markdown_text(caption, math)}\n\n{markdown(shown, math=math)}")
    write_text(path, latex(shown, caption, label or f"tab:{path.stem}", math))
