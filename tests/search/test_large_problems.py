"""Many unknowns: sparse algebra, large polyhedra and no Jacobian."""

import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, minimize

import grsaa
from experiments.collection.traffic import Network
from grsaa.core.sets.constraints import feasible_region
from validation.problems.equilibria import cournot, obstacle, traffic_case
from validation.problems.outside import noisy
from validation.problems.regression import regression_case


def complementarity_gap(case, x):
    return abs(np.minimum(x, case.f(x, case.samples).mean(axis=0))).max()


@pytest.fixture(scope="module")
def membrane():
    case = obstacle(100, np.random.default_rng(0), size=200)
    tracemalloc.start()
    result = case.solve()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return case, result, peak


def test_ten_thousand_sparse_unknowns(membrane):
    case, result, peak = membrane
    assert result.success
    assert complementarity_gap(case, result.x) <= 1e-8
    assert peak < 100e6


def test_their_standard_errors_are_refused_whole_and_given_in_part(membrane):
    result = membrane[1]
    with pytest.raises(ValueError, match="at most 2,500 at a time"):
        result.summary()
    held, top = int(result.x.argmin()), int(result.x.argmax())
    # The membrane is nearly proportional to the ratio of the two means.
    ratio = (membrane[0].samples / membrane[0].samples.mean(axis=0)) @ [1, -1]
    expected = result.x[top] * ratio.std() / len(ratio) ** 0.5
    assert result.standard_errors([held, top]) == pytest.approx([0, expected], rel=0.02)


def test_too_many_unknowns_are_refused_at_once():
    calls = []

    def f(x, xi):
        calls.append(1)
        return x - xi[:, None]

    with pytest.raises(ValueError, match="the limit is 2000, or 250000"):
        grsaa.solve(f, [1.0, 2.0], np.zeros(250_001), jac=f)
    assert not calls
    with pytest.raises(ValueError, match="x0 has 2001 unknowns"):
        grsaa.solve(f, [1.0, 2.0], np.zeros(2001), jac=lambda x, xi: np.eye(len(x)))
    assert len(calls) < 20


def test_a_thousand_firms_with_and_without_a_jacobian():
    case = cournot(1000, np.random.default_rng(0))
    given, free = case.solve(), replace(case, jac=None).solve()
    assert complementarity_gap(case, given.x) <= 1e-8
    np.testing.assert_allclose(free.x, given.x, atol=1e-7)
    assert free.passes <= 100


def test_two_hundred_coefficients_without_a_jacobian():
    case = regression_case("logistic", 200, 10**5, np.random.default_rng(0))
    result = case.solve()
    assert abs(case.f(result.x, case.samples).mean(axis=0)).max() <= 1e-8
    assert result.passes <= 20


def test_traffic_takes_only_the_quickest_routes():
    random = np.random.default_rng(0)
    network = Network.grid(6, random)
    case = traffic_case(network, random, size=100)
    result = case.solve()
    times, pairs = case.f(result.x, case.samples).mean(axis=0), network.serves.toarray().argmax(0)
    quickest = np.array([times[pairs == pair].min() for pair in range(len(network.demand))])
    assert result.success
    assert network.serves @ result.x == pytest.approx(network.demand)
    assert (times - quickest[pairs])[result.x > 1e-6].max() < 1e-7
    assert -result.multipliers.constraints == pytest.approx(quickest)


def random_polyhedron(n, random):
    matrix = sparse.random_array((n // 3, n), density=4 / n, rng=random, data_sampler=random.normal)
    inside = random.normal(size=n)
    low = matrix @ inside - random.choice([0, 0.5, np.inf], n // 3)
    high = matrix @ inside + random.choice([0, 0.2, np.inf], n // 3)
    bounds = Bounds(
        inside - random.choice([0, 1, np.inf], n), inside + random.choice([0.5, np.inf], n)
    )
    return bounds, LinearConstraint(matrix, low, high), inside


@pytest.mark.parametrize("seed", range(6))
def test_sparse_projections_agree_with_dense_ones(seed):
    random = np.random.default_rng(seed)
    bounds, rows, inside = random_polyhedron(110, random)
    region = feasible_region(110, bounds, rows)
    dense = region.in_dense_form()
    for scale in (1e-6, 1, 1e4):
        x = inside + scale * random.normal(size=110)
        np.testing.assert_allclose(region.project(x), dense.project(x), atol=1e-8 * (1 + scale))


@pytest.mark.parametrize("seed", range(3))
def test_a_large_convex_programme_agrees_with_slsqp(seed):
    random = np.random.default_rng(seed)
    bounds, rows, inside = random_polyhedron(105, random)
    target = 2 * random.normal(size=105)
    case = noisy(
        lambda x: np.sinh(x - target), 0 * inside, size=50, bounds=bounds, constraints=rows
    )
    result = replace(case, jac=lambda x, xi: sparse.diags_array(np.cosh(x - target))).solve()
    dense, is_equality = rows.A.toarray(), rows.lb == rows.ub
    kinds = [is_equality, ~is_equality & np.isfinite([rows.lb, rows.ub]).any(axis=0)]
    other = minimize(
        lambda x: np.cosh(x - target).sum(),
        inside,
        jac=lambda x: np.sinh(x - target),
        method="SLSQP",
        bounds=bounds,
        constraints=[LinearConstraint(dense[k], rows.lb[k], rows.ub[k]) for k in kinds],
        options={"ftol": 1e-14, "maxiter": 500},
    )
    assert result.success
    np.testing.assert_allclose(result.x, other.x, atol=1e-4)


def test_standard_errors_on_a_large_simplex():
    xi = np.random.default_rng(0).normal(1, 0.01, (300, 120))
    total = LinearConstraint(np.ones(120), 60, 60)
    result = grsaa.solve(
        lambda x, xi: x - xi, xi, np.zeros(120), bounds=(0, None), constraints=total
    )
    centred = xi - xi.mean(axis=1, keepdims=True)
    assert result.x == pytest.approx(centred.mean(axis=0) + 0.5)
    assert result.stderr == pytest.approx(centred.std(axis=0) / 300**0.5, rel=1e-5)
