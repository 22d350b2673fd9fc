import numpy as np
import pytest
import statsmodels.api as sm
from scipy.optimize import Bounds, LinearConstraint

import grsaa
from experiments.benchmark import outside
from grsaa.problems import Svi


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
