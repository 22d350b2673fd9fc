"""The report page, and the summary of the verdicts in the README."""

import base64
import json
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd
from jinja2 import Environment, StrictUndefined

from experiments.engine.exhibits.tables import for_reading, markdown, markdown_text, variant_note
from experiments.engine.output import renew_block, write_text


def report_task(
    inputs: Sequence[Path], outputs: Sequence[Path], sections: list[dict[str, Any]]
) -> None:
    """One page that needs no other file."""
    template, claims, checks, provenance, *exhibits = inputs
    files = {path.name: path for path in exhibits}
    shown = [
        section | {"exhibits": _in_order([_exhibit(item, files) for item in section["exhibits"]])}
        for section in sections
        if section["exhibits"] or section["missing"]
    ]
    every_check = pd.read_csv(
        checks, converters=dict.fromkeys(("where", "accepted", "reading"), str)
    )
    environment = Environment(autoescape=True, undefined=StrictUndefined, trim_blocks=True)
    page = environment.from_string(template.read_text("utf-8")).render(
        claims=_read_claims(claims).to_dict("records"),
        checks={name: _check_table(rows) for name, rows in every_check.groupby("claim")},
        sections=shown,
        provenance=json.loads(provenance.read_text("utf-8")),
    )
    write_text(outputs[0], page)


def summary_task(
    inputs: Sequence[Path], outputs: Sequence[Path], differences: list[str], renews_readme: bool
) -> None:
    text = summary(inputs[0])
    if renews_readme and (readme := Path("README.md")).is_file():
        renew_block(readme, "verdicts", text)
    note = markdown_text(variant_note(differences))
    write_text(outputs[0], f"{note}\n\n{text}" if note else text)


def summary(claims: Path) -> str:
    """It holds no time, so a second run on one machine gives the same text."""
    table = _read_claims(claims)
    depends = table.depends.map(lambda choices: f"; depends on {choices}" if choices else "")
    columns = {
        "Section": table.section,
        "The paper's claim": table.paper,
        "Verdict": table.verdict + depends,
        "Finding": table.finding,
    }
    return markdown(pd.DataFrame(columns), "left")


def _read_claims(path: Path) -> pd.DataFrame:
    return pd.read_csv(path, dtype=str, keep_default_na=False)


def _check_table(checks: pd.DataFrame) -> pd.DataFrame:
    columns = ["reading", "measure", "where", "value", "low", "high", "accepted", "outcome"]
    return for_reading(checks[[name for name in columns if (checks[name] != "").any()]])


def _in_order(exhibits: list[dict[str, Any]]) -> list[dict[str, Any]]:
    return sorted(exhibits, key=lambda exhibit: not exhibit["in_paper"])


def _exhibit(item: dict[str, Any], files: dict[str, Path]) -> dict[str, Any]:
    stem, is_table = item["stem"], item["kind"] == "csv"
    path, kind = files[f"{stem}.{item['kind']}"], "Table" if is_table else "Figure"
    if item["in_paper"]:
        title = f"{kind} {re.findall('[0-9]+', stem)[0]}"
    else:
        title = f"Extra {kind.lower()}: {stem.removeprefix('extra_').replace('_', ' ')}"
    return item | {
        "id": f"{stem}-{kind.lower()}" if f"{stem}.csv" in files and not is_table else stem,
        "title": title,
        "table": for_reading(pd.read_csv(path)) if is_table else None,
        "image": None if is_table else base64.b64encode(path.read_bytes()).decode(),
    }
