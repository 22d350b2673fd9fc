"""Functions outside the paper's Assumption 1, with roots known in closed form, or with none."""

import numpy as np
import pytest
from numpy import exp, inf, log
from scipy.optimize import Bounds, linprog
from scipy.special import expit

import grsaa
from experiments.collection.regression import logistic_score
from validation.problems.outside import noisy

WITH_ROOTS = {
    "opposite sign": (lambda x: -np.tanh(x - [300, -40]), [0, 0], [300, -40]),
    "rotation": (lambda x: [x[1] ** 3 + x[1] - 2, 8 - x[0] ** 3], [0, 0], [2, 1]),
    "vanishes beyond the root": (lambda x: (x - 1) * exp(-x * x), [4], [1]),
    "unknowns of two scales": (
        lambda x: [x[0] / 1e9 - 2, (x[1] * 1e8) ** 3 - x[0] / 2e9],
        [0, 0],
        [2e9, 1e-8],
    ),
    "equations of two scales": (
        lambda x: [1e6 * (x[0] ** 3 - x[1]), 1e-6 * (x.sum() - 10)],
        [0, 0],
        [2, 8],
    ),
    "far root": (lambda x: x / 1e12 - 1, [0], [1e12]),
    "edge of the domain": (lambda x: log(1 - x) + 14, [0], [1 - exp(-14)]),
    "tiny root": (lambda x: log(x) + 40, [1], [exp(-40)]),
    "overflow at the start": (lambda x: exp(x) - 2, [800], [log(2)]),
    "undefined at the start": (lambda x: log(x - 7) - log(8 - x), [0], [7.5]),
    "kinks": (
        lambda x: [abs(x[0]) + 2 * x[0] - x[1] - 1, max(x[1], 3 * x[1]) + abs(x[0] - 1) - 5],
        [-4, -4],
        [0.875, 1.625],
    ),
    "infinite slope": (lambda x: np.cbrt(x - 1), [5], [1]),
    "triple root": (lambda x: (x - 1) ** 3, [5], [1]),
    "hinge": (lambda x: np.maximum(x - 1, 0), [5], None),
    "collinear": (lambda x: [x.sum() - 1, 2 * x.sum() - 2], [3, 4], None),
    "Freudenstein and Roth": (
        lambda x: [
            x[0] - 13 + ((5 - x[1]) * x[1] - 2) * x[1],
            x[0] - 29 + ((x[1] + 1) * x[1] - 14) * x[1],
        ],
        [0.5, -2],
        [5, 4],
    ),
}

WITHOUT = {
    "exponential": (lambda x: exp(-x), [0]),
    "underflow at the start": (lambda x: exp(-x), [800]),
    "Gaussian": (lambda x: exp(-x * x), [0.01]),
    "power": (lambda x: np.arctan(x) - np.pi / 2, [0]),
    "rounds to zero": (lambda x: np.tanh(x) - 1, [0]),
    "oblique": (lambda x: [x[0] - x[1] + exp(-x.sum()), x[0] - x[1]], [0, 1]),
    "a root at infinity among scaled equations": (
        lambda x: [1e4 * (x[0] - 2 * x[1]) ** 3 + 1e4 * (x[0] - 2 * x[1]), exp(-(x.sum() ** 2))],
        [0.3, 0.1],
    ),
    "hyperbola": (lambda x: [x[0] * x[1] - 1, x[1]], [1, 1]),
    "near miss": (lambda x: x * x + 1e-6, [1]),
    "jump": (lambda x: np.sign(x - 0.3) + 1.001, [1]),
    "nowhere defined": (lambda x: x * np.nan, [1]),
}


@pytest.fixture(params=["noise", "no noise"])
def sampled(request):
    def make(mean, start, **limits):
        case = noisy(mean, start, **limits)
        case.samples[:] *= request.param == "noise"
        return case

    return make


@pytest.mark.parametrize("name", WITH_ROOTS)
def test_the_root_is_found(sampled, name):
    mean, start, root = WITH_ROOTS[name]
    result = sampled(mean, start).solve()
    assert result.success
    assert result.strategy in result.message
    assert np.abs(mean(result.x)).max() <= 1.001e-8
    if root is not None:
        np.testing.assert_allclose(result.x, root, rtol=1e-4)


@pytest.mark.parametrize("name", WITHOUT)
def test_no_root_is_claimed(sampled, name):
    assert not sampled(*WITHOUT[name]).solve().success


def test_a_bound_ends_the_way_to_a_root_at_infinity(sampled):
    assert sampled(lambda x: -exp(-x), [0], bounds=Bounds(0, 100)).solve().success
    unbounded = sampled(lambda x: -exp(-x), [0], bounds=Bounds(0, inf)).solve()
    assert unbounded.status is grsaa.Status.FADING_RESIDUAL


def test_logistic_regression_succeeds_exactly_when_the_data_are_not_separable():
    random, kinds = np.random.default_rng(0), set()
    for trial in range(12):
        n, size = random.choice([2, 3, 6]), random.choice([12, 40])
        z = np.column_stack([np.ones(size), random.normal(size=(size, n - 1))])
        if trial % 3 == 0:
            z[:, 1] = np.arange(size) < 2
        y = random.random(size) < expit(2 * z @ random.normal(size=n))
        margins = z * (2 * y - 1)[:, None]
        separable = -linprog(-margins.sum(0), -margins, np.zeros(size), bounds=(-1, 1)).fun > 1e-7
        result = grsaa.solve(logistic_score, np.column_stack([z, y]), np.zeros(n))
        assert result.success != separable
        kinds.add(separable)
    assert kinds == {True, False}


def test_rounding_above_tol_is_named():
    samples = np.random.default_rng(0).normal(size=5000)
    result = grsaa.solve(lambda x, xi: 1e13 * (x**3 - 2 - xi), samples, [1], tol=1e-8)
    assert result.status is grsaa.Status.PRECISION_LIMIT
    assert result.x[0] == pytest.approx(np.cbrt(2 + samples.mean()), rel=1e-10)
