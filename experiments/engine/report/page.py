"""The report page, and how any page is written."""

import base64
import json
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd
from jinja2 import Environment, FileSystemLoader, StrictUndefined

from experiments.engine.output import write_text
from experiments.engine.report.recipes import TEMPLATES
from experiments.engine.report.summary import papers_claims, read_claims, tally
from experiments.engine.report.tables import failure_note, for_reading, header_rows


def write_report(
    inputs: Sequence[Path],
    outputs: Sequence[Path],
    sections: list[dict[str, Any]],
    in_brief: list[str],
) -> None:
    claims, checks, provenance, *others = inputs
    files = {path.name: path for path in others}
    shown = [
        section | {"exhibits": _in_order([_exhibit(item, files) for item in section["exhibits"]])}
        for section in sections
        if section["exhibits"] or section["missing"]
    ]
    every_check = pd.read_csv(
        checks, converters=dict.fromkeys(("where", "accepted", "reading"), str)
    )
    verdicts = read_claims(claims)
    papers = papers_claims(verdicts)
    write_page(
        outputs[0],
        "report.html",
        claims=papers.to_dict("records"),
        own_checks=verdicts.drop(papers.index).to_dict("records"),
        tally=tally(papers),
        checks={name: _check_table(rows) for name, rows in every_check.groupby("claim")},
        sections=shown,
        in_brief=in_brief,
        provenance=json.loads(provenance.read_text("utf-8")),
    )


def write_page(path: Path, template: str, **contents: Any) -> None:
    """Fill in a template, as one page that needs no other file."""
    environment = Environment(
        loader=FileSystemLoader(TEMPLATES),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
    )
    environment.globals["header_rows"] = header_rows
    environment.filters["base64"] = lambda data: base64.b64encode(data).decode()
    write_text(path, environment.get_template(template).render(contents))


def _check_table(checks: pd.DataFrame) -> pd.DataFrame:
    columns = ["reading", "measure", "where", "value", "low", "high", "accepted", "outcome"]
    return for_reading(checks, {name: name for name in columns if (checks[name] != "").any()})


def _in_order(exhibits: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """The paper's own come first."""
    return sorted(exhibits, key=lambda exhibit: not exhibit["number"])


def _exhibit(item: dict[str, Any], files: dict[str, Path]) -> dict[str, Any]:
    is_table = item["kind"] == "csv"
    path, kind = files[f"{item['source']}.{item['kind']}"], "Table" if is_table else "Figure"
    numbered = re.match(r"(?:table|fig)(\d)_", item["stem"])
    exhibit = item | {
        "id": f"{item['stem']}-{kind.lower()}",
        "number": f"{kind} {numbered[1]}. " if numbered else "",
    }
    if not is_table:
        return exhibit | {"image": path.read_bytes()}
    table = pd.read_csv(path, keep_default_na=False, na_values=[""], converters={"arm": str})
    caption = f"{item['caption']} {failure_note(table, item['view']['columns'])}"
    return exhibit | {
        "image": None,
        "table": for_reading(table, **item["view"]),
        "caption": caption,
    }
