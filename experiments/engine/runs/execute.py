"""Making the run CSV of one job."""

import json
from collections import Counter
from collections.abc import Sequence
from contextlib import closing
from functools import partial
from itertools import groupby
from operator import itemgetter
from pathlib import Path
from typing import Any

import yaml
from tqdm import tqdm

from experiments.engine.cache.fingerprint import Recorder
from experiments.engine.cache.store import Solved, Store
from experiments.engine.output import write_rows, write_text
from experiments.engine.runs.job import Job
from experiments.engine.runs.repetitions import Repetitions, Row

# Its thread could hold a lock at the moment when a worker is forked.
tqdm.monitor_interval = 0

# A run's case, repetition and arm.
Place = tuple[int, int, int]


def write_runs(
    inputs: Sequence[Path], outputs: Sequence[Path], job: dict[str, Any], recorder: Recorder
) -> None:
    """Solves only the runs that the store lacks, and says where all the times came from.

    A long job's `inputs` are the lists of its parts, which have put its runs in the store.
    """
    runs, _, times = outputs
    planned = Job(**job)
    with recorder.paused():
        by_parts = {tuple(place) for part in inputs for place in json.loads(part.read_bytes())}
    with closing(Store(recorder, str(runs.parents[3]), gathers=bool(inputs))) as store:
        obtained = _obtained(planned, planned.draws, store, recorder)
    origins: Counter[tuple[bool, str, str]] = Counter()
    for place, run in obtained.items():
        origins[run.is_reused and place not in by_parts, run.folder, run.date] += 1
    told = []
    for (is_reused, folder, date), count in origins.items():
        told.append({"runs": count, "reused": is_reused, "folder": folder, "date": date})
        print(f"{'reused' if is_reused else 'solved'} {count} runs, timed for {folder} on {date}")
    write_text(times, json.dumps(told, indent=2) + "\n")
    _write(planned, runs, [run.row for run in obtained.values()])


def solve_part(
    inputs: Sequence[Path],
    outputs: Sequence[Path],
    job: dict[str, Any],
    part: int,
    recorder: Recorder,
) -> None:
    """Puts some of a job's repetitions in the store, and lists the runs that it had to solve."""
    planned = Job(**job)
    store = Store(recorder, str(outputs[0].parents[3]))
    obtained = _obtained(planned, planned.parts[part], store, recorder)
    solved = [place for place, run in obtained.items() if not run.is_reused]
    write_text(outputs[0], json.dumps(solved))


def run_job(job: Job, output: Path) -> list[Row]:
    """Solve it all afresh. Write its CSV to `output`, and its resolved config beside it."""
    rows = []
    for case in job.cases:
        with closing(Repetitions(job, case)) as repetitions:
            for repetition in tqdm(range(job.repetitions), job.path, mininterval=2):
                for arm in range(len(case.arms)):
                    rows.append(repetitions.named(arm, repetitions.row(arm, repetition)[0]))
    _write(job, output, rows)
    return rows


def _obtained(
    job: Job, draws: list[tuple[int, int]], store: Store, recorder: Recorder
) -> dict[Place, Solved]:
    """What another process is solving is left for last, so that the two share the work."""
    wanted = [(*draw, arm) for draw in draws for arm in range(len(job.cases[draw[0]].arms))]
    runs: dict[Place, Solved] = {}
    with tqdm(desc=job.path, total=len(wanted), unit="run", mininterval=2) as progress:
        for wait in (False, True):
            lacking = [place for place in wanted if place not in runs]
            for index, places in groupby(lacking, itemgetter(0)):
                with closing(Repetitions(job, job.cases[index], recorder.snapshot)) as case:
                    for _, repetition, arm in places:
                        identity = f"{case.identity(arm)} {repetition}"
                        if run := store.obtain(identity, partial(case.row, arm, repetition), wait):
                            runs[index, repetition, arm] = run._replace(
                                row=case.named(arm, run.row)
                            )
                            progress.update()
    return {place: runs[place] for place in wanted}


def _write(job: Job, output: Path, rows: list[Row]) -> None:
    resolved = yaml.safe_dump(json.loads(job.model_dump_json()), sort_keys=False)
    write_text(output.with_suffix(".yaml"), resolved)
    write_rows(output, rows)
