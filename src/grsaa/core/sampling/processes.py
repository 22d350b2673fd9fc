"""Worker processes that hold the user's functions, and end with the process that started them."""

import os
import signal
import sys
import threading
import time
from typing import Any

from grsaa.core.sampling.caller import Caller
from grsaa.core.sampling.parcel import Parcel

_THREAD_LIMITS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")
_PR_SET_PDEATHSIG = 1

_received: Parcel  # in a worker, the caller of the solve that started it


def start_processes(workers: int, caller: Caller) -> Any:
    from loky import ProcessPoolExecutor
    from loky.backend import get_context

    return ProcessPoolExecutor(
        workers,
        context=get_context("loky"),  # whose workers are this process's own children
        initializer=_begin,
        initargs=(Parcel(caller), os.getpid()),
        env=dict.fromkeys(_THREAD_LIMITS, "1"),
    )


def received_caller() -> Caller:
    return _received.open()


def _begin(parcel: Parcel, parent: int) -> None:
    global _received
    _received = parcel
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # on Ctrl-C the parent stops the workers
    if os.name == "posix":
        threading.Thread(target=_end_with, args=[parent], daemon=True).start()
    if sys.platform == "linux":
        import ctypes

        # The kernel also ends a worker whose f holds the GIL, which the thread cannot.
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)


def _end_with(parent: int) -> None:
    """A parent that is killed cannot stop its workers, and they would wait for ever."""
    while os.getppid() == parent:
        time.sleep(0.2)
    os._exit(1)
