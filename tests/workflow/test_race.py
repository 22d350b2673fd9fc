"""A race: what each arm is charged and scored, its curves and profiles, and runs that go wrong."""

import json
import os
import time
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import grsaa
from experiments.declared.exhibits import race as exhibits
from experiments.declared.problems import collection
from experiments.engine.config.values import ConfigError
from experiments.engine.report.comparison.page import write_comparison
from experiments.engine.report.curves import costs_to_reach, profile, residuals_at
from experiments.engine.report.exhibits import write_exhibits
from experiments.engine.report.race import as_raced
from experiments.engine.report.recipes import report_recipes
from experiments.engine.report.statistics import read_runs
from experiments.engine.runs.execute import run_job
from experiments.engine.runs.scoring import Scorer

# F(x) = x − 1, on the rows 0, 2, 0, 2, whose mean has the standard error 1/2.
BY_HAND = """\
import os, subprocess, sys, time
import numpy as np
import grsaa

def build(n):
    return grsaa.Problem(
        lambda x, xi: x - xi[:, None], lambda x, xi: np.eye(1),
        sampler=lambda size, rng: np.arange(size) % 2 * 2.0,
    )

def damped(problem, samples, x0, step):
    while True:
        x0 = x0 - step * problem.f(x0, samples).mean()
        yield x0

def newton(problem, samples, x0):
    return x0 - problem.f(x0, samples).mean() / problem.jac(x0, samples)[0]

def idle(problem, samples, x0): return x0
def drawn(problem, samples, x0, rng): return [rng.normal()]
def told(problem, samples, x0, callback):
    problem.f(x0, samples); callback([5.0]); problem.f(x0, samples); return [3.0]
def stubborn(problem, samples, x0):
    while True:
        try:
            problem.f(np.array([2.0]), samples)
        except Exception:
            pass
def hangs(problem, samples, x0):
    child = subprocess.Popen([sys.executable, "-c", "import time; time.sleep(99)"])
    with open("pids", "a") as pids:
        print(os.getpid(), child.pid, file=pids)
    problem.f(x0, samples)
    yield [4.0]
    while True:
        pass
def crashes(problem, samples, x0):
    problem.f(x0, samples); os.kill(os.getpid(), 11)
def diverges(problem, samples, x0):
    problem.f(x0, samples); yield [7.0]; problem.f(x0, samples); yield [np.inf]
"""
LINE = "{name: line, problem: {_target_: hand.build}, start: 9, dimensions: 1}"


def own(name, keys=""):
    return f"{{name: {name}, method: {{_target_: hand.{name}, {keys}}}}}"


def study_of(folder, arms, keys="", problems=LINE, overrides="", **options):
    keys = f"problems: [{problems}], repetitions: 2, {keys or 'samples: 4'}"
    text = f"duel: {{{keys}, arms: [{', '.join(arms)}]}}"
    folder.write({"hand.py": BY_HAND, "config/experiment/duel.yaml": text})
    study = folder.only("duel", overrides, **options)
    study.check()
    return study


def raced(folder, *given, **keys):
    jobs = study_of(folder, *given, **keys).jobs.values()
    for job in jobs:
        run_job(job, Path(f"{job.name}.csv"))
    return read_runs([Path(f"{job.name}.csv") for job in jobs])


def test_curves_profiles_and_tables_worked_out_by_hand(folder):
    arms = [own("damped", "step: 0.5"), own("newton"), own("idle")]
    runs = raced(folder, arms, "samples: 4, budget: {passes: 5}")
    made = exhibits(runs, {}, "duel", "", False)
    halving = made["curves"].query("arm == 'damped' and repetition == 0")
    assert list(made["curves"])[:7] == [
        "problem",
        "arm",
        "n",
        "samples",
        "repetition",
        "passes",
        "residual",
    ]
    assert halving.passes.tolist() == [0, 1, 2, 3, 4, 5]
    assert halving.residual.tolist() == [8, 4, 2, 1, 0.5, 0.25]
    assert halving.noise.tolist() == [0.5] * 6
    table = made["duel.csv"].set_index("arm")
    assert table.solved.tolist() == [0, 100, 0]
    assert table.near.tolist() == [100, 100, 0]
    assert table.passes.tolist() == [5, 1, 0]
    assert table["passes with Jacobians"].tolist() == [5, 2, 0]
    assert table["residual over noise"].tolist() == [0.5, 0, 16]
    assert table["fresh residual"].tolist() == [0.25, 0, 8]
    assert table["passes ratio"].tolist() == [1, 0.2, 0]
    assert table["residual ratio"].tolist() == [1, 0, 32]
    first = as_raced(runs[runs.repetition == 0])
    assert first.status.tolist() == ["evaluation_limit", "solved", "no_root_found"]
    assert residuals_at(first, np.array([0.5, 2.5, 9])).tolist() == [
        [8, 2, 0.25],
        [8, 0, 0],
        [8] * 3,
    ]
    assert costs_to_reach(first).to_numpy().tolist() == [[3, np.inf], [1, 1], [np.inf] * 2]


def test_a_profile_weighs_problems_alike_and_keeps_failures():
    costs = [np.array([1, 2, 2, np.inf]), np.array([3.0, 3.0])]
    share, low, high = profile(costs, np.array([0.5, 1, 2, 3, 1e9]))
    assert share.tolist() == [0, 1 / 8, 3 / 8, 7 / 8, 7 / 8]
    # Four draws with a chance of 1/4 give none in 32% of resamples, and three or more in 5.1%.
    assert (low[1], high[1], low[0], high[0]) == (0, 3 / 8, 0, 0)


def test_runs_that_go_wrong_are_recorded_and_leave_no_process(folder):
    names = ["hangs", "crashes", "stubborn", "diverges", "told"]
    runs = raced(folder, map(own, names), "samples: 4, budget: {passes: 3, seconds: 1}")
    first = runs[runs.repetition == 1].set_index("arm")
    statuses = ["time_limit", "crashed", "evaluation_limit", "invalid_answer", "no_root_found"]
    assert first.status.tolist() == statuses
    assert "SIGSEGV" in first.reason["crashes"]
    assert first.value_rows.tolist() == [4, 4, 12, 8, 8]
    assert first.residual.fillna(-1).tolist() == [3, -1, 1, -1, 2]
    assert [point[1] for point in json.loads(first.curve["diverges"])] == [8, 6, np.inf]
    assert [point[:2] for point in json.loads(first.curve["told"])] == [[0, 8], [1, 4], [2, 2]]
    assert len(exhibits(runs, {}, "duel", "", False)["duel.csv"]) == len(names)
    pids = Path("pids").read_text().split()
    assert len(pids) == 4
    for _ in range(100):  # a killed grandchild is a zombie until the system reaps it
        if not (alive := [pid for pid in pids if is_running(pid)]):
            break
        time.sleep(0.05)
    assert not alive


def is_running(pid):
    try:
        os.kill(int(pid), 0)
        return ") Z " not in Path(f"/proc/{pid}/stat").read_text()
    except OSError:
        return False


def test_a_method_gets_a_generator_seeded_for_its_run(folder):
    first, again = (raced(folder, [own("drawn")]).x for _ in range(2))
    assert first.tolist() == again.tolist()
    assert first.nunique() == 2


def test_the_librarys_arms_pay_for_jacobians_and_not_for_the_test(folder):
    runs = raced(folder, ["{schedule: late}"], "samples: 5000", "{problem: sine, dimensions: 3}")
    for run in runs.itertuples():
        samples = np.random.default_rng([run.seed, 0]).uniform(-1, 1, 5000)
        kernel, late = grsaa.problems.kernels.SineKernel(), grsaa.Schedule.late(5000)
        result = grsaa.solve(kernel, samples, json.loads(run.x0), schedule=late, tol=1e-8)
        assert run.sample_evaluations == result.sample_evaluations
        assert run.value_rows <= result.path.sample_evaluations[-1] < result.sample_evaluations
        assert 0.9 * run.value_rows < run.jacobian_rows <= result.path.sample_evaluations[-1]
        fresh = np.random.default_rng([run.seed, 5]).uniform(-1, 1, 5000)
        assert run.fresh_residual == pytest.approx(abs(kernel(result.x, fresh).mean(axis=0)).max())


def test_the_default_strategy_pays_a_pass_where_a_subsample_has_the_root_already(folder):
    runs = raced(folder, ["{schedule: default}"], "samples: 10000", "market")
    assert (runs.value_rows > runs.samples).all()


def test_a_budget_stops_the_librarys_arms_too(folder):
    runs = raced(folder, ["{schedule: plain}"], "samples: 100, budget: {passes: 4}", "market")
    assert set(runs.status) == {"evaluation_limit"}
    assert (runs.value_rows <= 400).all()
    assert (runs.x != runs.x0).all()


@pytest.mark.parametrize("seed", range(4))
def test_the_scorer_agrees_with_the_library_and_its_noise_with_new_draws(seed):
    random, market = np.random.default_rng(seed), grsaa.problems.Market(endowment=(1, 1, 2))
    limits = (market.bounds, market.constraints) if seed % 2 else ((0.1, 9), None)
    problem, x = grsaa.Problem(market.f, None, *limits), np.array([0.4, 0.48, 0.12])
    draws = [random.uniform(-1, 0.5, 1000) for _ in range(30)]
    scores = [Scorer(problem, rows, 3).score(x) for rows in draws]
    verified = grsaa.verify(market.f, draws[0], x, bounds=limits[0], constraints=limits[1])
    assert scores[0].residual == pytest.approx(verified.residual)
    residuals, noise = np.array(scores).T
    assert residuals.std() < 1.5 * noise.mean()


def test_a_vast_noise_does_not_excuse_a_point_that_the_bounds_keep_near():
    rows = np.random.default_rng(0).lognormal(size=100)
    problem = grsaa.Problem(lambda x, xi: -1e6 * xi[:, None], bounds=(0, 1))
    assert Scorer(problem, rows, 1).score(np.array([0.5])) == (0.5, 0)


def test_a_point_on_a_curve_is_measured_to_a_twentieth():
    rows = np.random.default_rng(0).normal(size=300_000)
    scorer = Scorer(grsaa.Problem(lambda x, xi: x - xi[:, None]), rows, 1)
    for x in np.geomspace(1e-4, 10, 12):
        rough = scorer.score(np.array([x]), is_on_a_curve=True).residual
        assert rough == pytest.approx(abs(x - rows.mean()), rel=0.15)


def test_the_default_strategy_solves_the_whole_collection(folder):
    runs = raced(folder, ["{schedule: default}"], "samples: 600", "collection")
    assert runs.problem.unique().tolist() == list(collection())
    assert runs.success.all()
    assert np.isfinite(runs.fresh_residual).all()
    assert all(entry["source"] for entry in collection().values())


def test_on_the_game_continuation_and_the_path_reach_equilibria(folder):
    method = "{_target_: experiments.rivals.methods.precision_continuation}"
    arms = ["{schedule: late}", f"{{name: by_track, method: {method}, only: game}}"]
    runs = raced(folder, arms, "samples: 600", "{problem: game, dimensions: 20}, market")
    assert runs.success.all()
    assert runs.groupby("problem").size().to_dict() == {"game": 4, "market": 2}


def test_the_rivals_multipliers_are_carried_from_stage_to_stage(folder):
    arm = "{method: {_target_: experiments.rivals.methods.retrospective}}"
    runs = raced(folder, [arm], "samples: 5e4", "unequal_market")
    assert runs.success.all()
    assert (runs.value_rows < 8 * 5e4).all()


def test_a_sweep_says_which_step_is_best(folder):
    folders, arms = {}, [own("damped", "step: 0.5"), own("newton")]
    for step in (0.2, 0.9, 1.7):
        swept, folders[f"step-{step}"] = f"experiment.duel.arms.0.method.step={step}", f"at{step}"
        keys = "samples: 4, budget: {passes: 3}"
        study = study_of(folder, arms, keys, overrides=swept, outdir=f"at{step}")
        folder.run(study.solves["duel/line"])
        study.record()
    times = json.loads(Path("at1.7/results/runs/duel/line.times").read_text())
    assert {part["folder"]: part["runs"] for part in times} == {"at0.2": 2, "at1.7": 2}
    write_comparison([], [Path("compare.html"), Path("compare.csv")], folders)
    page = Path("compare.html").read_text()
    assert "Best overall: <strong>step-0.9</strong>" in page
    assert "duel: newton" not in page
    ratios = pd.read_csv("compare.csv").query("arm == 'damped'").residual_ratio
    assert ratios.tolist() == pytest.approx([1, (0.1 / 0.8) ** 3, (0.7 / 0.8) ** 3])


def test_editing_one_arms_module_solves_only_that_arm(folder):
    folder.write({"other.py": "def method(problem, samples, x0):\n    return x0 * 1\n"})
    arms = ["{method: {_target_: other.method}}", own("idle"), "{schedule: late}"]
    folder.run(study_of(folder, arms).solves["duel/line"])
    folder.edit("other.py", "* 1", "* 2")
    study = folder.only("duel")
    assert study.is_stale(study.solves["duel/line"])
    folder.run(study.solves["duel/line"])
    times = json.loads(Path("out/results/runs/duel/line.times").read_text())
    assert {part["reused"]: part["runs"] for part in times} == {False: 2, True: 4}


@pytest.mark.parametrize("math", [False, True])
def test_its_exhibits_carry_its_own_words_and_no_stamp(folder, math):
    words = f"title: 'A & B', caption: 'Mine.', label: 'tab:duel', math: {math}, samples: 4"
    arms = [r"{name: '$\gamma_0=2$', schedule: late}"]
    study = study_of(folder, arms, words, overrides="seed=3 problem.market.start=null")
    recipe = report_recipes(study)["duel"]
    run_job(study.jobs["duel/line"], Path(recipe.inputs[0]))
    wanted = [Path("out/results/tables/duel.tex"), Path("out/results/curves/duel.csv")]
    assert set(wanted) <= set(map(Path, recipe.outputs))
    write_exhibits([Path(recipe.inputs[0])], wanted, **recipe.arguments)
    table = Path("out/results/tables/duel.tex").read_text()
    assert r"\caption{A \& B. Mine. " in table
    assert table.count(r"shipped config: seed = 3.}\label{tab:duel}") == 1
    assert (r" $\gamma_0=2$ " in table) is math
    assert not recipe.arguments["is_variant"]
    assert len(pd.read_csv("out/results/curves/duel.csv")) > 4


@pytest.mark.parametrize(
    ("keys", "problems", "message"),
    [
        ("samples: 4", "sinus", "problem: should be one of .* mean sine"),
        ("samples: 4", "sine, sine", "two problems named 'sine'"),
        ("samples: 4", "{problem: {_target_: hand.build}, start: 1, dimensions: 1}", "key name"),
        ("samples: 4", "{problem: market, dimensions: 4}", "takes no dimensions"),
        ("samples: 4", "{problem: game, dimensions: 7}", "5 players cannot share 7"),
        ("samples: 4", "{problem: kehoe, dimensions: 7}", "it has 5 unknowns"),
        ("samples: 4, problem: market", "sine", "either problem or problems"),
        ("samples: 4, dimensions: 3", "sine", "problems takes no dimensions"),
        ("title: x", "sine", "samples: missing"),
        ("samples: 4, budget: {passes: 0}", "sine", "budget.passes: should be greater"),
        ("samples: 4, label: 'a}b'", "sine", "label"),
        (r"samples: 4, math: true, title: '$\nope$'", "sine", "cannot draw the mathematics"),
    ],
)
def test_a_mistake_in_a_race_stops_the_workflow_first(folder, keys, problems, message):
    with pytest.raises(ConfigError, match=message):
        study_of(folder, ["{schedule: late}"], keys, problems)


def test_the_shipped_race_keeps_its_older_keys(folder):
    sizes = "experiment.rival_methods={sine_dimensions: [4], svi_dimensions: []}"
    jobs = folder.only("rival_methods", sizes).jobs
    assert "rival_methods/svi" not in jobs
    assert {case.n for case in jobs["rival_methods/sine"].cases} == {4}
