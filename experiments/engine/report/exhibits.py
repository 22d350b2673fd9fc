"""The job that makes the tables and figures of one rule."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any, cast

import pandas as pd
from matplotlib.figure import Figure

from experiments.engine.output import write_csv
from experiments.engine.report.figures import Made, Printed, mark_variant, write_figure
from experiments.engine.report.statistics import read_runs
from experiments.engine.report.tables import variant_note, write_table
from experiments.engine.targets import locate


def write_exhibits(
    inputs: Sequence[Path],
    outputs: Sequence[Path],
    builder: str,
    paper: Printed,
    tables: dict[str, dict[str, Any]],
    is_variant: bool,
    differences: list[str],
    arguments: dict[str, Any],
) -> None:
    """A builder gives a table and a figure that share a stem as STEM.csv and STEM.png."""
    made: Made = locate(builder)(read_runs(inputs), paper, **arguments)
    for exhibit in made.values():
        if is_variant and isinstance(exhibit, Figure):
            mark_variant(exhibit)
    for path in outputs:
        if path.parent.name == "curves":
            write_csv(path, cast(pd.DataFrame, made["curves"]))
            continue
        kind = "png" if path.suffix in (".png", ".pdf") else "csv"
        stem = tables[path.stem]["source"] if kind == "csv" else path.stem
        exhibit = made[stem if stem in made else f"{stem}.{kind}"]
        if isinstance(exhibit, Figure):
            write_figure(path, exhibit)
        else:
            shown = tables[path.stem]
            caption = f"{shown['title']}. {shown['caption']} {variant_note(differences)}"
            write_table(
                path, exhibit, caption.strip(), shown["label"], shown["math"], **shown["view"]
            )
