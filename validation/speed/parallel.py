"""Measurements that need both cores: threads, processes and a Dask cluster."""

import math
import os
import signal
import threading
import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import dask.array as da
import numpy as np
import psutil
from dask.delayed import delayed
from distributed import Client, LocalCluster

import grsaa
from experiments.collection.regression import logistic_score
from grsaa import Array
from validation.isolation import in_own_process, peak_mb, seconds_and_mb, wall_seconds
from validation.problems.paper import sine_case
from validation.problems.regression import regression_case
from validation.speed.figure import Figure, Figures, if_solved, power

_REGRESSORS, _PARTITION_ROWS = 20, 200_000
_WORKER_MB = 500
_TURNS = 5


def _timed(solve: Callable[[], grsaa.Result]) -> tuple[grsaa.Result, float]:
    started = time.perf_counter()
    return solve(), time.perf_counter() - started


def _differing(one: grsaa.Result, other: grsaa.Result) -> float:
    return if_solved(np.sum(one.x.view(np.int64) != other.x.view(np.int64)), one, other)


def threads(size: int) -> Figures:
    for name, make in (
        ("sine, n = 10", partial(sine_case, 10)),
        ("logistic, n = 20", partial(regression_case, "logistic", 20)),
    ):
        large = make(size, np.random.default_rng(0))
        tenth = wall_seconds(replace(large, samples=large.samples[: size // 10]).solve, 2)
        one, memory = seconds_and_mb(large.solve)
        shared, two = _timed(partial(large.solve, workers=2))
        name += f", N = {power(size)}"
        yield Figure(f"MB beyond the samples, {name}", memory, 200)
        yield Figure(f"Time over that at N/10, {name}", one / tenth, 12)
        yield Figure(f"Speed-up on two threads, {name}", if_solved(one / two, shared), at_least=1.6)


def processes(size: int, periods: int) -> Figures:
    """The time on two processes includes starting them."""

    # A local function travels by value, so the workers need not import the benchmark.
    def simulate(x: Array, seed: float) -> list[float]:
        """The mean and mean square of a stock that is fed, drained and shocked."""
        inflow, shock = float(x[0]), float(x[1])
        stock, phase, total, squares = 0.0, float(seed), 0.0, 0.0
        for period in range(periods):
            stock += inflow + shock * math.sin(phase * period) - math.tanh(stock) / 4 - stock / 4
            total, squares = total + stock, squares + stock * stock
        return [total / periods - 1, squares / periods - 2]

    seeds = np.random.default_rng(0).uniform(0.5, 2.5, size)
    solve = partial(grsaa.solve, grsaa.rowwise(simulate), seeds, [1, 1])
    on_two = partial(solve, executor="processes", workers=2)
    # In turns, since a shared machine's speed drifts within seconds.
    turns = [(*_timed(solve), *_timed(on_two)) for _ in range(_TURNS)]
    alone, one, shared, two = zip(*turns, strict=True)
    name = f"Pure-Python f on two processes, N = {size:,}"
    yield Figure(f"{name}: speed-up", if_solved(sum(one) / sum(two), *alone, *shared), at_least=1.6)
    yield Figure(f"{name}: unknowns that differ in any bit", max(map(_differing, alone, shared)), 0)


def cluster(partitions: int) -> Figures:
    with TemporaryDirectory() as folder:
        paths = [Path(folder, f"{k}.npy") for k in range(partitions)]
        in_own_process(_write_partitions, paths)
        shape = _PARTITION_ROWS, _REGRESSORS + 1
        rows = da.concatenate([da.from_delayed(delayed(np.load)(p), shape, float) for p in paths])
        yield from _on_cluster(rows, folder)


def _write_partitions(paths: list[Path]) -> None:
    size = len(paths) * _PARTITION_ROWS
    rows = regression_case("logistic", _REGRESSORS, size, np.random.default_rng(0)).samples
    for path, part in zip(paths, np.split(rows, len(paths)), strict=True):
        np.save(path, part)


def _on_cluster(rows: Any, folder: str) -> list[Figure]:
    """The scheduler lives in the caller's process, and counts towards its growth."""
    local = LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        memory_limit=f"{_WORKER_MB}MB",
        host="127.0.0.1",
        dashboard_address=None,
        local_directory=folder,
        silence_logs=50,
    )
    with local, Client(local, set_as_default=False) as client:
        solve = partial(grsaa.solve, samples=rows, x0=np.zeros(_REGRESSORS), executor=client)
        before, workers = peak_mb(), [*client.run(os.getpid).values()]
        calm, seconds = _timed(partial(solve, logistic_score))
        growth = if_solved(peak_mb() - before, calm)
        killing = threading.Timer(seconds / 4, os.kill, (workers[0], signal.SIGKILL))
        killing.start()
        shaken = solve(logistic_score)
        changed = _differing(calm, shaken) if killing.finished.is_set() else np.nan
        killing.cancel()
        lost, workers = _lost_exceptions(solve), [*workers, *client.run(os.getpid).values()]
        is_interrupted = _is_interrupted(partial(solve, logistic_score), after=seconds / 8)
    left = sum(map(psutil.pid_exists, set(workers))) if is_interrupted else np.nan
    return [
        Figure("Dask: data over the workers' memory", rows.nbytes / 2e6 / _WORKER_MB, at_least=1),
        Figure("Dask: MB that the caller grows by", growth, 300),
        Figure("Dask: unknowns that differ in any bit when a worker is killed", changed, 0),
        Figure("Dask: exceptions in f that miss the caller", lost, 0),
        Figure("Dask: workers left after Ctrl-C", left, 0),
    ]


def _lost_exceptions(solve: Callable[..., grsaa.Result]) -> int:
    caller = os.getpid()

    def failing(b: Array, rows: Array) -> Array:
        if os.getpid() != caller:
            raise ZeroDivisionError
        return logistic_score(b, rows)

    try:
        solve(failing)
    except ZeroDivisionError:
        return 0
    return 1


def _is_interrupted(solve: Callable[[], object], after: float) -> bool:
    signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job ignores it
    ctrl_c = threading.Timer(after, os.kill, (os.getpid(), signal.SIGINT))
    try:
        ctrl_c.start()
        solve()
    except KeyboardInterrupt:
        return True
    finally:
        ctrl_c.cancel()
    return False
