import numpy as np
import pytest
import statsmodels.api as sm
from scipy.optimize import Bounds, LinearConstraint
from scipy.special import digamma, expit

import grsaa
from experiments.collection.regression import logistic_score
from grsaa.problems import Svi
from validation.problems import outside
from validation.problems.regression import regression_case


def test_intervals_cover_the_exact_svi_solution():
    svi, covered = Svi("standard"), []
    for seed in range(500):
        xi = np.random.default_rng(seed).uniform(-1, 1, 2000)
        ((low, high),) = grsaa.solve(svi.f, xi, [0], bounds=svi.bounds).confidence_interval()
        covered.append(low <= 1.355289734341 <= high)
    assert 0.93 <= np.mean(covered) <= 0.97


@pytest.mark.parametrize(
    ("make", "family"), [(outside.spector, sm.Logit), (outside.rand_health, sm.Poisson)]
)
def test_standard_errors_are_hc0(make, family):
    case = make()
    fit = family(case.samples[:, -1], case.samples[:, :-1]).fit(disp=False, cov_type="HC0")
    result = case.solve()
    np.testing.assert_allclose(result.stderr, fit.bse, rtol=1e-5)
    np.testing.assert_allclose(result.confidence_interval(0.9), fit.conf_int(0.1), rtol=1e-4)


def test_active_constraints_hold_the_error_to_their_face():
    xi = np.random.default_rng(0).normal([1, 2, -5], [1, 3, 1], (1000, 3))
    result = grsaa.solve(
        lambda x, xi: x - xi,
        xi,
        np.zeros(3),
        bounds=Bounds([-9, -9, 0], np.inf),
        constraints=LinearConstraint([1, 1, 0], -np.inf, 1),
    )
    along = (xi[:, 0] - xi[:, 1]).std() / 2 / np.sqrt(1000)
    assert result.stderr == pytest.approx([along, along, 0])


def test_an_undetermined_unknown_has_no_standard_error():
    result = grsaa.solve(lambda x, xi: (x[0] - xi)[:, None] * [1, 2], [1.0, 3.0], [0, 0])
    assert result.success
    with pytest.warns(UserWarning, match="singular"):
        assert np.isnan(result.stderr).all()


def test_standard_errors_wait_until_asked_for():
    calls = []
    result = grsaa.solve(lambda x, xi: calls.append(1) or x - xi, [1.0, 3.0], [0])
    solved = len(calls)
    assert result.stderr == pytest.approx([0.5**0.5])
    asked = len(calls)
    assert result.stderr is result.stderr
    assert solved < asked == len(calls)


def cube_root_of_the_mean(**options):
    random = np.random.default_rng(0)
    return grsaa.solve(lambda x, xi: x**3 - xi, lambda m: random.normal(8, 12, m), [1], **options)


def test_a_sampler_is_drawn_from_until_the_target_is_met():
    # The root is 2, with a standard error of 12/(3·2²·√N) = 1/√N.
    result = cube_root_of_the_mean(target_stderr=1e-3)
    assert result.success
    assert result.stderr[0] <= 1e-3
    assert 0.95e6 < result.sample_size < 1.3e6
    assert result.x[0] == pytest.approx(2, abs=4e-3)


def test_a_spent_budget_is_no_success():
    result = cube_root_of_the_mean(target_stderr=1e-4, max_samples=5000)
    assert (result.status, result.sample_size) == (grsaa.Status.SAMPLE_LIMIT, 5000)
    assert not result.success
    assert result.stderr[0] == pytest.approx(5000**-0.5, rel=0.1)


def counting(f):
    def counted(x, xi):
        counted.rows += len(xi)
        return f(x, xi)

    counted.rows = 0
    return counted


def test_exact_errors_take_n_plus_two_passes_and_rough_ones_four():
    case = regression_case("logistic", 10, 300_000, np.random.default_rng(0))
    result = grsaa.solve(f := counting(case.f), case.samples, case.start)
    f.rows = 0
    rough, rough_rows = result.standard_errors(exact=False), f.rows
    assert "stderr" in repr(result)
    np.testing.assert_allclose(rough, result.stderr, rtol=0.025)
    assert rough_rows <= 4 * 300_000
    assert f.rows - rough_rows <= 12 * 300_000


def test_rough_errors_become_exact_where_a_subsample_will_not_do():
    random = np.random.default_rng(0)
    z = np.column_stack(
        [np.ones(200_000), random.normal(size=(200_000, 6)), np.arange(200_000) < 60]
    )
    rows = np.column_stack([z, random.random(len(z)) < 0.4])
    result = grsaa.solve(logistic_score, rows, np.zeros(8))
    np.testing.assert_allclose(result.standard_errors(exact=False), result.stderr, rtol=0.03)


@pytest.mark.parametrize("seed", range(6))
def test_noise_in_an_equation_that_a_bound_holds_does_not_matter(seed):
    def negative_binomial(p, rows):
        z, y, size = rows[:, :2], rows[:, 2], 1 / p[2]
        mean = np.exp(z @ p[:2])
        excess = (y - mean) / (1 + mean / size)
        by_alpha = (
            size**2 * (np.log1p(mean / size) + digamma(size) - digamma(y + size)) + size * excess
        )
        return -np.column_stack([z * excess[:, None], by_alpha])

    random = np.random.default_rng(seed)
    z = np.column_stack([np.ones(500), random.normal(size=500)])
    y = random.binomial(8, expit(0.3 * z[:, 1]))
    bounds = [(None, None), (None, None), (1e-4, None)]
    result = grsaa.solve(negative_binomial, np.column_stack([z, y]), [0, 0, 1], bounds=bounds)
    poisson = sm.Poisson(y, z).fit(disp=False, cov_type="HC0")
    assert result.x[2] == 1e-4
    assert result.stderr == pytest.approx([*poisson.bse, 0], rel=1e-3)


@pytest.mark.parametrize(
    "mean", [lambda x: (x - 1) ** 3, lambda x: np.maximum(x - 1, 3 * (x - 1))], ids=["flat", "kink"]
)
def test_a_slope_that_depends_on_the_step_gives_no_error(mean):
    result = outside.noisy(mean, [3]).solve()
    assert result.success
    with pytest.warns(UserWarning, match="standard errors are NaN"):
        assert np.isnan(result.stderr).all()
    assert result.stderr_note in repr(result)


def test_kinks_in_single_rows_do_no_harm():
    y = np.random.default_rng(0).standard_t(3, 20_000)
    result = grsaa.solve(lambda x, y: np.clip(x - y, -1, 1), y, [5])
    slope = np.mean(abs(result.x - y) < 1)
    assert result.stderr == pytest.approx(
        [np.clip(result.x - y, -1, 1).std() / slope / len(y) ** 0.5], rel=1e-4
    )
