"""Answers under nonlinear constraints, against closed forms and SLSQP."""

import numpy as np
import pytest
from numpy import inf
from numpy.testing import assert_allclose
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint, minimize
from scipy.special import softmax

import grsaa
from grsaa import MeanConstraint, Status

ROWS = np.random.default_rng(0).normal([2, 1], 1, (600, 2))
MEAN = ROWS.mean(axis=0)
LENGTH = np.linalg.norm(MEAN)
BALL = NonlinearConstraint(lambda x: x @ x, -inf, 1)


def gap(x, xi):
    return x - xi


@pytest.mark.parametrize("jac", ["2-point", lambda x: 2 * x])
@pytest.mark.parametrize(
    ("low", "high", "radius"), [(-inf, 1, 1), (-inf, 9, LENGTH), (9, 16, 3), (1, 4, 2), (9, 9, 3)]
)
def test_the_nearest_point_of_a_shell(low, high, radius, jac):
    shell = NonlinearConstraint(lambda x: x @ x, low, high, jac)
    result = grsaa.solve(gap, ROWS, [20, 30], constraints=shell)
    assert result.success
    assert_allclose(result.x, MEAN * radius / LENGTH, rtol=1e-8)
    assert_allclose(result.multipliers.constraints, (LENGTH / radius - 1) / 2, atol=1e-8)
    assert ("stationary point" in result.message) == (radius != LENGTH)
    again = grsaa.verify(gap, ROWS, result.x, constraints=shell)
    assert again.success
    assert_allclose(again.multipliers.constraints, result.multipliers.constraints, atol=1e-8)
    assert not grsaa.verify(gap, ROWS, result.x * (1 + 1e-5), constraints=shell).success


@pytest.mark.parametrize("seed", range(6))
def test_agreement_with_slsqp_in_odd_units(seed):
    random = np.random.default_rng(seed)
    rows, row = random.normal(random.normal(0, 2, 3), 1, (200, 3)), random.normal(size=3)
    unit, gain, size = 10 ** random.uniform(-2, 2, 3), *10 ** random.uniform(-7, 7, 2)

    def limited(u):
        return np.array([np.sqrt(1 + u @ u), np.exp(u).sum()])

    def risk(u, xi):
        return np.logaddexp(0, xi @ u)

    plain = [
        NonlinearConstraint(limited, -inf, [2, 5]),
        LinearConstraint(row, ub=0.5),
        NonlinearConstraint(lambda u: risk(u, rows).mean(), -inf, 2),
    ]
    peer = minimize(
        lambda u: u @ u / 2 - u @ rows.mean(axis=0),
        np.zeros(3),
        jac="3-point",
        method="SLSQP",
        bounds=Bounds(-1, inf),
        constraints=plain,
        tol=1e-14,
    )
    result = grsaa.solve(
        lambda x, xi: gain * (x / unit - xi) / unit,
        rows,
        unit * random.normal(0, 5, 3),
        bounds=Bounds(-unit, inf),
        constraints=[
            NonlinearConstraint(lambda x: size * limited(x / unit), -inf, size * np.array([2, 5])),
            LinearConstraint(row / unit, ub=0.5),
            MeanConstraint(lambda x, xi: -risk(x / unit, xi), lb=-2),
        ],
    )
    assert result.success
    assert_allclose(u := result.x / unit, peer.x, atol=1e-6)
    # The multipliers come in the order of the list, and balance F.
    lower, upper, multipliers = result.multipliers
    slope = rows.T @ (1 / (1 + np.exp(-rows @ u))) / len(rows)
    normals = np.array([size * u / limited(u)[0], size * np.exp(u), row, -slope])
    normal_term = (multipliers @ normals + (upper - lower) * unit) / gain
    assert_allclose(normal_term, rows.mean(axis=0) - u, atol=1e-7)


def test_no_constraint_is_called_outside_the_bounds():
    """A share is all but on its bound, where the entropy's slope is infinite."""
    costs = np.array([9.0, 0.0, 3.0])
    shares = softmax(-costs)

    def entropy(x):
        assert ((x >= 0) & (x <= 1)).all()
        return -x @ np.log(np.maximum(x, 1e-300))

    limits = [NonlinearConstraint(entropy, entropy(shares), inf), LinearConstraint([1, 1, 1], 1, 1)]
    result = grsaa.solve(
        lambda x, xi: costs + np.outer(xi, x), [-1, 1], [1, 0, 0], bounds=(0, 1), constraints=limits
    )
    assert result.success
    assert_allclose(result.x, shares, rtol=1e-6)


def test_an_unknown_that_its_bounds_fix_has_no_measured_multiplier():
    result = grsaa.solve(gap, ROWS, [0, 0], bounds=[(0.6, 0.6), (0, 9)], constraints=BALL)
    assert_allclose(result.x, [0.6, 0.8])
    assert_allclose(result.multipliers.upper, [np.nan, 0])


def test_rows_with_kinks_need_no_jac():
    def excess(x, xi):
        return np.maximum(xi @ x - 2, 0)

    def slopes(x, xi):
        return xi * (xi @ x > 2)[:, None]

    given, measured = (
        grsaa.solve(gap, ROWS, [0, 0], constraints=MeanConstraint(excess, ub=0.3, jac=jac))
        for jac in (slopes, None)
    )
    assert given.success
    assert not given.notes
    assert_allclose(excess(given.x, ROWS).mean(), 0.3)
    assert_allclose(measured.x, given.x, atol=0.05 * given.stderr.min())
    assert_allclose(measured.stderr, given.stderr, rtol=0.05)


@pytest.mark.parametrize("own_jac", [None, lambda x, xi: np.eye(2)])
@pytest.mark.parametrize(
    "wrong",
    [
        lambda x: 2 * x * [1, 1.00001],
        lambda x: 2 * x + [0, 0.01 * (x[0] > 0.5)],  # right at the start
        lambda x: 0 * x,
    ],
)
def test_a_wrong_jac_is_named_and_replaced(wrong, own_jac):
    ball = NonlinearConstraint(BALL.fun, -inf, 1, wrong)
    with pytest.warns(UserWarning, match=r"jac of constraints\[0\] disagrees") as told:
        result = grsaa.solve(gap, ROWS, [-5, -5], jac=own_jac, constraints=ball)
    assert len(told) == 1
    assert result.success
    assert_allclose(result.x, MEAN / LENGTH, rtol=1e-8)


def test_verify_refuses_the_root_of_a_jac_that_is_wrong_in_one_row():
    odd = ROWS[:, 0] == ROWS[7, 0]

    def slopes(x, xi):
        return xi + np.outer(xi[:, 0] == ROWS[7, 0], [1, 0])

    normal = MEAN + np.array([odd.mean(), 0])
    trap = MEAN - normal * (MEAN @ MEAN - 1) / (normal @ MEAN)
    limit = MeanConstraint(lambda x, xi: xi @ x, ub=1, jac=slopes)
    with pytest.warns(UserWarning, match=r"entry \[0, 0\]"):
        assert not grsaa.verify(gap, ROWS, trap, constraints=limit).success


def test_the_slopes_of_two_sides_of_a_kink_are_not_mixed():
    """No subgradient is (1, 1, 1), though each unknown has that slope to its right."""
    wedge = NonlinearConstraint(lambda x: abs(x[0] - x[1]) + x[2], -inf, 1)
    result = grsaa.verify(lambda x, xi: x * xi[:, None] - 1, [-1, 1], [1, 1, 1], constraints=wedge)
    assert not result.success


def test_the_furthest_point_of_a_circle_comes_with_a_warning():
    circle = NonlinearConstraint(BALL.fun, 1, 1)
    with pytest.warns(UserWarning, match="a maximum or a saddle"):
        assert grsaa.verify(gap, ROWS, -MEAN / LENGTH, constraints=circle).success
    assert not grsaa.verify(gap, ROWS, MEAN / LENGTH, constraints=circle).notes


@pytest.mark.parametrize("seed", range(4))
def test_verify_accepts_an_answer_in_large_units(seed):
    """There the slightest bias of a gradient is far above 1e-8."""
    start = np.random.default_rng(seed).normal(-3, 1, 2)
    limit = NonlinearConstraint(lambda x: np.exp(x).sum(), -inf, 3)
    result = grsaa.solve(lambda x, xi: 1e8 * (x - xi), ROWS, start, constraints=limit)
    assert grsaa.verify(lambda x, xi: 1e8 * (x - xi), ROWS, result.x, constraints=limit).success


def test_an_answer_in_large_units_is_refined_with_the_steps_that_verify_will_use():
    norm = NonlinearConstraint(lambda x: np.sqrt(x @ x), -inf, 1)
    problem = grsaa.Problem(lambda x, xi: 1e9 * (x - xi), constraints=norm)
    result = problem.solve(ROWS, [0.3, 0.2])
    assert grsaa.verify(problem.f, ROWS, result.x, constraints=norm).success


def test_verify_gives_no_multiplier_to_a_constraint_that_x_only_nears():
    ball = NonlinearConstraint(lambda x: x @ x, -inf, LENGTH**2 * (1 + 1e-7))
    result = grsaa.verify(lambda x, xi: 1e8 * (x - xi), ROWS, MEAN, constraints=ball)
    assert result.success
    assert result.multipliers.constraints == [0]


def test_f_may_be_vast_at_the_start():
    limits = [NonlinearConstraint(lambda x: x[0] ** 2, -inf, 0.01), LinearConstraint([1, 1], ub=99)]
    result = grsaa.solve(lambda x, xi: np.exp(x) - xi, 2 * ROWS, [0, 60], constraints=limits)
    assert result.success
    assert_allclose(result.x, [0.1, np.log(2 * MEAN[1])])
    assert_allclose(result.multipliers.constraints, [(2 * MEAN[0] - np.exp(0.1)) / 0.2, 0])


def test_a_sampler_draws_more_before_a_set_is_called_empty():
    random = np.random.default_rng(0)
    result = grsaa.solve(
        lambda x, xi: x - 5 + 0 * xi,
        lambda m: random.normal(1 if m == 1024 else -4, 1, m),
        [0],
        constraints=MeanConstraint(lambda x, xi: x**2 + xi, ub=0),
        target_stderr=0.01,
    )
    assert result.success


@pytest.mark.parametrize("start", [[1e-7, -1e-7], [1e-9, 1e-9]])
def test_steps_from_a_far_start_are_renewed(start):
    norm = NonlinearConstraint(lambda x: np.sqrt(x @ x), -inf, 1)
    result = grsaa.solve(gap, ROWS, start, constraints=norm)
    assert result.success
    assert_allclose(result.x, MEAN / LENGTH, rtol=1e-8)


def test_a_gradient_that_differences_cannot_measure_gives_no_success():
    coarse = NonlinearConstraint(lambda x: np.round(np.sqrt(x @ x), 4), -inf, 1)
    result = grsaa.verify(gap, ROWS, MEAN / LENGTH, constraints=coarse, tol=1e-2)
    assert not result.success
    assert "Differences cannot measure the gradient of constraints[0]" in result.message


@pytest.mark.parametrize(
    ("limits", "words"),
    [
        ({"bounds": (2, 3), "constraints": BALL}, "constraints[0] is 8, above its limit of 1."),
        ({"constraints": [LinearConstraint([1, 1], lb=3), BALL]}, "of 3; constraints[1] is"),
        (
            {"constraints": MeanConstraint(lambda x, xi: (x - xi) ** 2, ub=[5, 0.5])},
            f"row 1 of constraints[0] is {ROWS[:, 1].var():.4f}"[:-1],
        ),
    ],
)
def test_an_empty_set_is_named(limits, words):
    result = grsaa.solve(gap, ROWS, [0, 0], **limits)
    assert result.status is Status.NO_FEASIBLE_POINT
    assert words in result.message
    assert "If they are smooth and convex" in result.message


def test_a_set_that_only_a_subsample_lacks_is_not_called_empty():
    rows = np.where(np.arange(1000) == 1, -3000.0, 1.0)
    limit = MeanConstraint(lambda x, xi: x**2 + xi, ub=0)
    result = grsaa.solve(lambda x, xi: x - 5 + 0 * xi, rows, [0], constraints=limit)
    assert result.success
    assert_allclose(result.x**2, -rows.mean())


def test_a_schedule_reaches_the_same_point():
    schedule = grsaa.Schedule.uniform(len(ROWS), 5)
    result = grsaa.solve(gap, ROWS, [3, -3], constraints=BALL, schedule=schedule)
    assert (result.success, result.strategy) == (True, "the given schedule")
    assert_allclose(result.x, MEAN / LENGTH, rtol=1e-8)
