"""Inputs that once misled the search or its verdict, each with its right answer."""

import time

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import stats
from scipy.optimize import LinearConstraint, brentq

import grsaa
from experiments.collection.regression import poisson_score
from grsaa import Status
from validation.problems import outside
from validation.problems.paper import sine_case
from validation.problems.regression import regression_case

rng = np.random.default_rng


def centred(size, seed=0, scale=1):
    noise = rng(seed).normal(0, scale, size)
    return noise - noise.mean(axis=0)


def calls_of(f, *arguments, **options):
    calls = []
    result = grsaa.solve(lambda x, xi: calls.append(1) or f(x, xi), *arguments, **options)
    return result, len(calls)


def test_a_poisson_regression_whose_exponential_overshoots():
    random = rng(15)
    u = random.lognormal(0, 1.5, (5000, 2))
    rows = np.c_[np.ones(5000), u, random.poisson(np.exp(0.5 * np.log(u[:, 0])))]
    result = grsaa.solve(poisson_score, rows, [0, 0, 0])
    assert result.success
    assert result.x == pytest.approx([0.26739, 0.0036316, -0.0023414], rel=1e-4)


def test_a_pole_on_a_constraint():
    result = grsaa.solve(
        lambda x, w: 2 / (1 - x.sum()) - w / x,
        np.tile([1.0, 2, 3], (50, 1)),
        [0.5, 0.6, 0.9],
        bounds=(0.01, 1),
        constraints=LinearConstraint([1, 1, 1], ub=1),
    )
    assert result.success
    assert result.x == pytest.approx([0.125, 0.25, 0.375])


def test_a_root_that_is_visited_is_kept():
    def chain(x, xi):
        return np.tile(np.r_[(x[0] - 1) / 2, 500 * (x[1:] - 2 * x[:-1] ** 2 + 1)], (len(xi), 1))

    result = grsaa.solve(chain, [0.0], [-1] + [1] * 9)
    assert result.success
    assert result.x == pytest.approx(np.ones(10))


@pytest.mark.parametrize("seed", range(1, 4))
def test_one_try_that_runs_off_does_not_end_the_search(seed):
    def scores(t, y):
        e, s = y - t[0], np.exp(t[1])
        return np.c_[e / s**2, e**2 / s**3 - 1 / s]

    y = rng(seed).normal(5, 3, 20)
    result = grsaa.solve(scores, y, [0, 0])
    assert result.success
    assert result.x == pytest.approx([y.mean(), np.log(y.std())])


@pytest.mark.parametrize("seed", range(10))
def test_bertrand_prices_from_where_demand_has_died_away(seed):
    def pricing(p, a):
        e = np.exp(2 - a[:, None] * p)
        s = e / (1 + e.sum(1, keepdims=True))
        return a[:, None] * s * (1 - s) * (p - 1) - s

    start = rng(seed).uniform(1, 12, 3)
    result = grsaa.solve(pricing, rng(0).uniform(1, 3, 50), start, bounds=(1, None))
    assert result.success
    assert result.x == pytest.approx(np.full(3, 1.67132), abs=1e-5)


@pytest.mark.parametrize("seed", range(4, 14))
def test_a_start_beside_a_root_returns_that_root(seed):
    result = grsaa.solve(lambda x, d: x**3 - x + d, centred(200_000, seed, 5), [1.2])
    assert result.x == pytest.approx([1])


@pytest.mark.parametrize("seed", range(12))
def test_no_step_crosses_the_pole_of_a_shape(seed):
    def scores(t, y):
        shape, z = t[0], y / t[1]
        return np.c_[1 / shape + np.log(z) * (1 - z**shape), shape / t[1] * (z**shape - 1)]

    y = 3 * rng(seed).weibull((0.7, 1.5, 3)[seed % 3], 300)
    shape, _, scale = stats.weibull_min.fit(y, floc=0)
    assert grsaa.solve(scores, y, [1, 1]).x == pytest.approx([shape, scale], rel=1e-3)


@pytest.mark.parametrize("passes", [None, 2, 7, 30, 600])
def test_giving_up_is_cheap_and_returns_the_best_point(passes):
    noise = centred(100_000)
    limit = passes and passes * len(noise)
    result = grsaa.solve(lambda x, d: x * x + 1e-4 + d, noise, [3], max_evaluations=limit)
    assert not result.success
    assert result.passes <= (passes or 200)
    assert result.residual == pytest.approx(result.x[0] ** 2 + 1e-4)
    assert result.residual < (0.2 if passes and passes < 30 else 2e-4)


def test_a_mean_and_variance_far_from_the_origin():
    d = 1.7e9 + 60 * rng(0).normal(size=2000)
    result = grsaa.solve(lambda x, d: np.c_[x[0] - d, x[1] - (d - x[0]) ** 2], d, [0, 1])
    assert result.success
    assert result.x - [1.7e9, 0] == pytest.approx([(d - 1.7e9).mean(), d.var()], abs=1e-4)
    assert result.passes < 20


def test_fifteen_unknowns_far_from_the_origin():
    d = 1e9 + rng(0).normal(size=(500, 15))
    result = grsaa.solve(lambda x, d: x - d + np.tanh(x - d), d, np.zeros(15))
    roots = [brentq(lambda u, e=e: np.mean(u - e + np.tanh(u - e)), -1, 1) for e in (d - 1e9).T]
    assert result.success
    assert result.x - 1e9 == pytest.approx(roots, abs=1e-5)


def test_a_median_among_smooth_equations_far_from_the_start():
    def f(x, d):
        return np.c_[x[0] - d, (d <= x[1]) - 0.5, x[2] - x[1] - 2 * np.maximum(d - x[1], 0)]

    d = rng(1).normal(100, 1, 20001)
    result, median = grsaa.solve(f, d, [0, 0, 0]), np.median(d)
    assert result.success
    assert result.x == pytest.approx([d.mean(), median, d[d > median].mean()], abs=1e-3)


def test_a_singular_system_whose_subsamples_have_no_root():
    def f(x, xi):
        return np.array([1, 2]) * (x.sum() - 2) + xi

    result, calls = calls_of(f, centred((1000, 2), scale=0.1), [0, 0])
    assert result.success
    assert result.x.sum() == pytest.approx(2)
    assert calls < 100


def test_one_unknown_takes_few_calls():
    e = rng(0).normal(size=3000)
    result, calls = calls_of(lambda x, e: np.exp(x[0] + e) - 2, e, [0], bounds=(-1, 1))
    assert result.x == pytest.approx([np.log(2 / np.exp(e).mean())])
    assert calls <= 25


@pytest.mark.parametrize("seed", range(3))
def test_a_gamma_regression_with_a_log_link(seed):
    random = rng(seed)
    z = np.c_[np.ones(5000), random.uniform(20, 80, 5000), random.normal(size=5000)]
    y = random.gamma(2, np.exp(z @ [6, 0.02, 0.3]) / 2)

    def score(b, d):
        return d[:, :3] * (1 - d[:, 3] * np.exp(-d[:, :3] @ b))[:, None]

    result = grsaa.solve(score, np.c_[z, y], np.zeros(3))
    fit = sm.GLM(y, z, sm.families.Gamma(sm.families.links.Log())).fit(tol=1e-12)
    assert result.x == pytest.approx(fit.params, rel=1e-5)
    assert result.passes < 30


@pytest.mark.parametrize("seed", range(2))
def test_raking_to_overlapping_margins(seed):
    random = rng(seed)
    z = np.hstack([np.eye(k)[random.integers(k, size=4000)] for k in (2, 5, 10, 15)])
    weights = np.exp(z @ random.normal(0, 0.3, 32))
    margins = weights @ z / len(z)
    result = grsaa.solve(lambda b, z: z * np.exp(z @ b)[:, None] - margins, z, np.zeros(32))
    assert result.success
    assert np.exp(z @ result.x) == pytest.approx(weights, rel=1e-6)
    assert result.passes < 300


def test_mistakes_in_indexing_are_named():
    y = np.arange(50.0)
    with pytest.raises(IndexError, match=r"astype\(int\)"):
        grsaa.solve(lambda x, i: x - y[i], np.arange(50), [0])
    with pytest.raises(IndexError, match="plain array"):
        grsaa.solve(lambda x, y: x["mu"] - y, y, pd.Series({"mu": 0.0}))


def test_a_penalty_divided_by_the_batch_is_named():
    y = np.arange(1000.0)
    with pytest.warns(UserWarning, match="divide by the number of all samples"):
        result = grsaa.solve(lambda x, y: x - y + 50 * x / len(y), y, [1])
    assert result.x == pytest.approx([y.mean() / 1.05])


def test_a_step_function_is_told_of_its_limit():
    y = rng(0).normal(size=(31, 201))
    result = grsaa.solve(lambda x, y: (y <= x) - 0.5, y, np.ones(201), max_evaluations=300_000)
    assert "limited to 200 unknowns" in result.message


def test_the_clock_does_not_choose_the_root(monkeypatch):
    case = sine_case(3, 10_000, rng(0))
    plain, clock = case.solve(), iter(range(10**9))
    for name in ("monotonic", "perf_counter", "time"):
        monkeypatch.setattr(time, name, lambda: float(next(clock)))
    slow = case.solve()
    assert (slow.x.tobytes(), slow.attempts) == (plain.x.tobytes(), plain.attempts)


def test_a_search_that_is_cut_short_says_so_and_can_go_on():
    case = outside.noisy(lambda x: np.exp(-x), [0], size=200)
    short, long = case.solve(), case.solve(max_evaluations=10**8)
    assert short.status is long.status is Status.FADING_RESIDUAL
    assert "cut short" in short.message
    assert "cut short" not in long.message
    assert long.passes > 2 * short.passes


@pytest.mark.parametrize(
    "solve",
    [
        lambda: sine_case(3, 50_000, rng(1)).solve(),
        lambda: regression_case("logistic", 10, 3000, rng(0)).solve(),
        lambda: outside.rootless(5000).solve(),
        lambda: outside.rootless(5000).solve(max_evaluations=30_000),
        lambda: outside.cournot().solve(schedule=grsaa.Schedule.uniform(2000, 4)),
        lambda: outside.uncoupled().solve(method="simplicial"),
        lambda: grsaa.solve(lambda x, y: (y <= x) - 0.5, rng(0).normal(size=9000), [3]),
        lambda: grsaa.solve(lambda x, y: x - y, rng(0).random, [3], target_stderr=2e-3),
    ],
)
def test_the_attempts_account_for_every_pass(solve):
    result = solve()
    assert sum(attempt.passes for attempt in result.attempts) == pytest.approx(result.passes)
    assert result.attempts[0]._fields == ("method", "rows", "passes", "ended")
    assert ("verified" in [attempt.ended for attempt in result.attempts]) == result.success
    assert ("checks of f" in repr(result)) == ("checks of f" in result._repr_html_())
    assert ("checks of f" in repr(result)) != result.success


@pytest.mark.parametrize("adapt", [lambda f: f, grsaa.rowwise])
def test_args_reach_f_and_jac(adapt):
    f, jac = adapt(lambda x, y, k, c: x**k - c * y), lambda x, y, k, c: k * x ** (k - 1)
    result = grsaa.solve(f, [3.0, 5.0], [1], args=(3, 2), jac=jac)
    assert (result.x, result.notes) == (pytest.approx([2]), ())
    assert result.stderr == pytest.approx([2**0.5 / 12])
    assert grsaa.solve(lambda x, y, c: x - c[0] * y, [1.0], [1], args=[4]).x == pytest.approx([4])
