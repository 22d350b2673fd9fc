import numpy as np
import pytest
from numpy import inf
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, minimize

import grsaa
from validation.problems.outside import noisy

SIMPLEX = {"bounds": Bounds(0, inf), "constraints": LinearConstraint([1, 1, 1], 1, 1)}


@pytest.mark.parametrize("schedule", [None, grsaa.Schedule.uniform(2000, 5)])
@pytest.mark.parametrize("seed", range(25))
def test_random_quadratic_programmes_agree_with_slsqp(seed, schedule):
    random = np.random.default_rng(seed)
    n, m = random.integers(2, 7), random.integers(1, 6)
    root, linear = random.normal(size=(n, n)), 5 * random.normal(size=n)
    hessian, inside = root @ root.T + np.eye(n), random.normal(size=n)
    matrix = random.normal(size=(m, n))
    low = matrix @ inside - random.choice([0.5, inf], m)
    high = matrix @ inside + random.choice([0.2, 1], m)
    rows = [LinearConstraint(matrix, low, high)]
    if seed % 2:
        rows.append(LinearConstraint(np.ones(n), inside.sum(), inside.sum()))
    bounds = Bounds(inside - random.choice([0, 1, inf], n), inside + random.choice([0.5, inf], n))
    limits = {"bounds": bounds, "constraints": rows}
    result = noisy(lambda x: hessian @ x + linear, 9 * random.normal(size=n), **limits).solve(
        schedule=schedule
    )
    other = minimize(
        lambda x: x @ hessian @ x / 2 + linear @ x, inside, method="SLSQP", tol=1e-13, **limits
    )
    assert result.success
    np.testing.assert_allclose(result.x, other.x, atol=1e-5)
    lower, upper, general = result.multipliers
    balance = hessian @ result.x + linear - lower + upper + general @ np.vstack([r.A for r in rows])
    assert abs(balance).max() < 1e-6
    assert (lower >= 0).all()
    assert np.allclose(result.x[lower > 1e-6], bounds.lb[lower > 1e-6])


@pytest.mark.parametrize(
    ("mean", "start", "limits", "answer"),
    [
        (lambda x: x**2, [3, 2], {"bounds": Bounds(0, inf)}, [0, 0]),
        (lambda x: x - 3, [0, 0], {"bounds": Bounds(1, 1)}, [1, 1]),
        (lambda x: x - 3, [0, 0], {"bounds": Bounds([-inf, 1], [inf, 1])}, [3, 1]),
        (lambda x: 0 * x + [1, 2, 3], [0, 0, 0], SIMPLEX, [1, 0, 0]),
        (lambda x: np.roll(x, 1) - np.roll(x, -1), [1, 0, 0], SIMPLEX, [1 / 3] * 3),
        (lambda x: np.log(x) + np.log([1, 1, 1e9]), [5, -1, 0], SIMPLEX, [0.5, 0.5, 0]),
        (
            lambda x: x - 3,
            [0, 0],
            {
                "bounds": Bounds(-inf, 1),
                "constraints": LinearConstraint(sparse.csr_array([[1, 1], [1, 2]]), -inf, [2, 3]),
            },
            [1, 1],
        ),
        (
            lambda x: x - np.array([3, 1]),
            [0, 0],
            {"constraints": [LinearConstraint([1, 1], -inf, 1), LinearConstraint([2, 2], 2, inf)]},
            [1.5, -0.5],
        ),
    ],
    ids=[
        "degenerate",
        "a point",
        "one fixed",
        "linear",
        "a game",
        "entropy",
        "crowded vertex",
        "hidden equality",
    ],
)
def test_awkward_sets_and_solutions(mean, start, limits, answer):
    result = noisy(mean, start, **limits).solve()
    assert result.success
    np.testing.assert_allclose(result.x, answer, atol=2e-4)


@pytest.mark.parametrize("schedule", [None, grsaa.Schedule.uniform(4, 2)])
def test_f_is_never_called_outside_the_bounds(schedule):
    def f(x, xi):
        assert ((x >= 0) & (x <= 1)).all()
        return x - np.array([2, -1, 0.5]) + xi[:, None]

    result = grsaa.solve(f, np.zeros(4), [-3, 1, 7], bounds=Bounds(0, 1), schedule=schedule)
    assert result.x == pytest.approx([1, 0, 0.5])
    assert result.multipliers.upper == pytest.approx([1, 0, 0])
    assert result.multipliers.lower == pytest.approx([0, 1, 0])
    assert result.stderr == pytest.approx([0, 0, 0])


@pytest.mark.parametrize(
    "limits",
    [
        {"bounds": Bounds([0, 2], [1, 1])},
        {"bounds": Bounds(0, 1), "constraints": LinearConstraint([1, 1], 3, inf)},
        {"constraints": LinearConstraint([[1, 1], [2, 2]], [1, 1], [1, 1])},
        {"constraints": LinearConstraint([0, 0], 1, 2)},
    ],
)
def test_an_empty_set_is_an_error(limits):
    with pytest.raises(ValueError, match="empty"):
        noisy(lambda x: x, [0, 0], **limits).solve()


@pytest.mark.parametrize("bounds", [((0, 0), (5, 5)), [[0, 0], [5, 5]], ((0, 1), (5, np.inf))])
def test_bounds_in_the_form_of_least_squares_are_pointed_out(bounds):
    with pytest.warns(UserWarning, match=r"0 ≤ x\[0\] ≤ .*could also be \(lower, upper\)"):
        result = grsaa.solve(lambda x, xi: x - xi, [[2, 3]], [1, 1], bounds=bounds)
    assert result.x == pytest.approx([bounds[0][1], 5])


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("bounds", [((0, 5), (0, 5)), ((0, 2), (3, None)), [(0, 2), (3, 4)]])
def test_plain_pairs_are_not(bounds):
    result = grsaa.solve(lambda x, xi: x - xi, [[2, 3]], [1, 1], bounds=bounds)
    assert result.x == pytest.approx([2, 3])
