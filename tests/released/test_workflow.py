"""The workflow's side of version 0.1.0: its config, its rules and its run CSVs."""

import json
import shutil
import subprocess
import sys

import pandas as pd
import pytest
from omegaconf import OmegaConf

from experiments import ROOT
from experiments.engine.config.settings import look_up
from experiments.engine.report.recipes import report_recipes
from experiments.engine.report.statistics import read_runs
from experiments.engine.report.verdicts import judge
from experiments.engine.runs.execute import run_job
from experiments.engine.runs.section import claims_in
from experiments.engine.runs.study import Study
from experiments.engine.workload import Workload
from experiments.market.exhibits import convergence
from experiments.sections import sections
from experiments.sine.exhibits import methods
from experiments.svi.exhibits import reinforcement

SAME = ["problem", "variant", "method", "n", "samples", "segments", "seed", "status", "x0"]
USER = (
    "problem.user.function=examples/logistic.py:score problem.user.x0=[0,0,0] "
    "problem.user.samples=examples/trial.csv"
)
# Each rule, and the stems of the files that it made.
RULES = {
    "figure1": "fig1_method",
    "figures2_3": "fig2_market_distance fig3_market_variables",
    "table1_figures4_5": "table1_sine_methods fig4_sine_time fig5_sine_iterations",
    "table2_figure6": "table2_sine_large fig6_sine_large",
    "table3": "table3_svi_reinforcement extra_svi_other_sign",
    "figures7_9": "fig7_svi_sweep fig8_svi_sweep fig9_svi_sweep extra_svi_other_sign_sweep",
    "sine_sensitivity": "extra_sine_levels extra_sine_laws extra_sine_sensitivity",
    "market_error": "extra_market_error",
    "schedules": "extra_schedules extra_schedules_passes",
    "user": "user_reinforcement user_sweep",
    "claims": "claims checks",
    "provenance": "provenance",
    "report": "report",
    "summary": "claims",
}
ADDED_STEMS = {
    "user": ["user_estimates"],
    "table1_figures4_5": ["extra_sine_endings"],
    "table2_figure6": ["extra_sine_large_counts"],
    "table3": ["extra_svi_counts", "extra_svi_gain"],
}
JOBS = {
    *("illustration/sine", "market/market", "market_error/market", "schedules/all"),
    *("sine_large/sine", "sine_laws/sine", "sine_levels/sine", "user_table/user"),
    *("svi_table/as_printed", "svi_table/standard", "user_sweep/user"),
    *(f"sine_methods/n{n}" for n in range(3, 11)),
    *(f"svi_sweep/{sign}_n{n}" for sign in ("as_printed", "standard") for n in (1, 2, 3)),
}


def leaves(tree, above=""):
    for name, value in tree.items():
        if isinstance(value, dict):
            yield from leaves(value, f"{above}{name}.")
        else:
            yield f"{above}{name}", value


def old_keys(config):
    for path in config.rglob("*.yaml"):
        if (group := path.parent.name) != "preset":
            tree = OmegaConf.to_container(OmegaConf.load(path))
            own = {name: value for name, value in tree.items() if name not in ("defaults", "hydra")}
            yield from leaves(own, "" if group == "config" else f"{group}.")


@pytest.mark.parametrize("job", ["sine_methods/n3", "svi_table/as_printed"])
def test_the_old_config_gives_the_old_runs(init_folder, stored, tmp_path, job):
    options = {"preset": "quick", "overrides": "experiment.svi_table.samples=[1e3]"}
    run_job(Study(sections, options, init_folder / "config").jobs[job], tmp_path / "now.csv")
    now, then = pd.read_csv(tmp_path / "now.csv"), pd.read_csv(stored / f"{job.split('/')[0]}.csv")
    assert list(then) == list(now)[: len(then.columns)]
    pd.testing.assert_frame_equal(now[SAME], then[SAME])
    pivots = then.method == "simplicial"
    assert now.iterations[pivots].tolist() == then.iterations[pivots].tolist()


@pytest.mark.parametrize("is_old", [True, False])
def test_every_old_key_can_be_overridden(init_folder, is_old):
    def changed(key, value):
        is_scalar = isinstance(value, int | float) and not isinstance(value, bool)
        return value + 1 if is_scalar and key.endswith(("seed", "repetitions", "levels")) else value

    keys = {key: changed(key, value) for key, value in old_keys(init_folder / "config")}
    texts = {key: json.dumps(value).replace("Infinity", "inf") for key, value in keys.items()}
    # Hydra's grammar has no quoted keys.
    texts["experiment.sine_laws.laws"] = "[{name: norm}]"
    overrides = " ".join(f"{key}={text}" for key, text in texts.items())
    config = (init_folder if is_old else ROOT) / "config"
    settings = Study(sections, {"overrides": overrides}, config).settings.plain
    assert len(keys) > 130
    assert settings["experiment"]["sine_laws"].pop("laws")[0]["name"] == "norm"
    del keys["experiment.sine_laws.laws"]
    assert {key: look_up(settings, key, "absent") for key in keys} == keys


@pytest.mark.parametrize("is_old", [True, False])
def test_the_old_rules_make_the_old_files(init_folder, monkeypatch, is_old):
    monkeypatch.chdir(init_folder)
    work = Workload(sections, {"overrides": USER}, (init_folder if is_old else ROOT) / "config")
    assert set(work.first.jobs) == JOBS if is_old else set(work.first.jobs) > JOBS
    for rule, stems in RULES.items():
        made = work.outputs(rule)
        expected = {*stems.split(), *ADDED_STEMS.get(rule, ())}
        assert {file.split("/")[-1].split(".")[0] for file in made} == expected


@pytest.mark.long
def test_snakemake_takes_the_old_config_and_rule_names(init_folder):
    shutil.rmtree(init_folder / "experiments")
    shutil.copytree(ROOT / "experiments", init_folder / "experiments")
    shutil.copy(ROOT / "Snakefile", init_folder)
    command = [
        "-m",
        "snakemake",
        "all",
        *RULES,
        "-n",
        "-R",
        "solve",
        "--config",
        f"overrides={USER}",
    ]
    done = subprocess.run(
        [sys.executable, *command], cwd=init_folder, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stdout + done.stderr
    assert all(f"job={job}\n" in done.stdout + done.stderr for job in JOBS)


def test_the_old_rules_for_verdicts_judge_old_runs(init_folder, stored):
    overrides = "claims.rules.market_prices.accept=[1,2] claims.min_repetitions=2"
    study = Study(sections, {"overrides": overrides}, init_folder / "config")
    arguments = dict(report_recipes(study)["claims"].arguments)
    claims = claims_in(arguments.pop("groups"))
    runs = read_runs(sorted(stored.glob("*.csv")))
    found, checks = judge(runs, claims, **arguments)
    found = found.set_index("claim")
    assert set(study.settings.plain["claims"]["rules"]) == set(found.index)
    assert found.checks.market_prices == "1 failed"
    assert "from 1.15 to 1.7" in set(checks[checks.claim == "reinforcement_factor"].accepted)
    assert found.readings.reinforcement_wins.startswith("sign as printed, secant: reproduced")
    assert found.verdict.sh_fails_large == "not run"


@pytest.mark.parametrize(
    ("experiment", "build", "exhibit"),
    [
        ("market", convergence, "fig2_market_distance"),
        ("sine_methods", methods, "table1_sine_methods"),
        ("svi_table", reinforcement, "table3_svi_reinforcement"),
    ],
)
def test_old_run_csvs_open_whole_and_make_their_exhibits(stored, experiment, build, exhibit):
    path = stored / f"{experiment}.csv"
    runs, plain = read_runs([path]), pd.read_csv(path, keep_default_na=False)
    pd.testing.assert_frame_equal(runs[plain.columns], plain, check_dtype=False)
    assert exhibit in build(runs, Study(sections, {}).settings.plain["paper"])
