"""Whether a result on disk is current.

A job ends by writing a fingerprint: its recipe, and the state of every file that it used. Planning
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
from contextlib import contextmanager
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from experiments.engine.arithmetic import own_settings
from experiments.engine.output import write_text

_PYTHON = Path(sysconfig.get_path("stdlib"))
_PACKAGE_FOLDERS = {"site-packages", "dist-packages"}
_CACHES = (".pyc", ".nbi", ".nbc")
_DATA_EVENT = "experiments.data"
_SYSTEM = ("/dev/", "/etc/", "/proc/", "/run/", "/sys/")

State = list[Any] | None


class Recorder:
    """Made first thing in a job."""

    def __init__(self, watch_reads: bool, named: Iterable[Path]) -> None:
        """`watch_reads` also notes the files that the job opens, such as a user's data.

        `named` are files that it may use unseen.
        """
        self._started, self._named = time.time_ns(), set(map(str, named))
        self._environment = _environment()
        self._read: set[str] = set()
        self._written: set[str] = set()
        self._data: set[Path] = set()
        self._is_paused = False
        # A snapshot follows every repetition, so it looks again only at a user's own files.
        self._seen: set[str] = set()
        self._own: dict[str, Path] = {}
        self._files: dict[str, State] = {}
        if watch_reads:
            sys.addaudithook(self._note)

    @contextmanager
    def paused(self) -> Iterator[None]:
        """What is opened meanwhile is no part of the job."""
        self._is_paused = True
        try:
            yield
        finally:
            self._is_paused = False

    def adopt(self, snapshot: dict[str, Any]) -> None:
        """Count as used the files behind a result that another job made."""
        self._files = snapshot["files"] | self._files

    def snapshot(self) -> dict[str, Any]:
        """The state of every file that was used so far."""
        with self.paused():
            for file in self._newly_used():
                if is_installed(file):
                    self._files[portable(file)] = self._state_as_used(file)
                else:
                    self._own[portable(file)] = file
            for name, file in self._own.items():
                self._files[name] = self._state_as_used(file, self._files.get(name))
                if str(file) in self._written:  # the job's own scratch file
                    del self._files[name]
        return {"environment": self._environment, "files": dict(self._files)}

    def write(self, path: Path, recipe: dict[str, Any], made: Iterable[Path]) -> None:
        """The files `made` must stay as they are."""
        record = {"task": recipe, **self.snapshot()}
        record["files"] |= {portable(file): _state(file) for file in made}
        write_text(path, json.dumps(record))

    def _newly_used(self) -> list[Path]:
        # A module's own `__getattr__` may import more, or warn.
        spaces = [getattr(module, "__dict__", {}) for module in list(sys.modules.values())]
        loaded = {names["__file__"] for names in spaces if names.get("__file__")} | self._named
        opened = self._read - self._written - loaded
        used = [Path(name) for name in loaded - self._seen]
        used += [Path(name) for name in opened - self._seen if _may_be_data(name)]
        self._seen |= loaded | opened
        data = [part for whole in self._data for part in (whole, *whole.rglob("*"))]
        return [file for file in (*filter(Path.is_file, used), *data) if not _is_pythons(file)]

    def _state_as_used(self, file: Path, known: State = None) -> State:
        """None if it was edited meanwhile: which version was used, no one can say."""
        try:
            return None if file.stat().st_ctime_ns >= self._started else known or _state(file)
        except OSError:
            return None

    def _note(self, event: str, arguments: tuple[Any, ...]) -> None:
        if self._is_paused:
            return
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

    def intact_recipe(self, path: Path) -> dict[str, Any] | None:
        """The recipe recorded at `path`, if nothing that it used has changed since."""
        try:
            record = json.loads(path.read_text("utf-8"))
            return dict(record["task"]) if self.are_intact(record) else None
        except (OSError, ValueError, KeyError, TypeError):
            return None

    def are_intact(self, snapshot: dict[str, Any]) -> bool:
        is_same_place = snapshot["environment"] == self._environment
        return is_same_place and all(self._is_intact(*file) for file in snapshot["files"].items())

    def _is_intact(self, name: str, state: State) -> bool:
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


def _may_be_data(name: str) -> bool:
    return not (name.startswith(_SYSTEM) or name.endswith(_CACHES) or is_installed(Path(name)))


def _is_pythons(file: Path) -> bool:
    return _PACKAGE_FOLDERS.isdisjoint(file.parts) and file.is_relative_to(_PYTHON)


def _environment() -> list[str]:
    """Another Python, or another copy of the library, would use other files, or round otherwise."""
    library = find_spec("grsaa")
    places = (sys.prefix, library.origin if library else None)
    rounding = [f"{name}={value}" for name, value in own_settings().items()]
    return [sys.version, *(portable(Path(str(place)).resolve()) for place in places), *rounding]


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
