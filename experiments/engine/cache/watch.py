"""What a job asks of the file system: each path that it looks for, lists, opens or makes."""

import hashlib
import os
import sys
import sysconfig
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import wraps
from pathlib import Path
from typing import Any

_LOOK, _DATA = "experiments.look", "experiments.data"
_LOOKS = {_LOOK, "open", "sqlite3.connect"}
_LISTINGS = {"os.listdir", "os.scandir"}
# For each event: where its arguments have a path, and the open folder that it may be relative to.
_CHANGES = {
    "os.mkdir": [(0, 2)],
    "os.remove": [(0, 1)],
    "os.rmdir": [(0, 1)],
    "os.rename": [(0, 2), (1, 3)],
}
_EVENTS = {_DATA, *_LOOKS, *_LISTINGS, *_CHANGES}
# A file that is opened for both reading and writing, as by np.memmap, is still an input.
_WRITES = os.O_WRONLY | os.O_CREAT | os.O_TRUNC

_PYTHON = Path(sysconfig.get_path("stdlib"))
_PACKAGE_FOLDERS = {"site-packages", "dist-packages"}
_SYSTEM = ("/dev/", "/etc/", "/proc/", "/run/", "/sys/")
_CACHE_FILES = (".pyc", ".nbi", ".nbc")
_CACHE_FOLDERS = {"__pycache__", ".snakemake", ".solved"}
_OUTPUT_FOLDERS = {"figures", "logs", "outputs", "results", "variants"}

_unwatched_stat = os.stat


class Watch:
    """Sees what Python code does in this process, from `start` on.

    Attributes:
        found: Whether each path existed when it was first asked for.
        listed: What each folder held when it was first listed.
        made: The paths that the job set out to write, create or remove.
    """

    def __init__(self) -> None:
        self.found: dict[Path, bool] = {}
        self.listed: dict[Path, str] = {}
        self.made: set[Path] = set()
        self._is_paused = False

    def start(self) -> None:
        # Python announces openings and listings, but not the calls behind exists() and is_file().
        for name in ("stat", "lstat", "access"):
            setattr(os, name, _announcing(getattr(os, name)))
        sys.addaudithook(self._note)
        sys.meta_path.append(self)

    @contextmanager
    def paused(self) -> Iterator[None]:
        was_paused, self._is_paused = self._is_paused, True
        try:
            yield
        finally:
            self._is_paused = was_paused

    def is_scratch(self, path: Path) -> bool:
        """Whether it is, or is in, something that the job has removed."""
        return any(part in self.made and not _exists(part) for part in (path, *path.parents))

    def find_spec(self, name: str, folders: Sequence[str] | None, target: object = None) -> None:
        """As the last finder of modules, this is asked only for one that is missing."""
        stem = name.rpartition(".")[2]
        for folder in () if self._is_paused else folders or sys.path:
            for path in (Path(folder, stem).absolute(), Path(folder, f"{stem}.py").absolute()):
                if not _exists(path):
                    self.found.setdefault(path, False)

    def _note(self, event: str, arguments: tuple[Any, ...]) -> None:
        if event not in _EVENTS or self._is_paused:
            return
        # Either it is no path, as an open file's number is not, or the call itself will fail.
        with suppress(OSError, TypeError, ValueError):
            if event in _CHANGES:
                for path, folder in _CHANGES[event]:
                    if arguments[folder] in (None, -1):
                        self.made.update(_watched(arguments[path]))
            elif event == _DATA:
                self._read_whole(arguments[0].absolute())
            elif event not in _LISTINGS:
                for file in _watched(arguments[0]):
                    self._look(file)
                    if event == "open" and arguments[2] & _WRITES:
                        self.made.add(file)
            # An import lists every folder on sys.path, though only one name there matters.
            elif "importlib" not in sys._getframe(1).f_globals.get("__name__", ""):
                for listed in _watched("." if arguments[0] is None else arguments[0]):
                    self._list(listed)

    def _look(self, path: Path) -> None:
        if path not in self.found and not Path.cwd().is_relative_to(path):
            self.found[path] = _exists(path)

    def _list(self, folder: Path) -> None:
        if folder not in self.listed:
            self.listed[folder] = ""  # the next line lists it too
            self.listed[folder] = listing(folder)

    def _read_whole(self, whole: Path) -> None:
        for part in (whole, *whole.rglob("*")):
            self._look(part)
            if part.is_dir():
                self._list(part)


def note_data(path: Path) -> None:
    """Tell the job's watch, if there is one, of a file or folder that compiled code may read."""
    sys.audit(_DATA, path)


def listing(folder: Path) -> str:
    """A digest of the names in it, except those that the workflow itself adds."""
    ours = _CACHE_FOLDERS | (_OUTPUT_FOLDERS if folder.absolute() == Path.cwd() else set())
    try:
        names = sorted({part.name for part in folder.iterdir()} - ours)
    except OSError:
        return "unreadable"
    return hashlib.sha256(repr(names).encode()).hexdigest()


def is_installed(file: Path) -> bool:
    return not _PACKAGE_FOLDERS.isdisjoint(file.parts) or file.is_relative_to(_PYTHON)


def is_pythons(file: Path) -> bool:
    return _PACKAGE_FOLDERS.isdisjoint(file.parts) and file.is_relative_to(_PYTHON)


def _watched(name: Any) -> list[Path]:
    """Its path, unless that cannot be a user's data."""
    path = Path(os.fsdecode(name)).absolute()
    is_cache = path.suffix in _CACHE_FILES or not _CACHE_FOLDERS.isdisjoint(path.parts)
    return [] if is_cache or f"{path}/".startswith(_SYSTEM) or is_installed(path) else [path]


def _exists(path: Path) -> bool:
    try:
        _unwatched_stat(path)
    except OSError:
        return False
    return True


def _announcing(function: Callable[..., Any]) -> Callable[..., Any]:
    @wraps(function)
    def announced(path: Any, *arguments: Any, **options: Any) -> Any:
        if options.get("dir_fd") is None:
            sys.audit(_LOOK, path)
        return function(path, *arguments, **options)

    # shutil asks these sets what a function can do.
    for able in (os.supports_dir_fd, os.supports_fd, os.supports_follow_symlinks):
        if function in able:
            able.add(announced)
    return announced
