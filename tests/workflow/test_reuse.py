"""A repetition is solved once, whoever asks for it."""

import json
from pathlib import Path
from subprocess import TimeoutExpired

import pandas as pd
import pytest

from experiments.engine.cache.store import AFRESH, STORE
from experiments.engine.runs.execute import run_job

# It notes each start that it is given, and waits at its first until the file `go` exists.
# Another process looks for that, lest it count as an input.
NOTING = """\
import subprocess, time

def method(problem, samples, x0):
    with open("calls.txt", "a") as calls:
        calls.write(f"{x0[0]}\\n")
    while subprocess.call(["test", "-e", "go"]):
        time.sleep(0.02)
    return x0 * 1
"""
SMALL = (
    "experiment.ridge={dimensions: 2, samples: 100, law: {name: uniform}, "
    "arms: [{schedule: plain}, {method: {_target_: noting.method}}]}"
)


@pytest.fixture
def study(folder, ridge):
    folder.write({**ridge, "noting.py": NOTING, "calls.txt": ""})
    return lambda outdir, repetitions: folder.only(
        "ridge", f"{SMALL} experiment.ridge.repetitions={repetitions}", outdir=outdir
    )


def calls():
    return Path("calls.txt").read_text().split()


def origins(outdir):
    told = json.loads(Path(outdir, "results/runs/ridge/n2.times").read_text())
    return [(part["runs"], part["folder"], part["reused"]) for part in told]


def test_only_what_is_new_stale_or_damaged_is_solved(folder, study, monkeypatch):
    def newly_solved(outdir, repetitions):
        before = len(calls())
        folder.run(study(outdir, repetitions).solves["ridge/n2"])
        return len(calls()) - before

    Path("go").touch()
    assert newly_solved("a", 2) == 2
    assert newly_solved("b", 3) == 1
    assert origins("b") == [(4, "a", True), (2, "b", False)]
    first, second = (Path(name, "results/runs/ridge/n2.csv").read_text() for name in "ab")
    assert second.startswith(first)
    ours = next(run for run in STORE.glob("*.json") if "noting.method" in run.read_text())
    ours.write_text('{"solved": [[{"n"')
    assert newly_solved("b", 3) == 1
    # A job that solved nothing still depends on all that its runs did.
    assert newly_solved("c", 2) == 0
    folder.edit("noting.py", "x0 * 1", "x0 * 2")
    assert (edited := study("c", 2)).is_stale(edited.solves["ridge/n2"])
    assert newly_solved("c", 2) == 2
    monkeypatch.setenv(AFRESH, "1")
    assert newly_solved("c", 2) == 2


def test_runs_at_once_share_the_work_and_outlive_one_that_is_killed(folder, study):
    processes = []
    try:
        for count, outdir in enumerate("abc", 1):
            processes.append(folder.start(study(outdir, 5).solves["ridge/n2"]))
            while len(calls()) < count:
                with pytest.raises(TimeoutExpired):
                    processes[-1].wait(0.02)
        processes[0].kill()
    finally:
        Path("go").touch()
        printed = [process.communicate()[0] for process in processes]
    assert [process.returncode for process in processes[1:]] == [0, 0], printed
    assert (len(calls()), len(set(calls()))) == (6, 5)
    second, third = (Path(name, "results/runs/ridge/n2.csv") for name in "bc")
    assert second.read_text() == third.read_text()
    run_job(study("d", 5).jobs["ridge/n2"], Path("alone.csv"))
    times = ["cpu_seconds", "wall_seconds"]
    shared, alone = (pd.read_csv(path).drop(columns=times) for path in (second, "alone.csv"))
    pd.testing.assert_frame_equal(shared, alone, check_exact=True)


def test_a_long_job_gathers_its_parts_and_solves_nothing_twice(folder, ridge, monkeypatch):
    folder.write({**ridge, "noting.py": NOTING, "calls.txt": "", "go": ""})
    arms = "[{method: {_target_: noting.method}}]"
    long = f"experiment.ridge={{dimensions: 150, samples: 1e4, repetitions: 3, arms: {arms}}}"
    study = folder.only("ridge", long)
    job = study.jobs["ridge/n150"]
    assert job.parts == [[(0, 0), (0, 2)], [(0, 1)]]
    monkeypatch.setenv(AFRESH, "1")
    for number in (1, 0):
        folder.run(study.part(job.path, number))
    folder.run(solve := study.solves[job.path])
    assert len(calls()) == len(set(calls())) == 3
    runs = pd.read_csv(solve.outputs[0])
    assert list(runs.repetition) == [0, 1, 2]
    assert [str(json.loads(x0)[0]) for x0 in runs.x0[[1, 0, 2]]] == calls()
    assert not any(told["reused"] for told in json.loads(Path(solve.outputs[2]).read_text()))
    for part in solve.inputs:
        Path(part).unlink()
    assert not folder.only("ridge", long).is_stale(solve)


def test_only_long_jobs_are_split_and_their_parts_cover_them(folder):
    assert not any(job.parts for job in folder.study(preset="quick").jobs.values())
    jobs = folder.study().jobs
    assert len(jobs["sine_methods/n10"].parts) >= 8
    for job in jobs.values():
        assert not job.parts or sorted(draw for part in job.parts for draw in part) == job.draws
