"""Verdicts on made-up runs, whose truth is known."""

from itertools import product

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from experiments.engine.report.recipes import report_recipes
from experiments.engine.report.statistics import bootstrap, read_runs, with_derived
from experiments.engine.report.summary import summary
from experiments.engine.report.verdicts import judge
from experiments.engine.runs.section import claims_in
from experiments.engine.runs.study import Study
from experiments.sections import sections

ARGUMENTS = dict(report_recipes(Study(sections, {}))["claims"].arguments)
CLAIMS = claims_in(ARGUMENTS.pop("groups"))
PAPER = ARGUMENTS["settings"]["paper"]
TABLE1 = {n: (dh, sh or 2e7) for n, dh, _, sh, *_ in PAPER["table1"]}
DH, SH = "differentiable", "simplicial"


def made_up(experiment, cost, dimensions, sizes=(7500,), shares=(0,), noise=0.02, **columns):
    """Twenty draws of runs with the given cost, times a little noise."""
    random = np.random.default_rng(0)
    runs = pd.DataFrame(
        product(dimensions, range(20), sizes, shares),
        columns=["n", "repetition", "samples", "share"],
    )
    runs = runs.assign(segments=(runs.share * runs.samples).round().clip(lower=1).astype(int))
    spent = cost(runs) * random.lognormal(sigma=noise, size=len(runs))
    usual = {
        "variant": "",
        "method": DH,
        "schedule": "uniform",
        "success": True,
        "status": "solved",
    }
    return runs.assign(
        experiment=experiment,
        seed=100 * runs.n + runs.repetition,
        **dict.fromkeys(("iterations", "sample_evaluations", "cpu_seconds"), spent),
        **usual | columns,
    )


def market(iterations=12, prices="[0.4, 0.45, 0.15]", **columns):
    return made_up("market", lambda runs: iterations, [3], x=prices, **columns)


def sampling_error(power=-0.5):
    runs = made_up("market_error", lambda runs: runs.samples**power, [3], [100, 10_000])
    return runs.assign(error=runs.iterations)


def endless(power=-0.5):
    runs = made_up("endless", lambda runs: runs.samples**power, [3], [10_000, 100_000])
    runs = runs.assign(error=runs.iterations, variant=runs.samples.astype(str))
    return pd.concat([runs, runs.assign(method=SH)])


def sine(dh=lambda n: TABLE1[n][0], sh=lambda n: TABLE1[n][1], dh_noise=0.02, cut_off=20):
    smooth = made_up("sine_methods", lambda runs: runs.n.map(dh), TABLE1, noise=dh_noise)
    pivoted = made_up("sine_methods", lambda runs: runs.n.map(sh), TABLE1, noise=0.1, method=SH)
    is_cut_off = (pivoted.n == 10) & (pivoted.repetition < cut_off)
    status = np.where(is_cut_off, "iteration_limit", "level_reached")
    return pd.concat([smooth, pivoted.assign(success=False, status=status)])


def large(growth=41, **columns):
    return made_up("sine_large", lambda runs: growth ** (runs.n / 10), [15, 25], **columns)


def large_simplicial(status="iteration_limit"):
    keys = {"method": SH, "success": False, "status": status}
    return made_up("sine_large_simplicial", lambda runs: 5e6, [15], **keys)


def table3(gain=1.4, power=1, experiment="svi_exact", variant="as_printed"):
    def cost(runs):
        return runs.samples**power * np.where(runs.segments == 1, gain, 1)

    keys = {"variant": variant, "arm": "exact" * (experiment == "svi_exact")}
    return made_up(experiment, cost, [1], [10**5, 10**6], [0, 0.5], **keys)


def sweep(best=0.55, first=3, experiment="svi_trackers"):
    def cost(runs):
        return np.where(runs.segments == 1, first, 1 + abs(runs.share - best))

    keys = {"variant": "as_printed", "arm": "exact" * (experiment == "svi_trackers")}
    return made_up(experiment, cost, [1], [10**4], [0, 0.05, 0.3, 0.55, 0.75, 1], **keys)


def svi(**keys):
    """With both trackers alike."""
    return pd.concat([table3(experiment=name, **keys) for name in ("svi_table", "svi_exact")])


def sweeps(**keys):
    return pd.concat([sweep(experiment=name, **keys) for name in ("svi_sweep", "svi_trackers")])


def judged(*runs):
    verdicts, checks = judge(with_derived(pd.concat(runs, ignore_index=True)), CLAIMS, **ARGUMENTS)
    return verdicts.set_index("claim"), checks


def verdicts(*runs):
    return judged(*runs)[0].verdict


AS_CLAIMED = [market(), sampling_error(), sine(), large(), large_simplicial(), svi(), sweeps()]
AS_CLAIMED += [endless()]
# Runs, and the verdicts that they must get.
CONTRARY = [
    (market(prices="[0.4, 0.45, 0.16]"), {"market_prices": "not reproduced"}),
    (market(20, success=False, status="path_lost"), {"market_iterations": "not reproduced"}),
    (endless(0), {"endless_converges": "not reproduced"}),
    (sampling_error(-0.25), {"error_rate": "failed"}),
    (
        sine(dh=lambda n: 1e5 / n, sh=lambda n: 1e3 / n**2, dh_noise=1, cut_off=0),
        dict.fromkeys(
            [
                "cost_grows",
                "dh_beats_sh",
                "gap_grows",
                "sh_pivots",
                "sh_fails",
                "dh_band",
                "dh_varies_less",
            ],
            "not reproduced",
        ),
    ),
    (sine(dh=lambda n: 100 / n), {"dh_jumps": "not reproduced"}),
    (large(0.5), {"large_growth": "not reproduced"}),
    (large(success=False, status="path_lost"), {"dh_reaches": "not reproduced"}),
    (large_simplicial("level_reached"), {"sh_fails_large": "not reproduced"}),
    (
        svi(gain=0.8, power=0.5),
        dict.fromkeys(
            ("reinforcement_wins", "reinforcement_factor", "linear_in_samples"), "not reproduced"
        ),
    ),
    (
        sweeps(best=0.05, first=1),
        {"best_segments": "not reproduced", "competitive_segments": "not reproduced"},
    ),
]


@pytest.fixture(scope="module")
def as_claimed():
    return judged(*AS_CLAIMED)


def test_runs_that_are_as_the_paper_says_reproduce_every_claim(as_claimed):
    found = as_claimed[0].verdict
    assert found.pop("error_rate") == "passed"
    assert set(found) == {"reproduced"}, found


def test_every_check_fails_on_some_runs(as_claimed):
    def kinds(checks, outcome):
        return set(checks[checks.outcome == outcome][["claim", "measure"]].itertuples(index=False))

    failed = set()
    for runs, expected in CONTRARY:
        found, checks = judged(runs)
        assert found.verdict[list(expected)].to_dict() == expected
        failed |= kinds(checks, "failed")
    assert kinds(as_claimed[1], "held") == failed


@pytest.mark.parametrize(
    ("claim", "below", "above"),
    [
        ("market_iterations", market(12 / 1.4), market(12 * 1.4)),
        ("reinforcement_factor", svi(gain=1.08), svi(gain=3)),
        ("large_growth", large(41 / 3), large(41 * 3)),
        ("sh_pivots", *(sine(sh=lambda n, k=k: k * TABLE1[n][1]) for k in (0.5, 2))),
    ],
)
def test_the_right_direction_at_another_size_is_partly_on_either_side(claim, below, above):
    assert verdicts(below)[claim] == verdicts(above)[claim] == "partly"


def test_the_mean_decides_and_not_the_typical_run():
    runs = table3(3)
    runs.loc[(runs.segments > 1) & (runs.repetition < 8), "sample_evaluations"] *= 15
    logs = np.log(runs.sample_evaluations).groupby(runs.segments > 1).mean()
    assert logs[True] < logs[False], "its geometric mean still wins"
    found, checks = judged(runs, table3(3, experiment="svi_table"))
    assert found.verdict.reinforcement_wins != "reproduced"
    means = runs[runs.samples == 10**5].groupby("segments").sample_evaluations.mean()
    first = checks[checks.claim == "reinforcement_wins"].value.iloc[0]
    assert first == pytest.approx(means[1] / means[50_000])


def test_no_verdict_or_finding_moves_with_the_times(as_claimed):
    runs = pd.concat(AS_CLAIMED)
    scrambled = np.random.default_rng(0).lognormal(sigma=3, size=len(runs))
    before, after = as_claimed[0], judged(runs.assign(cpu_seconds=scrambled))[0]
    shown = ["verdict", "finding", "depends", "checks"]
    pd.testing.assert_frame_equal(before[shown], after[shown])
    assert before.measured.reinforcement_wins != after.measured.reinforcement_wins


@pytest.mark.parametrize("own", [2, 0.5])
@pytest.mark.parametrize(
    ("flipped", "depends"),
    [
        ((), ""),
        (("sign", "both"), "the sign"),
        (("tracker",), "the tracker"),
        (("sign", "tracker"), "the sign or the tracker"),
        (("both",), "the sign and the tracker together"),
    ],
)
def test_a_reading_that_disagrees_makes_either_verdict_partly(own, flipped, depends):
    readings = {
        "tracker": ("svi_table", "as_printed"),
        "sign": ("svi_exact", "standard"),
        "both": ("svi_table", "standard"),
    }
    others = [table3(1 / own if k in flipped else own, 1, *keys) for k, keys in readings.items()]
    found = judged(table3(own), *others)[0].loc["reinforcement_wins"]
    alone = "reproduced" if own > 1 else "not reproduced"
    assert (found.verdict, found.depends) == ("partly" if flipped else alone, depends)


def test_our_own_tracker_alone_reproduces_nothing():
    found = judged(table3(experiment="svi_table"))[0].loc["reinforcement_wins"]
    assert found.verdict == "inconclusive"
    assert found.readings.startswith("sign as printed, secant: reproduced")


def test_a_failed_run_the_clock_or_too_few_runs_prove_nothing():
    runs = svi().reset_index()
    assert verdicts(runs[runs.repetition < 2]).reinforcement_wins == "inconclusive"
    runs.loc[runs.index[-1], ["success", "status"]] = False, "path_lost"
    assert verdicts(runs).reinforcement_wins == "inconclusive"
    assert verdicts(large_simplicial("time_limit")).sh_fails_large == "inconclusive"


def test_a_few_runs_past_the_cut_off_are_one_reading_of_inf():
    found = judged(sine(cut_off=4))[0].loc["sh_fails"]
    assert (found.verdict, found.finding[:12]) == ("partly", "4 of 20 runs")


def test_a_check_of_our_code_stays_out_of_the_tally(as_claimed, tmp_path):
    as_claimed[0].to_csv(tmp_path / "claims.csv")
    text = summary(tmp_path / "claims.csv")
    assert text.startswith(f"Of {len(CLAIMS) - 1} claims: {len(CLAIMS) - 1} reproduced.")
    assert CLAIMS["error_rate"].text not in text


def test_run_csvs_are_read_to_the_last_digit(tmp_path):
    runs = table3()
    runs.to_csv(tmp_path / "runs.csv", index=False)
    assert read_runs([tmp_path / "runs.csv"]).cpu_seconds.tolist() == runs.cpu_seconds.tolist()


def test_the_bootstrap_agrees_with_scipys():
    values = np.random.default_rng(0).exponential(size=40)
    theirs = stats.bootstrap([values], np.mean, method="percentile", rng=0).confidence_interval
    assert bootstrap([values[:, None]], resamples=20_000)[1:] == pytest.approx(theirs, rel=0.02)
