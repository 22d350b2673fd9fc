"""Version 0.2.0: its names, its pickles, its config, its run CSVs and the folders that it made."""

import inspect
import json
import pickle
import subprocess
import sys
import tarfile
from importlib import import_module

import numpy as np
import pandas as pd
import pytest

import grsaa
from experiments.engine.runs.execute import run_job
from experiments.engine.statistics import read_runs
from experiments.engine.study import Study
from experiments.sections import sections
from grsaa.cli import main

NAMES = {
    "grsaa": "Array Kernel Multipliers Path Problem Result Samples Schedule SimplicialOptions "
    "Status Step TrackerOptions rowwise solve",
    "grsaa.files": "Format SampleTable detect_encoding load_function read_samples",
    # Its folders' benchmark imports these.
    "grsaa.arrays": "Array",
    "grsaa.sampling.evaluator": "chunk_rows",
    "grsaa.sets.constraints": "feasible_region",
}
SAME = ["problem", "variant", "method", "n", "samples", "segments", "seed", "status", "x0"]


@pytest.fixture
def saved(stored):
    return stored / "0.2.0"


@pytest.fixture
def folder(saved, tmp_path):
    with tarfile.open(saved / "init_folder.tar.xz") as archive:
        archive.extractall(tmp_path / "released", filter="data")
    return tmp_path / "released"


def test_the_public_names_and_arguments():
    for module, names in NAMES.items():
        assert set(names.split()) <= set(vars(import_module(module)))
    assert {"names", "executor"} <= set(inspect.signature(grsaa.solve).parameters)
    assert grsaa.Samples([1, 2], None, [1, 1], [0, 1], False).check_finite is False
    assert grsaa.Problem(abs, None, None, None, max).sampler is max


def test_the_json_keys(folder, monkeypatch, capsys):
    monkeypatch.chdir(folder)
    line = "solve examples/logistic.py:score --samples examples/trial.csv --x0 0,0,0 --json"
    assert main(line.split()) == 0
    printed = json.loads(capsys.readouterr().out)
    assert {"names", "criteria"} <= set(printed)
    assert sum(one["passes"] for one in printed["attempts"]) == pytest.approx(printed["passes"])


def test_pickled_results_open_whole(saved):
    solved, median, failed = pickle.loads((saved / "results.pickle").read_bytes())
    assert solved.summary().loc["b", ["estimate", "stderr"]].tolist() == pytest.approx([4, 1 / 3])
    assert solved.confidence_interval()[0] == pytest.approx([1 - 1.96 / 3, 1 + 1.96 / 3], abs=1e-4)
    assert solved.multipliers.lower == pytest.approx([0, 0, 4])
    assert (median.criteria, np.isnan(median.stderr[0])) == (("jumps",), True)
    assert "tied data" in median.stderr_note
    assert "Unmet: equation 0 by 2" in repr(pickle.loads(pickle.dumps(failed)))


@pytest.mark.parametrize("job", ["market/market", "sine_methods/n3", "svi_table/as_printed"])
def test_its_config_gives_its_runs(folder, saved, tmp_path, job):
    options = {"preset": "quick", "overrides": "experiment.svi_table.samples=[1e3]"}
    run_job(Study(sections, options, folder / "config").jobs[job], tmp_path / "now.csv")
    now, then = pd.read_csv(tmp_path / "now.csv"), pd.read_csv(saved / f"{job.split('/')[0]}.csv")
    assert set(then) <= set(now)
    pd.testing.assert_frame_equal(now[[*SAME, "iterations"]], then[[*SAME, "iterations"]])
    ends = [np.array([*map(json.loads, runs.x)], dtype=object) for runs in (now, then)]
    for end, was in zip(*ends, strict=True):
        assert list(end) == pytest.approx(list(was), abs=1e-7)
    assert set(then) <= set(read_runs([saved / f"{job.split('/')[0]}.csv"]))


def test_its_folder_runs_on_this_library(folder):
    overrides = (
        "problem.user.function=examples/logistic.py:score problem.user.x0=[0,0,0] "
        "problem.user.samples=examples/trial.csv"
    )
    targets = [f"out/results/runs/{job}.csv" for job in ("market/market", "user_table/user")]
    config = ["--config", "preset=quick", "outdir=out", f"overrides={overrides}"]
    command = [sys.executable, "-m", "snakemake", *targets, "--cores", "1", *config]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    assert {*pd.concat(pd.read_csv(folder / target) for target in targets).status} == {"solved"}
