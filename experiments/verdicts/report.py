"""The report page, and the summary of the verdicts in the README."""

import base64
import json
import re
from pathlib import Path
from typing import Any

import pandas as pd
from jinja2 import Environment, StrictUndefined

from experiments.catalogue import CATALOGUE
from experiments.exhibits.tables import for_reading, markdown


def report(claims: Path, checks: Path, provenance: Path, exhibits: list[Path]) -> str:
    """One page that needs no other file."""
    files = {path.stem: path for path in exhibits if path.suffix in (".csv", ".png")}
    shown: list[dict[str, Any]] = []
    for made in CATALOGUE.values():
        for stem, caption in (made.tables | made.figures).items():
            if stem in files:
                shown.append(
                    {"id": stem, "title": _title(stem), "caption": caption, **_content(files[stem])}
                )
    environment = Environment(autoescape=True, undefined=StrictUndefined, trim_blocks=True)
    template = environment.from_string(Path(__file__).with_name("report.html").read_text("utf-8"))
    return template.render(
        claims=pd.read_csv(claims, keep_default_na=False).to_dict("records"),
        checks=for_reading(pd.read_csv(checks).fillna({"where": ""})),
        sections={
            "The paper's exhibits": [item for item in shown if item["title"]],
            "Beyond the paper": [item for item in shown if not item["title"]],
        },
        provenance=json.loads(provenance.read_text("utf-8")),
    )


def summary(claims: Path) -> str:
    table = pd.read_csv(claims, keep_default_na=False)[["paper", "verdict", "measured"]]
    named = table.set_axis(["The paper's claim", "Verdict", "Measured"], axis=1)
    return markdown(named, "left").replace("; ", "<br>")


def _title(stem: str) -> str:
    numbered = re.match(r"(fig|table)(\d)", stem)
    return f"{'Figure' if numbered[1] == 'fig' else 'Table'} {numbered[2]}." if numbered else ""


def _content(path: Path) -> dict[str, Any]:
    if path.suffix == ".png":
        return {"image": base64.b64encode(path.read_bytes()).decode(), "table": None}
    return {"image": None, "table": for_reading(pd.read_csv(path))}
