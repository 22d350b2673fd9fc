import pickle

import numpy as np
import pytest
import statsmodels.api as sm

import grsaa
from validation.problems import outside
from validation.problems.regression import regression_case

rng = np.random.default_rng
pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def least_squares(b, d):
    return d[:, 1:] * (d[:, 1:] @ b - d[:, 0])[:, None]


def mean(x, y):
    return x - y


@pytest.mark.parametrize(("size", "n"), [(12, 2), (60, 10)])
def test_few_rows_get_hc1_intervals_and_hc0_errors(size, n):
    d = rng(0).normal(size=(size, n + 1))
    result, model = grsaa.solve(least_squares, d, np.zeros(n)), sm.OLS(d[:, 0], d[:, 1:])
    np.testing.assert_allclose(result.stderr, model.fit(cov_type="HC0").bse, rtol=1e-5)
    expected = model.fit(cov_type="HC1", use_t=True).conf_int(0.1)
    for copy in (result, pickle.loads(pickle.dumps(result))):
        np.testing.assert_allclose(copy.confidence_interval(0.9), expected, atol=1e-6)


def test_few_clusters_get_students_t_and_those_without_weight_do_not_count():
    labels = np.arange(120) % 6
    y, kept = rng(0).normal(size=120) + labels, labels < 5
    result = grsaa.solve(mean, grsaa.Samples(y, weights=1.0 * kept, clusters=labels), [0])
    fit = sm.OLS(y[kept], np.ones(100)).fit("pinv", "cluster", {"groups": labels[kept]}, use_t=True)
    np.testing.assert_allclose(result.confidence_interval(), fit.conf_int(), rtol=1e-6)
    np.testing.assert_allclose(result.summary(unknowns=0)[["lower", "upper"]], fit.conf_int(), 1e-6)


def test_counted_rows_are_as_many_as_they_stand_for():
    counted = grsaa.solve(mean, grsaa.Samples([0, 1], counts=[900, 100]), [0])
    listed = grsaa.solve(mean, np.arange(1000) < 100, [0])
    np.testing.assert_allclose(counted.confidence_interval(), listed.confidence_interval(), 1e-6)


@pytest.mark.parametrize("each", [1, 50])
def test_an_exact_fit_has_no_errors(each):
    treated = np.repeat([0, 1], each)
    d = np.column_stack([rng(0).normal(size=2 * each), np.ones(2 * each), treated])
    result = grsaa.solve(
        least_squares, d if each == 1 else grsaa.Samples(d, clusters=treated), [0, 0]
    )
    with pytest.warns(UserWarning, match="NaN. 2 independent .* fit them exactly"):
        assert np.isnan(result.stderr).all()


def test_two_clusters_carry_a_note():
    result = grsaa.solve(mean, grsaa.Samples([1, 2, 4, 5], clusters=[0, 0, 1, 1]), [0])
    with pytest.warns(UserWarning, match="2 independent clusters are too few"):
        assert result.stderr == pytest.approx([1.5 / 2**0.5])
    assert result.stderr_note in repr(result)


@pytest.mark.parametrize("unit", [1e-100, 1, 1e100])
def test_so_does_one_row_that_makes_most_of_the_variance(unit):
    y = unit * rng(0).normal(size=(500, 2))
    y[7, 1] = 100 * unit
    result = grsaa.verify(mean, y, y.mean(axis=0), names=["tame", "wild"])
    with pytest.warns(UserWarning, match="One row makes 95% of the variance of wild"):
        np.testing.assert_allclose(result.stderr, y.std(axis=0) / 500**0.5, rtol=1e-5)


def test_the_benchmarks_regressions_get_no_note():
    cases = [outside.spector(), outside.rand_health(), outside.mroz()]
    cases += [regression_case(family, 5, 1000, rng(0)) for family in ("logistic", "poisson")]
    for result in (case.solve() for case in cases):
        assert np.isfinite(result.stderr).all()
        assert not result.stderr_note
