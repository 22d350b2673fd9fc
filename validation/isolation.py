"""Time and memory of work that runs in a process of its own."""

import ctypes
import multiprocessing
import resource
import sys
import time
from collections.abc import Callable
from typing import Any, TypeVar

T = TypeVar("T")


def wall_seconds(work: Callable[[], object], repeats: int = 1) -> float:
    """The least of a few runs."""

    def once() -> float:
        started = time.perf_counter()
        work()
        return time.perf_counter() - started

    return min(once() for _ in range(repeats))


def peak_mb() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (
        1e6 if sys.platform == "darwin" else 1e3
    )


def seconds_and_mb(work: Callable[[], object]) -> tuple[float, float]:
    """Wall time, and peak memory beyond what is in use."""

    def measure() -> tuple[float, float]:
        before = peak_mb()
        return wall_seconds(work), peak_mb() - before

    return in_own_process(measure)


def in_own_process(function: Callable[..., T], *arguments: Any) -> T:
    """A forked child shares the samples, and its peak memory starts at the present use."""
    if sys.platform == "linux":
        # Freed memory that the heap still holds would be reused unseen.
        getattr(ctypes.CDLL(None), "malloc_trim", int)(0)
    context = multiprocessing.get_context("fork")
    receiver, sender = context.Pipe(duplex=False)
    child = context.Process(target=lambda: sender.send(function(*arguments)))
    child.start()
    sender.close()
    try:
        answer: T = receiver.recv()
    except EOFError:
        raise RuntimeError("the measuring process ended without an answer") from None
    finally:
        child.join()
    return answer
