"""The verdicts under other values of what the paper omits."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from experiments.engine.config.robustness import DEFAULT
from experiments.engine.output import write_rows
from experiments.engine.report.summary import read_claims
from experiments.engine.report.tables import variant_note, write_table

_SAME = "="


def write_robustness(
    inputs: Sequence[Path], outputs: Sequence[Path], settings: dict[str, str], in_brief: list[str]
) -> None:
    """The inputs are the claims.csv of each setting. `settings` has its overrides, by name."""
    claims = {
        name: read_claims(path).set_index("claim")
        for name, path in zip(settings, inputs, strict=True)
    }
    verdicts = pd.DataFrame({name: table.verdict for name, table in claims.items()})
    rows = [
        {"claim": claim, "setting": name, "verdict": found.verdict[claim]}
        | {"finding": found.finding[claim], "overrides": settings[name]}
        for claim in verdicts.index
        for name, found in claims.items()
    ]
    write_rows(outputs[0], rows)

    default, others = claims[DEFAULT], verdicts.drop(columns=DEFAULT)
    moves = others.ne(default.verdict, axis=0)
    shown = others.where(moves, _SAME).rename(columns=lambda name: name.replace("_", " "))
    shown.insert(0, "Verdict", default.verdict)
    shown.insert(0, "Claim", default.section + " " + default.paper)
    caption = [
        "The verdicts under other values of what the paper omits, one at a time.",
        f"{moves.any(axis=1).sum()} of {len(moves)} move, and {_SAME} marks one that stays.",
        *(f"{name.replace('_', ' ').capitalize()}: {settings[name]}." for name in others.columns),
        variant_note(in_brief),
    ]
    for path in outputs[1:]:
        write_table(path, shown, " ".join(caption))
