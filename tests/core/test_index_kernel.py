"""An IndexKernel gives the fits of statsmodels, whatever holds the rows, and refuses misuse."""

import doctest

import dask.array as da
import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy.optimize import Bounds, NonlinearConstraint, nnls
from scipy.special import expit

import grsaa
from grsaa import IndexKernel, Samples
from grsaa.core import index_kernel
from validation.problems.regression import regression_case

LINEAR = IndexKernel(lambda index, y: index - y)
LOGISTIC = IndexKernel(lambda index, y: expit(index) - y)
POISSON = IndexKernel(lambda index, y: np.exp(index) - y)

N, START = 30_000, np.zeros(4)
ROWS = regression_case("poisson", 4, N, np.random.default_rng(0)).samples
Z, Y = ROWS[:, :-1], ROWS[:, -1]


def assert_agrees(result, fit):
    assert result.success
    np.testing.assert_allclose(result.x, fit.params, atol=1e-6)
    np.testing.assert_allclose(result.stderr, fit.bse, rtol=1e-5)


def test_the_docstrings_example():
    assert tuple(doctest.testmod(index_kernel)) == (0, 4)


@pytest.mark.parametrize("slope", [np.exp, lambda index: -np.exp(index), np.cos])
def test_the_sums_are_those_of_the_formulas(slope):
    r = np.sin if slope is np.cos else slope
    kernel, x = IndexKernel(lambda index, y: r(index) - y), np.array([0.3, -1, 0.5, 0.1])
    weights = np.linspace(0, 2, N)
    value, jacobian = kernel.sums(x, ROWS, weights)
    np.testing.assert_allclose(value, weights @ (Z * (r(Z @ x) - Y)[:, None]))
    np.testing.assert_allclose(jacobian, Z.T * (weights * slope(Z @ x)) @ Z, rtol=1e-7)


@pytest.mark.parametrize(
    ("family", "n", "size", "most"),
    [("logistic", 3, 200, 20), ("poisson", 10, 100_000, 7), ("logistic", 60, 20_000, 12)],
)
def test_the_fits_of_statsmodels_in_few_passes(family, n, size, most):
    rows = regression_case(family, n, size, np.random.default_rng(1)).samples
    falling = IndexKernel(lambda index, y: y - np.exp(index))
    kernel, model = (LOGISTIC, sm.Logit) if family == "logistic" else (falling, sm.Poisson)
    result = grsaa.solve(kernel, rows, np.zeros(n))
    assert result.passes <= most
    assert_agrees(result, model(rows[:, -1], rows[:, :-1]).fit(disp=False, cov_type="HC0"))


@pytest.mark.parametrize(
    ("samples", "options"),
    [
        (pd.DataFrame(ROWS, columns=list("abcdy")).astype({"y": int}), {}),
        (ROWS[np.argsort(Y)], {"workers": 2}),
        (ROWS, {"workers": 2, "executor": "processes"}),
        (da.from_array(ROWS, (N // 3, 5)), {}),
        (dd.from_pandas(pd.DataFrame(ROWS, columns=list("abcdy")), npartitions=2), {}),
        (ROWS, {"schedule": grsaa.Schedule.uniform(N, 3)}),
    ],
    ids=["frame", "threads", "processes", "Dask array", "Dask frame", "path"],
)
def test_every_way_to_hold_and_sweep_the_rows(samples, options):
    result = grsaa.solve(POISSON, samples, START, **options)
    assert_agrees(result, sm.Poisson(Y, Z).fit(disp=False, cov_type="HC0"))


@pytest.mark.parametrize("held", [np.asarray, lambda values: da.from_array(values, N // 2)])
def test_weights_and_clusters(held):
    random = np.random.default_rng(2)
    weights, groups = random.random(N) * (np.arange(N) % 7 > 0), random.integers(300, size=N)
    samples = Samples(held(ROWS), held(weights), clusters=held(groups))
    fit = sm.WLS(Y, Z, weights).fit(
        cov_type="cluster", cov_kwds={"groups": groups, "use_correction": False}
    )
    assert_agrees(grsaa.solve(LINEAR, samples, START), fit)


@pytest.mark.parametrize("schedule", [None, grsaa.Schedule.uniform(N, 2)])
def test_counts_repeat_rows_and_r_may_be_undefined_on_those_without_any(schedule):
    counts = np.arange(N) % 3
    rows = np.column_stack([Z, np.where(counts > 0, Y, -1)])
    kernel = IndexKernel(lambda index, y: np.where(y < 0, np.nan, np.exp(index) - y))
    result = grsaa.solve(kernel, Samples(rows, counts=counts), START, schedule=schedule)
    fit = sm.Poisson(Y.repeat(counts), Z.repeat(counts, axis=0)).fit(disp=False, cov_type="HC0")
    assert_agrees(result, fit)


def test_bounds_and_a_nonlinear_constraint():
    np.testing.assert_allclose(
        grsaa.solve(LINEAR, ROWS, START, bounds=Bounds(0, np.inf)).x, nnls(Z, Y)[0], atol=1e-7
    )
    ridge = np.linalg.solve(Z.T @ Z / N + np.eye(4), Z.T @ Y / N)
    ball = NonlinearConstraint(lambda x: x @ x, -np.inf, ridge @ ridge)
    np.testing.assert_allclose(
        grsaa.solve(LINEAR, ROWS, START, constraints=ball).x, ridge, atol=1e-6
    )


def test_verify_and_roots():
    root = np.linalg.lstsq(Z, Y, rcond=None)[0]
    assert grsaa.verify(LINEAR, ROWS, root).success
    assert not grsaa.verify(LINEAR, ROWS, root + 1e-5).success
    square = IndexKernel(lambda index, y: index**2 - y)
    found = grsaa.roots(square, [[1, 3], [1, 5]], [[-9], [1], [9]])
    assert sorted(result.x[0] for result in found) == pytest.approx([-2, 2])


@pytest.mark.parametrize("is_separated", [False, True])
def test_a_rare_regressor(is_separated):
    """If all its outcomes are zero, its coefficient has no finite value."""
    z = np.column_stack([Z[:, :3], np.arange(N) < 6])
    y = np.where(z[:, 3] > 0, 0 if is_separated else np.arange(N), Y)
    result = grsaa.solve(POISSON, np.column_stack([z, y]), START)
    if is_separated:
        assert not result.success
    else:
        assert_agrees(result, sm.Poisson(y, z).fit(disp=False, cov_type="HC0"))


def test_an_index_far_smaller_than_the_step_of_the_slope():
    def fit(unit):
        huber = IndexKernel(lambda index, y: np.clip(index - y, -unit, unit))
        result = grsaa.solve(huber, np.column_stack([Z, unit * Y])[:2000], START)
        assert result.success
        return np.append(result.x, result.stderr) / unit

    np.testing.assert_allclose(fit(1e-9), fit(1), rtol=1e-4)


def test_a_step_function_and_single_precision():
    y = Y[:2001] + Z[:2001, 1]
    rows = np.column_stack([np.ones(2001), y])
    median = grsaa.solve(IndexKernel(lambda index, y: (y <= index) - 0.5), rows, [0])
    mean = grsaa.solve(IndexKernel(lambda index, y: np.float32(index - y)), rows, [0])
    assert median.success
    assert mean.success
    assert median.x[0] == pytest.approx(np.median(y), abs=0.01)
    assert (*mean.x, *mean.stderr) == pytest.approx((y.mean(), y.std() / 2001**0.5), rel=1e-3)


def test_an_r_that_depends_on_its_batch_gets_all_rows():
    with pytest.warns(UserWarning, match="other rows of its batch"):
        result = grsaa.solve(IndexKernel(lambda index, y: index - y / y.mean()), ROWS, START)
    np.testing.assert_allclose(result.x, np.linalg.lstsq(Z, Y / Y.mean(), rcond=None)[0], atol=1e-7)


@pytest.mark.parametrize(
    ("r", "samples", "error", "words"),
    [
        (np.subtract, Z, ValueError, r"rows of 5 numbers.*shape \(4,\).*column of ones"),
        (np.subtract, Y, ValueError, "rows of 5 numbers"),
        (np.subtract, {"z": Z, "y": Y}, TypeError, "cannot be a dict"),
        (np.subtract, pd.DataFrame(Z).assign(y="yes"), TypeError, "column 'y'"),
        (lambda index, y: (index - y).mean(), ROWS, ValueError, r"r returned shape \(\)"),
        (lambda index, y: index[:, None] - y, ROWS, ValueError, "one number for each index"),
        (lambda index, y: None, ROWS, TypeError, "the value of r"),
        (lambda index, y: np.random.default_rng().normal(index), ROWS, ValueError, "random"),
        ("logistic", ROWS, TypeError, "needs a function r, got str"),
    ],
)
def test_misuse_is_named(r, samples, error, words):
    with pytest.raises(error, match=words) as raised:
        grsaa.solve(IndexKernel(r), samples, START)
    assert "rowwise" not in str(getattr(raised.value, "__notes__", ""))
