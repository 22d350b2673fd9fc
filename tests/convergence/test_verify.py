"""The convergence test alone, on other solvers' answers and on points that are wrong on purpose."""

import tracemalloc

import numpy as np
import pytest
import statsmodels.api as sm
from scipy.optimize import LinearConstraint, linprog, root

import grsaa
from grsaa import Status
from validation.problems import outside
from validation.problems.regression import regression_case

Y = np.random.default_rng(0).normal(size=2001)
CENTRED = np.r_[Y, -Y]


def median(x, y):
    return (y <= x) - 0.5


def test_another_packages_estimate_gets_a_verdict_and_standard_errors():
    case = regression_case("logistic", 5, 20_000, np.random.default_rng(0))
    fit = sm.Logit(case.samples[:, -1], case.samples[:, :-1]).fit(disp=False, cov_type="HC0")
    result = grsaa.verify(case.f, case.samples, fit.params, names=list("abcde"))
    assert (result.success, result.iterations) == (True, 0)
    assert (result.x == fit.params).all()
    assert result.passes < 2
    assert result.message.startswith("x is a root.")
    assert result.summary().stderr.to_numpy() == pytest.approx(fit.bse, rel=1e-5)


def test_a_rough_answer_passes_only_a_tol_that_it_meets():
    def verdict(**options):
        return grsaa.verify(lambda x, y: x - y, Y, [Y.mean() + 1e-4], **options)

    assert (verdict().status, verdict().criteria) == (Status.NO_ROOT_FOUND, ("unmet",))
    assert "x is not a root" in verdict().message
    assert verdict().residual == pytest.approx(1e-4)
    assert verdict(tol=1e-3).success
    assert not verdict(tol=1e-5).success


def test_where_minpack_wrongly_claims_success():
    case = outside.flat_start()
    found = root(lambda x: case.f(x, case.samples).mean(axis=0), case.start)
    is_root = np.isclose(found.x[0], [0, 2], atol=1e-7).any()
    assert grsaa.verify(case.f, case.samples, found.x).success == is_root


@pytest.mark.parametrize(
    ("f", "x", "status"),
    [
        (lambda x, y: np.exp(-x) + y, 25, Status.FADING_RESIDUAL),
        (lambda x, y: np.exp(-x) + y, 60, Status.FADING_RESIDUAL),
        (lambda x, y: np.exp(-x) + 0 * y, 900, Status.FADING_RESIDUAL),
        (lambda x, y: np.exp(-x) + y * np.sin(x), 25, Status.FADING_RESIDUAL),
        (lambda x, y: 1e-12 * (x - 5 + y), 0, Status.NO_ROOT_FOUND),
        (lambda x, y: 1e-12 * (x - 1e9 + y), 1e9 + 0.5, Status.NO_ROOT_FOUND),
        (lambda x, y: x * x + 1e-10 + y * (1 + x), 0, Status.NO_ROOT_FOUND),
        (lambda x, y: 1 / (x - 0.3) + y, 0.1 + 0.2, Status.UNDEFINED),
        (lambda x, y: np.log(x) + y, -1, Status.UNDEFINED),
    ],
)
def test_a_small_or_crossing_residual_is_no_root(f, x, status):
    assert grsaa.verify(f, CENTRED, [x]).status is status


def test_a_wrong_jac_excuses_nothing():
    def jac(x, y):
        return np.where(x == 3, 1e30, 1.0)

    assert not grsaa.verify(lambda x, y: x - y, Y, [3], jac=jac).success


@pytest.mark.parametrize("size", [11, 2001])
def test_the_median_and_its_neighbours(size):
    y = np.sort(Y[:size])
    assert grsaa.verify(median, y, [np.median(y)]).criteria == ("jumps",)
    assert not grsaa.verify(median, y, [y[size // 2 + 1 + size // 200]]).success


def test_a_linear_programmes_quantile_line():
    z = np.c_[np.ones(60), Y[100:160]]
    y = z @ [1, 2] + Y[:60]
    line = -linprog(-y, A_eq=z.T, b_eq=0.7 * z.sum(axis=0), bounds=(0, 1)).eqlin.marginals

    def score(b, d):
        return d[:, :2] * ((d[:, 2] <= d[:, :2] @ b) - 0.3)[:, None]

    assert grsaa.verify(score, np.c_[z, y], line).success
    assert not grsaa.verify(score, np.c_[z, y], line + 0.1).success


@pytest.mark.parametrize(
    ("x", "is_solution"),
    [([0, 1], True), ([1e-10, 1], True), ([-1e-10, 1], True), ([-0.1, 1], False), ([0, 2], False)],
)
def test_a_point_outside_the_set_is_tested_without_calling_f_outside_the_bounds(x, is_solution):
    def f(x, y):
        assert (x >= 0).all()
        return x - [-1, 3] + y[:, None]

    limit = LinearConstraint([1, 1], ub=1)
    result = grsaa.verify(f, CENTRED, x, bounds=(0, None), constraints=limit)
    assert (result.success, result.x.tolist()) == (is_solution, x)


def test_mistakes_name_their_argument():
    with pytest.raises(ValueError, match=r"x\[0\] is nan"):
        grsaa.verify(median, Y, [np.nan])
    with pytest.raises(TypeError, match="not a sampler"):
        grsaa.verify(median, np.ones, [0])


@pytest.mark.parametrize("bounds", [None, (0, None), (1e-4, None)])
def test_prices_with_no_numeraire_lie_on_a_ray_of_roots(bounds):
    shares = np.random.default_rng(0).dirichlet([5, 3, 2], 200)

    def surplus(p, shares):
        return 1 - shares * p.sum() / p

    result = grsaa.solve(surplus, shares, [1, 2, 3], bounds=bounds)
    assert result.success
    assert result.passes < 300
    assert result.x / result.x.sum() == pytest.approx(shares.mean(axis=0))
    assert grsaa.verify(surplus, shares, 100 * shares.mean(axis=0), bounds=bounds).success


@pytest.mark.parametrize("bounds", [None, (0, None), (1e-4, None)])
@pytest.mark.parametrize("hidden", [0, 1])
@pytest.mark.parametrize("far", [50, 800, 1e6])
def test_a_root_at_infinity_along_a_ray_is_none(bounds, hidden, far):
    def f(x, y):
        gap = x[0] / x[1] - 2
        return np.c_[gap + y, hidden * gap + x[1] * np.exp(-x[1]) + y]

    assert not grsaa.verify(f, CENTRED, [2 * far, far], bounds=bounds).success


@pytest.mark.parametrize("seed", range(3))
def test_a_slope_that_a_pole_inflates_excuses_nothing_along_a_constraint(seed):
    random = np.random.default_rng(seed)
    origin, travel = np.array([0, 6e6]), random.exponential(size=(30, 1)) * [1, 1]
    # The pole lies just beyond a difference step from the point that is tested.
    room = 2.0**-26 * (6e6 + 2) + 10 ** random.uniform(-7, -6)

    def delays(x, travel):
        return 1e-8 * (travel + 1 / (1 + room - (x - origin)) + [0, 0.05])

    total = LinearConstraint([1, 1], origin.sum() + 2, origin.sum() + 2)
    assert not grsaa.verify(delays, travel, origin + 1, constraints=total).success


@pytest.mark.parametrize(
    "f", [lambda x, y: 1e-9 * (1e6 * x - y), lambda x, y: (1e-6 * y.round() <= x) - 0.5]
)
def test_an_unknown_in_tiny_units_is_not_rounded_to_zero(f):
    assert grsaa.verify(f, CENTRED, [0.0]).success
    assert not grsaa.verify(f, CENTRED, [5e-9]).success


@pytest.mark.parametrize("unit", [1, 1e5])
@pytest.mark.parametrize("x", [0, -1e-30])
def test_an_angle_that_wraps_round_at_zero_is_no_kink_in_any_unit(unit, x):
    def angle(x, y):
        return x / unit - np.copysign(np.pi, x) + y

    assert not grsaa.verify(angle, CENTRED, [x]).success


@pytest.mark.parametrize("origin", [0, 1e4, 5e5, -3e6])
def test_a_plan_inside_a_gap_of_the_data_is_refused_at_any_origin(origin):
    demand = origin + np.tile([0.0, 60.0], 100)

    def slope(x, demand):
        return 0.501 - (demand > x)

    assert grsaa.verify(slope, demand, [origin]).success
    for inside in np.linspace(3, 57, 19):
        assert not grsaa.verify(slope, demand, [origin + inside]).success


@pytest.mark.parametrize("share", [0.1, 0.5, 0.9, 1.2])
def test_a_point_near_a_root_at_zero_is_refused_if_another_root_is_as_near(share):
    def growth(x, rate):
        return rate * x * (1 - x / 4e-9)

    assert not grsaa.verify(growth, 2 + np.tanh(Y), [share * 4e-9]).success
    assert grsaa.verify(lambda x, rate: rate * x * (1 - x), 2 + np.tanh(Y), [share * 4e-9]).success


@pytest.mark.parametrize("bits", [-40, -5, 5, 40])
def test_the_last_bits_of_x_do_not_matter_where_every_row_vanishes(bits):
    x = 0.04 + bits * np.spacing(0.04)
    assert grsaa.verify(lambda x, y: (2 + y) * (x - 0.04), Y, [x]).success
    assert not grsaa.verify(lambda x, y: (2 + y) * (x - 0.04), Y, [x + 1e-6]).success


@pytest.mark.parametrize("unit", [1e-9, 3e-9, 1e-8, 1e-4, 1])
@pytest.mark.parametrize("shape", [lambda u: np.exp(-u * u), lambda u: 1 / np.cosh(6 * u)])
def test_the_foot_of_a_bell_is_no_root_in_any_unit(shape, unit):
    half = np.random.default_rng(0).normal(size=100)
    for far in (-11, -7, 8, 12):
        result = grsaa.verify(lambda x, xi: shape(x / unit) + xi, np.r_[half, -half], [far * unit])
        assert not result.success


@pytest.mark.parametrize("n", [1, 2])
def test_nine_digits_do_not_put_x_on_a_kink_that_is_many_units_from_the_origin(n):
    rows, unit, kink = CENTRED[:, None] * np.ones(n), 1e-6, np.linspace(0.7, 0.9, n)

    def f(x, xi):
        return (x - kink) / unit - xi + np.where(x > kink, 1, -1)

    assert grsaa.verify(f, rows, kink).success
    for off in (-3e-4, 3e-4, 1e-2):
        assert not grsaa.verify(f, rows, kink + off * unit).success


@pytest.mark.parametrize(("unit", "is_root"), [(1, True), (1e-8, False)])
@pytest.mark.parametrize("bound", [0, 3])
def test_a_point_just_beyond_a_bound_passes_if_f_shows_that_it_is_near(bound, unit, is_root):
    def f(x, xi):
        return (x - bound) / unit - xi + 1

    assert grsaa.verify(f, Y, [bound - 5e-9], bounds=(bound, None)).success == is_root


@pytest.mark.parametrize("side", [1, -1])
@pytest.mark.parametrize("power", [0.5, 3, 12])
def test_a_pole_on_a_bound_that_does_not_hold_x_is_no_root(power, side):
    def f(x, xi):
        return side * (1 - xi**2 * (side * (x - 7) + 1e-15) ** -power)

    bounds = [(7, None) if side > 0 else (None, 7)]
    assert grsaa.verify(f, Y, [7], bounds=bounds).status is Status.UNDEFINED


@pytest.mark.parametrize("height", [20, 150, 400, 800])
def test_a_decay_that_underflows_is_no_root_however_high_it_starts(height):
    rates = np.random.default_rng(0).uniform(1, 1.2, 200)
    with np.errstate(all="ignore"):
        result = grsaa.solve(lambda x, rates: np.exp(-rates * (x + 1e5)), rates, [-1e5 - height])
    assert not result.success


@pytest.mark.parametrize("dependence", ["clusters", "lags"])
@pytest.mark.parametrize(("size", "rows_off"), [(20_000, 3), (400_000, 5)])
def test_rows_that_cancel_leave_less_room_for_a_residual(dependence, size, rows_off):
    def median(x, y):
        return (y <= x) - 0.5

    y = np.outer(np.random.default_rng(0).normal(size=size // 2), [1, -1]).ravel()
    given = {"clusters": np.arange(size) // 2, "lags": 1000}
    pairs = grsaa.Samples(y, **{dependence: given[dependence]})
    # k pairs lie wholly below x, so the residual is √k of the pairs' standard errors.
    x = [np.sort(y)[size // 2 + rows_off - 1 :][:2].mean()]
    assert grsaa.verify(median, y, x).success
    assert not grsaa.verify(median, pairs, x).success
    result = grsaa.solve(median, pairs, [0.3])
    assert (result.success, result.residual <= 1 / size) == (True, True)


def test_the_changes_of_single_rows_are_not_all_held_at_once():
    # A few large counts make the rows' slopes so uneven that tens of thousands are needed.
    random = np.random.default_rng(0)
    z = np.column_stack([np.ones(200_000), random.normal(size=(200_000, 19))])
    root = np.full(20, 0.3)
    noise = np.exp(z @ root) * random.normal(size=len(z))
    rows = np.column_stack([z, np.exp(z @ root) + noise - z @ np.linalg.lstsq(z, noise)[0]])
    tracemalloc.start()
    result = grsaa.verify(grsaa.IndexKernel(lambda index, y: np.exp(index) - y), rows, root)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert result.success
    assert peak < rows.nbytes
