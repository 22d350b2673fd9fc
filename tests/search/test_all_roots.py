"""`roots` against problems whose roots are all known."""

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, NonlinearConstraint, brentq

import grsaa
from grsaa.problems.sine import sine

pytestmark = pytest.mark.filterwarnings("error::UserWarning", "ignore:x is a stationary point")

# Kehoe, Math. Programming Study 23 (1985). Prices add up to one.
OWNED, ACTIVITIES = np.array([5, 5, 40, 40]), np.array([[6, -1, -4, -1], [-1, 3, -1, -1]])
SHARES = np.array(
    [
        [0.52, 0.86, 0.50, 0.06],
        [0.40, 0.10, 0.20, 0.25],
        [0.04, 0.02, 0.2975, 0.0025],
        [0.04, 0.02, 0.0025, 0.6875],
    ]
)
PRICES = [[0.27514, 0.25, 0.30865, 0.16621], [0.25] * 4, [0.15942, 0.25, 0.03865, 0.55193]]


def centred(size, width=1, scale=1.0, seed=0):
    """Noise with a mean of zero on all rows, and on no subsample."""
    noise = np.random.default_rng(seed).normal(scale=scale, size=(size, width))
    return noise - noise.mean(axis=0)


def uniform(low, high, *shape):
    return np.random.default_rng(1).uniform(low, high, shape)


def assert_finds(found, truth, atol=1e-6):
    assert all(root.success for root in found)
    assert len(found) == len(truth)
    for x in truth:
        assert sum(np.abs(root.x - x).max() <= atol for root in found) == 1


def counted(f):
    def counting(x, xi):
        counting.rows += len(xi)
        return f(x, xi)

    counting.rows = 0
    return counting


def excess_supply(x, owned):
    prices = np.append(1, x[:3])
    supply = owned + x[3:] @ ACTIVITIES - (owned * prices) @ SHARES.T / prices
    return np.column_stack([supply[:, 1:], np.tile(-ACTIVITIES @ prices, (len(owned), 1))])


def sine_roots(xi, n):
    """The sum of the equations is one equation in S = Σx, and S gives x."""
    cos, sin, grid = np.cos(xi).mean(), np.sin(xi).mean(), np.linspace(-5 * n, 5 * n, 30_001)

    def point(total):
        angles = np.multiply.outer(total, np.arange(1, n + 1))
        return 5 * (np.sin(angles) * cos + np.cos(angles) * sin)

    def gap(total):
        return point(total).sum(axis=-1) - total

    changes = np.flatnonzero(np.diff(np.sign(gap(grid))))
    return [point(brentq(gap, grid[k], grid[k + 1], xtol=1e-14)) for k in changes]


def test_kehoes_three_equilibria_within_the_budget():
    f, owned = counted(excess_supply), OWNED * (1 + centred(1_000_000, 4, 0.1))
    starts, bounds = uniform(0.1, [4, 4, 4, 10, 10], 200, 5), [(1e-4, None)] * 3 + [(0, None)] * 2
    found = grsaa.roots(f, owned, starts, bounds=bounds)
    prices = np.array([np.append(1, root.x[:3]) for root in found])
    assert prices / prices.sum(axis=1, keepdims=True) == pytest.approx(np.array(PRICES), abs=6e-6)
    assert found[0].sample_evaluations == f.rows <= (6 * 3 + 10) * len(owned)


# With the second seed, Newton's method on the smallest sample settles at a fold that is no root.
@pytest.mark.parametrize(("n", "size", "seed", "count"), [(2, 10**6, 0, 7), (3, 10**4, 101, 11)])
def test_every_root_of_the_sine_system(n, size, seed, count):
    random = np.random.default_rng(seed)
    f, xi = counted(sine), random.uniform(-1, 1, size)
    found = grsaa.roots(f, xi, random.uniform(-5, 5, (200, n)))
    assert_finds(found, sine_roots(xi, n))
    assert len(found) == count
    assert size < 10**6 or f.rows <= (6 * count + 10) * size


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("gap", [1e-2, 1e-4])
def test_a_pair_far_closer_than_the_noise_stays_two(gap, seed):
    def f(x, xi):
        return (x - 1) * (x - 1 - gap) * (x + 2) + xi[:, :1] + xi[:, 1:] * np.sin(2 * x)

    found = grsaa.roots(f, centred(20_000, 2, seed=seed), uniform(-4, 4, 12, 1))
    assert_finds(found, [-2, 1, 1 + gap], gap / 100)


@pytest.mark.parametrize(("unit", "origin"), [(1e-9, 0), (1e9, 0), (1, 1e6)])
def test_units_and_origin_do_not_matter(unit, origin):
    def f(x, xi):
        u = (x - origin) / unit
        return (u - 1) * (u - 1.01) * (u + 2) + xi

    found = grsaa.roots(f, centred(20_000), origin + unit * uniform(-4, 4, 12, 1))
    assert_finds(found, origin + unit * np.array([-2, 1, 1.01]), 1e-4 * unit)


@pytest.mark.parametrize("seed", range(4))
def test_a_close_pair_in_mixed_equations(seed):
    random = np.random.default_rng(seed)
    turn, mix = np.linalg.qr(random.normal(size=(3, 3)))[0], random.normal(size=(3, 3))

    def f(x, xi):
        u, v, w = turn @ x
        return ([(u - 1) * (u - 1.003), v - u**2, w + np.sin(v)] + xi * (1 + np.cos(u) / 3)) @ mix

    found = grsaa.roots(f, centred(50_000, 3, 0.5, seed), uniform(-3, 3, 12, 3))
    assert_finds(found, [turn.T @ [u, u**2, -np.sin(u**2)] for u in (1, 1.003)], 1e-4)


@pytest.mark.parametrize("seed", range(3))
def test_a_pair_that_only_subsamples_have_is_not_listed(seed):
    def f(x, xi):
        return ((x - 1) ** 2 + 1e-4) * (x + 2) + xi

    assert_finds(grsaa.roots(f, centred(20_000, seed=seed), uniform(-4, 4, 12, 1)), [-2])


@pytest.mark.parametrize("seed", range(3))
def test_roots_that_branch_off_one_without_noise(seed):
    xi, starts = centred(20_000, seed=seed) + 1e-3, uniform(-2, 2, 12, 1)
    assert_finds(grsaa.roots(lambda x, xi: x**3 - x * xi, xi, starts), [-(1e-3**0.5), 0, 1e-3**0.5])
    assert_finds(grsaa.roots(lambda x, xi: x * (x - xi), xi, starts, bounds=(0, None)), [0, 1e-3])


def test_roots_that_all_lie_within_a_subsamples_noise():
    def f(x, xi):
        return 1e-3 * np.polynomial.chebyshev.chebval(x, [0] * 7 + [1]) + xi

    found = grsaa.roots(f, centred(20_000), np.linspace(-1, 1, 30)[:, None])
    assert_finds(found, np.cos(np.pi * (np.arange(7) + 0.5) / 7))


@pytest.mark.parametrize("power", [2, 3])
def test_a_multiple_root_is_one(power):
    def f(x, xi):
        return np.polyval(np.poly([1] * power + [-2]), x) + xi

    found = grsaa.roots(f, np.tile([1.0, -1.0], 2000), uniform(-4, 4, 12, 1))
    assert_finds(found, [-2, 1], 1e-4)


def test_roots_that_only_rare_rows_make():
    xi = np.column_stack([centred(20_000, scale=0.1), 5000 * (np.arange(20_000) % 5000 == 17)])
    found = grsaa.roots(
        lambda x, xi: x**3 + x + xi[:, 0] - 2 * x * xi[:, 1], xi, uniform(-2, 2, 12, 1)
    )
    assert_finds(found, [-1, 0, 1])


def test_a_kernels_roots_at_infinity_are_not_listed():
    def f(x, xi):
        return (x - xi) * np.exp(-2 * (x - xi) ** 2)

    xi = 0.6 * centred(6000)[:, 0] + np.repeat([-3, 0, 3], 2000)
    truth = [brentq(lambda x: f(x, xi).mean(), c - 0.7, c + 0.7) for c in (-3, -1.5, 0, 1.5, 3)]
    starts = np.append([40, -40, 12, -9], np.linspace(-3, 3, 13))[:, None]
    assert_finds(grsaa.roots(f, xi, starts), truth)


def test_a_start_at_which_newton_fails_gets_the_other_methods():
    def f(x, xi):
        return (x**3 - 2 * x + 2) * (x < 5) + (x - 7) * (x >= 5) + xi

    found = grsaa.roots(f, centred(2000, scale=0.01), [[0.9], [8]])
    assert_finds(found, [np.roots([1, 0, -2, 2]).real.min(), 7])


def test_roots_on_bounds():
    def f(x, xi):
        return [0.3, 0.6] - x + xi

    found = grsaa.roots(f, centred(5000, 2, 0.3), uniform(0, 1, 60, 2), bounds=(0, 1))
    assert_finds(found, [(a, b) for a in (0, 0.3, 1) for b in (0, 0.6, 1)])
    found = grsaa.roots(
        lambda x, xi: 0.002 - x + xi, centred(20_000), uniform(0, 1, 12, 1), bounds=(0, 1)
    )
    assert_finds(found, [0, 0.002, 1])


def test_the_seven_equilibria_of_a_coordination_game():
    payoffs, starts = np.array([1, 2, 3]), np.random.default_rng(0).dirichlet([0.7] * 3, 60)
    simplex = {"bounds": (0, None), "constraints": LinearConstraint([1, 1, 1], 1, 1)}
    found = grsaa.roots(lambda x, xi: xi - payoffs * x, centred(5000, 3, 0.3), starts, **simplex)
    mixes = [np.array([support >> k & 1 for k in range(3)]) / payoffs for support in range(1, 8)]
    assert_finds(found, [mix / mix.sum() for mix in mixes])


def test_every_principal_axis_on_the_sphere():
    rows, sphere = centred(5000, 3) * [1, 2, 3], NonlinearConstraint(lambda x: x @ x, 1, 1)
    starts = np.random.default_rng(0).normal(size=(30, 3))
    found = grsaa.roots(lambda x, z: z * (z @ x)[:, None], rows, starts, constraints=sphere)
    axes = np.linalg.eigh(rows.T @ rows)[1].T
    assert_finds(found, [*axes, *-axes])
    assert {root.path.x.shape for root in found} == {(2, 3)}


@pytest.mark.parametrize("copies", [1, 2])
def test_stationary_points_under_a_mean_constraint(copies):
    rows, near = centred(400, 2), grsaa.MeanConstraint(lambda x, z: ((x - z) ** 2).sum(1), ub=4)
    starts, radius = [[1, 0.1], [-1, 0.1], [0.1, 1], [0.1, -1]], (4 - rows.var(0).sum()) ** 0.5
    found = grsaa.roots(lambda x, z: z / 9 - [1, 2] * x, rows, starts, constraints=[near] * copies)
    assert_finds(found, [(0, 0), *(radius * np.eye(2)), *(-radius * np.eye(2))])
    assert copies > 1 or all(0 < root.stderr.max() < 0.2 for root in found)


def test_a_quantiles_plateau_is_one_root():
    xi = centred(2000)[:, 0]
    (root,) = grsaa.roots(lambda x, xi: (xi < x) - 0.5, xi, uniform(-4, 4, 8, 1))
    assert abs((xi < root.x).mean() - 0.5) <= 2 / len(xi)


def test_the_three_equilibria_of_a_threshold_model():
    thresholds = 0.5 + 0.2 * centred(20_000)[:, 0]
    found = grsaa.roots(lambda x, xi: x - (xi < x), thresholds, np.linspace(0, 1, 11)[:, None])
    assert_finds(found, [0.0068, 0.5, 0.9932], 0.01)


def test_each_circle_of_roots_is_noted_once():
    def f(x, xi):
        return ((x @ x - 1) * (x @ x - 4) - xi) * x

    with pytest.warns(UserWarning, match="not isolated"):
        found = grsaa.roots(f, centred(5000, scale=0.3), uniform(-2.5, 2.5, 60, 2))
    kinds = sorted((round(np.hypot(*root.x), 6), bool(root.notes)) for root in found)
    assert kinds == [(0, False), (1, True), (2, True)]


def test_each_ray_of_prices_is_noted_once():
    def f(p, xi):
        u = p[0] / p[1]
        return ((u - 0.5) * (u - 1) * (u - 2) / (1 + u**3) + xi) * [1, -u]

    with pytest.warns(UserWarning, match="not isolated"):
        found = grsaa.roots(f, centred(2000, 1, 0.02), uniform(0.2, 2, 30, 2), bounds=(0.01, 5))
    assert sorted(root.x[0] / root.x[1] for root in found) == pytest.approx([0.5, 1, 2])


@pytest.mark.parametrize(
    ("f", "starts"),
    [
        (lambda x, xi: (x.sum() - xi) * [1, 2], [[3, 4]]),
        (lambda x, xi: (x - np.clip(x, -1, 1)) * (2 + xi), [[-3], [0.2], [4]]),
    ],
)
def test_a_line_or_an_interval_of_roots_is_noted(f, starts):
    with pytest.warns(UserWarning, match="not isolated"):
        (root,) = grsaa.roots(f, centred(2000), starts)
    assert "not isolated" in root.notes[0]


@pytest.mark.parametrize("size", [200, 20_000])
@pytest.mark.parametrize("slope", [0, 0.2])
def test_roots_on_jumps_that_all_rows_share(size, slope):
    def f(x, xi):
        return np.sign(x - np.sign(x)) + slope * np.sin(x) + 0.1 * xi

    assert_finds(grsaa.roots(f, centred(size), [[-1.2], [-0.9], [0.8], [1.1]]), [-1, 1])


def test_two_roots_along_one_shared_jump():
    def f(x, xi):
        return [np.sign(x[0] - 1), x[1] ** 2 - 1] + 0.1 * xi

    found = grsaa.roots(f, centred(50, 2), [[0.5, 0.8], [1.5, -1.3], [1.2, 1.1]])
    assert_finds(found, [(1, -1), (1, 1)])


def test_pivots_try_no_more_points_than_there_are_starts():
    found = grsaa.roots(
        lambda x, xi: 0.5 - x + xi, centred(50, 12), [[0.4] * 12] * 3, bounds=(0, 1)
    )
    assert 3 <= len(found) <= 9  # of 3¹²
    assert set(np.round([root.x for root in found], 6).ravel()) <= {0, 0.5, 1}
