"""Linear programmes and complementarity problems from zeros, against HiGHS or a planted answer."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import linprog

import grsaa
from validation.problems.hard import low_rank_complementarity
from validation.problems.linear import KINDS


def check(kind, n, seed):
    case = kind(n, np.random.default_rng(seed))
    for given, most in ((case, 100), (replace(case, jac=None), 5 * len(case.start) + 100)):
        result = given.solve()
        assert result.success
        assert case.error(result.x) <= 1
        assert result.passes <= most


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("n", [4, 10, 30, 120])
def test_it_is_solved_in_few_passes(kind, n):
    check(kind, n, seed=n)


@pytest.mark.long
@pytest.mark.parametrize("seed", range(1000, 1200))
def test_so_are_200_more(seed):
    check(KINDS[seed % 4], int(np.random.default_rng(seed).integers(4, 201)), seed)


@pytest.mark.parametrize("unit", [1e-15, 1, 1e6, 1e15])
def test_a_diet_and_its_prices(unit):
    random = np.random.default_rng(0)
    content, cost = random.uniform(0, 1, (20, 30)), random.uniform(1, 2, 30)
    needs = random.normal(1, 0.1, (100, 20))

    def f(z, d):
        return np.c_[np.tile(cost - z[30:] @ content, (len(d), 1)), content @ z[:30] - d]

    result = grsaa.solve(f, unit * needs, np.zeros(50), bounds=(0, None))
    assert result.success
    assert cost @ result.x[:30] / unit == pytest.approx(
        linprog(cost, -content, -needs.mean(axis=0)).fun
    )
    assert result.passes < 350


def test_an_infeasible_programme_is_no_success():
    """No amount meets both x ≥ d and x ≤ d − 1, and the prices of the two can grow for ever."""

    def f(z, d):
        one = np.ones(len(d))
        return np.c_[one - z[2] + z[3], one, z[0] - d, d - 1 - z[0]]

    d = np.random.default_rng(0).normal(3, 0.1, 50)
    assert not grsaa.solve(f, d, np.zeros(4), bounds=(0, None), max_evaluations=50_000).success
    assert not grsaa.verify(f, d, [2.5, 0, 1e17, 1e17], bounds=(0, None)).success


def test_a_singular_monotone_problem_goes_to_the_interior_point_path_early():
    case = low_rank_complementarity()
    result = case.solve(case.random_start(np.random.default_rng(0)))
    assert result.success
    assert result.residual < 1e-8
    assert result.passes < 700
    assert not [one for one in result.attempts if "homotopy" in one.method]
