"""Tables as a reader gets them."""

import re

import pandas as pd
import pytest

from experiments import ROOT
from experiments.engine.report.tables import for_reading, markdown, write_table
from experiments.sine.runs import SECTION as SINE

COMMITTED = ROOT / "results/tables"


@pytest.mark.parametrize("path", sorted(COMMITTED.glob("*.md")), ids=lambda path: path.stem)
def test_a_committed_table_has_at_most_nine_columns(path):
    heading = next(line for line in path.read_text("utf-8").splitlines() if line.startswith("|"))
    latex = path.with_suffix(".tex").read_text("utf-8")
    assert heading.count("|") - 1 == len(re.search(r"@\{\}(r+)@", latex)[1]) <= 9
    assert "resizebox" not in latex or not path.stem.startswith("table")


def test_table_1_has_the_papers_digits_below_ours():
    view = SINE.exhibits["table1_figures4_5"].tables["table1_sine_methods"]
    table = pd.read_csv(COMMITTED / "table1_sine_methods.csv")
    rows = for_reading(table, view.columns, view.paper_below).values.tolist()
    assert rows[2][:2] == ["4", "here"]
    assert rows[3] == ["", "paper", "96", "3.76", "3,707", "11.30", "2.59", "33.27"]
    assert rows[-1] == ["", "paper", "272", "16.33", "INF", "INF", "-", "-"]


def test_failed_runs_are_never_hidden_with_their_column(tmp_path):
    table = pd.DataFrame({"mean": [36.5, 53.0], "DH failed": [0, 2]})
    write_table(tmp_path / "t.md", table, "Costs.", columns={"mean": "mean"})
    text = (tmp_path / "t.md").read_text()
    assert text.startswith("Costs. Failed runs are in these means: 2 in all.")
    assert text.endswith("| 36.5 |\n| 53.0 |\n")


def test_a_users_text_stays_text(tmp_path):
    table = pd.DataFrame({"law": ["=1+1|<b>[a](b) 5%_\\input{x}"], "mean": [-1.5]})
    for kind in ("csv", "tex"):
        write_table(tmp_path / f"table.{kind}", table, table.law[0])
    assert (tmp_path / "table.csv").read_text().splitlines()[1] == f"'{table.law[0]},-1.5"
    assert (tmp_path / "table.tex").read_text().count(r"5\%\_\textbackslash{}input\{x\}") == 2
    assert r"=1+1\|\<b>[a\](b)" in markdown(table)
