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
from validation.problems.families import FAMILIES, draw
from validation.soundness import complaints, trial


@pytest.mark.parametrize(
    "seed", [0, *(pytest.param(seed, marks=pytest.mark.long) for seed in (1, 2, 3))]
)
def test_no_false_success(seed):
    complaint = "\n".join(complaints(pd.DataFrame(trial(family, seed) for family in FAMILIES)))
    assert not complaint


@pytest.mark.parametrize(
    ("family", "seed"),
    [
        pytest.param("enzyme", 339, id="f levels off, far from the origin"),
        pytest.param("enzyme", 606, id="only the equation is in odd units"),
        pytest.param("enzyme", 800041, id="a small unit, far from the origin"),
        pytest.param("convex_set", 800025, id="the weights of the multipliers overflow"),
        pytest.param("tail", 642, id="F is affine far along a tail"),
        pytest.param("singular", 529, id="rounding hides a gap far along a line"),
        pytest.param("moments", 534, id="the start suggests too coarse a unit"),
        pytest.param("recourse", 537, id="the first rows all agree"),
        pytest.param("linear_programme", 657, id="an unknown is all but on its bound"),
        pytest.param("valley", 520, id="bisection from a vast point"),
        pytest.param("quantiles", 800083, id="a tall jump lies nine digits away"),
        pytest.param("polyhedron", 2000145, id="rounding is no distance from a vertex"),
        pytest.param("reserve", 2000000, id="small jumps of a tiny f"),
        pytest.param("linear_programme", 2000190, id="a face has another rank in the units of F"),
    ],
)
def test_problems_that_mislead_about_their_units(family, seed):
    row = trial(family, seed)
    assert row["solved"] == row["has_root"]
    assert not any(row[fault] for fault in ("false", "accepted", "disowned"))


def test_a_solver_that_always_gives_up_fails_that_test(monkeypatch):
    def giving_up(f, samples, x0, **options):
        return SimpleNamespace(x=x0, success=False, passes=0, sample_size=len(samples))

    monkeypatch.setattr(grsaa, "solve", giving_up)
    monkeypatch.setattr(grsaa, "verify", giving_up)
    with pytest.raises(AssertionError, match="Too few solved: 0 of"):
        test_no_false_success(0)


@pytest.mark.parametrize("family", FAMILIES)
def test_the_planted_root_is_one(family):
    for seed in range(10):
        case = draw(family, seed)[0]
        if case.roots:
            with np.errstate(all="ignore"):
                assert case.error(case.roots[0]) <= 1 < case.error(case.roots[0] + 30 * case.unit)


def test_a_false_success_is_caught(monkeypatch):
    def lying(f, samples, x0, **options):
        return replace(grsaa.verify(f, samples, x0, **options), status=grsaa.Status.SOLVED)

    monkeypatch.setattr(grsaa, "solve", lying)
    row = trial("monotone", 0)
    assert (row["false"], row["solved"], row["disowned"]) == (True, False, True)
    assert "Wrong verdicts" in next(complaints(pd.DataFrame([row])))


def test_a_problem_that_an_earlier_version_refuses_is_unsolved(monkeypatch):
    def refusing(*arguments, **options):
        raise ValueError("the feasible set is empty")

    monkeypatch.setattr(grsaa, "solve", refusing)
    assert trial("monotone", 0, solvable_only=True)["solved"] is False
    with pytest.raises(ValueError, match="empty"):
        trial("monotone", 0)


def test_the_share_solved_needs_nothing_that_0_1_0_lacks():
    script = (
        "import grsaa; del grsaa.Array, grsaa.MeanConstraint, grsaa.Problem, grsaa.verify\n"
        "from validation.soundness import trial\n"
        "assert trial('monotone', 0, solvable_only=True)['solved']\n"
        "assert 'solved' not in trial('convex_set', 0, solvable_only=True)"
    )
    subprocess.run([sys.executable, "-c", script], cwd=Path(__file__).parents[2], check=True)


@pytest.mark.parametrize("seed", [20125, 20290])
def test_verify_accepts_what_solve_finds_on_a_sphere_far_from_the_origin(seed):
    row = trial("sphere", seed)
    assert (row["solved"], row["disowned"]) == (True, False)


@pytest.mark.parametrize("seed", [80010, 80029, 80243])
def test_verify_accepts_what_solve_finds_on_a_limit_that_is_idle_or_differenced(seed):
    row = trial("convex_set", seed)
    assert (row["solved"], row["disowned"]) == (True, False)


@pytest.mark.parametrize(
    ("family", "seed"),
    [("false_kinks", 80092), ("false_kinks", 80191), ("yield_to_maturity", 100075)],
)
def test_a_pole_far_from_the_origin_is_no_kink(family, seed):
    case = draw(family, seed)[0]
    assert not case.verify(case.traps[0]).success


def test_a_chord_over_a_far_hill_is_no_slope():
    case = draw("tail", 1000000)[0]
    assert not case.roots
    assert not any(case.verify([x, 3209.7809656721497]).success for x in (-27.5, -27.46141918))


def test_one_flat_combination_does_not_excuse_the_gap_in_another():
    row = trial("singular", 3000101)
    assert (row["has_root"], row["false"]) == (False, False)


def test_a_face_on_a_pole_is_not_taken_for_an_affine_f():
    assert trial("horse_race", 4000153)["solved"]


def test_a_plan_just_beyond_a_bound_in_tiny_units_is_refused():
    assert not trial("recourse", 80140)["accepted"]


@pytest.mark.parametrize("seed", [20032, 50465])
def test_far_along_a_valley_with_no_noise_the_last_bits_of_x_are_no_root(seed):
    case = draw("valley", seed)[0]
    assert not case.roots
    assert not case.samples.any()
    assert not grsaa.verify(case.f, case.samples, case.traps[1]).success
