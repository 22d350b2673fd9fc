"""Step functions, against order statistics and linear programmes."""

import numpy as np
import pytest
from scipy import sparse, stats
from scipy.optimize import LinearConstraint, brentq, linprog

import grsaa


def median(x, y):
    return 0.5 - (y <= x)


def quantile_score(level):
    def f(b, rows):
        z = rows[:, :-1]
        return z * ((rows[:, -1] <= z @ b) - level)[:, None]

    return f


def quantile_programme(rows, level):
    z, y = rows[:, :-1], rows[:, -1]
    dual = linprog(-y, A_eq=z.T, b_eq=(1 - level) * z.sum(axis=0), bounds=(0, 1))
    return -dual.eqlin.marginals


def regression(size, n, random, kind="plain"):
    z, noise = random.normal(size=(size, n)), random.normal(size=size)
    z[:, 0], slopes = 1, np.arange(1.0, n + 1)
    if kind == "dollars":
        z[:, 1], z[:, -1] = random.integers(2000, 2020, size), random.lognormal(11, 0.5, size)
        noise = 1e4 * random.standard_t(3, size)
    if kind == "dummy":
        z[:, 1], noise = random.random(size) < 0.1, random.exponential(1 + abs(z[:, -1]))
    return np.column_stack([z, z @ slopes + noise * (1e-4 if kind == "tight" else 1)])


@pytest.mark.parametrize("ties", [False, True])
@pytest.mark.parametrize("size", [3, 4, 7, 20, 101, 500, 1001])
def test_medians_are_exact(size, ties):
    random = np.random.default_rng(size)
    for scale in (1e-4, 1, 1e6):
        y = scale * (
            np.arange(size) % 3 * random.integers(1, 4) if ties else random.normal(size=size)
        )
        result = grsaa.solve(median, y, [random.normal()])
        low, high = np.sort(y)[[(size - 1) // 2, size // 2]]
        assert result.success
        assert low - 1e-8 * scale <= result.x[0] <= high + 1e-8 * scale


def test_the_median_of_three_says_what_limits_it():
    result = grsaa.solve(median, [1, 2, 3], [0])
    assert result.x == pytest.approx([2], abs=1e-9)
    assert result.criteria == ("jumps",)
    assert "jumps of single rows" in result.message
    with pytest.warns(UserWarning, match="step function"):
        assert np.isnan(result.stderr).all()


@pytest.mark.parametrize(("size", "within"), [(100, 0.35), (100_000, 0.06)])
def test_the_medians_standard_error(size, within):
    y = np.random.default_rng(0).normal(size=size)
    result = grsaa.solve(median, y, [1])
    # Exact on 100 rows, and on many within a fiftieth of the noise.
    assert abs((y <= result.x).sum() - size // 2) <= 0.01 * size**0.5
    assert result.stderr == pytest.approx([1 / (2 * stats.norm.pdf(0) * size**0.5)], rel=within)


def test_a_given_tol_stays_absolute():
    y = np.random.default_rng(0).normal(size=101)
    strict, lax = (grsaa.solve(median, y, [1], tol=tol) for tol in (1e-8, 0.01))
    assert (strict.status, lax.status) == (grsaa.Status.PRECISION_LIMIT, grsaa.Status.SOLVED)
    assert strict.x == pytest.approx([np.median(y)])
    assert lax.residual <= 0.01


def test_heavy_ties_have_no_standard_error():
    result = grsaa.solve(median, np.random.default_rng(0).poisson(4, 50_000), [0])
    assert result.x == pytest.approx([4])
    with pytest.warns(UserWarning, match="tied data"):
        assert np.isnan(result.stderr).all()


@pytest.mark.parametrize("kind", ["plain", "dollars", "tight", "dummy"])
@pytest.mark.parametrize(("size", "n", "level"), [(2000, 3, 0.9), (2000, 10, 0.25), (6000, 5, 0.5)])
def test_quantile_regression_agrees_with_the_linear_programme(size, n, level, kind):
    rows = regression(size, n, np.random.default_rng(n), kind)
    result = grsaa.solve(quantile_score(level), rows, np.zeros(n))
    assert result.success
    assert (abs(result.x - quantile_programme(rows, level)) <= 0.25 * result.stderr).all()


def test_quantile_regression_on_a_million_rows():
    rows = regression(10**6, 5, np.random.default_rng(0))
    result = grsaa.solve(quantile_score(0.25), rows, np.zeros(5))
    error = (0.25 * 0.75 / 10**6) ** 0.5 / stats.norm.pdf(stats.norm.ppf(0.25))
    assert result.success
    assert result.passes <= 12
    assert result.stderr == pytest.approx(np.full(5, error), rel=0.05)
    assert result.x == pytest.approx([1 + stats.norm.ppf(0.25), 2, 3, 4, 5], abs=4 * error)


@pytest.mark.long
def test_intervals_cover_the_true_quantile_line():
    truth, covered = np.array([1 + stats.norm.ppf(0.25), 2]), []
    for seed in range(500):
        rows = regression(2000, 2, np.random.default_rng(seed))
        low, high = grsaa.solve(quantile_score(0.25), rows, [0, 0]).confidence_interval().T
        covered.append((low <= truth) & (truth <= high))
    assert 0.92 <= np.mean(covered) <= 0.97


@pytest.mark.parametrize("seed", range(6))
def test_the_newsvendor_with_a_budget_agrees_with_the_linear_programme(seed):
    random = np.random.default_rng(seed)
    n, size = 2 + seed % 3, (8, 300)[seed % 2]
    demand = random.gamma(6, random.uniform(2, 8, n), (size, n)).round(0 if seed < 3 else 9)
    cost = random.uniform(1, 2, n)
    price, budget = cost * random.uniform(1.2, 3, n), 0.6 * cost @ demand.mean(axis=0)
    result = grsaa.solve(
        lambda x, d: cost - price * (d > x),
        demand,
        np.zeros(n),
        bounds=[(0, None)] * n,
        constraints=LinearConstraint(cost, -np.inf, budget),
    )
    sold = [-sparse.kron(np.ones((size, 1)), np.eye(n)), sparse.eye(size * n)]
    programme = linprog(
        np.append(cost, -np.tile(price, size) / size),
        sparse.bmat([sold, [sparse.csr_array(cost[None]), None]]),
        np.append(np.zeros(size * n), budget),
        bounds=[(0, None)] * n + [(0, most) for most in demand.ravel()],
    )
    assert result.success
    assert result.x == pytest.approx(programme.x[:n], abs=1e-6)


def test_value_at_risk_beside_smooth_equations():
    def f(x, y):
        shortfall = x[0] + np.maximum(y - x[0], 0) / 0.05
        return np.column_stack(
            [(y <= x[0]) - 0.95, x[1] - shortfall, x[2] - y, x[3] - x[2] ** 2 + 0 * y]
        )

    y = np.random.default_rng(0).normal(1, 1, 50_001)
    result, level = grsaa.solve(f, y, np.zeros(4)), np.quantile(y, 0.95)
    tail = np.maximum(y - level, 0) / 0.05
    errors = [
        (0.95 * 0.05) ** 0.5 / stats.norm.pdf(1.645),
        tail.std(),
        y.std(),
        2 * y.mean() * y.std(),
    ]
    assert result.criteria[1:] == ("tol",) * 3
    assert result.x[:2] == pytest.approx([level, level + tail.mean()], abs=1e-3)
    assert result.x[2:] == pytest.approx([y.mean(), y.mean() ** 2], abs=1e-7)
    assert result.stderr * len(y) ** 0.5 == pytest.approx(errors, rel=0.08)


@pytest.mark.parametrize("slope", [0.05, 2])
def test_jumps_add_to_the_slope_of_a_smooth_part(slope):
    y = np.random.default_rng(1).normal(size=40_000)
    result = grsaa.solve(lambda x, y: (y <= x) - 0.7 + slope * x, y, [3])
    root = brentq(lambda x: stats.norm.cdf(x) - 0.7 + slope * x, -9, 9)
    error = (stats.norm.cdf(root) * stats.norm.sf(root) / len(y)) ** 0.5 / (
        stats.norm.pdf(root) + slope
    )
    assert result.x == pytest.approx([root], abs=4 * error)
    assert result.stderr == pytest.approx([error], rel=0.06)


def test_simulated_choices_recover_the_logit_utilities():
    shares, tastes = (
        np.array([0.1, 0.2, 0.3, 0.4]),
        np.random.default_rng(0).gumbel(size=(10**5, 4)),
    )

    def f(utility, taste):
        return ((taste + np.append(0, utility)).argmax(axis=1)[:, None] == [1, 2, 3]) - shares[1:]

    result = grsaa.solve(f, tastes, np.zeros(3))
    errors = np.sqrt((1 / shares[1:] + 1 / shares[0]) / len(tastes))
    assert result.x == pytest.approx(np.log(shares[1:] / shares[0]), abs=4 * errors.max())
    assert result.stderr == pytest.approx(errors, rel=0.08)


ROOTLESS = {
    "above one": (lambda x, y: (y <= x) - 1.01, [0]),
    "by less than a row": (lambda x, y: (y <= x) - 1.0001, [0]),
    "below zero": (lambda x, y: (y <= x) + 1e-5, [0]),
    "a window too narrow": (lambda x, y: (abs(y - x) < 0.01) - 0.6, [0]),
    "every row at once": (lambda x, y: np.sign(x - 1) + 1.001 + 0 * y, [0]),
    "a pole among single rows": (lambda x, y: 9 / np.arctan(x - 0.2) + (y <= x), [3]),
    "two levels of one quantile": (
        lambda x, y: (y <= x.sum())[:, None] - np.array([0.5, 0.5001]),
        [0, 1],
    ),
    "a smooth partner": (lambda x, y: np.column_stack([median(x[0], y), x[1] ** 2 + y**2]), [1, 1]),
}


@pytest.mark.parametrize("size", [51, 3000])
@pytest.mark.parametrize("name", ROOTLESS)
def test_no_root_is_claimed(name, size):
    f, start = ROOTLESS[name]
    assert not grsaa.solve(f, np.random.default_rng(0).normal(size=size), start).success


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize(("mean", "spread"), [(50, 5), (-3e7, 1e6), (1e-5, 1e-6)])
def test_value_at_risk_and_its_tail_mean_from_far_outside_the_losses(mean, spread, order):
    losses = np.random.default_rng(7).normal(mean, spread, 1010)
    at_risk = np.sort(losses)[959]

    def f(x, loss):
        tail = x[0] + np.maximum(loss - x[0], 0) / 0.05
        return np.c_[(loss <= x[0]) - 0.95, x[1] - tail][:, ::order]

    result = grsaa.solve(f, losses, [0, 0])
    assert result.success
    expected = [at_risk, at_risk + np.maximum(losses - at_risk, 0).mean() / 0.05]
    np.testing.assert_allclose(result.x, expected, atol=1e-3 * spread)


@pytest.mark.parametrize("seed", range(4))
def test_value_at_risk_in_tiny_units_beside_its_tail_mean_in_large_ones(seed):
    losses, units = np.random.default_rng(seed).normal(100, 1, 31), np.array([3e-6, 7e5])

    def f(x, loss):
        at_risk, tail = x / units
        beyond = at_risk + np.maximum(loss - at_risk, 0) / 0.2
        return np.c_[(loss <= at_risk) - 0.8, tail - beyond] * [1e5, 1e9]

    result, at_risk = grsaa.solve(f, losses, [0, 0]), np.sort(losses)[24]
    assert result.success
    expected = [at_risk, at_risk + np.maximum(losses - at_risk, 0).mean() / 0.2]
    np.testing.assert_allclose(result.x / units, expected, atol=1e-5)


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("origin", [0, 7000])
def test_jumps_that_are_undefined_just_beyond_the_data(origin, seed):
    logs = np.random.default_rng(seed).logistic(0, 0.5, 1001)

    def f(x, logs):
        return np.heaviside(np.log(x - origin) - logs, 1) - 0.2

    with np.errstate(all="ignore"):
        result = grsaa.solve(f, logs, [origin + 1.5])
    assert result.success
    assert np.mean(np.exp(logs) <= result.x - origin) == pytest.approx(0.2, abs=2e-3)


def test_a_shared_budget_is_spent_alike_in_any_unit():
    demand, prices = np.random.default_rng(3).gamma(4, 5, (500, 3)), np.array([5, 4, 3])
    orders = []
    for unit in (1, 1e6):
        budget = LinearConstraint(np.ones(3), ub=45 * unit)
        result = grsaa.solve(
            lambda x, d: 1 - prices * (d > x), unit * demand, np.zeros(3), constraints=budget
        )
        assert result.success
        orders.append(result.x / unit)
    np.testing.assert_allclose(*orders, rtol=1e-5)
