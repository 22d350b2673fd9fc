"""Spreading the chunks of a sweep over threads, processes or a Dask client's workers."""

import sys
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from types import TracebackType
from typing import Any, TypeVar

import numpy as np

from grsaa.arrays import Array, count, real_array
from grsaa.sampling.caller import Caller
from grsaa.sampling.rows import Rows

T = TypeVar("T")
Job = Callable[[Caller, Rows], T]

# A row is dear if f spends this long on it, and this much more for each of its values.
_DEAR_ROW = 2e-6
_DEAR_VALUE = 5e-8
# Handing out less work than this, in seconds, costs more than it saves.
_WORTH_SHARING = 2e-3
# Pieces start at multiples of this, so that vectorised code rounds each row as in the whole.
_ALIGNMENT = 16
_THREAD_LIMITS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")

_shipped: Any = None  # in a worker process, the caller of the solve that started it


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


class Pool:
    """Runs jobs on chunks. The chunks, and the order of their results, are the same for any pool.

    With too few chunks to go round, a dear f is called on pieces of one, whose rows are then put
    together again. So the sums do not depend on the workers either.
    """

    def __init__(self, execution: Execution, caller: Caller) -> None:
        self.execution, self._caller = execution, caller
        self._workers = execution.workers
        self._executor: Any = None
        self._payload: Any = None
        self._splitting = _SplittingCaller(caller, self)

    def __enter__(self) -> "Pool":
        return self

    def __exit__(self, kind: Any, error: Any, trace: TracebackType | None) -> None:
        if self._executor is not None and self.execution.kind == "processes":
            self._executor.shutdown(kill_workers=True)
        elif self._executor is not None:
            self._executor.shutdown(cancel_futures=True)
        self._executor = self._payload = None

    def map(self, job: Job[T], rows: Rows, chunk: int) -> Iterator[T]:
        chunks = -(-len(rows) // chunk)
        if self._workers == 1:
            # Not map(): it would take a StopIteration from f for the end of the rows.
            return (job(self._caller, part) for part in rows.chunks(chunk))
        is_dear = self._splitting.pieces("f", rows[:chunk]) > 1
        if chunks < (4 * self._workers if is_dear else 2):
            return (job(self._splitting, part) for part in rows.chunks(chunk))
        return self.in_order(job, rows.chunks(chunk))

    def in_order(self, job: Job[T], parts: Iterable[Rows]) -> Iterator[T]:
        """Only a few parts are under way at once, so that copies of them never fill the memory."""
        waiting: deque[Any] = deque()
        try:
            for part in parts:
                waiting.append(self._submit(job, part))
                if len(waiting) > 4 * self._workers:
                    yield waiting.popleft().result()
            while waiting:
                yield waiting.popleft().result()
        finally:
            for future in waiting:
                future.cancel()

    def _submit(self, job: Job[T], part: Rows) -> Any:
        kind = self.execution.kind
        if kind == "threads":
            self._executor = self._executor or ThreadPoolExecutor(self._workers)
            return self._executor.submit(quietly, job, self._caller, part)
        if kind == "processes":
            self._executor = self._executor or self._processes()
            return self._executor.submit(_on_shipped_caller, job, part)
        self._payload = self._payload or Parcel(self._caller)
        work = partial(_on_parcel, job, self._payload, part)
        return self.execution.client.submit(work, pure=False)

    def _processes(self) -> Any:
        from loky import ProcessPoolExecutor

        return ProcessPoolExecutor(
            self._workers,
            initializer=_receive,
            initargs=(Parcel(self._caller),),
            env=dict.fromkeys(_THREAD_LIMITS, "1"),
        )


class Parcel:
    """A caller pickled once, lambdas and notebook functions included, and opened on first use."""

    def __init__(self, caller: Caller) -> None:
        import cloudpickle

        # A file loaded by its path has no name that a worker could import.
        loaded = [m for name, m in list(sys.modules.items()) if name.startswith("grsaa_user_")]
        for module in loaded:
            cloudpickle.register_pickle_by_value(module)
        try:
            self._pickled = cloudpickle.dumps(caller)
        except Exception as error:
            raise TypeError(
                f"f cannot be sent to another process ({error}). Create such objects inside f, "
                "or use executor='threads'"
            ) from error
        self._caller: Caller | None = None

    def open(self) -> Caller:
        import pickle

        self._caller = self._caller or pickle.loads(self._pickled)
        return self._caller

    def __getstate__(self) -> dict[str, Any]:
        return {"_pickled": self._pickled, "_caller": None}


class _SplittingCaller(Caller):
    """Times each function, and shares out the rows of a call that is worth it."""

    def __init__(self, caller: Caller, pool: Pool) -> None:
        super().__init__(caller.f, caller.jac, caller.dimension)
        self._whole, self._pool = caller, pool
        self._row_seconds: dict[str, float] = {}
        self._is_per_row: dict[str, bool] = {}

    def pieces(self, role: str, rows: Rows) -> int:
        seconds = self._row_seconds.get(role, 0.0)
        if seconds < _DEAR_ROW + _DEAR_VALUE * max(rows.width, self.dimension):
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


def quietly(job: Job[T], caller: Caller, rows: Rows) -> T:
    """Workers do not inherit NumPy's error state."""
    with np.errstate(all="ignore"):
        return job(caller, rows)


def _timed_call(role: str, x: Array, caller: Caller, rows: Rows) -> tuple[Any, float]:
    started = time.perf_counter()
    return caller.call(role, x, rows), time.perf_counter() - started


def _receive(parcel: Parcel) -> None:
    import signal

    global _shipped
    _shipped = parcel
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # on Ctrl-C the parent stops the workers


def _on_shipped_caller(job: Job[T], rows: Rows) -> T:
    return _on_parcel(job, _shipped, rows)


def _on_parcel(job: Job[T], parcel: Parcel, rows: Rows) -> T:
    return quietly(job, parcel.open(), rows)
