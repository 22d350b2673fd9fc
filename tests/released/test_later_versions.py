"""Versions from 0.2.0 on: their names, their configs, their run CSVs and the folders they made."""

import ast
import inspect
import json
import shutil
import subprocess
import sys
from importlib import import_module

import numpy as np
import pandas as pd
import pytest

import grsaa
from experiments import ROOT
from experiments.engine.report.statistics import read_runs
from experiments.engine.runs.execute import run_job
from experiments.engine.runs.study import Study
from experiments.sections import sections
from grsaa.cli import main

VERSIONS = ["0.2.0", "0.3.0"]
# The public names and the arguments that each version added.
NAMES = {
    "0.2.0": {
        "grsaa": "Array Kernel Multipliers Path Problem Result Samples Schedule SimplicialOptions "
        "Status Step TrackerOptions rowwise solve",
        "grsaa.files": "Format SampleTable detect_encoding load_function read_samples",
    },
    "0.3.0": {
        "grsaa": "MeanConstraint roots verify",
        "grsaa.files": "describe_failure split_reference",
    },
}
SHARED = "f samples args jac bounds constraints tol names workers executor"
ARGUMENTS = {
    "0.2.0": {"solve": "names executor"},
    "0.3.0": {
        "solve": "args",
        "verify": f"{SHARED} x",
        "roots": f"{SHARED} starts max_iterations max_evaluations max_seconds progress",
        "Samples": "lags",
        "MeanConstraint": "g lb ub jac",
        "TrackerOptions": "exact_derivative",
    },
}
JOBS = ["market/market", "sine_methods/n3", "svi_table/as_printed"]
SAME = ["problem", "variant", "method", "n", "samples", "segments", "seed", "status", "x0"]


@pytest.mark.parametrize("version", VERSIONS)
def test_the_public_names_and_arguments(version):
    for module, names in NAMES[version].items():
        assert set(names.split()) <= set(import_module(module).__all__)
    for name, arguments in ARGUMENTS[version].items():
        assert set(arguments.split()) <= set(inspect.signature(getattr(grsaa, name)).parameters)


def test_the_order_of_positional_arguments():
    assert grsaa.Samples([1, 2], None, [1, 1], [0, 1], False).check_finite is False
    assert grsaa.Samples([1, 2, 3], None, None, None, True, 1).lags == 1
    assert grsaa.Problem(abs, None, None, None, max).sampler is max
    limit = grsaa.MeanConstraint(abs, 1, 2, max)
    assert (limit.lb, limit.ub, limit.jac) == (1, 2, max)
    assert grsaa.TrackerOptions(0.2, 2, 0.5, 0.1, 9, True).exact_derivative is True


@pytest.mark.parametrize(("version", "flags"), [("0.2.0", ""), ("0.3.0", "--lags 2 --multiline")])
def test_the_flags_and_json_keys(init_folder, monkeypatch, capsys, flags):
    monkeypatch.chdir(init_folder)
    line = "solve examples/logistic.py:score --samples examples/trial.csv --x0 0,0,0 --json"
    assert main(f"{line} {flags}".split()) == 0
    printed = json.loads(capsys.readouterr().out)
    assert {"names", "criteria"} <= set(printed)
    assert {"method", "rows", "passes", "ended"} <= set(printed["attempts"][0])
    assert sum(one["passes"] for one in printed["attempts"]) == pytest.approx(printed["passes"])


@pytest.mark.parametrize("version", ["0.1.0", *VERSIONS])
def test_every_import_from_the_library_in_its_folder_resolves(init_folder):
    statements = {
        ast.unparse(node)
        for file in init_folder.rglob("*.py")
        for node in ast.walk(ast.parse(file.read_text("utf-8")))
        if isinstance(node, ast.Import | ast.ImportFrom)
    }
    ours = sorted(line for line in statements if line.split()[1].split(".")[0] == "grsaa")
    assert len(ours) > 5
    # In a new process, so that no module is found only because another test imported it.
    done = subprocess.run([sys.executable, "-c", "\n".join(ours)], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize(
    ("version", "job"),
    [*((version, job) for version in VERSIONS for job in JOBS), ("0.3.0", "rival_methods/sine")],
)
def test_its_config_gives_its_runs(init_folder, stored, tmp_path, job):
    options = {"preset": "quick", "overrides": "experiment.svi_table.samples=[1e3]"}
    run_job(Study(sections, options, init_folder / "config").jobs[job], tmp_path / "now.csv")
    saved = stored / f"{job.split('/')[0]}.csv"
    now, then = pd.read_csv(tmp_path / "now.csv"), pd.read_csv(saved)
    assert set(then) <= set(now)
    assert set(then) <= set(read_runs([saved]))
    # Which of several roots the default strategy finds may change.
    now, then = (runs[runs.schedule != "default"] for runs in (now, then))
    pd.testing.assert_frame_equal(now[SAME], then[SAME])
    # Among the race's thousands of thin segments, rounding can decide whether a step is accepted.
    slack = 0.05 if job == "rival_methods/sine" else 0
    np.testing.assert_allclose(now.iterations, then.iterations, rtol=slack)
    ends = [np.array([*map(json.loads, runs.x)], dtype=object) for runs in (now, then)]
    for end, was in zip(*ends, strict=True):
        assert list(end) == pytest.approx(list(was), abs=1e-7)


@pytest.mark.parametrize(
    ("version", "jobs"),
    [
        *((version, ["market/market", "user_table/user"]) for version in VERSIONS),
        pytest.param("0.3.0", ["rival_methods/market", "endless/sine"], marks=pytest.mark.long),
    ],
)
def test_its_folder_runs_on_this_library(init_folder, jobs):
    overrides = (
        "problem.user.function=examples/logistic.py:score problem.user.x0=[0,0,0] "
        "problem.user.samples=examples/trial.csv"
    )
    targets = [f"out/results/runs/{job}.csv" for job in jobs]
    config = ["--config", "preset=quick", "outdir=out", f"overrides={overrides}"]
    command = [sys.executable, "-m", "snakemake", *targets, "--cores", "1", *config]
    done = subprocess.run(command, cwd=init_folder, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    runs = pd.concat(pd.read_csv(init_folder / target) for target in targets)
    is_rival = runs.method.str.startswith("experiments.rivals.")
    assert set(runs.status[~is_rival]) == {"solved"}


@pytest.mark.long
@pytest.mark.parametrize("version", ["0.3.0"])
def test_this_workflow_compares_its_results_and_then_makes_them_afresh(init_folder):
    def python(*arguments):
        command = [sys.executable, "-m", *arguments]
        done = subprocess.run(command, cwd=init_folder, capture_output=True, text=True)
        assert done.returncode == 0, done.stdout + done.stderr

    def make(outdir):
        python("snakemake", "figure1", "--cores", "1", "--config", f"outdir={outdir}")
        times = init_folder / outdir / "results/runs/illustration/sine.times"
        return [(part["folder"], part["reused"]) for part in json.loads(times.read_text())]

    make("old")
    shutil.copytree(init_folder / "old", init_folder / "kept")
    shutil.rmtree(init_folder / "experiments")
    shutil.copytree(ROOT / "experiments", init_folder / "experiments")
    shutil.copy(ROOT / "Snakefile", init_folder)
    assert make("new") == [("new", False)]
    python("experiments.compare", "kept", "new")
    assert pd.read_csv(init_folder / "compare.csv").sample_evaluations_ratio.tolist() == [1, 1]
    assert make("old") == [("new", True)]
