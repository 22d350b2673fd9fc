"""The job that writes results/article.pdf."""

import json
import shutil
from collections.abc import Sequence
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import typst

from experiments.article import choices, games, race, sine, svi, verdicts
from experiments.article.results import Results
from experiments.engine.output import atomically


def write_article(
    inputs: Sequence[Path], outputs: Sequence[Path], settings: dict[str, Any], in_brief: list[str]
) -> None:
    """No date and no font of this machine enters, so the same inputs give the same bytes."""
    told = json.dumps(contents(Results(inputs, settings), in_brief))
    with TemporaryDirectory() as folder, atomically(outputs[0]) as partial:
        for path in inputs:
            shutil.copy(path, folder)
        # As data, which Typst never reads as markup.
        Path(folder, "contents.json").write_text(told, "utf-8")
        partial.write_bytes(typst.compile(Path(folder, "article.typ"), ignore_system_fonts=True))


def contents(results: Results, in_brief: list[str]) -> dict[str, Any]:
    """A part is None if its experiment has no runs."""
    return {
        "variant": in_brief,
        "figures": results.figures,
        "choices": choices.contents(results),
        "verdicts": verdicts.contents(results),
        "sine": sine.contents(results),
        "svi": svi.contents(results),
        "sweep": svi.sweep_figure(results),
        "race": race.contents(results),
        "games": games.contents(results),
    }
