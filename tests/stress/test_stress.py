"""A slice of `make stress`, and that it notices a solver that lies or gives up."""

import subprocess
import sys
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

import grsaa
from experiments.stress import running


@pytest.mark.parametrize(
    "seed", [0, 1, *(pytest.param(seed, marks=pytest.mark.long) for seed in (2, 3))]
)
def test_no_false_success(seed):
    rows = [running.run(family, seed) for family in running.FAMILIES]
    assert [row for row in rows if row["false"] or row["accepted"] or row["disowned"]] == []
    assert running.shortfall(pd.DataFrame(rows)) is None


def test_a_solver_that_always_gives_up_fails_that_test(monkeypatch):
    def giving_up(f, samples, x0, **options):
        return SimpleNamespace(x=x0, success=False, passes=0, sample_size=len(samples))

    monkeypatch.setattr(grsaa, "solve", giving_up)
    monkeypatch.setattr(grsaa, "verify", giving_up)
    with pytest.raises(AssertionError, match="Too few solved: 0 of"):
        test_no_false_success(0)


@pytest.mark.parametrize("family", running.FAMILIES)
def test_the_planted_root_is_one(family):
    for seed in range(10):
        trial = running.draw(family, seed)[0]
        if trial.root is not None:
            with np.errstate(all="ignore"):
                assert trial.error(trial.root) <= 1 < trial.error(trial.root + 30 * trial.unit)


def test_a_false_success_is_caught(monkeypatch):
    def lying(f, samples, x0, **options):
        return replace(grsaa.verify(f, samples, x0, **options), status=grsaa.Status.SOLVED)

    monkeypatch.setattr(grsaa, "solve", lying)
    row = running.run("monotone", 0)
    assert (row["false"], row["solved"], row["disowned"]) == (True, False, True)


def test_the_share_solved_needs_nothing_that_0_2_0_lacks():
    script = (
        "import grsaa; del grsaa.MeanConstraint, grsaa.verify\n"
        "from experiments.stress.running import run\n"
        "assert run('monotone', 0, solvable_only=True)['solved']\n"
        "assert 'solved' not in run('convex_set', 0, solvable_only=True)"
    )
    subprocess.run([sys.executable, "-c", script], cwd=Path(__file__).parents[2], check=True)


@pytest.mark.parametrize("seed", [20125, 20290])
def test_verify_accepts_what_solve_finds_on_a_sphere_far_from_the_origin(seed):
    row = running.run("sphere", seed)
    assert (row["solved"], row["disowned"]) == (True, False)


@pytest.mark.parametrize("seed", [80010, 80029, 80243])
def test_verify_accepts_what_solve_finds_on_a_limit_that_is_idle_or_differenced(seed):
    row = running.run("convex_set", seed)
    assert (row["solved"], row["disowned"]) == (True, False)


@pytest.mark.parametrize(
    ("family", "seed"),
    [("false_kinks", 80092), ("false_kinks", 80191), ("yield_to_maturity", 100075)],
)
def test_a_pole_far_from_the_origin_is_no_kink(family, seed):
    trial = running.draw(family, seed)[0]
    assert not grsaa.verify(trial.f, trial.samples, trial.traps[0], **trial.options).success


def test_a_plan_just_beyond_a_bound_in_tiny_units_is_refused():
    assert not running.run("recourse", 80140)["accepted"]


@pytest.mark.parametrize("seed", [20032, 50465])
def test_far_along_a_valley_with_no_noise_the_last_bits_of_x_are_no_root(seed):
    trial = running.draw("valley", seed)[0]
    assert trial.root is None
    assert not trial.samples.any()
    assert not grsaa.verify(trial.f, trial.samples, trial.traps[1]).success
