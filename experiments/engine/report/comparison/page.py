"""The comparison of finished variants, as a page and as a CSV."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from experiments.engine.output import write_csv
from experiments.engine.report.comparison.accuracy import accuracy
from experiments.engine.report.comparison.folders import Finished, differing_settings, read_folder
from experiments.engine.report.comparison.overlays import described, overlays
from experiments.engine.report.comparison.pairing import CellKey, Pair, paired, pairs_table, ratios
from experiments.engine.report.page import write_page
from experiments.engine.report.race import told
from experiments.engine.report.summary import papers_claims, qualified, tally


def write_comparison(
    inputs: Sequence[Path], outputs: Sequence[Path], folders: Mapping[str, str]
) -> None:
    """`folders` is by the name to show. The first is the one that the others are held against."""
    finished = [read_folder(name, Path(folder)) for name, folder in folders.items()]
    differing, pairs, names = differing_settings(finished), paired(finished), list(folders)
    by_experiment: dict[str, list[Pair]] = {}
    for pair in pairs:
        by_experiment.setdefault(pair.cell.key.experiment, []).append(pair)
    shared = {name: own for name, own in by_experiment.items() if len({p.folder for p in own}) > 1}
    changed = [name for name, own in shared.items() if not all(p.is_unchanged for p in own)]
    ran = {folder.name: set(folder.runs.experiment) for folder in finished}
    page, table = outputs
    write_csv(table, pairs_table(pairs, pd.DataFrame(differing, index=names, dtype=object)))
    write_page(
        page,
        "comparison.html",
        folders=finished,
        differing=differing,
        moved=_moved_verdicts(finished),
        tallies={f.name: tally(papers_claims(f.claims)) for f in finished if f.claims is not None},
        experiments=[_experiment(name, shared[name], names) for name in changed],
        unchanged=[name for name in shared if name not in changed],
        lacking={f.name: [e for e in by_experiment if e not in ran[f.name]] for f in finished},
    )


def _moved_verdicts(folders: Sequence[Finished]) -> list[dict[str, Any]] | None:
    """None unless at least two of them were judged."""
    judged = {
        folder.name: folder.claims.assign(told=qualified(folder.claims)).set_index("claim")
        for folder in folders
        if folder.claims is not None
    }
    if len(judged) < 2:
        return None
    moved = []
    for claim in next(iter(judged.values())).index:
        rows = {name: table.loc[claim] for name, table in judged.items() if claim in table.index}
        if len({row.told for row in rows.values()}) > 1:
            first = next(iter(rows.values()))
            moved.append({"text": f"Section {first.section}: {first.paper}", "rows": rows})
    return moved


def _experiment(name: str, pairs: list[Pair], folders: list[str]) -> dict[str, Any]:
    others = [pair for pair in pairs if pair.folder != folders[0]]
    matched = [pair for pair in others if pair.base is not None]
    by_folder = [[pair for pair in matched if pair.folder == folder] for folder in folders]
    alike = [
        field for field in CellKey._fields if len({getattr(p.cell.key, field) for p in pairs}) == 1
    ]
    moved = [pair for pair in matched if not pair.is_unchanged]
    return {
        "name": name,
        "overall": [_row(own[0].folder, own) for own in by_folder if own],
        "cells": [_row(_case(pair, alike, len(folders) > 2), [pair]) for pair in moved],
        "is_one_cell": all(len(own) <= 1 for own in by_folder),
        "unmatched": len(others) - len(matched),
        "has_other_draws": not all(pair.has_same_draws for pair in matched),
        "accuracy": list(accuracy(pairs)),
        "panels": list(overlays(pairs, folders)),
    }


def _case(pair: Pair, alike: list[str], with_folder: bool) -> str:
    assert pair.base is not None
    ours, theirs = pair.cell.key, pair.base.key
    same = [field for field in CellKey._fields if getattr(ours, field) == getattr(theirs, field)]
    label = described(ours, alike)
    if against := described(theirs, same):
        label += f", against {against}"
    return f"{pair.folder}: {label}" if with_folder else label


def _row(label: str, pairs: list[Pair]) -> dict[str, Any]:
    sides = zip(*((pair.cell, pair.base) for pair in pairs if pair.base), strict=True)
    ours, theirs = (
        f"{sum(cell.unfinished for cell in cells)} of {sum(len(cell.seeds) for cell in cells)}"
        for cells in sides
    )
    return {
        "label": label,
        "ratios": list(map(told, ratios(pairs))),
        "unfinished": f"{ours}, against {theirs}",
    }
