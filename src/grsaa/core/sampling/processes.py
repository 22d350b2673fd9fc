"""Worker processes that end with their parent, and the user's functions packed for them."""

import os
import pickle
import signal
import sys
import threading
import time
from contextlib import suppress
from pathlib import Path
from types import ModuleType
from typing import Any

from grsaa.core.sampling.caller import Caller

_THREAD_LIMITS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")
_PR_SET_PDEATHSIG = 1

_received: "Parcel"  # in a worker, the caller of the solve that started it


class Parcel:
    """A caller pickled once, lambdas and notebook functions included, and opened on first use.

    A file loaded by its path has no name that a worker could import, so its code goes along. So
    does that of its neighbours if the worker `is_remote`, where they are missing or out of date.
    """

    def __init__(self, caller: Caller, is_remote: bool = False) -> None:
        self._caller: Caller | None = None
        loaded = [m for name, m in list(sys.modules.items()) if name.startswith("grsaa_user_")]
        if is_remote and loaded:
            with suppress(TypeError):  # a neighbour that cannot be sent may yet be imported there
                self._pickled = _pickled(caller, loaded + _neighbours(loaded))
                return
        self._pickled = _pickled(caller, loaded)

    def open(self) -> Caller:
        self._caller = self._caller or pickle.loads(self._pickled)
        return self._caller

    def __getstate__(self) -> dict[str, Any]:
        return {"_pickled": self._pickled, "_caller": None}


def _pickled(caller: Caller, by_value: list[ModuleType]) -> bytes:
    import cloudpickle

    added = {m for m in by_value if m.__name__ not in cloudpickle.list_registry_pickle_by_value()}
    for module in added:
        cloudpickle.register_pickle_by_value(module)
    try:
        return bytes(cloudpickle.dumps(caller))
    except Exception as error:
        raise TypeError(
            f"f cannot be sent to another process ({error}). Create such objects inside f, "
            "or use executor='threads'"
        ) from error
    finally:
        for module in added:
            cloudpickle.unregister_pickle_by_value(module)


def _neighbours(loaded: list[ModuleType]) -> list[ModuleType]:
    """The imported modules and packages that lie beside these files."""
    folders = {Path(module.__file__ or "").parent for module in loaded}

    def is_beside(name: str, module: ModuleType) -> bool:
        places = [getattr(module, "__file__", None) or "", *getattr(module, "__path__", ())]
        return any(
            Path(place).resolve() in (folder / f"{name}.py", folder / name)
            for place in filter(None, places)
            for folder in folders
        )

    tops = {name: m for name, m in list(sys.modules.items()) if "." not in name and name != "grsaa"}
    return [module for name, module in tops.items() if is_beside(name, module)]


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
