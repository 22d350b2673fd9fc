"""Verdicts on made-up runs, whose truth is known."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from experiments.engine.exhibits.tables import markdown, write_table
from experiments.engine.statistics import bootstrap, read_runs, with_derived
from experiments.engine.study import Study
from experiments.engine.targets import locate
from experiments.engine.verdicts.judging import judge
from experiments.sections import sections

ARGUMENTS = dict(Study(sections, {}).tasks["claims"].arguments)
CLAIMS = {name: c for group in ARGUMENTS.pop("groups") for name, c in locate(group).items()}
METHODS = [("differentiable", 0), ("simplicial", 0)]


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
        experiment=experiment,
        variant="as_printed",
        schedule="uniform",
        success=True,
        status="solved",
    )


def claims(runs):
    return judge(with_derived(runs), CLAIMS, **ARGUMENTS)[0].set_index("claim")


def verdicts(runs):
    return claims(runs).verdict


def table3(gain, power=1, **more):
    def cost(run):
        return run.samples**power * (gain if run.segments == 1 else 1)

    return made_up("svi_table", cost, [("differentiable", 0), ("differentiable", 0.5)], **more)


def sweep(best):
    def cost(run):
        return 3 if run.segments == 1 else 1 + abs(run.segments / run.samples - best)

    arms = [("differentiable", share) for share in (0, 0.05, 0.3, 0.55, 0.75, 1)]
    return made_up("svi_sweep", cost, arms)


def methods_cost(growth):
    return lambda run: growth**run.n if run.method == "simplicial" else 1


@pytest.mark.parametrize(
    ("gain", "wins", "factor"),
    [
        (1.4, "reproduced", "reproduced"),
        (3, "reproduced", "exceeded"),
        (0.8, "not reproduced", "not reproduced"),
        (1.08, "reproduced", "not reproduced"),
    ],
)
def test_the_verdict_flips_with_the_runs(gain, wins, factor):
    found = verdicts(table3(gain))
    assert (found.reinforcement_wins, found.reinforcement_factor) == (wins, factor)
    assert found.dh_beats_sh == "inconclusive"


def test_no_verdict_or_finding_moves_with_the_times():
    pivots = made_up("sine_methods", methods_cost(2), METHODS, [7500])
    runs = pd.concat([table3(1.4), sweep(0.55), pivots], ignore_index=True)
    scrambled = np.random.default_rng(0).lognormal(sigma=3, size=len(runs))
    before, after = claims(runs), claims(runs.assign(cpu_seconds=scrambled))
    shown = ["verdict", "finding", "depends", "checks"]
    pd.testing.assert_frame_equal(before[shown], after[shown])
    assert (before.verdict == "reproduced").sum() == 8
    assert before.measured.reinforcement_wins != after.measured.reinforcement_wins


@pytest.mark.parametrize(
    ("gains", "depends"),
    [
        ((2, 2, 2), ""),
        ((0.8, 2, 0.8), "the sign"),
        ((2, 0.8, 0.8), "the tracker"),
        ((2, 2, 0.8), "the sign and the tracker"),
        ((2, 2, 1), "the sign and the tracker"),
    ],
)
def test_a_verdict_says_what_it_depends_on(gains, depends):
    other_sign, exact, both = map(table3, gains)
    exact_runs = pd.concat([exact, both.assign(variant="standard")])
    runs = [
        table3(1.4),
        other_sign.assign(variant="standard"),
        exact_runs.assign(experiment="svi_trackers", arm="exact"),
    ]
    found = claims(pd.concat(runs, ignore_index=True)).loc["reinforcement_wins"]
    assert (found.verdict, found.depends) == ("reproduced", depends)


def test_a_failed_run_or_too_few_runs_prove_nothing():
    runs = table3(1.4)
    runs.loc[1, ["success", "status"]] = False, "path_lost"
    assert verdicts(runs).reinforcement_wins == "inconclusive"
    assert verdicts(table3(1.4, repetitions=2)).reinforcement_wins == "inconclusive"


@pytest.mark.parametrize(("power", "verdict"), [(1, "reproduced"), (0.5, "not reproduced")])
def test_linearity(power, verdict):
    assert verdicts(table3(1.4, power)).linear_in_samples == verdict


@pytest.mark.parametrize(
    ("best", "minimum", "competitive"),
    [
        (0.55, "reproduced", "reproduced"),
        (0.75, "not reproduced", "reproduced"),
        (0.05, "not reproduced", "partly"),
    ],
)
def test_the_best_number_of_segments(best, minimum, competitive):
    found = verdicts(sweep(best))
    assert (found.best_segments, found.competitive_segments) == (minimum, competitive)


@pytest.mark.parametrize(("growth", "verdict"), [(2, "reproduced"), (0.5, "not reproduced")])
def test_the_methods(growth, verdict):
    found = verdicts(made_up("sine_methods", methods_cost(growth), METHODS, [7500]))
    assert set(found[["dh_beats_sh", "gap_grows", "dh_varies_less"]]) == {verdict}


@pytest.mark.parametrize(
    ("status", "verdict"),
    [
        ("iteration_limit", "reproduced"),
        ("level_reached", "not reproduced"),
        ("time_limit", "inconclusive"),
    ],
)
def test_one_run_past_the_cut_off_makes_a_mean_infinite(status, verdict):
    runs = made_up("sine_methods", methods_cost(2), METHODS, [7500], repetitions=20)
    runs.loc[runs.index[-1], ["success", "status"]] = False, status
    assert verdicts(runs).sh_fails == verdict


def test_the_markets_iterations_are_given_but_not_judged():
    runs = made_up("market", lambda run: 1, METHODS[:1], [10**4], [3])
    found = claims(runs.assign(iterations=12, x="[0.4, 0.45, 0.16]"))
    assert found.verdict.market_iterations == "not testable"
    assert "12.0" in found.finding.market_iterations
    assert found.verdict.market_prices == "not reproduced"


def test_run_csvs_are_read_to_the_last_digit(tmp_path):
    runs = table3(1.4)
    runs.to_csv(tmp_path / "runs.csv", index=False)
    assert read_runs([tmp_path / "runs.csv"]).cpu_seconds.tolist() == runs.cpu_seconds.tolist()


def test_the_bootstrap_agrees_with_scipys():
    values = np.random.default_rng(0).exponential(size=40)
    theirs = stats.bootstrap([values], np.mean, method="percentile", rng=0).confidence_interval
    assert bootstrap([values[:, None]], resamples=20_000)[1:] == pytest.approx(theirs, rel=0.02)


def test_a_users_text_stays_text(tmp_path):
    table = pd.DataFrame({"law": ["=1+1|<b>[a](b) 5%_\\input{x}"], "mean": [-1.5]})
    for kind in ("csv", "tex"):
        write_table(tmp_path / f"table.{kind}", table, table.law[0])
    assert (tmp_path / "table.csv").read_text().splitlines()[1] == f"'{table.law[0]},-1.5"
    assert (tmp_path / "table.tex").read_text().count(r"5\%\_\textbackslash{}input\{x\}") == 2
    assert r"=1+1\|\<b>[a\](b)" in markdown(table)
