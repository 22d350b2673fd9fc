"""Spreading the chunks of a sweep over threads, processes or a Dask client's workers."""

import math
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from typing import Any, TypeVar

import numpy as np

from grsaa.core.arrays import Array, count, real_array
from grsaa.core.sampling.caller import Caller
from grsaa.core.sampling.processes import Parcel, received_caller, start_processes
from grsaa.core.sampling.rows import Rows

T = TypeVar("T")
Job = Callable[[Caller, Rows], T]

# A row is expensive if f spends this long on it, and this much more for each of its values.
_EXPENSIVE_ROW = 2e-6
_EXPENSIVE_VALUE = 5e-8
# Handing out less work than this, in seconds, costs more than it saves.
_WORTH_SHARING = 2e-3
# Pieces start at multiples of this, so that vectorised code rounds each row as in the whole.
_ALIGNMENT = 16


@dataclass(frozen=True)
class Execution:
    """The caller's `executor` and `workers`, checked."""

    kind: str
    workers: int
    client: Any = None

    @classmethod
    def of(cls, executor: Any, workers: Any) -> "Execution":
        workers = count("workers", workers)
        if hasattr(executor, "scheduler_info") and hasattr(executor, "submit"):
            return cls("client", max(2, sum(executor.nthreads().values())), executor)
        if not isinstance(executor, str) or executor not in ("threads", "processes"):
            raise ValueError(
                "executor must be 'threads', 'processes' or a dask.distributed.Client, "
                f"got {executor!r}"
            )
        return cls(executor, workers)


def is_open(client: Any) -> bool:
    return client is not None and client.status not in ("closing", "closed")


class Pool:
    """Runs jobs on chunks. The chunks, and the order of their results, are the same for any pool.

    With too few chunks to go round, an expensive f is called on pieces of one, whose rows are then
    put together again. So the sums do not depend on the workers either.
    """

    def __init__(self, execution: Execution, caller: Caller) -> None:
        # Standard errors may be asked for after the client has been closed.
        if execution.client is not None and not is_open(execution.client):
            execution = Execution("threads", 1)
        self.execution, self._caller = execution, caller
        self._workers = execution.workers
        self._executor: Any = None
        self._payload: Any = None
        self._splitting = _SplittingCaller(caller, self)

    def __enter__(self) -> "Pool":
        return self

    def __exit__(self, kind: Any, error: Any, trace: Any) -> None:
        if self._executor is not None and self.execution.kind == "processes":
            self._executor.shutdown(kill_workers=True)
        elif self._executor is not None:
            self._executor.shutdown(cancel_futures=True)
        self._executor = self._payload = None

    def map(self, job: Job[T], rows: Rows, chunk: int) -> Iterator[T]:
        chunks = math.ceil(len(rows) / chunk)
        if self._workers == 1:
            # Not map(): it would take a StopIteration from f for the end of the rows.
            return (job(self._caller, part) for part in rows.chunks(chunk))
        is_expensive = self._splitting.pieces("f", rows[:chunk]) > 1
        if chunks < (4 * self._workers if is_expensive else 2):
            return (job(self._splitting, part) for part in rows.chunks(chunk))
        return self.in_order(job, rows.chunks(chunk))

    def in_order(self, job: Job[T], parts: Iterable[Rows]) -> Iterator[T]:
        """Only a few parts are under way at once, so that copies of them never fill the memory."""
        waiting: deque[Any] = deque()
        try:
            for part in parts:
                waiting.append(self._submit(self.for_workers(job), part))
                if len(waiting) > 4 * self._workers:
                    yield waiting.popleft().result()
            while waiting:
                yield waiting.popleft().result()
        finally:
            for future in waiting:
                future.cancel()

    def for_workers(self, job: Job[T]) -> Callable[[Rows], T]:
        """The job with its caller, in the form that reaches this pool's workers."""
        if self.execution.kind == "client":
            self._payload = self._payload or Parcel(self._caller, is_remote=True)
            return partial(_on_parcel, job, self._payload)
        if self.execution.kind == "processes" and self._workers > 1:
            return partial(_on_received_caller, job)
        return self.with_caller(job)

    def with_caller(self, job: Job[T]) -> Callable[[Rows], T]:
        return partial(_quietly, job, self._caller)

    def executor(self) -> Any:
        """The threads or processes, which start on first use."""
        if self._executor is None and self.execution.kind == "threads":
            self._executor = ThreadPoolExecutor(self._workers)
        elif self._executor is None:
            self._executor = start_processes(self._workers, self._caller)
        return self._executor

    def _submit(self, work: Callable[[Rows], T], part: Rows) -> Any:
        if self.execution.kind == "client":
            return self.execution.client.submit(partial(work, part), pure=False)
        return self.executor().submit(work, part)


class _SplittingCaller(Caller):
    """Times each function, and shares out the rows of a call that is worth it."""

    def __init__(self, caller: Caller, pool: Pool) -> None:
        super().__init__(caller.f, caller.jac, caller.dimension, scale=caller.scale)
        self._whole, self._pool = caller, pool
        self._row_seconds: dict[str, float] = {}
        self._is_per_row: dict[str, bool] = {}

    def pieces(self, role: str, rows: Rows) -> int:
        seconds = self._row_seconds.get(role, 0.0)
        if seconds < _EXPENSIVE_ROW + _EXPENSIVE_VALUE * max(rows.width, self.dimension):
            return 1
        most = min(seconds * len(rows) / _WORTH_SHARING, len(rows) // _ALIGNMENT)
        workers = self._pool.execution.workers
        # Several pieces for each worker even out rows of unequal cost.
        return int(min(most, workers if most < 40 * workers else 4 * workers))

    def call(self, role: str, x: Array, rows: Rows) -> Any:
        if self._is_per_row.get(role) and (pieces := self.pieces(role, rows)) > 1:
            parts = self._pool.in_order(partial(_timed_call, role, x), _evenly(rows, pieces))
            returned, seconds = zip(*parts, strict=True)
            self._note(role, sum(seconds), rows)
            return np.concatenate([real_array(f"the value of {role}", part) for part in returned])
        whole, spent = _timed_call(role, x, self._whole, rows)
        self._note(role, spent, rows)
        is_batch_mean = np.ndim(whole) < 3 and (self.dimension > 1 or np.size(whole) == 1)
        self._is_per_row[role] = role == "f" or not is_batch_mean
        return whole

    def _note(self, role: str, seconds: float, rows: Rows) -> None:
        self._row_seconds[role] = min(self._row_seconds.get(role, np.inf), seconds / len(rows))


def _evenly(rows: Rows, pieces: int) -> list[Rows]:
    starts = [_ALIGNMENT * round(k * len(rows) / (pieces * _ALIGNMENT)) for k in range(pieces)]
    return [rows[first:last] for first, last in pairwise([*starts, len(rows)])]


def _quietly(job: Job[T], caller: Caller, rows: Rows) -> T:
    """Workers do not inherit NumPy's error state."""
    with np.errstate(all="ignore"):
        return job(caller, rows)


def _timed_call(role: str, x: Array, caller: Caller, rows: Rows) -> tuple[Any, float]:
    started = time.perf_counter()
    return caller.call(role, x, rows), time.perf_counter() - started


def _on_received_caller(job: Job[T], rows: Rows) -> T:
    return _quietly(job, received_caller(), rows)


def _on_parcel(job: Job[T], parcel: Parcel, rows: Rows) -> T:
    return _quietly(job, parcel.open(), rows)
