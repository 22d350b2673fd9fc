"""The workflow's side of version 0.1.0: its config and its run CSVs."""

import pandas as pd
import pytest

from experiments.exhibits import market, sine, svi
from experiments.plan import workflow_jobs
from experiments.runs.execute import run_job
from experiments.settings.compose import load_settings
from experiments.statistics import read_runs

SAME = ["problem", "variant", "method", "n", "samples", "segments", "seed", "status", "x0"]


def test_the_old_config_gives_the_old_runs(init_folder, stored, tmp_path):
    settings = load_settings(["preset=quick"], init_folder / "config")
    jobs = {f"{job.experiment}/{job.name}": job for job in workflow_jobs(settings, None)}
    run_job(jobs["sine_methods/n3"], tmp_path / "now.csv")
    now, then = pd.read_csv(tmp_path / "now.csv"), pd.read_csv(stored / "sine_methods.csv")
    assert set(then) <= set(now)
    pd.testing.assert_frame_equal(now[SAME], then[SAME])
    pivots = then.method == "simplicial"
    assert now.iterations[pivots].tolist() == then.iterations[pivots].tolist()


@pytest.mark.parametrize(
    ("experiment", "build", "exhibit"),
    [
        ("market", market.convergence, "fig2_market_distance"),
        ("sine_methods", sine.methods, "table1_sine_methods"),
        ("svi_table", svi.reinforcement, "table3_svi_reinforcement"),
    ],
)
def test_old_run_csvs_open_whole_and_make_their_exhibits(stored, experiment, build, exhibit):
    path = stored / f"{experiment}.csv"
    runs, plain = read_runs([path]), pd.read_csv(path, keep_default_na=False)
    pd.testing.assert_frame_equal(runs[plain.columns], plain, check_dtype=False)
    assert exhibit in build(runs, load_settings().paper)
