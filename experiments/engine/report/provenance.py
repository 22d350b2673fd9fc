"""What produced a set of results."""

import json
import os
import platform
import subprocess
from collections.abc import Iterable, Sequence
from datetime import UTC, datetime
from importlib import metadata
from pathlib import Path
from typing import Any

from experiments import ROOT
from experiments.engine import arithmetic
from experiments.engine.output import write_text
from experiments.engine.runs.archive import archived_provenance

_PACKAGES = ("grsaa", "numpy", "scipy", "numba", "pandas", "matplotlib", "hydra-core", "snakemake")
_SOURCES = ("Snakefile", "config", "experiments", "src")


def write_provenance(
    inputs: Sequence[Path],
    outputs: Sequence[Path],
    seed: int,
    overrides: list[str],
    differences: list[str],
    is_redrawn: bool = False,
) -> None:
    """The inputs are the `.times` files, or else the archive that the runs were taken from."""
    facts = archived_provenance(inputs[0]) if is_redrawn else _of_this_run(inputs)
    facts |= {"seed": seed, "overrides": overrides, "differences": differences}
    write_text(outputs[0], json.dumps(facts, indent=2) + "\n")


def _of_this_run(times: Sequence[Path]) -> dict[str, Any]:
    return {
        "commit": _commit(),
        "date": datetime.now(UTC).date().isoformat(),
        "reused": reused_runs(times),
        "processor": processor(),
        "arithmetic": arithmetic.describe(),
        "arithmetic_variables": arithmetic.in_force(),
        "cores": os.cpu_count(),
        "python": platform.python_version(),
        "packages": {name: metadata.version(name) for name in _PACKAGES},
    }


def reused_runs(records: Iterable[Path]) -> dict[str, list[dict[str, Any]]]:
    """By job, from its `.times` file: how many runs were timed for which folder, and when."""
    found: dict[str, list[dict[str, Any]]] = {}
    for path in records:
        for part in json.loads(path.read_text("utf-8")):
            is_reused = part.pop("reused")
            if is_reused:
                found.setdefault(f"{path.parent.name}/{path.stem}", []).append(part)
    return found


def processor() -> str:
    facts = arithmetic.processor_facts()
    name = facts.get("model name") or platform.processor() or platform.machine()
    widest = [flag for flag in ("avx512f", "avx2") if flag in facts.get("flags", "").split()]
    return f"{name} ({widest[0]})" if widest else name


def _commit() -> str:
    def git(*arguments: str) -> str:
        return subprocess.check_output(
            ["git", *arguments], cwd=ROOT, text=True, stderr=subprocess.DEVNULL
        ).strip()

    try:
        edited = git("status", "--porcelain", "--", *_SOURCES)
        return git("rev-parse", "HEAD") + (", with uncommitted edits" if edited else "")
    except (OSError, subprocess.CalledProcessError):
        return "not in a git repository"
