"""What an output folder holds: its settings, and the runs and verdicts that belong to them."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from experiments.engine.cache.fingerprint import Fingerprints
from experiments.engine.config import variant
from experiments.engine.config.settings import leaves
from experiments.engine.config.values import ConfigError
from experiments.engine.report.provenance import reused_runs
from experiments.engine.report.statistics import read_runs
from experiments.engine.report.summary import read_claims
from experiments.engine.runs.study import RECORD, job_digest

ABSENT = "absent"


@dataclass(frozen=True)
class Finished:
    """`claims` is None if they were not judged at these settings. `reused` is by job."""

    name: str
    settings: dict[str, Any]
    runs: pd.DataFrame
    claims: pd.DataFrame | None
    reused: dict[str, list[dict[str, Any]]]


def read_folder(name: str, folder: Path) -> Finished:
    """Runs that are left over from other settings are passed over."""
    files = sorted((folder / "results/runs").glob("*/*.csv"))
    if not files:
        raise ConfigError(f"{folder}: it has no runs in results/runs. Run the workflow there first")
    if (folder / RECORD).is_file():
        record = json.loads((folder / RECORD).read_text("utf-8"))
        by_job = {f"{file.parent.name}/{file.stem}": file for file in files}
        planned = [(by_job[job], made) for job, made in record["jobs"].items() if job in by_job]
        files = [file for file, digest in planned if _digest_of(file) == digest]
    else:
        record = _older_record(folder)
    if not files:
        raise ConfigError(f"{folder}: none of its runs has its latest settings. Let it finish")
    for file in files:
        if Fingerprints().is_edited(file, file.with_suffix(".fingerprint")):
            raise ConfigError(f"{file}: it is not what its job wrote. Run the workflow there again")
    claims = _claims(folder / "results/claims.csv", record["differences"])
    times = [path for file in files if (path := file.with_suffix(".times")).is_file()]
    settings = _flat(record["settings"])
    return Finished(name, settings, read_runs(files), claims, reused_runs(times))


def differing_settings(folders: Sequence[Finished]) -> dict[str, list[Any]]:
    """Each key that differs, with its value in each folder."""
    keys = dict.fromkeys(key for folder in folders for key in folder.settings)
    rows = {key: [_told(folder.settings, key) for folder in folders] for key in keys}
    return {key: values for key, values in rows.items() if len(set(values)) > 1}


def _claims(path: Path, differences: list[str]) -> pd.DataFrame | None:
    """None unless they were judged at these settings."""
    if not path.is_file():
        return None
    claims = read_claims(path)
    is_same = set(claims.get("variant", [""])) == {"; ".join(differences)}
    return claims if is_same and "outdated" not in claims else None


def _flat(tree: Mapping[str, Any]) -> dict[str, Any]:
    """By dotted key. A list of groups, such as arms, goes by position, as in an override."""
    flat: dict[str, Any] = {}
    for key, value in leaves(tree):
        if isinstance(value, list) and value and all(isinstance(item, dict) for item in value):
            flat |= _flat({f"{key}.{k}": item for k, item in enumerate(value)})
        else:
            flat[key] = value
    return flat


def _told(settings: Mapping[str, Any], key: str) -> Any:
    value = settings.get(key, ABSENT)
    is_plain = isinstance(value, str | int | float)
    return value if is_plain else json.dumps(value, ensure_ascii=False)


def _digest_of(runs: Path) -> str | None:
    try:
        recipe = json.loads(runs.with_suffix(".fingerprint").read_text("utf-8"))["task"]
        return job_digest(recipe["arguments"]["job"])
    except (OSError, ValueError, KeyError):
        return None


def _older_record(folder: Path) -> dict[str, Any]:
    """Version 0.2.0 kept only the differences from the shipped config, as text."""
    try:
        provenance = json.loads((folder / "results/provenance.json").read_text("utf-8"))
        differences = provenance["differences"]
    except (OSError, ValueError, KeyError):
        raise ConfigError(f"{folder}: it has no {RECORD}. Run the workflow there again") from None
    settings = dict(leaves(variant.shipped()))
    for told in differences:
        key, equals, value = told.partition(" = ")
        settings[key.split()[0]] = json.loads(value) if equals else told.split()[-1]
    return {"settings": settings, "differences": differences}
