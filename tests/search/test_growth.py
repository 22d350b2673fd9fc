"""The default strategy's cost in passes, and samples that try to mislead it."""

import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
import statsmodels.api as sm
from scipy.special import expit

import grsaa
from experiments.collection.regression import logistic_score
from validation.problems import outside
from validation.problems.paper import sine_case
from validation.problems.regression import regression_case
from validation.speed.meter import Meter


@pytest.mark.parametrize(
    ("n", "most"),
    [(3, 2.6), *(pytest.param(n, 2.8, marks=pytest.mark.long) for n in (10, 25))],
)
def test_passes_on_the_sine_system(n, most):
    def f(x, rows):
        """The plain f's values by the angle-sum formula, which is sooner."""
        angles = np.arange(1, n + 1) * x.sum()
        return rows @ np.array([x, -5 * np.sin(angles), -5 * np.cos(angles)])

    passes = []
    for trial in range(20):
        case = replace(sine_case(n, 10**6, np.random.default_rng(trial)), f=f)
        for xi in (case.samples, np.sort(case.samples)):
            samples = np.column_stack([np.ones(len(xi)), np.cos(xi), np.sin(xi)])
            meter = Meter(replace(case, samples=samples))
            result = meter.case.solve()
            assert result.success
            assert result.sample_evaluations == meter.rows
            passes.append(result.passes)
    shuffled, ordered = np.median(np.reshape(passes, (-1, 2)), axis=0)
    assert shuffled <= most
    assert ordered <= shuffled + 1


@pytest.mark.parametrize("is_weighted", [False, True])
def test_two_passes_do_if_f_is_linear_in_a_few_functions_of_the_sample(is_weighted):
    random = np.random.default_rng(0)
    xi, weights = random.uniform(0.5, 2, (200_000, 3)), random.uniform(0, 2, 200_000)
    mixing = np.eye(4) + 0.2 * random.normal(size=(4, 4))

    def f(x, rows):
        return rows @ np.array([mixing @ x, x**3, -np.exp(-x)]) - np.arange(4)

    result = grsaa.solve(f, grsaa.Samples(xi, weights) if is_weighted else xi, np.zeros(4))
    mean = np.average(xi, axis=0, weights=weights if is_weighted else None)
    np.testing.assert_allclose(f(result.x, mean), 0, atol=1e-8)
    assert result.success
    assert result.passes < 3


@pytest.mark.long
def test_logistic_regression_on_a_million_rows_agrees_with_statsmodels():
    case = regression_case("logistic", 20, 10**6, np.random.default_rng(0))
    result = case.solve()
    fit = sm.Logit(case.samples[:, -1], case.samples[:, :-1]).fit(disp=False, cov_type="HC0")
    assert result.success
    assert result.passes <= 8
    np.testing.assert_allclose(result.x, fit.params, rtol=1e-5)
    np.testing.assert_allclose(result.stderr, fit.bse, rtol=1e-5)


def test_a_rare_event_that_alone_fixes_an_unknown():
    case = outside.duopoly(10**6, low=7)
    result = case.solve()
    np.testing.assert_allclose(result.x, case.roots[0], atol=1e-5)
    assert result.passes < 10


def test_a_rare_regressor():
    random = np.random.default_rng(0)
    z = np.column_stack([np.ones(200_000), np.arange(200_000) < 30, random.normal(size=200_000)])
    y = random.random(len(z)) < expit(z @ [0.2, 0.5, -1])
    result = grsaa.solve(logistic_score, np.column_stack([z, y]), np.zeros(3))
    np.testing.assert_allclose(result.x, sm.Logit(y, z).fit(disp=False).params, rtol=1e-3)
    assert result.success
    assert result.passes < 20


def test_no_root_until_the_rare_rows_are_in():
    samples = np.full(10**6, -1.0)
    samples[12345:12350] += 1e6
    result = grsaa.solve(lambda x, xi: x**2 - xi, samples, [3])
    assert abs(result.x) == pytest.approx([2])
    assert result.passes < 10


def test_a_root_that_vanishes_as_the_sample_grows():
    # x³ − 3x = c has a root near −1.1 only while c ≤ 2, and many mild rows push c above that.
    samples = np.full(10**5, 1.98)
    samples[np.random.default_rng(0).choice(10**5, 20, replace=False)] += 150
    result = grsaa.solve(lambda x, xi: x**3 - 3 * x - xi, samples, [-1.5])
    roots = np.roots([1, 0, -3, -samples.mean()])
    assert result.x == pytest.approx(roots[np.isreal(roots)].real)
    assert result.passes < 30


def test_the_subsamples_root_is_outside_the_whole_samples_domain():
    samples = np.random.default_rng(0).random(10**5)
    target = np.log(samples.max() + 1e-6 - samples).mean()
    result = grsaa.solve(lambda x, xi: np.log(x - xi) - target, samples, [3])
    assert result.success
    assert result.x[0] - samples.max() == pytest.approx(1e-6, rel=1e-2)


def test_two_hundred_unknowns():
    random = np.random.default_rng(0)
    z = random.normal(size=(30_000, 200))
    rows = np.column_stack([z, z @ random.normal(size=200) + random.normal(size=len(z))])
    result = grsaa.solve(
        lambda b, r: r[:, :-1] * (r[:, :-1] @ b - r[:, -1])[:, None], rows, np.zeros(200)
    )
    np.testing.assert_allclose(result.x, np.linalg.lstsq(z, rows[:, -1])[0], atol=1e-7)
    assert result.passes < 100


def test_ten_million_memory_mapped_samples_need_little_memory(tmp_path):
    np.save(tmp_path / "xi.npy", np.random.default_rng(0).random(10**7, dtype=np.float32))
    samples = np.load(tmp_path / "xi.npy", mmap_mode="r")
    tracemalloc.start()
    result = grsaa.solve(lambda x, xi: x**3 - xi[:, None], samples, np.ones(3))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert result.x == pytest.approx(np.full(3, np.cbrt(samples.mean(dtype=float))))
    assert peak < 30e6


def test_runs_are_identical_whatever_the_workers_and_leave_the_arrays_alone():
    case = sine_case(5, 200_000, np.random.default_rng(0))
    samples, start = case.samples.copy(), case.start.copy()
    first, *others = (case.solve(workers=workers) for workers in (1, 1, 2, 3))
    for other in others:
        assert (other.x.tobytes(), other.sample_evaluations) == (
            first.x.tobytes(),
            first.sample_evaluations,
        )
    assert (case.samples == samples).all()
    assert (case.start == start).all()
    assert case.samples.flags.writeable
