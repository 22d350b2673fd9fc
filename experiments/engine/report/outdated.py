"""Saying which files in an output folder a run of only some rules leaves behind."""

import csv
import io
from collections.abc import Collection
from pathlib import Path

from experiments.engine.cache.fingerprint import Fingerprints
from experiments.engine.output import write_text
from experiments.engine.report.recipes import report_recipes
from experiments.engine.runs.study import Study

LIST = "results/outdated.txt"
NOTICE = (
    "Out of date: this is from an earlier run, and may not match the tables beside it. "
    "Run the whole workflow to renew it."
)


def mark_outdated(study: Study, remade: Collection[str] = ()) -> list[str]:
    """List the files that are out of date once those in `remade` are new, and return them.

    The verdicts, the provenance and the report speak for the whole folder, so they say so inside.
    """
    fingerprints, changing, outdated = Fingerprints(), set(remade), []
    for rule, recipe in report_recipes(study).items():
        is_current = fingerprints.intact_recipe(Path(recipe.fingerprint)) == recipe.identity
        if is_current and changing.isdisjoint(recipe.inputs):
            continue
        changing.update(recipe.outputs)
        for path in filter(Path.is_file, map(Path, recipe.outputs)):
            outdated.append(path.relative_to(study.outdir).as_posix())
            if rule not in study.exhibits:
                _mark(path)
    if outdated:
        lines = ["These are from an earlier run, and may not match the rest:", *outdated]
        write_text(study.outdir / LIST, "\n".join(lines) + "\n")
    else:
        (study.outdir / LIST).unlink(missing_ok=True)
    return outdated


def _mark(path: Path) -> None:
    """Its fingerprint then no longer fits, so its rule makes it again."""
    if NOTICE in (text := path.read_text("utf-8", "replace")):
        return
    match path.suffix:
        case ".md":
            write_text(path, f"**{NOTICE}**\n\n{text}")
        case ".html":
            banner = f'<body>\n<div class="notice"><strong>{NOTICE}</strong></div>'
            write_text(path, text.replace("<body>", banner, 1))
        case ".json":
            write_text(path, text.replace("{", f'{{\n  "outdated": "{NOTICE}",', 1))
        case ".csv":
            rows, marked = csv.reader(io.StringIO(text)), io.StringIO()
            csv.writer(marked, lineterminator="\n").writerows(
                [*row, NOTICE if number else "outdated"] for number, row in enumerate(rows)
            )
            write_text(path, marked.getvalue())
