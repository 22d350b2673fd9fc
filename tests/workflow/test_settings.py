"""Checking and planning a config, without running it."""

import math
import shutil

import pytest
import yaml

from experiments.exhibits.sine import methods
from experiments.runs.execute import run_job
from experiments.runs.job import Job
from experiments.settings.base import ConfigError
from experiments.settings.compose import CONFIG, load_settings, split_overrides
from experiments.statistics import read_runs
from experiments.workflow import ROOT, Study

USER = (
    f"problem.user.function='{ROOT}/examples/logistic.py:score' "
    f"problem.user.samples='{ROOT}/examples/trial.csv' problem.user.x0=[0,0,0]"
)


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ("sede=1", "sede: unknown key"),
        ("+problem.sine.stat=1", "problem.sine.stat: unknown key"),
        ("preset=slow", "preset: there is no 'slow'"),
        ("seed", "seed"),
        ("seed=abc", "seed: should be a valid integer"),
        ("seed=-1", "seed: should be greater"),
        ("experiment.market.repetitions=true", "experiment.market.repetitions: should be a number"),
        ("experiment.market.samples=10.5", "experiment.market.samples: should be a valid integer"),
        ("experiment.market.segments=1e5", "experiment.market.segments: L = 100000 is more than N"),
        ("experiment.svi_sweep.counts=[1,2e4]", "experiment.svi_sweep.counts: L = 20000"),
        ("experiment.svi_table.fraction=2", "experiment.svi_table.fraction"),
        ("experiment.sine_methods.dimensions=[3,3]", "experiment.sine_methods.dimensions"),
        ("experiment.sine_methods.levels=60", "experiment.sine_methods with .* 60 levels"),
        ("problem.market.start=[0.1,0.4,0.4]", "problem.market.start: .* not inside"),
        ("problem.market.endowment=[1,1]", "problem.market.endowment: needs 3"),
        ("problem.market.technology=[[1,1,1]]", "problem.market.technology"),
        ("problem.market.law.name=norm", "problem.market.law: ξ must stay below 1"),
        ("problem.sine.law.name=gaussian", "problem.sine.law: name 'gaussian'"),
        ("problem.sine.law.name=beta", r"problem.sine.law: shapes of beta .*\[a, b\]"),
        ("problem.sine.law.file=gone.csv", "problem.sine.law: gone.csv: No such file"),
        ("problem.svi.start.high=11", "problem.svi.start: .* outside the box"),
        ("solver.differentiable.kappa=1", "solver.differentiable.kappa"),
        ("schedule.harmonic.t1=1e-6", "schedule.harmonic"),
        ("problem.user.x0=[0]", "problem.user.function: needed"),
        (f"{USER} problem.user.x0=[0]", "problem.user.function: .*line 1.: ValueError"),
        (f"{USER} problem.user.columns=[weight]", "problem.user.samples: .*no column 'weight'"),
        (f"{USER} problem.user.lower=[1]", "problem.user.x0: .* outside the bounds"),
    ],
)
def test_a_mistake_names_its_key_in_a_line_or_two(overrides, message):
    with pytest.raises(ConfigError, match=f"^{message}") as caught:
        Study({"overrides": overrides})
    assert len(str(caught.value).splitlines()) <= 2


def test_an_unknown_snakemake_key_is_refused():
    with pytest.raises(ConfigError, match="seed: --config takes only"):
        Study({"seed": 1})


def test_overrides_may_hold_spaces():
    assert split_overrides("a=[1, 2]  b='x y' c=3") == ["a=[1, 2]", "b='x y'", "c=3"]


def test_only_the_default_config_writes_to_the_root():
    configs = [{}, {"preset": "quick"}, {"overrides": "seed=1"}, {"overrides": "seed=2"}]
    folders = [str(Study(config).outdir) for config in configs]
    assert folders[:2] == [".", "variants/quick"]
    assert len(set(folders)) == 4


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_config_saved_on_windows(tmp_path, encoding):
    folder = shutil.copytree(CONFIG, tmp_path / "config")
    for path in folder.rglob("*.yaml"):
        text = path.read_text("utf-8").replace("\n", "\r\n")
        path.write_bytes(text.encode(encoding, errors="replace"))
    assert load_settings(["preset=quick"], folder) == load_settings(["preset=quick"])


@pytest.mark.parametrize(
    ("edit", "message"),
    [("samples:", "experiment.market.sampels: unknown key"), ("market:", "market.yaml, line")],
)
def test_a_mistake_in_a_file(tmp_path, edit, message):
    path = shutil.copytree(CONFIG, tmp_path / "config") / "experiment/market.yaml"
    path.write_text(
        path.read_text().replace(edit, "sampels:" if edit == "samples:" else "market: [")
    )
    with pytest.raises(ConfigError, match=message):
        load_settings(folder=tmp_path / "config")


def test_the_default_is_the_papers_full_scale():
    jobs = Study({}).jobs
    for sign in ("as_printed", "standard"):
        table = {
            (c.n, c.samples, *(a.segments for a in c.arms)) for c in jobs[f"svi_table/{sign}"].cases
        }
        assert table == {(n, 10**k, 10**k // 2, 1) for n in (1, 2, 3) for k in (4, 5, 6)}
        sweep = jobs[f"svi_sweep/{sign}_n3"]
        segments = {arm.segments for arm in sweep.cases[-1].arms}
        assert segments >= {1, 550_000, 10**6}
        assert len(segments) >= 21
        assert sweep.repetitions == 10
    assert jobs["sine_methods/n10"].repetitions == 20
    assert jobs["sine_methods/n10"].simplicial.max_pivots == 10**7
    assert [case.n for case in jobs["sine_large/sine"].cases] == list(range(15, 26))


def test_the_papers_problems_take_xi_from_a_file(tmp_path):
    (tmp_path / "xi.csv").write_text("day;ξ\nMon;0,25\nTue;0,25\n", "utf-16")
    overrides = f"problem.svi.law.file='{tmp_path}/xi.csv' experiment.svi_table.dimensions=[1]"
    with pytest.raises(ConfigError, match="has 2 rows, but an experiment needs"):
        Study({"preset": "quick", "overrides": overrides})
    study = Study({"preset": "quick", "overrides": f"{overrides} problem.svi.law.replace=true"})
    runs = run_job(study.jobs["svi_table/standard"], tmp_path / "runs.csv")
    for (x,) in map(yaml.safe_load, runs.x):
        assert x == pytest.approx(math.exp(math.cos(x + 0.25)))


def test_a_failed_run_stays_in_the_csv_and_is_counted(tmp_path):
    overrides = "solver.differentiable.max_steps=3 solver.simplicial.max_pivots=50"
    study = Study({"preset": "quick", "overrides": overrides})
    run_job(study.jobs["sine_methods/n4"], tmp_path / "runs.csv")
    table = methods(read_runs([tmp_path / "runs.csv"]), study.settings.paper)["table1_sine_methods"]
    assert table[["runs", "DH failed", "SH INF"]].to_numpy().tolist() == [[3, 3, 3]]
    assert (
        Job(**yaml.safe_load((tmp_path / "runs.yaml").read_text())) == study.jobs["sine_methods/n4"]
    )
