"""A parent that imports the libraries once, and forks a process for each job on this machine.

It runs no job itself, so none inherits anything of another. It ends with Snakemake, and a job ends
with the command that asked for it. Should it decline or be gone, that command runs the job itself.
"""

import atexit
import json
import os
import select
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import threading
from collections.abc import Mapping
from contextlib import suppress
from importlib import import_module, invalidate_caches
from pathlib import Path
from typing import NamedTuple, NoReturn

from experiments.engine.arithmetic import pin
from experiments.engine.cache.fingerprint import Fingerprints, Recorder
from experiments.engine.cache.recipe import Recipe, importing
from experiments.engine.cache.start import ACCEPTED, WARM, socket_of


class _Request(NamedTuple):
    """`streams` are the standard input, output and error of the job's command."""

    client: socket.socket
    streams: list[int]
    saved: str
    environment: dict[str, str]


def start_parents(preloads: Mapping[bool, str]) -> None:
    """One for the jobs that solve and one for the rest, each with the module that it imports."""
    if sys.platform != "linux":  # macOS's own libraries do not survive a fork
        return
    folder = os.environ[WARM] = tempfile.mkdtemp(prefix="grsaa-")  # only its owner may enter
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    for solves, module in preloads.items():
        # The folder's name may be too long for a socket.
        with suppress(OSError), socket.socket(socket.AF_UNIX) as listener:
            listener.bind(socket_of(folder, solves))
            listener.listen(socket.SOMAXCONN)
            parent = subprocess.Popen(
                [sys.executable, "-m", __name__, str(listener.fileno()), module],
                stdin=subprocess.PIPE,  # which closes however this process ends
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,  # a failed import fails again in the job's own log
                pass_fds=[listener.fileno()],
            )
            atexit.register(parent.communicate)


def _serve(listener: socket.socket, module: str) -> tuple[_Request, Recorder]:
    """Returns only in a job's process. Nothing is imported until the first job asks."""
    request = _next_request(listener)
    _enter(request.environment)
    recorder = Recorder(False, [])
    with importing():
        import_module(module)
    imported = recorder.snapshot()
    # After an edit or an upgrade, what was imported is no longer what a job should run.
    while Fingerprints().are_intact(imported):
        if not os.fork():
            listener.close()
            _fork_and_mind(request)
            return request, recorder
        request.client.close()
        for stream in request.streams:
            os.close(stream)
        with suppress(ChildProcessError):
            while os.waitpid(-1, os.WNOHANG)[0]:
                pass
        request = _next_request(listener)
    request.client.close()
    _leave(listener)


def _next_request(listener: socket.socket) -> _Request:
    if sys.stdin in select.select([sys.stdin, listener], [], [])[0]:
        # Snakemake has ended, perhaps with no chance to clear up.
        address = Path(listener.getsockname())
        with suppress(OSError):
            address.unlink()
            address.parent.rmdir()
        _leave(listener)
    client = listener.accept()[0]
    streams = socket.recv_fds(client, 1, 3)[1]
    with client.makefile("rb") as lines:
        return _Request(client, streams, *json.loads(lines.readline()))


def _leave(listener: socket.socket) -> NoReturn:
    listener.close()
    with suppress(ChildProcessError):
        while True:
            os.wait()
    os._exit(0)


def _fork_and_mind(request: _Request) -> None:
    """Returns in the job's process. This one stays to tell the command how the job ended."""
    request.client.sendall(ACCEPTED)
    if not (job := os.fork()):
        request.client.close()
        return
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # a job in compiled code would outlive Ctrl-C

    def end_with_command() -> None:
        with suppress(OSError):
            request.client.recv(1)
        os.kill(job, signal.SIGKILL)

    threading.Thread(target=end_with_command, daemon=True).start()
    status = os.waitstatus_to_exitcode(os.waitpid(job, 0)[1])
    with suppress(OSError):
        request.client.sendall(str(status).encode())
    os._exit(0)


def _enter(environment: Mapping[str, str]) -> None:
    os.environ.clear()
    os.environ.update(environment)
    pin()


def _run(request: _Request, parent: Recorder) -> None:
    """As if this process had been started by the job's command."""
    for number, stream in enumerate(request.streams):
        os.dup2(stream, number)
        os.close(stream)
    _enter(request.environment)
    tempfile.tempdir = None
    invalidate_caches()
    if random := sys.modules.get("numpy.random"):
        random.seed()  # or every job's unseeded draws would be the same
    (recipe := Recipe.load(request.saved)).run(parent)
    if not recipe.solves:
        # Unloading the libraries takes as long as a table does. A user's code may rely on it.
        sys.stdout.flush()
        os._exit(0)


if __name__ == "__main__":
    _run(*_serve(socket.socket(fileno=int(sys.argv[1])), sys.argv[2]))
