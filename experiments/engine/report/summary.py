"""The verdicts in brief, for claims.md and the README."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from experiments.engine.output import renew_block, write_text
from experiments.engine.report.tables import markdown, markdown_text, variant_note
from experiments.engine.report.verdicts import NOT_REPRODUCED, OWN_CHECK, PARTLY, REPRODUCED


def write_summary(
    inputs: Sequence[Path], outputs: Sequence[Path], differences: list[str], renews_readme: bool
) -> None:
    """The inputs after claims.csv are Markdown tables that the README shows too."""
    text = summary(inputs[0])
    if renews_readme and (readme := Path("README.md")).is_file():
        renew_block(readme, "verdicts", brief(inputs[0]))
        for table in inputs[1:]:
            renew_block(readme, table.stem, table.read_text("utf-8"))
    note = markdown_text(variant_note(differences))
    write_text(outputs[0], f"{note}\n\n{text}" if note else text)


def summary(claims: Path) -> str:
    """It holds no time, so a second run on one machine gives the same text."""
    table = papers_claims(read_claims(claims))
    columns = {
        "Section": table.section,
        "The paper's claim": table.paper,
        "Verdict": qualified(table),
        "Finding": table.finding,
    }
    return f"{tally(table)}\n\n{markdown(pd.DataFrame(columns), 'left')}"


def brief(claims: Path) -> str:
    """The tally, and the claims that clearly hold or fail."""
    table = papers_claims(read_claims(claims))
    lines = [tally(table), ""]
    for verdict in (REPRODUCED, NOT_REPRODUCED):
        if texts := table.paper[table.verdict == verdict].tolist():
            lines.append(f"- **{verdict.capitalize()}:** {markdown_text('. '.join(texts))}.")
    return "\n".join(lines) + "\n"


def read_claims(path: Path) -> pd.DataFrame:
    table = pd.read_csv(path, dtype=str, keep_default_na=False)
    return table.reindex(columns=[*dict.fromkeys([*table, "kind", "depends"])], fill_value="")


def papers_claims(claims: pd.DataFrame) -> pd.DataFrame:
    return claims[claims.kind != OWN_CHECK]


def qualified(claims: pd.DataFrame) -> "pd.Series[str]":
    """Each verdict, with what it depends on."""
    return claims.verdict + claims.depends.map(lambda what: f"; depends on {what}" if what else "")


def tally(claims: pd.DataFrame) -> str:
    verdicts = claims.verdict.tolist()
    kinds = dict.fromkeys([REPRODUCED, PARTLY, NOT_REPRODUCED, *verdicts])
    counts = ", ".join(f"{verdicts.count(kind)} {kind}" for kind in kinds if kind in verdicts)
    return f"Of {len(verdicts)} claims: {counts}."
