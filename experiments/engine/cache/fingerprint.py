"""Whether a result on disk is current.

A job ends by writing a fingerprint: its recipe, and the state of every path that it used or wrote.
Planning only reads fingerprints, so neither a dry run nor a lost `.snakemake` folder can make an
old result pass for a new one.
"""

import hashlib
import json
import os
import sys
import time
from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager, suppress
from importlib.util import find_spec
from pathlib import Path
from stat import S_ISREG
from typing import Any

from experiments.engine.arithmetic import own_settings
from experiments.engine.cache.watch import Watch, is_installed, is_pythons, listing
from experiments.engine.output import write_text

# A file's size, times and digest, or one of the next two. For a name that ends in a slash, the
# folder's listing. None if it changed meanwhile: which version was used, no one can say.
State = list[Any] | None
_ABSENT, _NO_FILE = ["absent"], ["no regular file"]

_DAMAGED = (OSError, ValueError, KeyError, TypeError)


class Recorder:
    """Made first thing in a job."""

    def __init__(
        self, watch_reads: bool, named: Iterable[Path], parent: "Recorder | None" = None
    ) -> None:
        """`watch_reads` also notes what the job looks for, lists and opens, such as a user's data.

        `named` are files that it may use unseen. `parent` has the modules that it was forked with.
        """
        self._started, self._environment = time.time_ns(), _environment()
        self._files: dict[str, State] = dict(parent._files) if parent else {}
        # A snapshot follows every repetition, so it looks again only at a user's own files.
        self._modules: set[str] = set(parent._modules) if parent else set()
        self._own: dict[str, Path] = {}
        self._watch = Watch()
        self._watch.found |= {file.absolute(): file.exists() for file in named}
        if watch_reads:
            self._watch.start()

    def paused(self) -> AbstractContextManager[None]:
        """What is opened meanwhile is no part of the job."""
        return self._watch.paused()

    def adopt(self, snapshot: dict[str, Any]) -> None:
        """Count as used the files behind a result of another job, or of a forked child."""
        for name, state in snapshot["files"].items():
            self._note(name, state)
        self._watch.made.update(Path(name).absolute() for name in snapshot["made"])

    def snapshot(self) -> dict[str, Any]:
        """The state of every path that was used so far, and the job's own files, which are not."""
        watch = self._watch
        with self.paused():
            for name, file in self._own.items():
                if self._has_changed(file):
                    self._note(name, None)
            # What an earlier job made, or this one only might have written, is an input.
            watch.made = set(filter(self._has_changed, watch.made))
            found, listed, watch.found, watch.listed = watch.found, watch.listed, {}, {}
            for path, existed in [*self._new_modules(), *found.items()]:
                if not (watch.made and watch.is_scratch(path)):
                    self._note_use(path, existed)
            for folder, names in listed.items():
                if not watch.is_scratch(folder):
                    self._note(f"{portable(folder)}/", [names])
            for name in map(portable, watch.made):
                self._files.pop(name, None)
                self._own.pop(name, None)
            watch.made = set(filter(os.path.exists, watch.made))
        made = sorted(map(portable, watch.made))
        return {"environment": self._environment, "files": dict(self._files), "made": made}

    def write(self, path: Path, recipe: dict[str, Any], outputs: Iterable[Path]) -> None:
        """The `outputs` must stay as they are, wherever their folder is moved with `path`."""
        record = {"task": recipe, **self.snapshot()}
        record["outputs"] = {os.path.relpath(file, path.parent): _state(file) for file in outputs}
        write_text(path, json.dumps(record))

    def _new_modules(self) -> list[tuple[Path, bool]]:
        # A module's own `__getattr__` may import more, or warn.
        spaces = [getattr(module, "__dict__", {}) for module in list(sys.modules.values())]
        loaded = {names["__file__"] for names in spaces if names.get("__file__")} - self._modules
        self._modules |= loaded
        return [(file.absolute(), True) for file in map(Path, loaded) if file.is_file()]

    def _note_use(self, path: Path, existed: bool) -> None:
        if is_pythons(path) or (name := portable(path)) in self._own:
            return
        state: State = None if existed else _ABSENT
        with suppress(OSError):
            if existed and not S_ISREG(path.stat().st_mode):
                state = _NO_FILE
            elif existed and not self._has_changed(path):
                state = _state(path)
                if not is_installed(path):
                    self._own[name] = path
        self._note(name, state)

    def _note(self, name: str, state: State) -> None:
        """The first state stands, so that a later change shows."""
        if state is None or name not in self._files:
            self._files[name] = state

    def _has_changed(self, file: Path) -> bool:
        try:
            return file.stat().st_ctime_ns >= self._started
        except OSError:
            return True


class Fingerprints:
    """Reads them, looking at each file once."""

    def __init__(self) -> None:
        self._environment = _environment()
        self._unchanged: dict[tuple[Any, ...], bool] = {}

    def intact_recipe(self, path: Path) -> dict[str, Any] | None:
        """The recipe recorded at `path`, if nothing that it used or wrote has changed since."""
        try:
            record = json.loads(path.read_text("utf-8"))
            is_intact = self.are_intact(record) and not self._changed_outputs(path, record)
            return dict(record["task"]) if is_intact else None
        except _DAMAGED:
            return None

    def is_edited(self, output: Path, path: Path) -> bool:
        """Whether it differs from what the job with the fingerprint at `path` wrote there."""
        try:
            changed = self._changed_outputs(path, json.loads(path.read_text("utf-8")))
        except _DAMAGED:
            return False
        return output.is_file() and os.path.relpath(output, path.parent) in changed

    def are_intact(self, snapshot: dict[str, Any]) -> bool:
        is_same_place = snapshot["environment"] == self._environment
        return is_same_place and all(self._is_intact(*file) for file in snapshot["files"].items())

    def _changed_outputs(self, path: Path, record: dict[str, Any]) -> list[str]:
        return [
            name
            for name, state in record["outputs"].items()
            if not self._is_intact(os.path.normpath(path.parent / name), state)
        ]

    def _is_intact(self, name: str, state: State) -> bool:
        if state is None:
            return False
        if (key := (name, *state)) not in self._unchanged:
            self._unchanged[key] = _is_unchanged(name, state)
        return self._unchanged[key]


def files_named_in(value: object) -> Iterator[Path]:
    """Compiled code can open a data file without Python's notice, but a setting names it."""
    if isinstance(value, dict | list):
        for item in value.values() if isinstance(value, dict) else value:
            yield from files_named_in(item)
    elif isinstance(value, str) and os.path.isfile(value):  # noqa: PTH113, any text may come
        yield Path(value)


def portable(file: Path) -> str:
    """Relative where possible, so that moving the folder makes nothing stale."""
    here = Path.cwd()
    return "." if file == here else str(file).removeprefix(f"{here}{os.sep}")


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


def _is_unchanged(name: str, state: list[Any]) -> bool:
    if name.endswith("/"):
        return state == [listing(Path(name))]
    try:
        status = os.stat(name)  # noqa: PTH116, for speed
    except OSError:
        return state == _ABSENT
    if not S_ISREG(status.st_mode):
        return state == _NO_FILE
    now = [status.st_size, status.st_mtime_ns, status.st_ctime_ns]
    if state[:3] in (now, now[:2]):
        return True
    try:
        return state[0] == status.st_size and len(state) > 3 and state[3] == _digest(Path(name))
    except OSError:
        return False


def _digest(file: Path) -> str:
    with file.open("rb") as content:
        return hashlib.file_digest(content, "sha256").hexdigest()
