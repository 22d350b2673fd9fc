"""Checking and planning a config, and running single jobs of it."""

import json
import math
import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import yaml
from scipy import stats

from experiments.engine.config.law import Law
from experiments.engine.config.options import as_typed, encoded, refuse_repeated_flags
from experiments.engine.config.values import ConfigError
from experiments.engine.report.recipes import report_recipes
from experiments.engine.report.statistics import read_runs
from experiments.engine.runs.execute import run_job
from experiments.engine.runs.job import Job
from experiments.sine.exhibits import methods
from experiments.svi.exhibits import reinforcement
from experiments.user.exhibits import estimates

USER = (
    "problem.user.function=examples/logistic.py:score problem.user.samples=examples/trial.csv "
    "problem.user.x0=[0,0,0]"
)


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ("sede=1", "sede: unknown key .did you mean seed"),
        ("solver.differentiable.kapa=3", "solver.differentiable.kapa: unknown key .* mean kappa"),
        ("solver.differentiable.kappa=2,3", 'solver.differentiable.kappa: .* sweep="solver'),
        ("+problem.sine.stat=1", "problem.sine.stat: unknown key"),
        ("experiment.markte.samples=1", "experiment.markte: unknown key .did you mean market"),
        ("preset=slow", "preset: there is no 'slow'"),
        ("seed", "seed: write KEY=VALUE"),
        ("seed=[1", "seed: cannot read"),
        ("problem.user.samples='a b", "problem.user.samples: its quote is never closed"),
        ("problem.user.samples=trial #2.csv", "#2.csv: .* in quotes"),
        ("seed=abc", "seed: should be a valid integer"),
        ("seed=${nowhere}", "seed: .*nowhere"),
        ("experiment.market.repetitions=true", "experiment.market.repetitions: should be a number"),
        ("experiment.market.samples=10.5", "experiment.market.samples: should be a valid integer"),
        ("experiment.market.segments=1e5", "experiment.market.segments: L = 100000 is more than N"),
        ("experiment.svi_sweep.counts=[1,2e4]", "experiment.svi_sweep.counts: L = 20000"),
        ("experiment.svi_table.fraction=2", "experiment.svi_table.fraction"),
        ("experiment.sine_methods.dimensions=[3,3]", "experiment.sine_methods.dimensions"),
        ("experiment.sine_methods.levels=60", "experiment.sine_methods with .* 60 levels"),
        ("experiment.market_error.endowment=[1]", "experiment.market_error.endowment"),
        ("problem.market.start=[0.1,0.4,0.4]", "problem.market.start: .* not inside"),
        ("problem.market.endowment=[1,1]", "problem.market.endowment: needs 3"),
        ("problem.market.technology=[[1,1,1]]", "problem.market.technology"),
        ("problem.market.law.name=norm", "problem.market.law: ξ must stay below 1"),
        ("problem.sine._target_=a.b", "problem.sine._target_: there is no module 'a'"),
        ("problem.sine.law.name=gaussian", "problem.sine.law: name 'gaussian'"),
        ("problem.sine.law.name=beta", r"problem.sine.law: shapes of beta .*\[a, b\]"),
        ("problem.sine.law.file=gone.csv", "problem.sine.law: gone.csv: No such file"),
        ("problem.svi.start.high=11", "problem.svi.start: .* outside the box"),
        ("solver.differentiable.kappa=1", "solver.differentiable.kappa"),
        ("schedule.harmonic.t1=1e-6", "schedule.harmonic"),
        ("problem.user.x0=[0]", "problem.user.function: needed"),
        (f"{USER} problem.user.x0=[0]", "problem.user.function: .*line 1.: ValueError"),
        (f"{USER} problem.user.columns=[weight]", "problem.user.samples: .*no column 'weight'"),
        (f"{USER} problem.user.samples=-", "problem.user.samples: - is a stream"),
        (f"{USER} problem.user.lower=[1]", "problem.user.x0: .* outside the bounds"),
        (f"{USER} problem.user.upper=[1,2]", "problem.user.upper: needs 1 or 3"),
    ],
)
def test_a_mistake_names_its_key_in_a_line_or_two(folder, overrides, message):
    with pytest.raises(ConfigError, match=f"^{message}") as caught:
        folder.study(overrides).check()
    assert len(str(caught.value).splitlines()) <= 2


def test_an_unknown_snakemake_key_is_refused(folder):
    with pytest.raises(ConfigError, match="seed: --config takes only"):
        folder.study(seed="1")


def test_overrides_arrive_as_typed(folder):
    def user(name, value):
        return f"problem.user.format.{name}={value}"

    overrides = [
        user("sheet", "'trial  #2.csv'"),
        user("decimal", "Bob's.csv"),
        user("encoding", '"Bob\'s 2.csv"'),
        user("delimiter", "données.csv"),
        "problem.user.columns=[âge, dose (mg), 'a, b', 3]",
        "problem.sine.start={low: -1}",
        "experiment.sine_methods.dimensions=4",
        "experiment.sine_large.levels=${experiment.market.segments}",
        "tol=null",
        "seed=3",
    ]
    found = folder.study("  ".join(overrides)).settings.plain
    assert found["problem"]["user"]["format"] == {
        "sheet": "trial  #2.csv",
        "decimal": "Bob's.csv",
        "encoding": "Bob's 2.csv",
        "delimiter": "données.csv",
        "header_row": None,
        "multiline": False,
        "totals": None,
    }
    assert found["problem"]["user"]["columns"] == ["âge", "dose (mg)", "a, b", 3]
    assert found["problem"]["sine"]["start"] == {"low": -1, "high": 5}
    assert found["experiment"]["sine_methods"]["dimensions"] == [4]
    assert found["experiment"]["sine_large"]["levels"] == 20
    assert (found["tol"], found["seed"]) == (None, 3)


@pytest.mark.parametrize("text", ["2026_12_20", "1.10", "a='trial #2.csv' b=${c} `d` é", "a='b'"])
def test_snakemakes_options_keep_their_text_and_reach_a_cluster_as_plain_words(text):
    options = as_typed({"outdir": "mangled"}, [f"outdir={text}"])
    assert options == {"outdir": text}
    (word,) = encoded(options)
    assert shlex.quote(word) == word
    assert as_typed({}, [word]) == options


def test_a_repeated_option_is_refused_and_not_dropped():
    with pytest.raises(ConfigError, match="overrides: --config has it twice"):
        as_typed({}, ["preset=quick", "overrides=seed=1", "overrides=tol=1e-6"])
    for second in ("--config seed=1", "--config=seed=1", "-C seed=1", "-nC seed=1"):
        with pytest.raises(ConfigError, match="--config: it is given twice"):
            refuse_repeated_flags(f"--config preset=quick {second}".split())
    with pytest.raises(ConfigError, match="--configfile: it is given twice"):
        refuse_repeated_flags(["--configfile", "a", "-C", "b=c", "--configfiles", "d"])


def test_a_config_file_may_list_its_overrides(folder):
    options = as_typed({"overrides": ["seed=3", "tol=1e-6"], "outdir": 7}, [])
    settings = folder.study(**options).settings.plain
    assert (settings["seed"], settings["tol"], options["outdir"]) == (3, 1e-6, "7")
    with pytest.raises(ConfigError, match="overrides: should be KEY=VALUE, or a list"):
        as_typed({"overrides": {"seed": 3}}, [])


def test_only_the_default_config_writes_to_the_root(folder):
    options = [
        {"preset": "full"},
        {"preset": "quick"},
        {"overrides": "seed=1"},
        {"overrides": "seed=2"},
    ]
    folders = [str(folder.study(**given).outdir) for given in options]
    assert folders[:2] == [".", "variants/quick"]
    assert len(set(folders)) == 4


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_config_saved_on_windows(folder, encoding):
    for path in folder.path.glob("config/**/*.yaml"):
        text = path.read_text("utf-8").replace("\n", "\r\n")
        path.write_bytes(text.encode(encoding, errors="replace"))
    assert folder.study().differences == []


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("samples:", "sampels:", "experiment.market.sampels: unknown key .*experiment/market.yaml"),
        ("market:", "market: [", "market.yaml, line"),
    ],
)
def test_a_mistake_in_a_file(folder, old, new, message):
    folder.edit("config/experiment/market.yaml", old, new)
    with pytest.raises(ConfigError, match=message):
        folder.study()


def test_the_default_is_the_papers_full_scale(folder):
    study = folder.study()
    jobs = study.jobs
    for sign in ("as_printed", "standard"):
        cases = jobs[f"svi_table/{sign}"].cases
        table = {(c.n, c.samples, *(a.segments for a in c.arms)) for c in cases}
        assert table == {(n, 10**k, 10**k // 2, 1, 1) for n in (1, 2, 3) for k in (4, 5, 6)}
    sweep = jobs["svi_sweep/as_printed_n3"]
    cases = [case for job in study.planned["svi_sweep"] for case in job.cases]
    largest = [arm for case in cases if (case.n, case.samples) == (3, 10**6) for arm in case.arms]
    for tracker in (None, "exact", "loose"):
        segments = [arm.segments for arm in largest if arm.label == tracker]
        assert set(segments) >= {1, 3, 10, 30, 100, 550_000, 10**6}
        assert len(segments) == len(set(segments)) >= 19
    assert sweep.repetitions == jobs["svi_table/as_printed"].repetitions == 10
    assert jobs["sine_methods/n10"].repetitions == 20
    assert jobs["sine_methods/n10"].simplicial.max_pivots == 10**7
    assert [case.n for case in jobs["sine_large/sine"].cases] == list(range(15, 26))


def test_the_rule_paper_makes_twelve_exhibits_from_the_papers_runs(folder):
    study = folder.study()
    recipes = [report_recipes(study)[rule] for rule in study.rules_in("paper")]
    stems = {Path(file).stem.split("_")[0] for recipe in recipes for file in recipe.outputs}
    assert stems - {"extra"} == {*(f"fig{k}" for k in range(1, 10)), "table1", "table2", "table3"}
    runs = [file for recipe in recipes for file in recipe.inputs]
    assert not [file for file in runs if "standard" in file or "trackers" in file]


def test_the_papers_problems_take_xi_from_a_file(folder):
    Path("xi.csv").write_text("day;ξ\nMon;0,25\nTue;0,25\n", "utf-16")
    overrides = "problem.svi.law.file=xi.csv experiment.svi_table.dimensions=[1]"
    with pytest.raises(ConfigError, match="has 2 rows, but an experiment needs"):
        folder.study(overrides, preset="quick").check()
    study = folder.study(f"{overrides} problem.svi.law.replace=true", preset="quick")
    for row in run_job(study.jobs["svi_table/standard"], Path("runs.csv")):
        (x,) = json.loads(row["x"])
        assert x == pytest.approx(math.exp(math.cos(x + 0.25)))


def test_the_uniform_law_draws_as_scipy_does():
    theirs = -1 + 2 * stats.uniform().rvs(9, random_state=np.random.default_rng(0))
    assert Law(loc=-1, scale=2).draw(9, np.random.default_rng(0)).tolist() == theirs.tolist()


def test_a_failed_run_stays_in_the_csv_and_a_censored_mean_is_a_bound(folder):
    overrides = "solver.differentiable.max_steps=3 solver.simplicial.max_pivots=50"
    job = folder.study(overrides, preset="quick").jobs["sine_methods/n4"]
    run_job(job, Path("runs.csv"))
    (row,) = methods(read_runs([Path("runs.csv")]), {})["table1_sine_methods"].to_dict("records")
    assert [row[name] for name in ("runs", "DH failed", "SH INF")] == [3, 3, 3]
    assert (row["SH iterations"], row["bound SH iterations"]) == (50, "at least")
    assert Job(**yaml.safe_load(Path("runs.yaml").read_text())).model_dump() == job.model_dump()


def test_the_gain_splits_into_smaller_samples_and_fewer_sweeps(folder):
    job = folder.study("tol=null", preset="quick").jobs["svi_table/as_printed"]
    runs = pd.DataFrame(run_job(job, Path("runs.csv")))
    whole = runs[runs.segments == 1]
    assert set(whole.schedule) == {"uniform", "plain"}
    assert (whole.sweeps == whole.sample_evaluations // whole.samples).all()
    table = reinforcement(read_runs([Path("runs.csv")]), {})["table3_svi_reinforcement"]
    assert (table["smaller samples"] > 1).all()
    for rival, ratio in (("standard", "passes ratio"), ("plain", "plain passes ratio")):
        product = table["smaller samples"] * table[f"fewer sweeps than {rival}"]
        assert product.tolist() == pytest.approx(table[ratio].tolist())


def test_the_readers_notes_are_shown_once_even_if_f_fails(folder, capsys):
    rows = "".join(f"p{i},{i},{i % 2}\n" for i in range(20))
    folder.write({"named.csv": f"name,dose,cured\n{rows}"})
    with pytest.raises(ConfigError, match=r"problem\.user\.function"):
        folder.only("user", f"{USER} problem.user.samples=named.csv").check()
    (note,) = capsys.readouterr().err.splitlines()
    assert note.startswith("note: named.csv: ")
    assert "name" in note.removeprefix("note: named.csv")


@pytest.mark.parametrize("role", ["weights", "counts"])
def test_a_users_columns_by_name_with_weights_and_clusters(folder, role):
    random = np.random.default_rng(0)
    data = pd.DataFrame({"z": random.normal(size=120), "w": random.integers(1, 5, 120)})
    data = data.assign(y=data.z + random.normal(size=120), town=np.repeat(["a", "b"], 60))
    data.loc[100:, "town"] = "c"
    data.to_csv("rows.csv", index=False)
    folder.write({"f.py": "def f(x, d):\n    return d['z'] * (d['z'] * x[0] - d['y'])\n"})
    keys = f"function: f.py:f, samples: rows.csv, x0: 0, {role}: w, clusters: town, names: slope"
    study = folder.only("user", f"problem.user={{{keys}}} experiment.user.repetitions=1")
    study.check()
    folder.run(study.solves["user_table/user"])
    runs = read_runs([Path("out/results/runs/user_table/user.csv")])
    expected = sm.WLS(data.y, data.z, weights=data.w).fit(
        cov_type="cluster",
        cov_kwds={"groups": pd.factorize(data.town)[0], "use_correction": False},
    )
    (row,) = estimates(runs).itertuples()
    assert row.unknown == "slope"
    assert (row.estimate, row.stderr) == pytest.approx((expected.params.z, expected.bse.z))


def test_a_laws_file_takes_a_format(folder):
    folder.write({"xi.csv": "0\n" + "".join(f"{i}\n" for i in range(1, 20))})
    law = Law(file="xi.csv", format={"header_row": 0})
    assert law.quadrature(1).tolist() == list(range(20))


def test_multiline_cells_with_a_config_that_lacks_the_key(folder):
    folder.edit("config/problem/user.yaml", "    multiline: false", "    #")
    folder.write({"rows.csv": 'y,note\n1,"x\n2,y"\n3,w\n'})
    folder.write({"f.py": "def f(x, d):\n    return x - d['y']\n"})
    assert not folder.study().differences
    keys = "problem.user={function: f.py:f, samples: rows.csv, x0: 0}"
    with pytest.raises(ConfigError, match=r"in the config: format\.multiline"):
        folder.only("user", keys)
    folder.write({"rows.csv": 'y,note\n1,"x\n2,y"\n' + "3,w\n" * 199})
    study = folder.only("user", f"{keys} problem.user.format.multiline=true")
    assert study.jobs["user_table/user"].cases[0].samples == 200


def test_a_users_time_series(folder):
    y = np.random.default_rng(0).normal(size=200).cumsum()
    pd.DataFrame({"y": y}).to_csv("rows.csv", index=False)
    folder.write({"f.py": "def f(x, d):\n    return x - d['y']\n"})
    keys = "problem.user={function: f.py:f, samples: rows.csv, x0: 0, lags: 3, shuffle: %s}"
    with pytest.raises(ConfigError, match="needs shuffle: false"):
        folder.only("user", keys % "true").check()
    study = folder.only("user", f"{keys % 'false'} experiment.user.repetitions=1")
    folder.run(study.solves["user_table/user"])
    (row,) = estimates(read_runs([Path("out/results/runs/user_table/user.csv")])).itertuples()
    expected = sm.OLS(y, np.ones(200)).fit(cov_type="HAC", cov_kwds={"maxlags": 3})
    assert row.stderr == pytest.approx(expected.bse[0])
