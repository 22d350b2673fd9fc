"""`solve` with a schedule, on the paper's problems, against answers found another way."""

import zlib

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.optimize import brentq

import grsaa
from grsaa.problems import Market, Svi, sine, sine_jacobian
from grsaa.problems.kernels import SineKernel, SviKernel
from tests.homotopy.sine_oracle import true_end
from validation.problems import outside


def test_market_prices_from_fifty_seeds_and_interior_starts():
    market = Market()
    for seed in range(50):
        random = np.random.default_rng(seed)
        prices = random.dirichlet(np.ones(4), 500)[:, :3]
        start = prices[(prices @ market.technology.T < 0).all(axis=1)][0]
        result = grsaa.solve(
            market.f,
            random.uniform(-1, 1, 10_000),
            start,
            jac=market.jac,
            bounds=market.bounds,
            constraints=market.constraints,
            schedule=grsaa.Schedule.random(10_000, 20, random),
        )
        assert result.success
        np.testing.assert_allclose(result.x, [0.40, 0.45, 0.15], rtol=0, atol=1e-6)
        assert result.multipliers.constraints[-1] == pytest.approx(1)


@pytest.mark.parametrize("count", [46, pytest.param(300, marks=pytest.mark.long)])
def test_sine_paths_reach_their_true_ends(count):
    hits = []
    for run in range(count):
        random = np.random.default_rng(run)
        n, schedule = 3 + run // 2 % 23, grsaa.Schedule.harmonic((15, 20)[run % 2])
        xi, start = random.uniform(-1, 1, schedule.sizes[-1]), random.uniform(-5, 5, n)
        result = grsaa.solve(SineKernel(), xi, start, schedule=schedule)
        assert result.success
        assert result.iterations < 1500
        end, width = true_end(schedule, xi, start)
        hits.append(abs(result.x.sum() - end) < 2 * width)
    assert np.mean(hits) >= 0.99


@pytest.mark.parametrize("jac", [None, sine_jacobian])
def test_a_plain_function_follows_the_same_path(jac):
    random, schedule = np.random.default_rng(1), grsaa.Schedule.harmonic(15)
    for _ in range(5):
        xi, start = random.uniform(-1, 1, 7500), random.uniform(-5, 5, 4)
        result = grsaa.solve(sine, xi, start, jac=jac, schedule=schedule)
        end, width = true_end(schedule, xi, start)
        assert result.success
        assert result.x.sum() == pytest.approx(end, abs=2 * width)


@pytest.mark.parametrize(("n", "end"), [(2, 1.475020784), (5, 5.192877707), (10, 11.407156233)])
def test_watsons_path_ends_at_its_own_root(n, end):
    case = outside.watson(n)
    result = case.solve(schedule=grsaa.Schedule.uniform(len(case.samples), 1))
    assert result.success
    assert result.x.sum() == pytest.approx(end, abs=1e-7)


def test_difference_jacobians_survive_close_passes_of_other_paths():
    case = outside.watson(10)
    for seed in range(12):
        start = case.random_start(np.random.default_rng([zlib.crc32(b"watson"), seed]))
        assert case.solve(start, schedule=grsaa.Schedule.uniform(len(case.samples), 1)).success


@pytest.mark.filterwarnings("ignore:x is held by a bound")
@pytest.mark.parametrize("sign", ["as_printed", "standard"])
@pytest.mark.parametrize("segments", [1, 100, 5000, 10_000])
def test_svi_steps_over_thin_segments(sign, segments):
    svi, random = Svi(sign), np.random.default_rng(segments)
    for n in (1, 2, 3) * 3:
        xi, start = random.uniform(-1, 1, 10_000), random.uniform(-10, 10, n)
        schedule = grsaa.Schedule.uniform(10_000, segments)
        result = grsaa.solve(SviKernel(svi), xi, start, bounds=svi.bounds, schedule=schedule)
        assert result.success
        assert result.iterations < 1000
        mean = svi.f(result.x, xi).mean(axis=0)
        assert abs(result.x - np.clip(result.x - mean, -10, 10)).max() <= 1e-8


@pytest.mark.parametrize("kappa", [2, 3.5])
def test_standard_svi_with_a_million_segments_nears_the_exact_answer(kappa):
    exact = brentq(lambda x: x - quad(lambda xi: np.exp(np.cos(x + xi)), -1, 1)[0] / 2, 0, 3)
    svi, xi = Svi(), np.random.default_rng(0).uniform(-1, 1, 10**6)
    schedule = grsaa.Schedule.uniform(10**6, 10**6)
    result = grsaa.solve(
        SviKernel(svi), xi, [-7], bounds=svi.bounds, schedule=schedule, kappa=kappa
    )
    assert exact == pytest.approx(1.355289734341, abs=1e-11)
    assert abs(result.x[0] - exact) < 4 * result.stderr[0] < 0.005


def test_the_path_solves_the_papers_homotopy_with_alpha():
    xi, start, alpha = np.sort(np.random.default_rng(0).normal(size=60)), 3.0, 0.7
    nodes, sizes = [1, 0.6, 0.5, 0], [10, 25, 60]
    result = grsaa.solve(
        lambda x, xi: x**3 - xi,
        xi,
        [start],
        schedule=grsaa.Schedule(nodes, sizes),
        alpha=alpha,
        options=grsaa.TrackerOptions(max_step=0.05, accuracy=1e-7),
    )
    assert len(result.path) > 30
    for (x,), t in zip(result.path.x[1:], result.path.t[1:], strict=True):
        means = [0, *(x**3 - xi[:size].mean() for size in sizes)]
        level = next(k for k in (1, 2, 3) if t >= nodes[k])
        theta = np.sin((t - nodes[level - 1]) / (nodes[level] - nodes[level - 1]) * np.pi / 2) ** 2
        d = (1 - theta) * means[level - 1] + theta * means[level]
        assert (1 - t) * d + t * (x - start) - t * (1 - t) * alpha == pytest.approx(0, abs=1e-6)


def test_nan_shortens_the_step():
    undefined = []

    def f(x, xi):
        undefined.append(x[0] < 0)
        return np.log(x) + xi

    result = grsaa.solve(f, np.full(10, 9.0), [0.5], schedule=grsaa.Schedule.uniform(10, 2))
    assert any(undefined)
    assert result.x[0] == pytest.approx(np.exp(-9))


@pytest.mark.parametrize(
    ("mean", "status"),
    [
        (lambda x: x * x + 1, grsaa.Status.PATH_DIVERGED),
        (lambda x: -np.exp(-x), grsaa.Status.FADING_RESIDUAL),
        (lambda x: x * np.nan, grsaa.Status.UNDEFINED),
    ],
)
def test_a_path_with_no_root_says_why(mean, status):
    schedule = grsaa.Schedule.uniform(4, 1)
    result = grsaa.solve(lambda x, xi: mean(x) + xi, np.zeros(4), [1], schedule=schedule)
    assert (result.success, result.status) == (False, status)


def test_a_path_turns_sharp_corners():
    def zigzag(x):
        return np.interp(x, [-100, 1, 2, 3, 4, 100], [-300, -1, -30, -0.5, -20, 900])

    result = grsaa.solve(
        lambda x, xi: zigzag(x) + xi, np.zeros(4), [0], schedule=grsaa.Schedule.uniform(4, 1)
    )
    assert result.x[0] == pytest.approx(4 + 96 * 20 / 920)


@pytest.mark.parametrize("name", ["kojima_shindo", "braess", "capped_cournot", "billups"])
def test_a_schedule_copes_with_boundary_starts_and_degenerate_ends(name):
    case = outside.SOLVABLE[name]()
    result = case.solve(schedule=grsaa.Schedule.uniform(len(case.samples), 4))
    assert result.success
    assert any(np.allclose(result.x, answer, atol=1e-5) for answer in case.roots)
