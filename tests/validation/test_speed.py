"""The benchmark runs every peer, judges fairly, and resumes only from current rows."""

import os
import re
import shutil
import subprocess
import sys
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import linprog

from validation import journal
from validation.problems.two_stage import four_plants
from validation.runner import Measurement, Runner
from validation.speed import tracking
from validation.speed.figure import Figure
from validation.speed.summary import lead
from validation.speed.targets import from_runs, further_figures, verdict

ROOT = Path(__file__).parents[2]


@pytest.mark.long
def test_every_peer_solves_something_and_the_page_is_renewed(tmp_path):
    page = Path(shutil.copy(ROOT / "docs/benchmark.md", tmp_path))
    page.write_text(re.sub(r"(?m)^\|.*$", "stale", page.read_text("utf-8")), "utf-8")
    (tmp_path / "routes.csv").write_text("origin,destination,demand,links\n1,2,300,1\n1,2,300,2\n")
    # Equally quick when empty, the two roads share the demand as their capacities do.
    links = "link,capacity,free_time,published_flow\n1,100,5,100\n2,200,5,207\n"
    (tmp_path / "links.csv").write_text(links)
    command = ["-m", "validation", "speed", "--quick", "--outdir", tmp_path, "--page", page]
    chosen = ["--match", "n = 20, N = 1e3", "Cournot", "watson", "traffic", "--network", tmp_path]
    subprocess.run([sys.executable, *command, *chosen], cwd=ROOT, check=True)
    runs = pd.read_csv(tmp_path / "benchmark.csv")
    solved = runs.groupby("solver").solved
    assert len(solved) == 16
    assert solved.any().all()
    assert solved.all()["grsaa"]
    assert runs.stderr_error.count() == 6
    text = page.read_text("utf-8")
    assert re.search(r"off a published flow \| 7(\.00)? \|", text)
    assert not re.search(r"-->\nstale", text)
    assert "Passes without jac, Cournot" in text
    assert not re.search("Target|Time over semismooth", text)
    assert (tmp_path / "profile.png").exists()


def process_id(obstacle):
    if obstacle.exists():
        raise OSError("stopped")
    return [{"pid": os.getpid()}]


def test_a_stopped_run_resumes_unless_code_settings_or_inputs_differ(tmp_path, monkeypatch):
    code, data, obstacle = (tmp_path / name for name in ("code.py", "data.csv", "obstacle"))
    for path in (code, data, obstacle):
        path.touch()
    monkeypatch.setattr(journal, "sources", lambda: [code])
    tasks = [
        Measurement("second", partial(process_id, obstacle), runs_alone=True),
        Measurement("first", partial(process_id, tmp_path / "none"), inputs=(data,)),
    ]

    def attempt(setting="full"):
        return Runner(jobs=1).run(tasks, journal.Journal(tmp_path / "journal", setting))

    stopped = attempt()
    assert list(stopped) == ["first"]
    obstacle.unlink()
    resumed = attempt()
    assert resumed["first"] == stopped["first"]
    assert attempt() == resumed
    assert attempt("quick")["second"] != resumed["second"]
    data.write_text("other")
    again = attempt()
    assert again["first"] != resumed["first"]
    assert again["second"] == resumed["second"]
    begun = journal.Journal(tmp_path / "journal", "full")
    code.write_text("edited")
    begun.keep("third", [])
    assert begun.recall("third") is None
    assert attempt()["second"] != resumed["second"]


def trials(**seconds):
    """A negative time stands for a trial that was not solved."""
    about = {"group": "small", "problem": "p", "samples": 10**4}
    return pd.DataFrame(
        {**about, "trial": k, "solver": solver, "cpu_seconds": abs(time), "solved": time > 0}
        for solver, times in seconds.items()
        for k, time in enumerate(times)
    )


def test_the_lead_is_over_the_fastest_peer_that_solves_as_many():
    assert lead(trials(grsaa=[2, 2], hybr=[1, -1], lm=[3, 3], glum=[9, 9])) == (1.5, "lm", 0)
    assert lead(trials(grsaa=[2, 2], hybr=[1, -9], lm=[-1, -1])) == (0.5, "hybr", 1)
    assert lead(trials(grsaa=[2, -2], hybr=[4, 9])) == (2, "hybr", -1)


@pytest.mark.parametrize(
    ("ours", "expected"), [([1, 3], "met"), ([2, 3], "missed"), ([-1, -1], "missed")]
)
def test_twice_the_fastest_peers_time_is_the_limit(ours, expected):
    assert list(map(verdict, from_runs(trials(grsaa=ours, hybr=[1, 1])))) == [expected]


def test_the_index_kernel_is_held_against_scikit_learns_best_and_is_no_peer():
    seconds = {"grsaa": [8], "grsaa, IndexKernel": [2], "glum": [1], "scikit-learn lbfgs": [5]}
    runs = trials(**seconds, **{"scikit-learn newton-cg": [3]}).assign(group="large")
    assert [(figure.value, verdict(figure)) for figure in further_figures(runs)] == [
        (1.5, "missed")
    ]
    assert lead(runs[runs.solver != "glum"]).peer == "scikit-learn newton-cg"


def test_a_missing_sgamesolver_is_named(monkeypatch):
    monkeypatch.setattr(tracking, "has_peer", lambda: False)
    (figure,) = tracking.against_sgamesolver([4], 1)
    assert ("not installed" in figure.measurement, verdict(figure)) == (True, "not measured")


@pytest.mark.skipif(not tracking.has_peer(), reason="sGameSolver is optional")
def test_track_reaches_sgamesolvers_equilibria():
    *_, gap = tracking.against_sgamesolver([4], 2)
    assert verdict(gap) == "met"


def test_a_failed_or_missing_measurement_meets_no_target():
    assert verdict(Figure("speed-up", np.inf, at_least=1.6)) == "missed"
    assert verdict(Figure("passes", np.nan, 12)) == "not measured"


@pytest.mark.parametrize("aversion", [0, 0.5])
def test_the_extensive_form_is_the_same_model(aversion):
    model = four_plants(45, aversion)
    least = linprog(**model.extensive_form()).fun / 45
    assert model.costs(model.case().solve().x).mean() == pytest.approx(least, rel=1e-9)
