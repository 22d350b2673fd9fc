"""Repetitions that are solved already, whichever variant asked for them.

Each is one file, named by a hash of its settings and written whole or not at all. It names a
snapshot of the files that it used, and counts only while those are unchanged.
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
    """A repetition's rows, and the output folder and the day that they were made for and on."""

    rows: list[dict[str, Any]]
    folder: str
    date: str
    is_reused: bool = False


class Store:
    """For one job, whose `recorder` learns of the files behind each repetition that is reused."""

    def __init__(self, recorder: Recorder, folder: str) -> None:
        self._recorder, self._folder = recorder, folder
        self._fingerprints = Fingerprints()
        self._is_intact: dict[str, bool] = {}
        self._saved: tuple[dict[str, Any], str] = {}, ""

    def obtain(
        self, identity: str, solve: Callable[[], list[dict[str, Any]]], wait: bool
    ) -> Solved | None:
        """Found, or else solved and kept. None if another process is at it and we do not `wait`."""
        key = _hashed(identity)
        with _locked(key, wait) as is_ours:
            if not is_ours:
                return None
            path = STORE / f"{key}.json"
            with self._recorder.paused():
                found = None if os.getenv(AFRESH) else self._found(path)
            if found:
                return found
            solved = Solved(solve(), self._folder, datetime.now(UTC).date().isoformat())
            write_text(path, json.dumps({"solved": solved, "used": self._snapshot()}))
            return solved

    def _found(self, path: Path) -> Solved | None:
        try:
            kept = json.loads(path.read_text("utf-8"))
            if (name := kept["used"]) not in self._is_intact:
                used = json.loads((STORE / f"used/{name}.json").read_text("utf-8"))
                self._is_intact[name] = self._fingerprints.are_intact(used)
                if self._is_intact[name]:
                    self._recorder.adopt(used)
            solved = Solved(*kept["solved"])._replace(is_reused=True)
        except (OSError, ValueError, KeyError, TypeError):
            return None
        return solved if self._is_intact[name] else None

    def _snapshot(self) -> str:
        """Its name. Most repetitions of a job share one."""
        if (used := self._recorder.snapshot()) != self._saved[0]:
            text = json.dumps(used)
            self._saved = used, _hashed(text)
            write_text(STORE / f"used/{self._saved[1]}.json", text)
        return self._saved[1]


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
