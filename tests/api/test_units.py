"""The same answer in any units, from any origin."""

import numpy as np
import pandas as pd
import pytest
from numpy.random import default_rng
from scipy import sparse
from scipy.optimize import LinearConstraint, NonlinearConstraint
from scipy.special import expit

import grsaa
from validation import units
from validation.problems.families import FAMILIES


def mean(x, d):
    return x - d


def median(x, d):
    return (d <= x) - 0.5


def least_squares(b, rows):
    return rows[:, :-1] * (rows[:, :-1] @ b - rows[:, -1])[:, None]


@pytest.mark.parametrize("seed", [0, pytest.param(1, marks=pytest.mark.long)])
def test_stress_problems_keep_their_verdicts_when_rescaled_shifted_and_reordered(seed):
    trials = pd.DataFrame(units.trial(family, seed) for family in FAMILIES)
    assert not "\n".join(units.complaints(trials))


@pytest.mark.parametrize("unit", [1e-20, 1e-9, 1e6, 1e20])
@pytest.mark.parametrize("copies", [1, 30], ids=["dense", "sparse"])
def test_a_transport_table_with_its_redundant_row_is_not_empty(unit, copies):
    table = np.array([[1, 1, 0, 0], [0, 0, 1, 1], [1, 0, 1, 0], [0, 1, 0, 1]])
    x = np.tile([8.0, 6, 5, 3], copies)
    rows = sparse.block_diag([table] * copies, format="csr")
    d = x * default_rng(0).normal(1, 0.1, (200, len(x)))
    limits = LinearConstraint(rows, rows @ x * unit, rows @ x * unit)
    result = grsaa.solve(mean, d * unit, 0 * x, bounds=(0, None), constraints=limits)
    nearest = d.mean(axis=0) - np.linalg.pinv(rows.toarray()) @ (rows @ (d.mean(axis=0) - x))
    assert result.success
    assert result.x / unit == pytest.approx(nearest)


def test_a_sparse_constraint_keeps_its_tiny_coefficients():
    rows = sparse.eye_array(101, format="csr") * 1e-12
    rows = rows + sparse.csr_array(([1.0], ([0], [1])), shape=rows.shape)
    limits = LinearConstraint(rows[:1], 1, 1)
    bounds = [(0, None), *[(0, 0)] * 100]
    result = grsaa.solve(mean, np.ones((4, 101)), np.zeros(101), bounds=bounds, constraints=limits)
    assert result.success
    assert result.x[0] == pytest.approx(1e12)


@pytest.mark.parametrize("digits", [10, 13])
def test_an_equality_may_come_again_with_rounded_coefficients(digits):
    row, d = np.array([1.0, 2, 3]), default_rng(0).normal(size=(200, 3))
    both, sides = np.array([row, (row / 7).round(digits)]), [1, round(1 / 7, digits)]
    result = grsaa.solve(mean, d, np.zeros(3), constraints=LinearConstraint(both, sides, sides))
    assert result.success
    assert result.x == pytest.approx(d.mean(axis=0) + row * (1 - row @ d.mean(axis=0)) / 14)
    assert result.residual < 1e-8


@pytest.mark.parametrize("start", [3e-19, 0, 1])
def test_a_median_in_joules(start):
    d = default_rng(0).normal(3, 1, 5000) * 1e-19
    result = grsaa.solve(median, d, [start])
    assert result.success
    assert result.x[0] / 1e-19 == pytest.approx(np.median(d) / 1e-19, abs=2e-3)
    assert not grsaa.verify(median, d, [0.0]).success


@pytest.mark.parametrize(("centre", "spread"), [(1e14, 100), (1e9, 1)])
def test_a_median_far_from_the_origin(centre, spread):
    d = default_rng(0).normal(centre, spread, 5000)
    result = grsaa.solve(median, d, [0])
    assert result.success
    assert abs(result.x[0] - np.median(d)) < spread / 100
    assert grsaa.verify(median, d, [np.median(d)]).success
    assert not grsaa.verify(median, d, [np.median(d) + spread / 2]).success


def test_a_mean_near_1e20_from_zero():
    d = default_rng(0).normal(1, 0.1, 500) * 1e20
    assert grsaa.solve(mean, d, [0]).x == pytest.approx(d.mean())


@pytest.mark.parametrize("radius", [1e-10, 1e7])
def test_a_mean_on_a_ball_has_the_errors_and_multiplier_of_the_unit_ball(radius):
    def solved(r):
        ball = NonlinearConstraint(lambda x: x @ x, -np.inf, r * r)
        return grsaa.solve(mean, d * r, [0, 0], constraints=ball)

    d = default_rng(0).normal([3, 1], 1, (4000, 2))
    plain, scaled = solved(1), solved(radius)
    assert scaled.x / radius == pytest.approx(plain.x)
    assert scaled.stderr / radius == pytest.approx(plain.stderr, rel=1e-4)
    assert scaled.multipliers.constraints == pytest.approx(plain.multipliers.constraints)
    assert scaled.passes < 30


@pytest.mark.parametrize("seed", range(3))
def test_a_robust_scale_of_nearly_tied_readings_stays_positive(seed):
    def huber(x, y):
        u = np.clip((y - x[0]) / x[1], -1.5, 1.5)
        return np.c_[-u, 0.7785 - u * u]

    random = default_rng(seed)
    y = 1e-5 * (1 + np.r_[random.normal(0, 1e-4, 30), random.normal(0, 0.1, 8)])
    result = grsaa.solve(huber, y, [np.median(y), 1.48 * np.median(abs(y - np.median(y)))])
    assert result.success
    assert result.x[1] > 0
    assert result.passes < 60


def test_everything_in_a_result_is_in_the_callers_units():
    def solved(unit, cost):
        def f(x, d):
            return cost * (x / unit - d) / unit

        steps = []
        limits = LinearConstraint(7 / unit, 14, 14)
        bounds = [(None, None), (None, None), (0, None)]
        result = grsaa.solve(
            f, d, [0, 0, 0], jac=lambda x, d: np.diag(cost / unit**2), bounds=bounds,
            constraints=limits, callback=steps.append,
        )  # fmt: skip
        assert steps[-1].x == pytest.approx(result.x, abs=0)
        assert result.path.x[-1] == pytest.approx(result.x, abs=0)
        off = result.x + 0.055 * unit * [1, -1, 0]
        assert not grsaa.verify(f, d, off, bounds=bounds, constraints=limits).success
        lower, _, tie = result.multipliers
        intervals = result.confidence_interval().T / unit
        return np.r_[result.x / unit, lower * unit / cost, tie / cost, intervals.ravel()]

    d = default_rng(0).normal([3, 1, -1], 1, (4000, 3))
    assert solved(np.array([1, 1e13, 1e7]), 1e-9) == pytest.approx(solved(np.ones(3), 1))


def test_a_wrong_jac_is_reported_in_the_callers_units():
    d = default_rng(0).normal(size=100) * 1e-12
    with pytest.warns(UserWarning, match="is 5, but differences give 1\\b"):
        grsaa.solve(mean, d, [1e-12], jac=lambda x, d: np.array([[5.0]]))


def test_a_sampler_meets_a_target_in_the_callers_units():
    random = default_rng(0)
    result = grsaa.solve(mean, lambda m: 1e-15 * random.normal(3, 1, m), [0], target_stderr=5e-18)
    assert result.success
    assert 4e4 <= result.sample_size <= 1e5


def test_roots_in_tiny_units():
    starts = np.linspace(-5e-15, 5e-15, 8)[:, None]
    found = grsaa.roots(lambda x, d: x * x - d, [3e-30, 5e-30], starts)
    assert [root.x[0] / 1e-15 for root in found] == pytest.approx([-2, 2])


@pytest.mark.parametrize("size", [31, 5000])
def test_a_cubic_in_calendar_years_is_fitted_or_said_to_be_undetermined(size):
    random = default_rng(size)
    t = random.uniform(1990, 2020, size)
    y = np.sin(t / 8) + random.normal(0, 0.1, size)
    rows = np.c_[t[:, None] ** np.arange(4), y]
    result = grsaa.solve(least_squares, rows, np.zeros(4))
    assert result.success
    assert "not well determined" in result.notes[0]
    rows[:, :4] = (t[:, None] - 2005) ** np.arange(4)
    assert not grsaa.solve(least_squares, rows, np.zeros(4)).notes


@pytest.mark.parametrize("size", [31, 300, 5000])
def test_a_line_in_unix_time_over_an_hour(size):
    random = default_rng(size)
    t = 1.7e9 + random.uniform(0, 3600, size)
    y = (t - 1.7e9) / 1000 + random.normal(0, 0.1, size)
    result = grsaa.solve(least_squares, np.c_[np.ones(size), t, y], np.zeros(2))
    assert result.success
    assert result.x[1] == pytest.approx(np.polyfit(t - 1.7e9, y, 1)[0], rel=1e-3)


@pytest.mark.parametrize(("size", "seed"), [(50, 1), (1000, 0), (100_000, 0)])
@pytest.mark.parametrize("law", ["normal", "uniform", "lognormal"])
def test_the_edge_of_a_plateau_is_a_root(size, seed, law):
    worth = 60 + 10 * getattr(default_rng(seed), law)(size=size)
    result = grsaa.solve(lambda p, w: -np.maximum(w - p[0], 0), worth, [0], bounds=(0, None))
    assert result.success
    assert result.x[0] >= worth.max() - 1e-9


def test_a_slack_limit_of_no_shortfall():
    d = default_rng(0).normal(60, 10, 5000)
    none = grsaa.MeanConstraint(lambda x, d: np.maximum(d - x, 0), ub=0)
    result = grsaa.solve(lambda x, d: x - d - 50, d, [0], constraints=none)
    assert result.success
    assert result.x == pytest.approx(d.mean() + 50)


def test_a_separating_dummy_is_refused_within_1000_passes():
    random = default_rng(0)
    z = np.c_[np.ones(500), random.normal(size=500), random.random(500) < 0.1]
    rows = np.c_[z, np.maximum(random.random(500) < expit(z[:, 1]), z[:, 2])]
    result = grsaa.solve(
        lambda b, r: r[:, :-1] * (expit(r[:, :-1] @ b) - r[:, -1])[:, None], rows, np.zeros(3)
    )
    assert result.status is grsaa.Status.FADING_RESIDUAL
    assert result.passes < 1000


def test_a_kernel_in_tiny_units():
    random = default_rng(0)
    z = np.c_[np.ones(3000), random.normal(size=(3000, 2))]
    y, unit = random.poisson(np.exp(z @ [0.5, 0.2, -0.3])), np.array([1, 1e15, 1e9])
    poisson = grsaa.IndexKernel(lambda index, y: np.exp(index) - y)
    plain, scaled = (grsaa.solve(poisson, np.c_[z * u, y], np.zeros(3)) for u in (1, unit))
    assert scaled.x * unit == pytest.approx(plain.x)
    assert scaled.stderr * unit == pytest.approx(plain.stderr, rel=1e-4)


def test_a_jump_that_falls_back_is_no_root_in_vast_units():
    def f(x, d):
        return 1e5 * (np.copysign(0.01 + 1 / (1 + np.abs(x) / 1e12), x) + d[:, None])

    d = default_rng(0).normal(0, 0.3, 100)
    assert not grsaa.solve(f, np.append(d, -d), [-1e11]).success
