"""Whether a result on disk is current.

A job ends by writing a fingerprint: its task, and the state of every file that it used. Planning
only reads fingerprints, so neither a dry run nor a lost `.snakemake` folder can make an old result
pass for a new one.
"""

import hashlib
import json
import os
import sys
import sysconfig
import time
from collections.abc import Iterable, Iterator
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from experiments.engine.output import write_text

_PYTHON = Path(sysconfig.get_path("stdlib"))
_PACKAGE_FOLDERS = {"site-packages", "dist-packages"}
_CACHES = (".pyc", ".nbi", ".nbc")
_DATA_EVENT = "experiments.data"
_SYSTEM = ("/dev/", "/etc/", "/proc/", "/run/", "/sys/")


class Recorder:
    """Made first thing in a job."""

    def __init__(self, watch_reads: bool) -> None:
        """`watch_reads` also notes the files that the job opens, such as a user's data."""
        self._started = time.time_ns()
        self._read: set[str] = set()
        self._written: set[str] = set()
        self._data: set[Path] = set()
        if watch_reads:
            sys.addaudithook(self._note)

    def write(
        self, path: Path, task: dict[str, Any], named: Iterable[Path], made: Iterable[Path]
    ) -> None:
        """`named` are files that the job may have used unseen; `made` must stay as they are."""
        opened = [Path(name) for name in self._read - self._written if not name.startswith(_SYSTEM)]
        # A module's own `__getattr__` may import more, or warn.
        modules = [getattr(module, "__dict__", {}) for module in list(sys.modules.values())]
        used = [Path(names["__file__"]) for names in modules if names.get("__file__")]
        used += [file for file in opened if file.suffix not in _CACHES and not is_installed(file)]
        files: dict[str, list[Any] | None] = {}
        data = [part for whole in self._data for part in (whole, *whole.rglob("*"))]
        for file in (*filter(Path.is_file, (*used, *named)), *data):
            if not _is_pythons(file):
                state = _state(file)
                # Which version of a file edited meanwhile was used, no one can say.
                is_edited = file.stat().st_ctime_ns >= self._started
                files[portable(file)] = None if is_edited else state
        files |= {portable(file): _state(file) for file in made}
        write_text(path, json.dumps({"task": task, "environment": _environment(), "files": files}))

    def _note(self, event: str, arguments: tuple[Any, ...]) -> None:
        if event == _DATA_EVENT:
            self._data.add(arguments[0])
        elif event == "open" and not isinstance(arguments[0], int):
            is_written = arguments[2] & (os.O_WRONLY | os.O_RDWR)
            name = os.path.join(os.getcwd(), os.fsdecode(arguments[0]))  # noqa: PTH109, PTH118
            (self._written if is_written else self._read).add(name)


class Fingerprints:
    """Reads them, looking at each file once."""

    def __init__(self) -> None:
        self._environment = _environment()
        self._unchanged: dict[tuple[Any, ...], bool] = {}

    def intact_task(self, path: Path) -> dict[str, Any] | None:
        """The task recorded at `path`, if nothing that it used has changed since."""
        try:
            record = json.loads(path.read_text("utf-8"))
            task, files = dict(record["task"]), record["files"].items()
            is_same_place = record["environment"] == self._environment
        except (OSError, ValueError, KeyError, TypeError):
            return None
        return task if is_same_place and all(self._is_intact(*file) for file in files) else None

    def _is_intact(self, name: str, state: list[Any] | None) -> bool:
        if state is None:
            return False
        if (key := (name, *state)) not in self._unchanged:
            self._unchanged[key] = _is_unchanged(Path(name), *state)
        return self._unchanged[key]


def note_data(path: Path) -> None:
    """Tell the job's recorder, if there is one, of a file or a whole folder that is read."""
    sys.audit(_DATA_EVENT, path)


def files_named_in(value: object) -> Iterator[Path]:
    """Compiled code can open a data file without Python's notice, but a setting names it."""
    if isinstance(value, dict | list):
        for item in value.values() if isinstance(value, dict) else value:
            yield from files_named_in(item)
    elif isinstance(value, str) and os.path.isfile(value):  # noqa: PTH113, any text may come
        yield Path(value)


def is_installed(file: Path) -> bool:
    return not _PACKAGE_FOLDERS.isdisjoint(file.parts) or file.is_relative_to(_PYTHON)


def portable(file: Path) -> str:
    """Relative where possible, so that moving the folder makes nothing stale."""
    return str(file).removeprefix(f"{Path.cwd()}{os.sep}")


def _is_pythons(file: Path) -> bool:
    return _PACKAGE_FOLDERS.isdisjoint(file.parts) and file.is_relative_to(_PYTHON)


def _environment() -> list[str]:
    """Another Python, or another copy of the library, would use other files."""
    library = find_spec("grsaa")
    places = (sys.prefix, library.origin if library else None)
    return [sys.version, *(portable(Path(str(place)).resolve()) for place in places)]


def _state(file: Path) -> list[Any]:
    """A thousand installed files are known by size and time alone; the rest by content too."""
    status = file.stat()
    if is_installed(file):
        return [status.st_size, status.st_mtime_ns]
    return [status.st_size, status.st_mtime_ns, status.st_ctime_ns, _digest(file)]


def _is_unchanged(
    file: Path, size: int, modified: int, touched: int | None = None, digest: str | None = None
) -> bool:
    try:
        status = file.stat()
        if status.st_size != size:
            return False
        if status.st_mtime_ns == modified and touched in (None, status.st_ctime_ns):
            return True
        return digest is not None and digest == _digest(file)
    except OSError:
        return False


def _digest(file: Path) -> str:
    if file.is_dir():
        return hashlib.sha256(
            repr(sorted(part.name for part in file.iterdir())).encode()
        ).hexdigest()
    with file.open("rb") as content:
        return hashlib.file_digest(content, "sha256").hexdigest()
