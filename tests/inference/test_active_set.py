import numpy as np
import pytest
from scipy.optimize import LinearConstraint

import grsaa

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
Z = 1.959964


def rows(means, spreads, size=400):
    """With exactly these means and standard errors, and no correlation."""
    noise = np.random.default_rng(0).normal(size=(size, len(means)))
    return means + np.linalg.qr(noise - noise.mean(axis=0))[0] * spreads * size


def mean(x, y):
    return x - y


@pytest.mark.parametrize("jac", [None, lambda x, y: np.eye(3)])
def test_only_a_firm_bound_takes_the_error_away(jac):
    result = grsaa.solve(mean, rows([-1, -4, 1], 1), [1, 1, 1], bounds=(0, None), jac=jac)
    chosen = result.summary(unknowns=[2, 0])
    assert result.stderr == pytest.approx([1, 0, 1])
    expected = np.array([[0, Z], [0, 0], [0, 1 + Z]])
    np.testing.assert_allclose(result.confidence_interval(), expected, atol=1e-5)
    np.testing.assert_allclose(chosen[["lower", "upper"]], expected[[2, 0]], atol=1e-5)


@pytest.mark.parametrize(("multiplier", "error"), [(1.8, 2), (2.1, 0)])
def test_a_multipliers_noise_leaves_out_what_the_other_unknowns_take_up(multiplier, error):
    # The second equation has a noise of 10, but the multiplier's is 1. Released, x[1] has 2.
    def f(x, y):
        first = x[0] - y[:, 0]
        return np.column_stack([first, 10 * first + x[1] / 2 - y[:, 1]])

    result = grsaa.solve(f, rows([3, -multiplier], 1), [1, 1], bounds=[(None, None), (0, None)])
    assert result.stderr == pytest.approx([1, error], abs=1e-5)


def test_an_interval_asks_more_of_a_multiplier_than_an_error_does():
    result = grsaa.solve(mean, rows([-1, -2.3, -3], 1), [1, 1, 1], bounds=(0, None))
    assert result.stderr == pytest.approx([1, 0, 0])
    assert result.confidence_interval()[:, 1] == pytest.approx([Z, Z, 0])


@pytest.mark.parametrize("excess", [-5, 5])
def test_an_interval_takes_the_error_of_a_face_that_may_hold_x(excess):
    inequality = LinearConstraint([1, 1], ub=0)
    result = grsaa.solve(mean, rows([0, excess], [1, 10]), [0, 0], constraints=inequality)
    assert result.stderr == pytest.approx([1, 10])
    reach = np.diff(result.confidence_interval()).ravel() / 2
    assert reach == pytest.approx([Z * 101**0.5 / 2, Z * 10], rel=1e-5)


def test_an_equality_is_always_firm():
    line = LinearConstraint([1, 1, 0], 0, 0)
    result = grsaa.solve(mean, rows([0, 0, -1], 1), [0, 0, 0], constraints=line, bounds=(-0.5, 9))
    assert result.stderr == pytest.approx([0.5**0.5, 0.5**0.5, 1])


def test_a_weak_inequality_that_cannot_be_released_is_noted():
    result = grsaa.solve(lambda x, cost: cost + 0 * x, rows([1], 1), [0.5], bounds=(0, 1))
    with pytest.warns(UserWarning, match="within its own noise of zero"):
        assert result.stderr == [0]


@pytest.mark.parametrize("shift", [-1, 0.5, 2, -6])
def test_a_median_near_a_bound_has_the_error_of_a_free_one(shift):
    size = 20_000
    error = (np.pi / 2 / size) ** 0.5
    y = np.random.default_rng(0).normal(size=(size, 2))
    y += [shift * error, 5] - np.median(y, axis=0)
    result = grsaa.solve(lambda x, y: (y <= x) - 0.5, y, [1, 1], bounds=(0, None))
    assert result.stderr == pytest.approx([error * (shift > -6), error], rel=0.15)
