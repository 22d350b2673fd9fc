"""Running the tasks of any check, on several processes."""

import argparse
import multiprocessing
import sys
import traceback
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor, as_completed
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd
from tqdm import tqdm

from validation.isolation import in_own_process
from validation.journal import Journal


@dataclass(frozen=True)
class Measurement:
    """`work` returns what goes into `table`. `inputs` are the files that it reads."""

    name: str
    work: Callable[[], Any]
    table: str = "runs"
    runs_alone: bool = False
    inputs: tuple[Path, ...] = ()


@dataclass
class Runner:
    """A task that raises is printed and named in `failed`, and stops no other."""

    jobs: int
    failed: list[str] = field(default_factory=list)

    def run(self, tasks: list[Measurement], journal: Journal | None = None) -> dict[str, Any]:
        """What each task returned, by name. Those that the journal has are not run again."""
        done = {}
        if journal:
            recalled = {task.name: journal.recall(task.name, task.inputs) for task in tasks}
            done = {name: rows for name, rows in recalled.items() if rows is not None}
            print(f"{len(done)} of {len(tasks)} measurements are already made.", flush=True)
        missing = [task for task in tasks if task.name not in done]
        tqdm.monitor_interval = 0  # no thread may be running at a fork
        pause = 0.1 if sys.stderr.isatty() else 60  # a log would keep every redrawn bar
        for task, outcome in tqdm(self._outcomes(missing), total=len(missing), mininterval=pause):
            try:
                done[task.name] = outcome()
            except Exception:
                tqdm.write(f"{task.name} failed:\n{traceback.format_exc()}")
                self.failed.append(task.name)
            else:
                if journal:
                    journal.keep(task.name, done[task.name], task.inputs)
        return done

    def table(self, tasks: list[Measurement]) -> pd.DataFrame:
        """For tasks that return one row each, in their order."""
        if not (done := self.run(tasks)):
            sys.exit("Every task failed.")
        return pd.DataFrame(done[task.name] for task in tasks if task.name in done)

    def _outcomes(
        self, tasks: list[Measurement]
    ) -> Iterator[tuple[Measurement, Callable[[], Any]]]:
        pool = ProcessPoolExecutor(self.jobs, multiprocessing.get_context("fork"))
        try:
            futures = {pool.submit(task.work): task for task in tasks if not task.runs_alone}
            yield from ((futures[future], future.result) for future in as_completed(futures))
        finally:
            pool.shutdown(cancel_futures=True)
        yield from ((task, partial(in_own_process, task.work)) for task in tasks if task.runs_alone)


def at_least(least: int) -> Callable[[str], int]:
    """The type of a flag that takes a whole number."""

    def integer(text: str) -> int:
        if int(text) < least:
            raise argparse.ArgumentTypeError(f"must be at least {least}")
        return int(text)

    return integer
