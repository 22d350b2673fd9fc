"""Finished measurements, kept so that a stopped run can resume."""

import hashlib
import json
import platform
import sys
from collections.abc import Iterable
from importlib import metadata
from pathlib import Path
from typing import Any

import grsaa
from experiments.engine.output import write_text

Rows = list[dict[str, Any]]

# These only present rows, so an edit to them leaves the rows current.
_PRESENTERS = ("summary.py", "targets.py")


def digest(files: Iterable[Path], *facts: object) -> str:
    contents = [hashlib.sha256(file.read_bytes()).hexdigest() for file in sorted(files)]
    return hashlib.sha256(repr((contents, facts)).encode()).hexdigest()


def sources() -> list[Path]:
    measuring = (
        path for path in Path(__file__).parent.rglob("*.py") if path.name not in _PRESENTERS
    )
    return [*Path(grsaa.__file__).parent.rglob("*.py"), *measuring]


class Journal:
    """Gives back only rows from this code, these packages, this machine and these settings."""

    def __init__(self, folder: Path, *settings: object) -> None:
        self._folder, self._code = folder, digest(sources())
        packages = sorted({f"{found.name} {found.version}" for found in metadata.distributions()})
        self._stamp = digest((), self._code, packages, sys.version, platform.node(), settings)

    @property
    def has_same_code(self) -> bool:
        return digest(sources()) == self._code

    def recall(self, name: str, inputs: Iterable[Path] = ()) -> Rows | None:
        try:
            rows: Rows = json.loads(self._path(name, inputs).read_text("utf-8"))
        except (OSError, ValueError):
            return None
        return rows

    def keep(self, name: str, rows: Rows, inputs: Iterable[Path] = ()) -> None:
        # After an edit in mid-run, nobody can say which version a new process has imported.
        if self.has_same_code:
            write_text(self._path(name, inputs), json.dumps(rows))

    def _path(self, name: str, inputs: Iterable[Path]) -> Path:
        return self._folder / f"{digest(inputs, self._stamp, name)[:24]}.json"
