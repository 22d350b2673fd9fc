import numpy as np
import pytest
from scipy.optimize import minimize

import grsaa
from grsaa.problems import Market, Svi, sine, sine_jacobian
from grsaa.problems.kernels import CompiledMarket, SineKernel, SviKernel

FORMS = {
    "sine": (SineKernel(), sine, sine_jacobian),
    **{svi.sign: (SviKernel(svi), svi.f, svi.jac) for svi in (Svi("standard"), Svi("as_printed"))},
}


@pytest.mark.parametrize("name", FORMS)
@pytest.mark.parametrize("scale", [1e-9, 1, 1e2, 1e4, 9e5, 1e7, 1e15])
def test_kernels_match_numpy_over_the_whole_range(name, scale):
    kernel, f, jac = FORMS[name]
    random = np.random.default_rng(0)
    for n, m in [(1, 1), (3, 1), (25, 1)] * 100 + [(3, 5), (9, 1025), (2, 3000)]:
        x, xi = random.uniform(-1, 1, n), random.uniform(-1, 1, m)
        x, xi = (x * scale / n, xi) if random.random() < 0.5 else (x, xi * scale)
        value, jacobian = kernel.sums(x, xi)
        np.testing.assert_allclose(value / m, f(x, xi).mean(axis=0), rtol=1e-12, atol=1e-12)
        np.testing.assert_allclose(kernel.value_sum(x, xi) / m, value / m, rtol=1e-12, atol=1e-12)
        np.testing.assert_allclose(jacobian / m, jac(x, xi), rtol=0, atol=1e-12)


def test_kernels_round_the_angles_as_numpy_does_for_any_number_of_unknowns():
    random = np.random.default_rng(0)
    for n in range(1, 140):
        x, xi = random.uniform(0, 1e5 / n**2, n), random.uniform(-1, 1, 1)
        np.testing.assert_allclose(
            SineKernel().value_sum(x, xi), sine(x, xi)[0], atol=1e-12, rtol=1e-15
        )


@pytest.mark.parametrize("name", FORMS)
def test_kernels_pass_nan_on_and_leave_their_input_writable(name):
    xi = np.array([0.0, np.nan])
    assert np.isnan(FORMS[name][0].sums(np.ones(2), xi)[0]).all()
    assert xi.flags.writeable


@pytest.mark.parametrize("problem", [Market((1, 5, 2), (1, 0.5, 2)), Svi("as_printed"), None])
def test_jacobians_agree_with_differences(problem):
    f, jac = (problem.f, problem.jac) if problem else (sine, sine_jacobian)
    random = np.random.default_rng(0)
    x, xi = random.uniform(0.1, 0.4, 3), random.uniform(-1, 0.9, 50)
    slopes = [(f(x + step, xi) - f(x - step, xi)).mean(axis=0) / 2e-6 for step in 1e-6 * np.eye(3)]
    np.testing.assert_allclose(jac(x, xi), np.transpose(slopes), rtol=1e-6, atol=1e-7)


@pytest.mark.parametrize("xi", [-0.8, 0.4])
def test_demand_maximises_utility(xi):
    market, prices = Market((1, 5, 2), (1, 0.5, 2)), np.array([0.3, 0.5, 0.2])
    best = minimize(
        lambda x: -np.log(market.weights @ x**xi) / xi,
        market.endowment,
        bounds=[(1e-6, None)] * 3,
        constraints={"type": "eq", "fun": lambda x: prices @ (x - market.endowment)},
        tol=1e-14,
    )
    np.testing.assert_allclose(market.demand(prices, np.array([xi]))[0], best.x, rtol=1e-5)


def test_demand_does_not_overflow_and_is_nan_without_positive_prices():
    market, xi = Market(), np.array([1 - 1e-12, -1.0])
    assert market.demand(np.array([0.2, 0.5, 0.3]), xi) @ [0.2, 0.5, 0.3] == pytest.approx([1, 1])
    assert np.isnan(market.f(np.array([0.5, 0.0, 0.5]), xi)).all()


def test_markets_clear_for_an_unequal_endowment():
    market, xi = Market(endowment=(1, 1, 2)), np.random.default_rng(0).uniform(-1, 1, 10**4)
    result = grsaa.solve(
        market.f, xi, [0.5, 0.2, 0.1], bounds=market.bounds, constraints=market.constraints
    )
    supply = market.endowment + result.multipliers.constraints[:2] @ market.technology
    np.testing.assert_allclose(market.demand(result.x, xi).mean(axis=0), supply, atol=1e-6)
    np.testing.assert_allclose(result.x, [0.40, 0.474, 0.126], atol=2e-3)


@pytest.mark.parametrize("prices", [[0.4, 0.45, 0.15], [0.9, 1e-9, 0.1], [0.5, 0, 0.5], [1, 2, 3]])
def test_the_compiled_market_is_the_market(prices):
    p, xi = np.array(prices), 1 - np.geomspace(1e-12, 50, 999)
    plain, fast = Market(endowment=(1, 1, 2)), CompiledMarket(endowment=(1, 1, 2))
    np.testing.assert_allclose(fast.f(p, xi), plain.f(p, xi), rtol=1e-12, atol=1e-12)
    np.testing.assert_allclose(fast.jac(p, xi[500:]), plain.jac(p, xi[500:]), rtol=1e-9, atol=1e-9)
