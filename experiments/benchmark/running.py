"""Running the tasks that the journal lacks."""

import multiprocessing
import traceback
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor, as_completed
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from tqdm import tqdm

from experiments.benchmark.isolation import in_own_process
from experiments.benchmark.journal import Journal, Rows


@dataclass(frozen=True)
class Task:
    """`feeds` is "runs", or the table that its figures go to: "targets" or "parts"."""

    name: str
    feeds: str
    work: Callable[[], Rows]
    runs_alone: bool = False
    inputs: tuple[Path, ...] = ()


def run(chosen: list[Task], journal: Journal, jobs: int) -> dict[str, Rows]:
    """The rows of each task that did not fail. A failure is printed and stops no other task."""
    recalled = {task.name: journal.recall(task.name, task.inputs) for task in chosen}
    done = {name: rows for name, rows in recalled.items() if rows is not None}
    print(f"{len(done)} of {len(chosen)} measurements are already made.", flush=True)
    missing = [task for task in chosen if task.name not in done]
    tqdm.monitor_interval = 0  # no thread may be running at a fork
    for task, outcome in tqdm(_outcomes(missing, jobs), total=len(missing), unit="task"):
        try:
            done[task.name] = outcome()
        except Exception:
            tqdm.write(f"{task.name} failed:\n{traceback.format_exc()}")
        else:
            journal.keep(task.name, done[task.name], task.inputs)
    return done


def _outcomes(missing: list[Task], jobs: int) -> Iterator[tuple[Task, Callable[[], Rows]]]:
    pool = ProcessPoolExecutor(jobs, multiprocessing.get_context("fork"))
    try:
        futures = {pool.submit(task.work): task for task in missing if not task.runs_alone}
        yield from ((futures[future], future.result) for future in as_completed(futures))
    finally:
        pool.shutdown(cancel_futures=True)
    yield from ((task, partial(in_own_process, task.work)) for task in missing if task.runs_alone)
