"""Convex costs with kinks, against published answers, closed forms and linear programmes."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, linprog

import grsaa
from validation import recourse
from validation.problems.two_stage import random_model

# Birge and Louveaux, Introduction to Stochastic Programming, section 1.1.
YIELDS = np.outer([0.8, 1, 1.2], [2.5, 3, 20])
PLANTING, NEEDS = np.array([150, 230, 260]), np.array([200, 240, 6000])
FARM = {"bounds": (0, None), "constraints": LinearConstraint([1, 1, 1], ub=500)}


def farmer(acres, yields):
    return PLANTING - yields * np.where(yields * acres < NEEDS, [238, 210, 36], [170, 150, 10])


def farmer_by_programme(acres, yields):
    """Buy wheat and corn, or sell them; sell beets within the quota, and beyond it."""
    trades = [[-1, 0, 1, 0, 0, 0], [0, -1, 0, 1, 0, 0], [0, 0, 0, 0, 1, 1]]
    limits = [(0, None)] * 4 + [(0, 6000), (0, None)]
    spare = yields * acres - [200, 240, 0]
    answer = linprog([238, 210, -170, -150, -36, -10], trades, spare, bounds=limits)
    return PLANTING + yields * answer.ineqlin.marginals


@pytest.mark.parametrize("start", [(0, 0, 0), (170, 80, 250), (900, -5, 3)])
def test_the_farmer(start):
    result = grsaa.solve(farmer, YIELDS, start, **FARM)
    assert (result.success, result.strategy) == (True, "cutting planes")
    assert result.x == pytest.approx([170, 80, 250], abs=1e-8)
    assert result.passes <= 250


def test_the_farmer_with_a_linear_programme_for_each_row():
    result = grsaa.solve(grsaa.rowwise(farmer_by_programme), YIELDS, [0, 0, 0], **FARM)
    assert result.success
    assert result.x == pytest.approx([170, 80, 250], abs=1e-6)
    assert result.passes <= 250


@pytest.mark.parametrize("least", [-np.inf, 85])
def test_three_scenarios_on_a_budget(least):
    demand = np.array([[52.0, 41, 35], [23, 25, 12], [13, 10, 18]])
    cost, price = np.array([2, 3, 1]), np.array([9, 8, 5])
    limits = {"bounds": (0, None), "constraints": LinearConstraint([1, 1, 1], least, 85)}
    result = grsaa.solve(lambda x, d: cost - price * (d > x), demand, [0, 0, 0], **limits)
    assert result.success
    assert result.x == pytest.approx([42, 25, 18], abs=1e-8)


@pytest.mark.parametrize("size", [2001, 100_001])
def test_cvar_with_its_threshold_as_an_unknown(size):
    def f(z, d):
        tail = (4 * z[0] - 10 * np.minimum(z[0], d) > z[1]) / 0.1
        return np.c_[tail * (4 - 10 * (d > z[0])), 1 - tail]

    demand = np.random.default_rng(0).normal(100, 20, size)
    result = grsaa.solve(f, demand, [100, 0], bounds=[(0, None), (None, None)])
    order = np.quantile(demand, 0.06, method="inverted_cdf")
    assert result.success
    assert result.x == pytest.approx([order, -6 * order], rel=1e-6)
    assert result.passes <= 200


@pytest.mark.parametrize("seed", range(12))
def test_random_two_stage_models_agree_with_the_extensive_form(seed):
    row = recourse.trial(seed, most_scenarios=1500)
    assert (row["solved"], row["too_expensive"]) == (True, False), row


@pytest.mark.parametrize("seed", [5007, 5020])
def test_a_plan_that_passes_in_finer_units_too_is_kept(seed):
    # The tolerance of the solver inside f makes an unused capacity seem to have a tiny unit.
    row = recourse.trial(seed)
    assert (row["solved"], row["too_expensive"]) == (True, False), row


def test_weights_count_as_repeated_scenarios():
    model = random_model(np.random.default_rng(0), 4, 700)
    times = np.random.default_rng(1).integers(3, size=700)
    repeated = replace(model, rows=np.repeat(model.rows, times, axis=0))
    limits = {"bounds": model.bounds, "constraints": model.constraints}
    result = grsaa.solve(model.f, grsaa.Samples(model.rows, weights=times), np.zeros(4), **limits)
    assert result.success
    assert repeated.error(result.x, repeated.best_plan()) <= 1


def test_a_cost_that_falls_for_ever_is_no_success():
    result = grsaa.solve(lambda x, d: -1.0 - (d > x), [[1.0, 2], [3, 1]], [0, 0], bounds=(0, None))
    assert not result.success


@pytest.mark.parametrize("size", [3, 5000])
@pytest.mark.parametrize("sign", [1, -1])
def test_the_median_of_equal_values_is_a_kink(size, sign):
    result = grsaa.solve(lambda x, y: sign * ((y <= x) - 0.5), np.full(size, 7.0), [0])
    assert (result.success, result.criteria) == (True, ("kink",))
    assert result.x == pytest.approx([7], abs=1e-9)
    assert "all rows" in result.message


def test_the_lasso_on_orthogonal_regressors_shrinks_each_slope():
    random = np.random.default_rng(0)
    z = np.linalg.qr(random.normal(size=(2000, 3)))[0] * 2000**0.5
    y = z @ [1, 0.05, -0.6] + random.normal(size=2000)

    def f(b, d):
        return d[:, :3] * (d[:, :3] @ b - d[:, 3])[:, None] + 0.2 * np.sign(b) + 0.01 * (b == 0)

    result, plain = grsaa.solve(f, np.c_[z, y], [1, 1, 1]), z.T @ y / 2000
    assert (result.success, result.criteria) == (True, ("tol", "kink", "tol"))
    assert result.x == pytest.approx(np.sign(plain) * np.maximum(abs(plain) - 0.2, 0), abs=1e-8)


@pytest.mark.parametrize(
    "mean",
    [
        lambda x: x - np.round(x),
        lambda x: np.arctan(1 / (x - 0.5 + 1e-13)),
        lambda x: np.tan(np.pi * x),
        lambda x: np.sign(x - 0.5) + 1.000001,
    ],
)
def test_a_wrap_or_a_pole_is_no_kink(mean):
    noise = np.array([-0.1, 0, 0.1])
    assert grsaa.verify(lambda x, e: x + np.sign(x - 0.5) + e, noise, [0.5]).success
    assert not grsaa.verify(lambda x, e: mean(x) + e, noise, [0.5]).success


def test_a_plan_across_a_gap_in_demand_is_refused_though_its_residual_is_small():
    demand = np.tile([50.0, 150], 5000) + np.random.default_rng(0).uniform(-1, 1, 10_000)

    def f(x, d):
        return 0.5001 - (d > x)

    assert not grsaa.verify(f, demand, [100]).success
    assert grsaa.solve(f, demand, [100]).x == pytest.approx([51], abs=0.01)


def test_the_tolerance_of_a_solver_inside_f_may_shift_its_kinks():
    model = random_model(np.random.default_rng(902), 3, 4)
    *_, remedies, remedy_cost, _, _ = model.recourse

    def prices(shortages):
        answers = (linprog(remedy_cost, -remedies, -row) for row in shortages)
        return np.array([-answer.ineqlin.marginals for answer in answers])

    f = replace(model, recourse=model.recourse._replace(prices=prices)).f
    result = grsaa.solve(
        f, model.rows, np.zeros(3), bounds=model.bounds, constraints=model.constraints
    )
    assert result.success
    assert result.passes <= 400
    assert model.error(result.x, model.best_plan()) <= 1
