"""What a job looks for, lists and opens. A watch cannot be undone, so each has its own process."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

from experiments import ROOT
from experiments.engine.cache.fingerprint import Fingerprints

# Each step runs in a forked child, as a user's method does, and the job adopts its snapshot.
JOBS = """
import glob, json, os, shutil, sqlite3, subprocess, sys, tempfile
from multiprocessing import get_context
from pathlib import Path
import numpy as np
from experiments.engine.cache.fingerprint import Recorder

fork = get_context("fork")
modules = Recorder(False, [])
modules.snapshot()

def step(code, recorder, pipe):
    exec(code)
    pipe.send(recorder.snapshot())

def job(folder, steps):
    os.chdir(folder)
    sys.path[0] = folder
    recorder = Recorder(True, [], modules)
    for code in steps:
        ours, theirs = fork.Pipe()
        fork.Process(target=step, args=(code, recorder, theirs)).start()
        theirs.close()
        recorder.adopt(ours.recv())
    snapshot = recorder.snapshot()
    Path(f"{folder}.json").write_text(json.dumps(snapshot))

for arguments in json.loads(sys.argv[1]).items():
    (process := fork.Process(target=job, args=arguments)).start()
    process.join()
"""
FAILED_IMPORT = "try: import tuning\nexcept ImportError: pass"
SIMULATOR = """
with tempfile.TemporaryDirectory() as scratch:
    shutil.copy2("data/a.bin", scratch)
    subprocess.run(["cp", "a.bin", "b.bin"], cwd=scratch)
    Path(scratch, "b.bin").read_bytes(), os.listdir(scratch)
"""
# The job's steps, and the file whose change must make it stale.
CASES = {
    "glob": (["glob.glob('data/*.bin')"], "data/new.bin"),
    "glob_here": (["list(Path().glob('*.csv'))"], "new.csv"),
    "walk": (["list(os.walk('data'))"], "data/deep/new.bin"),
    "no_folder_yet": (["list(Path('more').glob('*'))"], "more/new.bin"),
    "own_folder": (["os.makedirs('more'); os.listdir('more')"], "more/new.bin"),
    "memmap": (["np.memmap('data/a.bin')"], "data/a.bin"),
    "read_and_append": (["open('data/a.bin', 'a+').read()"], "data/a.bin"),
    "sqlite": (["sqlite3.connect('data/deep/empty.db')"], "data/deep/empty.db"),
    "exists": (["os.path.exists('new.txt')"], "new.txt"),
    "is_file": (["Path('new.txt').is_file()"], "new.txt"),
    "access": (["os.access('new.txt', os.R_OK)"], "new.txt"),
    "failed_open": (["try: open('new.txt')\nexcept OSError: pass"], "new.txt"),
    "failed_import": ([FAILED_IMPORT], "tuning.py"),
    "scratch_folder": ([SIMULATOR], "data/a.bin"),
    "own_cache": (
        ["Path('c').exists()", "shutil.copy('data/a.bin', 'c')", "open('c').read()"],
        "data/a.bin",
    ),
}


def write(path, text):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text)


@pytest.fixture(scope="module")
def base(tmp_path_factory):
    base = tmp_path_factory.mktemp("watched")
    for case in CASES:
        write(base / case / "data/a.bin", "12345678")
        write(base / case / "data/deep/empty.db", "")
    jobs = json.dumps({str(base / case): steps for case, (steps, _) in CASES.items()})
    path = os.pathsep.join([str(ROOT), os.getenv("PYTHONPATH", "")]).rstrip(os.pathsep)
    done = subprocess.run(
        [sys.executable, "-c", JOBS, jobs],
        cwd=base,
        env={**os.environ, "PYTHONPATH": path},
        capture_output=True,
        text=True,
    )
    assert not done.stderr
    return base


@pytest.mark.xdist_group("watching")
@pytest.mark.parametrize("case", CASES)
def test_a_job_is_stale_after_that_change_and_no_other(base, case, monkeypatch):
    monkeypatch.chdir(base / case)
    snapshot = json.loads((base / f"{case}.json").read_text())
    for unused in ("results/new.csv", ".solved/new", "data/__pycache__/new.pyc"):
        write(Path(unused), "1")
    if case != "glob_here":
        write(Path("unrelated.txt"), "1")
    assert Fingerprints().are_intact(snapshot)
    write(Path(CASES[case][1]), "87654321")
    assert not Fingerprints().are_intact(snapshot)
