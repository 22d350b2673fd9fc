"""Making the run CSV of one job."""

import json
from collections import Counter
from collections.abc import Sequence
from contextlib import closing
from functools import partial
from itertools import groupby, product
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


def write_runs(
    inputs: Sequence[Path], outputs: Sequence[Path], job: dict[str, Any], recorder: Recorder
) -> None:
    """Solves only the runs that the store lacks, and says where all the times came from."""
    runs, _, times = outputs
    planned = Job(**job)
    store = Store(recorder, str(runs.parents[3]))
    parts = _obtained(planned, store, recorder)
    store.close()
    origins: Counter[tuple[bool, str, str]] = Counter()
    for part in parts:
        origins[part.is_reused, part.folder, part.date] += 1
    told = []
    for (is_reused, folder, date), count in origins.items():
        told.append({"runs": count, "reused": is_reused, "folder": folder, "date": date})
        print(f"{'reused' if is_reused else 'solved'} {count} runs, timed for {folder} on {date}")
    write_text(times, json.dumps(told, indent=2) + "\n")
    _write(planned, runs, [part.row for part in parts])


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


def _obtained(job: Job, store: Store, recorder: Recorder) -> list[Solved]:
    """What another process is solving is left for last, so that the two share the work."""
    wanted = [
        (index, repetition, arm)
        for index, case in enumerate(job.cases)
        for repetition, arm in product(range(job.repetitions), range(len(case.arms)))
    ]
    parts: dict[tuple[int, int, int], Solved] = {}
    with tqdm(desc=job.path, total=len(wanted), unit="run", mininterval=2) as progress:
        for wait in (False, True):
            lacking = [place for place in wanted if place not in parts]
            for index, places in groupby(lacking, itemgetter(0)):
                with closing(Repetitions(job, job.cases[index], recorder.snapshot)) as case:
                    for _, repetition, arm in places:
                        identity = f"{case.identity(arm)} {repetition}"
                        if part := store.obtain(identity, partial(case.row, arm, repetition), wait):
                            parts[index, repetition, arm] = part._replace(
                                row=case.named(arm, part.row)
                            )
                            progress.update()
    return [parts[place] for place in wanted]


def _write(job: Job, output: Path, rows: list[Row]) -> None:
    resolved = yaml.safe_dump(json.loads(job.model_dump_json()), sort_keys=False)
    write_text(output.with_suffix(".yaml"), resolved)
    write_rows(output, rows)
