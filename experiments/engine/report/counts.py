"""Whether a run of the shipped config repeats the counts on record. No run writes that record."""

import csv
import hashlib
from collections.abc import Sequence
from pathlib import Path

from experiments import ROOT
from experiments.engine import arithmetic
from experiments.engine.cache.fingerprint import Fingerprints
from experiments.engine.config.values import ConfigError
from experiments.engine.output import write_rows
from experiments.engine.runs.study import Study

RECORD = ROOT / "experiments/shipped_counts.csv"

_COUNTS = ("iterations", "sample_evaluations")
_LONGEST_CELL = 2**31 - 1  # a cell may hold a whole path

Row = dict[str, str]


def agreement(study: Study, record: Path = RECORD) -> str:
    """One line, on the jobs whose runs are current."""
    ours, theirs = _current(study), _recorded(record)
    compared = [job for job in ours if job in theirs]
    if differing := [job for job in compared if ours[job] != theirs[job]]:
        line = f"Counts DIFFER from the committed ones in {len(differing)} of {len(compared)} jobs"
        line += f" ({first_few(differing)})"
    elif compared:
        line = f"Counts agree with the committed ones in all {len(compared)} jobs compared"
    else:
        line = "No counts were compared with the committed ones"
    left_out = {
        "not run": len(study.jobs) - len(ours),
        "not on record": len(ours) - len(compared),
    }
    line += "".join(f"; {count} {why}" for why, count in left_out.items() if count)
    return f"{line}. The arithmetic is {arithmetic.describe()}."


def renew(study: Study, record: Path = RECORD) -> str:
    """Jobs that have no current runs keep their rows. Returns what was done."""
    if study.differences:
        raise ConfigError(f"the config is not the shipped one: {first_few(study.differences)}")
    if not arithmetic.is_pinned():
        raise ConfigError(f"the arithmetic is {arithmetic.describe()}")
    if not (ours := _current(study)):
        raise ConfigError("no runs are current. Run the workflow first")
    rows = _recorded(record) | ours
    write_rows(record, [rows[job] for job in sorted(study.jobs) if job in rows])
    return f"Recorded the counts of {len(ours)} of {len(study.jobs)} jobs in {record.name}."


def first_few(names: Sequence[str]) -> str:
    return ", ".join(names[:3]) + (f" and {len(names) - 3} more" if len(names) > 3 else "")


def _current(study: Study) -> dict[str, Row]:
    fingerprints = Fingerprints()  # the study's own saw the files before the run
    return {
        job: {"job": job, **_counts(Path(recipe.outputs[0]))}
        for job, recipe in study.solves.items()
        if fingerprints.intact_recipe(Path(recipe.fingerprint)) == recipe.identity
    }


def _counts(path: Path) -> Row:
    """The totals are for a reader. The digest changes with any single run."""
    runs = _rows(path)
    each = [[run[name] for name in ("status", *_COUNTS)] for run in runs]
    totals = {name: str(sum(round(float(run[name] or 0)) for run in runs)) for name in _COUNTS}
    digest = hashlib.sha256(repr(each).encode()).hexdigest()[:16]
    return {"runs": str(len(runs)), **totals, "digest": digest}


def _recorded(record: Path) -> dict[str, Row]:
    return {row.get("job", ""): row for row in _rows(record)} if record.is_file() else {}


def _rows(path: Path) -> list[Row]:
    csv.field_size_limit(_LONGEST_CELL)
    with path.open(encoding="utf-8", newline="") as lines:
        return list(csv.DictReader(lines))
