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


def sine(dh=lambda n: TABLE1[n][0], sh=lambda n: TABLE1[n][1], dh_noise=0.02, cut_off=12):
    smooth = made_up("sine_methods", lambda runs: runs.n.map(dh), TABLE1, noise=dh_noise)
    pivoted = made_up("sine_methods", lambda runs: runs.n.map(sh), TABLE1, noise=0.1, method=SH)
    is_cut_off = (pivoted.n == 10) & (pivoted.repetition < cut_off)
    status = np.where(is_cut_off, "iteration_limit", "level_reached")
    return pd.concat([smooth, pivoted.assign(success=False, status=status)])


def large(growth=41, **columns):
    return made_up("sine_large", lambda runs: growth ** (runs.n / 10), [15, 25], **columns)


def large_simplicial(status="iteration_limit", dimensions=range(15, 26)):
    keys = {"method": SH, "success": False, "status": status}
    return made_up("sine_large_simplicial", lambda runs: 5e6, dimensions, **keys)


def table3(gain=1.4, power=1, experiment="svi_exact", variant="as_printed", arm="exact"):
    def cost(runs):
        return runs.samples**power * np.where(runs.segments == 1, gain, 1)

    keys = {"variant": variant, "arm": arm * (experiment == "svi_exact")}
    return made_up(experiment, cost, [1], [10**5, 10**6], [0, 0.5], **keys)


def sweep(best=0.55, first=3, experiment="svi_sweep", arm="exact"):
    def cost(runs):
        return np.where(runs.segments == 1, first, 1 + abs(runs.share - best))

    keys = {"variant": "as_printed", "arm": arm}
    return made_up(experiment, cost, [1], [10**4], [0, 0.05, 0.3, 0.55, 0.75, 1], **keys)


def svi(**keys):
    """With both trackers alike."""
    return pd.concat([table3(experiment=name, **keys) for name in ("svi_table", "svi_exact")])


def sweeps(**keys):
    return pd.concat([sweep(arm=arm, **keys) for arm in ("", "exact")])


def judged(*runs, only=CLAIMS):
    claims = {name: CLAIMS[name] for name in only}
    verdicts, checks = judge(with_derived(pd.concat(runs, ignore_index=True)), claims, **ARGUMENTS)
    return verdicts.set_index("claim"), checks


def verdicts(*runs, only=CLAIMS):
    return judged(*runs, only=only)[0].verdict


AS_CLAIMED = [market(), sampling_error(), sine(), large(), large_simplicial(), svi(), sweeps()]
AS_CLAIMED += [endless()]
# Runs, and the verdicts that they must get.
CONTRARY = [
    (market(prices="[0.4, 0.45, 0.16]"), {"market_prices": "not reproduced"}),
    (market(20, success=False, status="path_lost"), {"market_iterations": "not reproduced"}),
    (endless(0), {"endless_converges": "failed"}),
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
    assert found.pop("error_rate") == found.pop("endless_converges") == "passed"
    # With runs cut off at n = 10, nothing bounds SH's spread there relative to its mean.
    assert found.pop("dh_varies_less") == "partly"
    assert set(found) == {"reproduced"}, found
    assert verdicts(sine(cut_off=0), only=["dh_varies_less"]).dh_varies_less == "reproduced"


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
    assert verdicts(below, only=[claim])[claim] == verdicts(above, only=[claim])[claim] == "partly"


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
        (("steps",), "the step rule"),
        (("sign", "tracker"), "the sign or the tracker"),
        (("both",), "the sign and the tracker together"),
    ],
)
def test_a_reading_that_disagrees_makes_either_verdict_partly(own, flipped, depends):
    readings = {
        "tracker": ("svi_table", "as_printed"),
        "sign": ("svi_exact", "standard"),
        "both": ("svi_table", "standard"),
        "steps": ("svi_exact", "as_printed", "loose"),
    }
    others = [table3(1 / own if k in flipped else own, 1, *keys) for k, keys in readings.items()]
    found = judged(table3(own), *others, only=["reinforcement_wins"])[0].loc["reinforcement_wins"]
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


def cut_off(runs, where):
    """Three of the twenty draws, among the runs for which this query holds."""
    runs = runs.reset_index(drop=True)
    chosen = runs.eval(f"arm == 'exact' and repetition < 3 and {where}")
    runs.loc[chosen, ["success", "status"]] = False, "iteration_limit"
    return runs


@pytest.mark.parametrize(
    ("claim", "runs", "where", "expected"),
    [
        ("reinforcement_wins", svi(gain=2), "segments > 1", "inconclusive"),
        ("reinforcement_wins", svi(gain=2), "segments == 1", "reproduced"),
        ("reinforcement_wins", svi(gain=0.5), "segments > 1", "not reproduced"),
        ("reinforcement_wins", svi(gain=0.5), "segments == 1", "inconclusive"),
        ("reinforcement_wins", svi(gain=2), "segments > 0", "inconclusive"),
        ("linear_in_samples", svi(), "samples == 1e6", "inconclusive"),
        ("linear_in_samples", svi(power=1.5), "samples == 1e6", "not reproduced"),
        ("linear_in_samples", svi(power=1.5), "samples == 1e5", "inconclusive"),
        ("best_segments", sweeps(), "share == 0.55", "inconclusive"),
        ("best_segments", sweeps(), "share == 0.75", "reproduced"),
        ("best_segments", sweeps(best=0.05), "share >= 0.55", "not reproduced"),
        ("competitive_segments", sweeps(), "share == 1", "reproduced"),
        ("competitive_segments", sweeps(), "share == 0.55", "inconclusive"),
        ("competitive_segments", sweeps(best=0.05, first=1), "share == 0.55", "not reproduced"),
    ],
)
def test_a_lower_bound_decides_only_what_any_higher_cost_would(claim, runs, where, expected):
    runs = with_derived(cut_off(runs, where))
    found, checks = judged(runs, only=[claim])
    assert found.verdict[claim] == expected
    for factor in (1, 1e4):
        costs = runs.sample_evaluations * np.where(runs.cut_off, factor, 1)
        done = runs.assign(sample_evaluations=costs, success=True, status="solved")
        then = judged(done, only=[claim])[1]
        assert ((checks.low <= then.low + 1e-9) & (then.high <= checks.high + 1e-9)).all()
        counts = checks.outcome != "not judged"
        gaps = (then.value - checks.value)[counts].groupby(checks["bound value"])
        for bound, gap in gaps:
            sign = {"at least": gap, "at most": -gap, "": -gap.abs()}[bound]
            assert (sign.dropna() >= -1e-9).all()


def test_a_finding_marks_its_bounds_and_says_what_would_decide_it():
    found = judged(cut_off(svi(gain=2), "segments > 1"))[0]
    assert found.finding.reinforcement_factor.startswith("The gain in mean evaluations is ≤ ")
    assert found.finding.reinforcement_wins.endswith("with 6 of 80 runs cut off.")
    assert found.depends.reinforcement_wins == "the tracker"
    checks = judged(sine(cut_off=4), only=["dh_varies_less"])[1].query("where == 'n = 10'")
    assert checks.outcome[checks.measure.str.endswith("evaluations")].tolist() == ["held", "open"]


def test_a_size_that_the_claim_covers_and_that_has_no_runs_is_open():
    assert verdicts(large_simplicial(dimensions=[15])).sh_fails_large == "partly"
    runs = svi().query("arm == '' or samples == 1e5")
    assert judged(runs)[0].checks.reinforcement_wins == "1 held, 1 open"


def test_a_sweep_with_only_the_secant_is_judged_on_the_runs_of_svi_trackers():
    assert verdicts(sweep(arm=""), sweep(experiment="svi_trackers")).best_segments == "reproduced"


def test_a_few_runs_past_the_cut_off_are_one_reading_of_inf():
    found = judged(sine(cut_off=4), only=["sh_fails"])[0].loc["sh_fails"]
    assert (found.verdict, found.finding[:12]) == ("partly", "4 of 20 runs")


def test_a_check_of_our_code_stays_out_of_the_tally(as_claimed, tmp_path):
    as_claimed[0].to_csv(tmp_path / "claims.csv")
    text = summary(tmp_path / "claims.csv")
    assert text.startswith(f"Of {len(CLAIMS) - 2} claims: {len(CLAIMS) - 3} reproduced, 1")
    assert CLAIMS["error_rate"].text not in text


def test_run_csvs_are_read_to_the_last_digit(tmp_path):
    runs = table3()
    runs.to_csv(tmp_path / "runs.csv", index=False)
    assert read_runs([tmp_path / "runs.csv"]).cpu_seconds.tolist() == runs.cpu_seconds.tolist()


def test_the_bootstrap_agrees_with_scipys():
    values = np.random.default_rng(0).exponential(size=40)
    theirs = stats.bootstrap([values], np.mean, method="percentile", rng=0).confidence_interval
    assert bootstrap([values[:, None]], resamples=20_000)[1:] == pytest.approx(theirs, rel=0.02)
