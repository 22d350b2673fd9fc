"""Making the run CSV of one job."""

import json
from collections import Counter
from collections.abc import Sequence
from functools import lru_cache, partial
from itertools import product
from pathlib import Path
from typing import Any

import yaml
from tqdm import tqdm

from experiments.engine.cache.fingerprint import Recorder
from experiments.engine.cache.store import Solved, Store
from experiments.engine.output import write_rows, write_text
from experiments.engine.runs.job import Job
from experiments.engine.runs.repetitions import Repetitions, Row


def write_runs(
    inputs: Sequence[Path], outputs: Sequence[Path], job: dict[str, Any], recorder: Recorder
) -> None:
    """Solves only the repetitions that the store lacks, and says where all the times came from."""
    runs, _, times = outputs
    planned = Job(**job)
    parts = _obtained(planned, Store(recorder, str(runs.parents[3])))
    origins: Counter[tuple[bool, str, str]] = Counter()
    for part in parts:
        origins[part.is_reused, part.folder, part.date] += len(part.rows)
    told = []
    for (is_reused, folder, date), count in origins.items():
        told.append({"runs": count, "reused": is_reused, "folder": folder, "date": date})
        print(f"{'reused' if is_reused else 'solved'} {count} runs, timed for {folder} on {date}")
    write_text(times, json.dumps(told, indent=2) + "\n")
    _write(planned, runs, [row for part in parts for row in part.rows])


def run_job(job: Job, output: Path) -> list[Row]:
    """Solve it all afresh. Write its CSV to `output`, and its resolved config beside it."""
    rows = []
    for case in job.cases:
        repetitions = Repetitions(job, case, freeze=False)
        for repetition in tqdm(range(job.repetitions), job.path, mininterval=2):
            rows += repetitions.rows(repetition)
    _write(job, output, rows)
    return rows


def _obtained(job: Job, store: Store) -> list[Solved]:
    """What another process is solving is left for last, so that the two share the work."""

    @lru_cache(maxsize=1)
    def of_case(index: int) -> Repetitions:
        return Repetitions(job, job.cases[index], freeze=True)

    wanted = list(product(range(len(job.cases)), range(job.repetitions)))
    parts: dict[tuple[int, int], Solved] = {}
    with tqdm(desc=job.path, total=len(wanted), unit="repetition", mininterval=2) as progress:
        for wait in (False, True):
            for index, repetition in [place for place in wanted if place not in parts]:
                identity = f"{of_case(index).identity} {repetition}"
                if part := store.obtain(identity, partial(of_case(index).rows, repetition), wait):
                    parts[index, repetition] = part
                    progress.update()
    return [parts[place] for place in wanted]


def _write(job: Job, output: Path, rows: list[Row]) -> None:
    resolved = yaml.safe_dump(json.loads(job.model_dump_json()), sort_keys=False)
    write_text(output.with_suffix(".yaml"), resolved)
    write_rows(output, rows)
