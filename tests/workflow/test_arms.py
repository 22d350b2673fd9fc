"""Arms with their own solver keys, schedule or method, and the rivals that come with them."""

import json
import re
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, NonlinearConstraint, minimize

import grsaa
from experiments import ROOT
from experiments.declared.exhibits import race as exhibits
from experiments.engine.config.values import ConfigError
from experiments.engine.report.statistics import read_runs
from experiments.engine.runs.execute import run_job
from experiments.rivals import methods
from grsaa.problems import sine

FAULTY = """\
import sys
import numpy as np
import grsaa

def idle(problem, samples, x0): return x0
def raises(problem, samples, x0): problem.f(x0, samples[:7]); raise KeyError("<b>lost")
def exits(problem, samples, x0): sys.exit(3)
def nothing(problem, samples, x0): pass
def pair(problem, samples, x0): return x0, True
def short(problem, samples, x0): return x0[1:]
def nan(problem, samples, x0): return x0 * np.nan
def vandal(problem, samples, x0): samples[:] = 0; x0[:] = 9; return x0
def counted(problem, samples, x0, rows):
    problem.f(x0, samples[:rows]); problem.jac(x0, samples[:5]); return [0.4, 0.45, 0.15]
def two(samples): pass
class Steep(grsaa.Schedule):
    def blend(self, segment, t): return super().blend(segment, t)[0], 1.0
def steep(samples, rng): return Steep.uniform(samples, 2)
def too_few(samples, rng): return grsaa.Schedule.uniform(samples - 1, 2)
"""


def race(folder, arms, problem="problem: sine, dimensions: 3, samples: 1000", overrides=""):
    text = f"race: {{{problem}, repetitions: 2, arms: [{', '.join(arms)}]}}"
    folder.write({"faulty.py": FAULTY, "config/experiment/race.yaml": text})
    return solved(folder.only("race", overrides))


def solved(study):
    study.check()
    run_job(next(iter(study.jobs.values())), Path("runs.csv"))
    return read_runs([Path("runs.csv")])


def own(name, keys=""):
    return f"{{name: {name}, method: {{_target_: faulty.{name}, {keys}}}}}"


def test_the_race_in_the_docs(folder):
    pages = ("docs/tutorial-race.md", "docs/experiments.md")
    page = "".join((ROOT / name).read_text("utf-8") for name in pages)
    blocks = re.findall(r"```\w+\n# (\S+)\n(.*?)```", page, re.DOTALL)
    folder.write(dict(blocks))
    off = "experiment.duel.enabled=false experiment.ridge.enabled=false"
    small = "experiment.race={dimensions: 3, samples: 1e3, repetitions: 4}"
    runs = solved(folder.only("race", f"{small} {off}"))
    arms = {name: rows.reset_index() for name, rows in runs.groupby("arm")}
    for run in runs.itertuples():
        xi = np.random.default_rng([run.seed, 0]).uniform(-1, 1, 1000)
        assert run.success == (
            abs(sine(np.array(json.loads(run.x)), xi).mean(axis=0)).max() <= 1e-8
        )
    assert arms["hybr"].success.any()
    small = "experiment.duel={problems: oligopoly, samples: 500, repetitions: 1}"
    duel = solved(folder.only("duel", f"{small} {off.replace('duel', 'race')}")).set_index("arm")
    assert duel.residual["optimistic"] < json.loads(duel.curve["optimistic"])[0][1] / 3
    assert (arms["short"].iterations > arms["usual"].iterations).all()
    assert set(arms["halves"].segments) == {4}
    assert not arms["cubic"].sample_evaluations.equals(arms["usual"].sample_evaluations)


def test_solver_keys_in_an_arm_act_as_the_configs_do(folder):
    usual, market = "schedule: uniform, segments: 5", "problem: market, samples: 200"
    both = race(folder, [f"{{{usual}}}", f"{{{usual}, solver: {{kappa: 3}}}}"], market)
    changed = race(folder, [f"{{{usual}}}"], market, "solver.differentiable.kappa=3")
    counts = both.groupby("arm").sample_evaluations.agg(list)
    assert counts["uniform, L = 5, kappa = 3"] == changed.sample_evaluations.tolist()
    assert counts["uniform, L = 5"] != changed.sample_evaluations.tolist()


def test_a_faulty_method_is_a_failed_run_with_its_reason_and_harms_no_other(folder):
    expected = {
        "raises": ("error", "KeyError: '<b>lost'"),
        "exits": ("error", "SystemExit: 3"),
        "nothing": ("invalid_answer", "NoneType"),
        "pair": ("invalid_answer", "tuple"),
        "short": ("invalid_answer", "shape (2,)"),
        "nan": ("invalid_answer", "NaN"),
    }
    usual = "{name: NA, schedule: uniform, segments: 5}"
    runs = race(folder, [*map(own, ["idle", "vandal", *expected]), usual])
    first = runs[runs.repetition == 0].set_index("arm")
    assert first.success.to_dict() == {name: name == "NA" for name in first.index}
    assert first.x["idle"] == first.x0["idle"]
    assert first.residual["idle"] > 1e-3
    assert first.reason["idle"]
    assert first.sample_evaluations[["idle", "raises"]].tolist() == [0, 7]
    for name, (status, reason) in expected.items():
        assert first.status[name] == status
        assert reason in first.reason[name]
    assert first.x["NA"] == race(folder, [usual]).x[0]
    assert exhibits(runs, {}, "race", "", False)["race.csv"].failed.tolist() == [2] * 8 + [0]


def test_rows_for_f_and_jac_are_counted_and_the_verdict_is_not(folder):
    runs = race(folder, [own("counted", "rows: 30")], "problem: market, samples: 200")
    assert runs.success.all()
    assert set(runs.sample_evaluations) == {35}


def test_a_rival_gets_a_users_columns_by_name(folder):
    folder.write({"f.py": "def f(x, d):\n    return x[0] - d['dose']\n"})
    folder.write({"rows.csv": "age,dose\n" + "".join(f"30,{i}\n" for i in range(600))})
    arm = "{method: {_target_: experiments.rivals.methods.retrospective}}"
    user = "problem.user={function: f.py:f, samples: rows.csv, x0: 0}"
    runs = race(folder, [arm], "problem: user", user)
    assert runs.success.all()
    assert json.loads(runs.x[0]) == pytest.approx([299.5])


@pytest.mark.parametrize(
    ("arms", "message"),
    [
        ("{schedule: default, solver: {kapa: 3}}", r"\[0\].solver.kapa: unknown key .* kappa"),
        ("{schedule: default, solver: {kappa: 1}}", r"\[0\].solver.kappa: should be greater"),
        ("{schedule: default, method: simplicial, solver: {kappa: 3}}", r"\[0\].solver.kappa: unk"),
        ("{name: a}", r"\[0\]: should have a schedule"),
        ("{name: a, schedule: plain}, {name: a, schedule: default}", ": .* two arms named 'a'"),
        ("{method: {_target_: faulty.idle}, segments: 3}", r"\[0\]: a method of your own takes"),
        (own("gone"), r"\[0\].method._target_: .* has no 'gone'"),
        (own("two"), r"\[0\].method._target_: .* should take problem, samples, x0"),
        (own("counted"), r"\[0\].method.rows: missing"),
        (own("counted", "row: 1"), r"\[0\].method.row: unknown key; .* mean rows"),
        ("{schedule: {_target_: faulty.too_few}}", r"\[0\].schedule: .* should end at N = 1000"),
        ("{schedule: {_target_: faulty.steep}}", r"\[0\].schedule: .* gives dθ/dt = 1 at t"),
    ],
)
def test_a_mistake_in_an_arm_stops_the_workflow_first(folder, arms, message):
    with pytest.raises(ConfigError, match=rf"^experiment\.race\.arms{message}.*race\.yaml"):
        race(folder, [arms])


@pytest.mark.parametrize("seed", range(4))
def test_the_rivals_find_the_nearest_point_of_a_polyhedron(seed):
    random = np.random.default_rng(seed)
    samples, matrix = (
        random.normal(random.normal(0, 3, 3), size=(3000, 3)),
        random.normal(size=(3, 3)),
    )
    walls = {
        "bounds": [(-1, None), (None, 2), (None, None)],
        "constraints": LinearConstraint(matrix, [-1, -np.inf, 0], [1, 0.5, np.inf]),
    }
    mean = samples.mean(axis=0)
    nearest = minimize(lambda x: (x - mean) @ (x - mean), np.zeros(3), tol=1e-12, **walls).x
    problem = grsaa.Problem(lambda x, xi: x - xi, lambda x, xi: np.eye(3), **walls)
    assert methods.projection(problem, 3)(mean) == pytest.approx(nearest, abs=1e-6)
    rivals = {
        methods.hybr: 1e-6,
        methods.retrospective: 1e-6,
        methods.stochastic_approximation: 0.05,
        methods.extragradient: 0.2,
    }
    for rival, tol in rivals.items():
        assert rival(problem, samples, np.zeros(3)) == pytest.approx(nearest, abs=tol)


def test_a_rival_refuses_a_curved_constraint():
    disc = NonlinearConstraint(lambda x: x @ x, -np.inf, 1)
    with pytest.raises(TypeError, match="only bounds and linear constraints"):
        methods.hybr(grsaa.Problem(np.subtract, constraints=disc), np.ones((9, 2)), np.zeros(2))


def test_retrospective_approximation_needs_one_pass_if_the_root_ignores_the_sample(folder):
    arm = "{method: {_target_: experiments.rivals.methods.retrospective}}"
    runs = race(folder, [arm], "problem: market, samples: 5e4")
    assert runs.success.all()
    assert (runs.passes < 1.5).all()
