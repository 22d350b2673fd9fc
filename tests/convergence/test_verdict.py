"""Success that does not depend on units, and none where there is no root."""

from dataclasses import replace

import numpy as np
import pytest
import statsmodels.api as sm
from scipy.optimize import Bounds
from scipy.special import expit

import grsaa
from validation.problems import outside

UNCONSTRAINED = [name for name in outside.SOLVABLE if name not in ("capped_cournot", "braess")]


def in_other_units(case, factors, units):
    def f(x, xi):
        return factors * np.reshape(case.f(x / units, xi), (len(xi), -1))

    bounds = case.bounds and Bounds(case.bounds.lb * units, case.bounds.ub * units)
    return replace(case, f=f, start=np.array(case.start) * units, bounds=bounds)


@pytest.mark.parametrize("name", UNCONSTRAINED)
def test_units_change_neither_success_nor_the_answer(name):
    case, random = outside.SOLVABLE[name](), np.random.default_rng(0)
    plain, n = case.solve(), len(case.start)
    extremes = [(1e-9, 1e6), (1e9, 1e-6)]
    mixed = [10 ** random.uniform([[-9], [-6]], [[9], [6]], (2, n)) for _ in range(3)]
    for factors, units in (*extremes, *mixed):
        result = in_other_units(case, factors, units).solve()
        assert result.success
        assert abs(case.f(result.x / units, case.samples).mean(axis=0)).min() < 1e-4
        if len(case.roots) == 1:
            np.testing.assert_allclose(result.x / units, plain.x, rtol=1e-5)
            np.testing.assert_allclose(result.stderr / units, plain.stderr, rtol=1e-4)


def test_the_mean_and_variance_of_three_salaries():
    y = np.array([31000, 52000, 87000])
    result = grsaa.solve(
        lambda x, y: np.column_stack([y - x[0], (y - x[0]) ** 2 - x[1]]), y, [0, 1]
    )
    assert result.success
    assert result.x == pytest.approx([y.mean(), y.var()])
    assert result.stderr == pytest.approx([y.std() / 3**0.5, ((y - y.mean()) ** 2).std() / 3**0.5])


@pytest.mark.parametrize("size", [40, 30_000])
@pytest.mark.parametrize("powers", [[], [1], [1, 2]])
def test_a_regression_in_dollars_and_years(size, powers):
    random = np.random.default_rng(0)
    income, year = random.lognormal(11, 0.5, size), random.integers(1950, 2020, size)
    z = np.column_stack([np.ones(size), income, *(1.0 * year**power for power in powers)])
    price = 3 * income + 2e3 * (year - 1900) + income * random.normal(size=size)
    result = grsaa.solve(
        lambda b, d: d["z"] * (d["z"] @ b - d["price"])[:, None], {"z": z, "price": price}, z[0] * 0
    )
    fit = sm.OLS(price, z).fit(method="qr", cov_type="HC0")
    assert result.success
    assert "rounding" in result.message
    assert (abs(result.x - fit.params) < 1e-4 * fit.bse).all()
    np.testing.assert_allclose(result.stderr, fit.bse, rtol=1e-3 if 2 in powers else 1e-5)


@pytest.mark.parametrize(
    "f",
    [
        lambda x, y: np.float32(x) ** 3 - np.float32(y),
        lambda x, y: (np.float32(x) ** 3 - np.float32(y)).astype(float),
        lambda x, y: np.float32(x) ** 3 - y,
    ],
)
@pytest.mark.parametrize("size", [300, 200_000])
def test_single_precision_gives_the_root_to_its_own_accuracy(f, size):
    y = np.random.default_rng(0).normal(9, 3, size)
    result = grsaa.solve(f, y, [1])
    assert result.success
    assert result.x == pytest.approx([np.cbrt(y.mean())], rel=5e-7)
    assert result.stderr == pytest.approx(y.std() / size**0.5 / (3 * result.x**2), rel=2e-3)
    strict = grsaa.solve(f, y, [1], tol=1e-13)
    assert strict.status is grsaa.Status.PRECISION_LIMIT
    assert strict.x == pytest.approx(result.x, rel=1e-6)


def test_cancellation_inside_f_is_rounding_too():
    y = np.random.default_rng(0).normal(size=5000)
    result = grsaa.solve(lambda x, y: (1e10 + x**3) - 1e10 - 2 - y, y, [1])
    assert result.criteria == ("rounding",)
    assert result.x == pytest.approx([np.cbrt(2 + y.mean())], rel=1e-5)


ROOTLESS = {
    "parabola": (lambda x: x * x + 1, [1]),
    "near miss": (lambda x: x * x + 1e-5, [1]),
    "wave": (lambda x: np.sin(x) + 2, [1]),
    "wave, far out": (lambda x: np.sin(x) + 2, [1e17]),
    "constant": (lambda x: 0 * x + 1, [1]),
    "root at infinity": (lambda x: np.exp(-x), [0]),
    "saturating": (lambda x: np.tanh(x) - 1, [0]),
    "jump against the slope": (
        lambda x: (x - 0.3) / (1 + abs(x - 0.3)) - np.copysign(2, x - 0.3),
        [1],
    ),
    "pole": (lambda x: 1 / (x - 0.3), [1]),
    "parallel lines": (lambda x: [x[0] - x[1] + 1, x[0] - x[1]], [0, 1]),
    "one of two": (lambda x: [x[0] ** 3 - x[1], x[1] ** 2 + 1], [2, 1]),
}


@pytest.mark.parametrize(("factor", "noise"), [(1e-12, 0), (1e-9, 1e5), (1e12, 0), (1e9, 1e5)])
@pytest.mark.parametrize("name", ROOTLESS)
def test_no_root_is_claimed_at_any_scale_or_under_heavy_noise(name, factor, noise):
    case = outside.noisy(*ROOTLESS[name], size=200)
    case.samples[:] *= noise
    assert not in_other_units(case, factor, 1.0).solve().success


@pytest.mark.parametrize("unit", [1e-6, 1e-9, 1e-14, 1e-17])
def test_a_root_in_tiny_units_is_found_from_a_start_in_large_ones(unit):
    a, b = unit * np.random.default_rng(0).lognormal(size=(2, 2000))

    def f(x, d):
        return np.c_[d[:, 0] - x[0], d[:, 1] - x[1] * x[0], (d[:, 0] - x[0]) ** 2 - x[2]]

    result = grsaa.solve(f, np.c_[a, b], [1, 0, 1])
    assert result.success
    np.testing.assert_allclose(result.x, [a.mean(), b.mean() / a.mean(), a.var()], rtol=1e-5)


@pytest.mark.parametrize("is_baseline", [False, True])
@pytest.mark.parametrize("seed", range(10, 13))
def test_a_separated_group_has_no_root_in_single_precision(seed, is_baseline):
    random, is_rare = np.random.default_rng(seed), np.arange(2000) < 8
    y = is_rare | (random.random(2000) < 0.4)
    rows = np.c_[np.ones(2000), random.normal(size=2000), is_rare ^ is_baseline, y]

    def score(b, d):
        b, d = b.astype("f4"), d.astype("f4")
        return d[:, :3] * (expit(d[:, :3] @ b) - d[:, 3])[:, None]

    assert grsaa.solve(score, rows, [0, 0, 0]).status is grsaa.Status.FADING_RESIDUAL


def test_a_slow_decay_does_not_end_the_search():
    y = np.random.default_rng(1).normal(0, 0.3, 500)

    def score(x, y):
        return np.c_[(y - x[0]) / x[1] ** 2, ((y - x[0]) ** 2 / x[1] ** 2 - 1) / x[1]]

    result = grsaa.solve(score, y, [0, 1], bounds=[(None, None), (1e-6, None)])
    np.testing.assert_allclose(result.x, [y.mean(), y.std()], rtol=1e-6)


def test_a_score_of_the_wrong_sign_at_a_bound_is_pointed_out():
    y = np.random.default_rng(0).normal(2, 1, 100)
    with pytest.warns(UserWarning, match="pass -f"):
        assert grsaa.solve(lambda x, y: y - x, y, [0], bounds=(0, None)).x == 0
    assert not grsaa.solve(lambda x, y: x + y, y, [1], bounds=(0, None)).notes


def test_a_start_where_every_row_is_zero_is_pointed_out():
    def biweight(x, y):
        return (x - y) * np.maximum(0, 1 - ((x - y) / 4.685) ** 2) ** 2

    with pytest.warns(UserWarning, match="zero and flat at x0"):
        grsaa.solve(biweight, np.random.default_rng(0).normal(100, 1, 200), [0])
