"""An experiment of one's own: a module and a config."""

import json
from pathlib import Path

import numpy as np
import pytest

from examples import cournot
from experiments.engine.config.values import ConfigError
from experiments.engine.report.recipes import report_recipes
from experiments.engine.runs.execute import run_job

CONFIG = "config/experiment/ridge.yaml"


@pytest.mark.parametrize(
    ("file", "old", "new", "message"),
    [
        (CONFIG, "ridge.build", "rigde.build", "problem._target_: there is no module 'rigde'"),
        (CONFIG, "ridge.build", "ridge.bild", "problem._target_: .*ridge.py has no 'bild'"),
        (CONFIG, "ridge.build", "ridge.py:build", "problem._target_: write it as MODULE.FUNCTION"),
        (CONFIG, "_target_", "target", "problem: should have the key _target_"),
        (CONFIG, "penalty", "penalti", "problem.penalti: unknown key; ridge.build in ridge.py"),
        (CONFIG, "    penalty: 0.5\n", "", "problem.penalty: missing"),
        (CONFIG, "penalty: 0.5", "n: 3", "problem.n: the workflow supplies n"),
        (CONFIG, "repetitions", "repeats", "repeats: unknown key"),
        (CONFIG, "  law: {name: norm, loc: 0, scale: 1}\n", "", "law: needed"),
        (CONFIG, "name: norm", "name: normal", "law: name 'normal'"),
        (CONFIG, "low: -1", "lo: -1", "start.lo: unknown key"),
        (CONFIG, "{low: -1, high: 1}", "[0, 0]", "start: needs 1 or n = 4 numbers"),
        (CONFIG, "segments: 20", "segments: 2000", r"arms\[1\].segments: L = 2000 is more than N"),
        (CONFIG, ", segments: 20", "", r"arms\[1\]: should have either segments or fraction"),
        (CONFIG, "geometric", "harmonic", r"arms\[1\]: the harmonic schedule ends at"),
        ("ridge.py", "n + 1)", "n)", r"problem: .*ridge.py.*"),
        ("ridge.py", "(1 + penalty) * x - np", "xi[:, None]  # ", "problem: .*ridge.py.*shape"),
        ("ridge.py", "grsaa.Problem(f)", "f", "problem: .*ridge.py.*should return a grsaa.Problem"),
        ("ridge.py", "numpy as", "nunpy as", "problem._target_: ridge.py, line 1: ModuleNotFound"),
        ("ridge.py", "penalty):", "penalty)", "problem._target_: ridge.py, line 6: SyntaxError"),
        ("ridge.py", "build(n, ", "build(", "problem._target_: .* should take n"),
    ],
)  # fmt: skip
def test_a_mistake_names_the_file_and_the_key(folder, ridge, file, old, new, message):
    folder.write(ridge)
    folder.edit(file, old, new)
    with pytest.raises(ConfigError, match=rf"^experiment\.ridge\.{message}.*{CONFIG}"):
        folder.only("ridge").check()


@pytest.mark.parametrize("name", ["table3", "claims", "fig1_method", "my ridge"])
def test_a_name_that_cannot_be_had(folder, ridge, name):
    folder.write(ridge)
    folder.edit(CONFIG, "ridge:", f"{name}:")
    with pytest.raises(ConfigError, match=f"^experiment.{name}: .*name.*{CONFIG}"):
        folder.study()


def test_a_copied_file_must_rename_its_experiment(folder, ridge):
    folder.write({**ridge, "config/experiment/ridge2.yml": ridge[CONFIG]})
    with pytest.raises(ConfigError, match=r"ridge2\.yml: .*ridge\.yaml defines 'ridge' too"):
        folder.study()


def test_a_key_that_the_file_leaves_out_can_be_overridden(folder, ridge):
    folder.write(ridge)
    assert "ridge" in report_recipes(folder.study())
    study = folder.study("experiment.ridge.enabled=false")
    assert "ridge" not in report_recipes(study)
    assert study.why_missing("ridge") == "experiment.ridge is switched off"


def test_an_argument_may_have_a_target_of_its_own(folder, ridge):
    folder.write(ridge)
    small = "experiment.ridge={samples: 1e3, dimensions: 2, repetitions: 1}"
    plain = run_job(folder.study(small).jobs["ridge/n2"], Path("a.csv"))
    folder.edit(CONFIG, "0.5", "{_target_: math.sqrt, _args_: [0.25]}")
    nested = run_job(folder.study(small).jobs["ridge/n2"], Path("b.csv"))
    assert [row["x"] for row in nested] == [row["x"] for row in plain]


def test_the_shipped_example_is_off_and_finds_the_closed_form(folder):
    assert "cournot" not in report_recipes(folder.study())
    keys = "{enabled: true, dimensions: 4, samples: 1e3, repetitions: 1, problem: {capacity: 99}}"
    fraction = "experiment.cournot.arms.1={segments: null, fraction: 0.01}"
    study = folder.only("cournot", f"experiment.cournot={keys} {fraction}")
    study.check()
    runs = run_job(study.jobs["cournot/n4"], Path("runs.csv"))
    random = np.random.default_rng([runs[0]["seed"], 0])
    price, *costs = cournot.build(4, 99, 0.5).sampler(1000, random).mean(axis=0)
    margins = price - np.array(costs)
    assert [row["segments"] for row in runs] == [1, 10, 20, 0]
    for row in runs:
        assert json.loads(row["x"]) == pytest.approx(margins - margins.sum() / 5, abs=1e-6)
