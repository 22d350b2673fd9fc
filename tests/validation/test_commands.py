"""The commands, under their released names too, and that no study gets them."""

import subprocess
import sys
import zipfile
from functools import partial
from operator import truediv
from pathlib import Path

import pandas as pd
import pytest

import grsaa
from grsaa.cli import main as grsaa_main
from validation.__main__ import main
from validation.runner import Measurement, Runner

ROOT = Path(__file__).parents[2]


def python(*arguments):
    done = subprocess.run([sys.executable, *arguments], cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture
def check(monkeypatch):
    """Runs a check in this process, and returns what it exits with."""

    def run(name, *flags):
        monkeypatch.setattr(sys, "argv", [name, *flags])
        with pytest.raises(SystemExit) as stop:
            main(name)
        return stop.value.code

    return run


def test_the_released_stress_command(tmp_path):
    flags = ["--solves", "3", "--first-seed", "5", "--families", "gamma", "box", "--jobs", "1"]
    python("-m", "experiments.stress", *flags, "--solvable-only", "--csv", tmp_path / "trials.csv")
    trials = pd.read_csv(tmp_path / "trials.csv")
    assert list(trials.family + trials.seed.astype(str)) == ["gamma5", "box5", "gamma6"]
    assert trials.solved.all()


def test_the_released_coverage_command():
    printed = python("-m", "experiments.stress.coverage", "--seeds", "2", "--cases", "a corner")
    assert printed.splitlines()[1].split()[:3] == ["a", "corner", "1.0"]


def test_the_released_recourse_command():
    printed = python("-m", "experiments.stress.recourse", "--models", "1", "--first-seed", "3")
    assert printed.splitlines()[2].split()[1:4] == ["1", "1", "0"]


def test_the_released_benchmark_command_with_a_choice_of_solvers(tmp_path):
    flags = ["--quick", "--only", "peers", "--match", "SVI", "--solvers", "grsaa", "lm"]
    python("-m", "experiments.benchmark", *flags, "--outdir", tmp_path)
    runs = pd.read_csv(tmp_path / "runs.csv")
    assert list(runs.solver) == ["grsaa", "lm"]
    assert runs.solved[0]


def test_the_stress_test_fails_for_a_solver_that_gives_up(check, monkeypatch):
    monkeypatch.setattr(grsaa, "solve", partial(grsaa.solve, max_evaluations=1))
    complaint = check("soundness", "--solves", "5", "--families", "gamma")
    assert complaint.startswith("Too few solved: 0 of 5")


def test_the_stress_test_fails_for_a_solver_that_raises(check, monkeypatch):
    def solve(f, samples, x0, constraints, solve=grsaa.solve, **options):
        if constraints:
            raise ZeroDivisionError
        return solve(f, samples, x0, **options)

    monkeypatch.setattr(grsaa, "solve", solve)
    complaint = check("soundness", "--solves", "2", "--families", "gamma", "budget")
    assert complaint == "Failed: budget, seed 0."


def test_solvers_that_meet_none_of_the_chosen_problems_are_an_error(check, tmp_path):
    flags = ["--quick", "--match", "SVI", "--solvers", "glum", "--outdir", str(tmp_path)]
    assert check("speed", *flags).startswith("None of these solvers ran")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["soundness", "--solves", "0"], "--solves: must be at least 1"),
        (["recourse", "--first-seed", "-1"], "--first-seed: must be at least 0"),
        (["coverage", "--jobs", "two"], "--jobs: invalid integer"),
        (["speed", "--match", "nothing"], "no task matches"),
    ],
)
def test_a_bad_flag_is_named(check, capsys, arguments, message):
    assert check(*arguments) == 2
    assert message in capsys.readouterr().err


def test_a_task_that_raises_is_named_and_stops_no_other():
    runner = Runner(jobs=1)
    done = runner.run([Measurement(f"1/{k}", partial(truediv, 1, k)) for k in (0, 2)])
    assert (done, runner.failed) == ({"1/2": 0.5}, ["1/0"])


def test_a_study_from_a_clone_or_a_wheel_has_the_workflow_without_validation(tmp_path):
    study = tmp_path / "study"
    assert grsaa_main(["init", str(study)]) == 0
    copied = {path.relative_to(study).as_posix() for path in study.rglob("*") if path.is_file()}
    python("-m", "hatchling", "build", "--target", "wheel", "--directory", tmp_path)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        packed, prefix = wheel.namelist(), "grsaa/_workflow/"
    assert copied == {name.removeprefix(prefix) for name in packed if name.startswith(prefix)}
    assert "experiments/run.py" in copied
    unwanted = ("validation/", "experiments/benchmark", "experiments/stress")
    assert [name for name in packed if any(part in name for part in unwanted)] == []
