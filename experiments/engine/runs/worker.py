"""A child process for a user's code, which may hang or crash without ending the job."""

import ctypes
import multiprocessing
import os
import signal
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from multiprocessing.connection import Connection
from typing import Any

_PR_SET_PDEATHSIG = 1
_POLL_SECONDS = 0.05


class Lost(Exception):
    """The child was stopped by the clock, or else died. The message says how."""

    def __init__(self, message: str, is_timed_out: bool) -> None:
        super().__init__(message)
        self.is_timed_out = is_timed_out


class Worker:
    """`work(request)` yields its replies. One child serves all requests, so it compiles once."""

    def __init__(self, work: Callable[[Any], Iterator[Any]]) -> None:
        self._work = work
        self._child: Any = None

    def ask(self, request: Any) -> None:
        if self._child is None:
            self._pipe, theirs = multiprocessing.Pipe()
            context = multiprocessing.get_context("fork")
            self._child = context.Process(target=self._serve, args=(theirs,))
            self._child.start()
            theirs.close()
        self._pipe.send(request)

    def reply(self, seconds: float) -> Any:
        """The next one. Raises `Lost` if none comes in time, and the next request starts anew."""
        deadline = time.monotonic() + seconds
        # The pipe stays open if the child has children, so its end is no sure sign of death.
        while self._child.is_alive() and time.monotonic() < deadline:
            if self._pipe.poll(_POLL_SECONDS):
                with suppress(EOFError, OSError):
                    return self._pipe.recv()
                self._child.join(_POLL_SECONDS)
        code = self._child.exitcode
        self.close()
        if code is None:
            raise Lost(f"It was stopped after {seconds:g} seconds.", is_timed_out=True)
        how = f"was ended by {signal.Signals(-code).name}" if code < 0 else f"exited with {code}"
        raise Lost(f"Its process {how}.", is_timed_out=False)

    def close(self) -> None:
        """End the child, and any process that it has started."""
        if self._child is None:
            return
        with suppress(ProcessLookupError):
            os.killpg(self._child.pid, signal.SIGKILL)
        self._child.kill()
        self._child.join()
        self._pipe.close()
        self._child = None

    def _serve(self, pipe: Connection) -> None:
        self._pipe.close()
        os.setpgid(0, 0)
        if sys.platform == "linux":  # it ends with the job, even after kill -9
            ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
        with suppress(EOFError):
            while True:
                for reply in self._work(pipe.recv()):
                    sys.stdout.flush()
                    pipe.send(reply)
