import json

import dask.array as da
import numpy as np
import pytest
import statsmodels.api as sm
from scipy.signal import lfilter

import grsaa
from grsaa.cli import main


def least_squares(b, d):
    return d[:, 1:] * (d[:, 1:] @ b - d[:, 0])[:, None]


def series(size):
    u, e = lfilter([1], [1, -0.7], np.random.default_rng(size).normal(size=(2, size)))
    return np.column_stack([1 + 2 * u + e, np.ones(size), u])


def newey_west(model, lags):
    return model.fit(cov_type="HAC", cov_kwds={"maxlags": lags, "use_correction": False})


@pytest.mark.parametrize(
    ("size", "lags", "workers"), [(500, 0, 1), (500, 1, 1), (500, 12, 1), (70_000, 40, 2)]
)
def test_the_errors_are_newey_and_wests(size, lags, workers):
    d = series(size)
    result = grsaa.solve(least_squares, grsaa.Samples(d, lags=lags), [0, 0], workers=workers)
    expected = newey_west(sm.OLS(d[:, 0], d[:, 1:]), lags).cov_params()
    np.testing.assert_allclose(result.covariance, expected, rtol=1e-6)


def test_with_weights():
    d, weights = series(400), np.random.default_rng(0).uniform(1, 3, 400)
    result = grsaa.solve(least_squares, grsaa.Samples(d, weights, lags=5), [0, 0])
    expected = newey_west(sm.WLS(d[:, 0], d[:, 1:], weights), 5).bse
    np.testing.assert_allclose(result.stderr, expected, rtol=1e-6)


def test_a_samplers_draws_are_one_series():
    whole, used = series(100_000)[:, 2], [0]

    def next_rows(size):
        used[0] += size
        return grsaa.Samples(whole[used[0] - size : used[0]], lags=30)

    result = grsaa.solve(lambda x, y: x - y, next_rows, [0], target_stderr=0.02)
    expected = newey_west(sm.OLS(whole[: used[0]], np.ones(used[0])), 30).bse
    assert result.success
    np.testing.assert_allclose(result.stderr, expected, rtol=1e-6)


def test_the_flag(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    np.save("y.npy", y := series(300)[:, 2])
    (tmp_path / "mean.py").write_text("def f(x, y):\n    return x - y\n")
    assert (
        main(["solve", "mean.py:f", "--samples", "y.npy", "--x0", "0", "--lags", "6", "--json"])
        == 0
    )
    expected = newey_west(sm.OLS(y, np.ones(300)), 6).bse
    assert json.loads(capsys.readouterr().out)["stderr"] == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"lags": -1}, "from 0 to below the 4 rows"),
        ({"lags": 4}, "from 0 to below the 4 rows"),
        ({"lags": 1.5}, "whole number"),
        ({"lags": "2"}, "whole number"),
        ({"clusters": [0, 0, 1, 1]}, "no clusters or counts"),
        ({"counts": [1, 2, 1, 1]}, "no clusters or counts"),
        ({"data": da.ones(4, chunks=2)}, "not in Dask's partitions"),
    ],
)
def test_lags_that_make_no_sense_are_refused(given, message):
    with pytest.raises((ValueError, TypeError), match=message):
        grsaa.Samples(**{"data": [1, 2, 3, 4], "lags": 1, **given})
