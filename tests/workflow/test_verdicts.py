"""Verdicts on made-up runs, whose truth is known."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from experiments.exhibits.tables import markdown, write_table
from experiments.settings.compose import load_settings
from experiments.statistics import bootstrap, with_derived
from experiments.verdicts.claims import judge

SETTINGS = load_settings()


def made_up(experiment, cost, arms, sizes=(10**4, 10**5), dimensions=(4, 10), repetitions=10):
    """Runs with the given cost, times a large factor for each start and a little noise."""
    random = np.random.default_rng(0)
    rows = []
    for n in dimensions:
        for repetition, luck in enumerate(random.lognormal(size=repetitions)):
            for size in sizes:
                for method, share in arms:
                    run = {
                        "n": n,
                        "samples": size,
                        "method": method,
                        "segments": max(1, int(share * size)),
                    }
                    spent = cost(pd.Series(run)) * luck * random.lognormal(sigma=0.03)
                    run |= dict.fromkeys(("iterations", "sample_evaluations", "cpu_seconds"), spent)
                    rows.append(run | {"repetition": repetition, "seed": 100 * n + repetition})
    return pd.DataFrame(rows).assign(
        experiment=experiment, variant="", success=True, status="solved"
    )


def verdicts(runs):
    return judge(with_derived(runs), SETTINGS.claims, SETTINGS.paper)[0].set_index("claim").verdict


def table3(gain, power=1, **more):
    def cost(run):
        return run.samples**power * (gain if run.segments == 1 else 1)

    return made_up("svi_table", cost, [("differentiable", 0), ("differentiable", 0.5)], **more)


@pytest.mark.parametrize(
    ("gain", "wins", "factor"),
    [
        (1.4, "reproduced", "reproduced"),
        (3, "reproduced", "not reproduced"),
        (0.8, "not reproduced", "not reproduced"),
        (1.7, "reproduced", "inconclusive"),
    ],
)
def test_the_verdict_flips_with_the_runs(gain, wins, factor):
    found = verdicts(table3(gain))
    assert (found.reinforcement_wins, found.reinforcement_factor) == (wins, factor)
    assert found.dh_beats_sh == "inconclusive"


def test_counts_and_time_that_disagree_make_it_partly():
    assert (
        verdicts(table3(1.4).assign(cpu_seconds=table3(0.5).cpu_seconds)).reinforcement_wins
        == "partly"
    )


def test_a_failed_run_or_too_few_runs_prove_nothing():
    runs = table3(1.4)
    runs.loc[1, ["success", "status"]] = False, "path_lost"
    assert verdicts(runs).reinforcement_wins == "inconclusive"
    assert verdicts(table3(1.4, repetitions=2)).reinforcement_wins == "inconclusive"


@pytest.mark.parametrize(("power", "verdict"), [(1, "reproduced"), (0.5, "not reproduced")])
def test_linearity(power, verdict):
    assert verdicts(table3(1.4, power)).linear_in_samples == verdict


@pytest.mark.parametrize(("best", "verdict"), [(0.55, "reproduced"), (0.9, "not reproduced")])
def test_the_best_number_of_segments(best, verdict):
    arms = [("differentiable", share) for share in (0, 0.001, 0.2, 0.55, 0.9)]
    runs = made_up("svi_sweep", lambda run: 1 + abs(run.segments / run.samples - best), arms)
    assert verdicts(runs).best_segments == verdict


@pytest.mark.parametrize(("growth", "verdict"), [(2, "reproduced"), (0.5, "not reproduced")])
def test_the_methods(growth, verdict):
    arms = [("differentiable", 0), ("simplicial", 0)]
    runs = made_up(
        "sine_methods", lambda run: growth**run.n if run.method == "simplicial" else 1, arms, [7500]
    )
    if growth > 1:
        runs.loc[(runs.method == "simplicial") & (runs.n == 10), ["success", "status"]] = (
            False,
            "iteration_limit",
        )
    assert set(verdicts(runs)[["dh_beats_sh", "gap_grows", "sh_fails"]]) == {verdict}


def test_the_bootstrap_agrees_with_scipys():
    values = np.random.default_rng(0).exponential(size=40)
    theirs = stats.bootstrap([values], np.mean, method="percentile", rng=0).confidence_interval
    assert bootstrap([values[:, None]], resamples=20_000)[1:] == pytest.approx(theirs, rel=0.02)


def test_a_users_text_stays_text(tmp_path):
    table = pd.DataFrame({"law": ["=1+1|<b>[a](b) 5%_\\input{x}"], "mean": [-1.5]})
    for kind in ("csv", "tex"):
        write_table(tmp_path / f"table.{kind}", table, "Caption")
    assert (tmp_path / "table.csv").read_text().splitlines()[1] == f"'{table.law[0]},-1.5"
    assert r"5\%\_\textbackslash{}input\{x\}" in (tmp_path / "table.tex").read_text()
    assert r"=1+1\|\<b>[a\](b)" in markdown(table)
