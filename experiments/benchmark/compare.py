"""Running every solver on every trial, each in a process of its own."""

import ctypes
import multiprocessing
import resource
import sys
import time
import warnings
import zlib
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

from experiments.benchmark.case import Case
from experiments.benchmark.meter import TOL, Meter, OutOfTime
from experiments.benchmark.peers import AVERAGED, STATSMODELS, solvers
from experiments.benchmark.problems import Cell
from grsaa.arrays import Array

T = TypeVar("T")

SECONDS = 40


def compare(cell: Cell) -> list[dict[str, Any]]:
    """A row for each trial and solver. Two time-outs in a row end a solver's turn on this cell."""
    late: dict[str, int] = {}
    rows = []
    for trial in range(cell.trials):
        case = cell.draw(np.random.default_rng([zlib.crc32(cell.name.encode()), trial]))
        for name, solver in solvers(case.f).items():
            if late.get(name, 0) < 2:
                row = in_own_process(measure, name, solver, case)
                late[name] = (late.get(name, 0) + 1) * row["timed_out"]
                trial_id = {"group": cell.group, "problem": cell.name, "trial": trial}
                rows.append({**trial_id, "solver": name, **row})
    return rows


def measure(name: str, solver: Callable[[Meter], Array], case: Case) -> dict[str, Any]:
    warnings.simplefilter("ignore")
    meter = Meter(case, SECONDS)
    memory, started = peak_mb(), time.process_time()
    try:
        x = solver(meter)
    except OutOfTime:
        x = None
    row = {
        "timed_out": x is None,
        "cpu_seconds": time.process_time() - started,
        "peak_mb": peak_mb() - memory,
        # statsmodels never calls f.
        "passes": np.nan if name == STATSMODELS else meter.rows / len(case.samples),
    }
    if x is None or not np.isfinite(x).all():
        return {**row, "solved": False}
    residual = Meter(case).residual(x)
    if name != AVERAGED:
        return {**row, "residual": residual, "solved": residual <= TOL}
    # Averaging cannot reach tol. It counts if it is as near to a root as sampling error is.
    nearest = case.solve(x, max_seconds=SECONDS)
    error = float(np.linalg.norm(x - nearest.x))
    is_near = nearest.success and error <= 3 * np.linalg.norm(nearest.stderr) + TOL
    return {**row, "residual": residual, "error": error, "solved": bool(is_near)}


def peak_mb() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (
        1e6 if sys.platform == "darwin" else 1e3
    )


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
    answer: T = receiver.recv()
    child.join()
    return answer
