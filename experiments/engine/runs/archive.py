"""A folder's runs in one zip file, from which its exhibits can be redrawn without solving."""

import json
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any
from zipfile import ZIP_DEFLATED, BadZipFile, ZipFile, ZipInfo
from zlib import error as BadCompression

import yaml

from experiments.engine.config.settings import plain
from experiments.engine.config.values import ConfigError
from experiments.engine.output import atomically
from experiments.engine.runs.job import Job

_PROVENANCE = "provenance.json"


def pack(inputs: Sequence[Path], outputs: Sequence[Path]) -> None:
    """Each file is named as below results/, with no date, so the same runs give the same bytes."""
    with atomically(outputs[0]) as partial, ZipFile(partial, "w") as archive:
        for path in inputs:
            member = ZipInfo(path.relative_to(outputs[0].parent).as_posix())
            member.external_attr = 0o644 << 16
            archive.writestr(member, path.read_bytes(), ZIP_DEFLATED)


def unpack(inputs: Sequence[Path], outputs: Sequence[Path], job: dict[str, Any]) -> None:
    """Stands in for the solve of a job that `check_archive` has found there."""
    with ZipFile(inputs[0]) as archive:
        for path in outputs:
            with atomically(path) as partial:
                partial.write_bytes(archive.read(f"runs/{job['experiment']}/{path.name}"))


def archived_provenance(path: Path) -> dict[str, Any]:
    with ZipFile(path) as archive:
        return dict(json.loads(archive.read(_PROVENANCE)))


def check_archive(path: str, jobs: Iterable[Job]) -> None:
    """It must have the runs of each job, made with the same settings."""
    try:
        with ZipFile(path) as archive:
            if damaged := archive.testzip():
                raise BadZipFile(f"{damaged} is damaged")
            archive.getinfo(_PROVENANCE)
            lacking = {job.experiment: None for job in jobs if not _has(archive, job)}
    except (OSError, BadZipFile, BadCompression, KeyError) as error:
        raise ConfigError(f"runs: {path} cannot be read as a runs.zip: {error}") from None
    if lacking:
        raise ConfigError(
            f"runs: {path} has no runs with this config's settings for {', '.join(lacking)}. "
            "Use the config that made it, switch those experiments off, or leave out runs to solve"
        )


def _has(archive: ZipFile, job: Job) -> bool:
    try:
        archived = Job(**yaml.safe_load(archive.read(f"runs/{job.path}.yaml")))
    except (KeyError, ValueError):
        return False
    return bool(plain(archived) == plain(job))
