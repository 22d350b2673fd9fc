"""Runs that are solved already, whichever variant asked for them.

Each is one file, named by a hash of its settings and written whole or not at all. It names
snapshots of the files that it used, and counts only while those are unchanged.
"""

import errno
import fcntl
import hashlib
import json
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, NamedTuple

from experiments.engine.cache.fingerprint import Fingerprints, Recorder
from experiments.engine.output import write_text

STORE = Path(".solved")
# Set for a run whose solves are forced, and so must all be timed afresh.
AFRESH = "GRSAA_AFRESH"


class Solved(NamedTuple):
    """A run's row, and the output folder and the day that it was made for and on."""

    row: dict[str, Any]
    folder: str
    date: str
    is_reused: bool = False


class Store:
    """For one job. At the end its `recorder` learns of the files behind all of its runs.

    Not before, or each run would seem to have used the modules of the arms before it.
    A job that `gathers` its parts' runs takes them even if forced, since they were forced too.
    """

    def __init__(self, recorder: Recorder, folder: str, gathers: bool = False) -> None:
        self._recorder, self._folder = recorder, folder
        self._is_afresh = bool(os.getenv(AFRESH)) and not gathers
        self._fingerprints = Fingerprints()
        # The snapshots met so far, by name. One whose files have changed is None.
        self._snapshots: dict[str, dict[str, Any] | None] = {}
        self._relied_on: set[str] = set()

    def obtain(
        self, identity: str, solve: Callable[[], tuple[dict[str, Any], list[Any]]], wait: bool
    ) -> Solved | None:
        """Found, or else solved and kept. None if another process is at it and we do not `wait`.

        `solve` gives the row, and the snapshots of any other processes that worked on it.
        """
        key = _hashed(identity)
        with _locked(key, wait) as is_ours:
            if not is_ours:
                return None
            path = STORE / f"{key}.json"
            with self._recorder.paused():
                found = None if self._is_afresh else self._found(path)
            if found:
                return found
            row, others = solve()
            solved = Solved(row, self._folder, datetime.now(UTC).date().isoformat())
            names = [self._saved(used) for used in (self._recorder.snapshot(), *others)]
            self._relied_on.update(names)
            with self._recorder.paused():
                write_text(path, json.dumps({"solved": solved, "used": names}))
            return solved

    def close(self) -> None:
        for name, used in self._snapshots.items():
            if used is not None and name in self._relied_on:
                self._recorder.adopt(used)

    def _found(self, path: Path) -> Solved | None:
        try:
            kept = json.loads(path.read_text("utf-8"))
            for name in kept["used"]:
                if name not in self._snapshots:
                    used = json.loads((STORE / f"used/{name}.json").read_text("utf-8"))
                    self._snapshots[name] = used if self._fingerprints.are_intact(used) else None
                if self._snapshots[name] is None:
                    return None
            solved = Solved(*kept["solved"])._replace(is_reused=True)
        except (OSError, ValueError, KeyError, TypeError):
            return None
        self._relied_on.update(kept["used"])
        return solved

    def _saved(self, used: dict[str, Any]) -> str:
        """Its name. Most runs of a job share one."""
        for name in reversed(self._snapshots):
            if self._snapshots[name] == used:
                return name
        name = _hashed(text := json.dumps(used))
        write_text(STORE / f"used/{name}.json", text)
        self._snapshots[name] = used
        return name


def _hashed(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:32]


@contextmanager
def _locked(key: str, wait: bool) -> Iterator[bool]:
    """Each key locks one byte of a shared file. The system frees it even after kill -9."""
    STORE.mkdir(exist_ok=True)
    with (STORE / "lock").open("a") as lock:
        is_ours = True
        try:
            fcntl.lockf(lock, fcntl.LOCK_EX | (0 if wait else fcntl.LOCK_NB), 1, int(key[:7], 16))
        except OSError as error:
            # On a file system without locks, the worst is that two processes solve the same.
            is_ours = wait or error.errno not in (errno.EACCES, errno.EAGAIN)
        yield is_ours
