"""`track` on homotopies whose paths are known in closed form, and on bad input."""

import doctest
import pickle

import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import brentq
from scipy.special import softmax

import grsaa
from grsaa import Status, TrackerOptions
from grsaa.problems import sine


def cube(x, t):
    return (1 - t) * (x**3 - 8) + t * (x + 5)


def cube_jac(x, t):
    return np.column_stack([np.diag((1 - t) * 3 * x**2 + t), x + 5 - (x**3 - 8)])


def test_the_docstrings_example():
    assert tuple(doctest.testmod(grsaa.api.tracking)) == (0, 2)


@pytest.mark.parametrize("jac", [None, cube_jac, lambda x, t: sparse.csr_array(cube_jac(x, t))])
def test_the_path_is_on_the_zeros_from_the_start_to_the_root(jac):
    result = grsaa.track(cube, [-5, -5], jac, TrackerOptions(accuracy=1e-8))
    assert (result.success, result.status) == (True, Status.SOLVED)
    assert result.x == pytest.approx([2, 2], abs=1e-10)
    assert (result.path.x[0].tolist(), result.path.t[0], result.path.t[-1]) == ([-5, -5], 1, 0)
    assert (
        max(abs(cube(x, t)).max() for x, t in zip(result.path.x, result.path.t, strict=True)) < 1e-7
    )
    assert pickle.loads(pickle.dumps(result)).x.tolist() == result.x.tolist()


def test_it_goes_through_turns_in_t_and_stays_between_zero_and_one():
    def h(x, t):
        assert 0 <= t <= 1
        return t - (1 - x / 10 - 0.15 * np.sin(2 * x) * np.sin(np.pi * x / 10))

    result = grsaa.track(h, [0])
    assert result.x == pytest.approx([10])
    assert (np.diff(result.path.t) > 0).any()


@pytest.mark.parametrize("seed", range(10))
def test_a_start_map_with_any_matrix(seed):
    """For F = A·g(x) it is the fixed-point homotopy of g, whatever the sign of det A."""
    random = np.random.default_rng(seed)
    A, (root, x0) = random.normal(size=(4, 4)), 3 * random.normal(size=(2, 4))
    result = grsaa.track(lambda x, t: (1 - t) * A @ np.sinh(x - root) + t * A @ (x - x0), x0)
    assert result.success
    assert result.x == pytest.approx(root, abs=1e-8)


@pytest.mark.parametrize("power", [2, 3, 5])
@pytest.mark.parametrize("has_jac", [False, True])
def test_arriving_at_a_multiple_root_is_success(power, has_jac):
    jac = (lambda x, t: [power * (x[0] - 1) ** (power - 1), -1]) if has_jac else None
    result = grsaa.track(lambda x, t: (x - 1) ** power - t, [2], jac)
    assert result.success
    assert abs(result.x[0] - 1) ** power < 1e-12


def test_arriving_on_a_line_of_roots_is_success():
    result = grsaa.track(lambda x, t: [x[0] + x[1] - 2 + 2 * t, t * (x[0] - x[1])], [0, 0])
    assert result.success
    assert result.x == pytest.approx([1, 1], abs=1e-4)


def test_arriving_where_h_is_undefined_is_success():
    """The logit equilibria of matching pennies tend to its Nash equilibrium as 1/t grows."""
    row, column = np.array([[3, 0], [0, 1]]), np.array([[0, 2], [1, 0]])

    def h(x, t):
        p, q = (np.array([share, 1 - share]) for share in x)
        return x - [softmax((1 - t) / t * payoffs)[0] for payoffs in (row @ q, p @ column)]

    result = grsaa.track(h, [0.5, 0.5])
    assert result.success
    assert result.x == pytest.approx([1 / 3, 1 / 4], abs=1e-4)


def test_the_logarithm_of_a_share_that_vanishes_arrives():
    """Tracing methods for games take such logarithms for their unknowns."""
    result = grsaa.track(
        lambda x, t: [np.exp(x).sum() - 1, np.exp(x[1]) - t / 2], np.log([0.5] * 2)
    )
    assert result.success
    assert np.exp(result.x) == pytest.approx([1, 0], abs=1e-6)


def test_an_end_like_a_logarithm_takes_few_steps():
    """In t itself, each halving would take a step or two, from 0.01 down to 1e-13."""
    result = grsaa.track(lambda x, t: np.exp(x / 2) - t, [0])
    assert result.success
    assert result.x[0] < 2 * np.log(2e-13)
    assert (result.path.t < 0.01).sum() < 30
    assert result.path.x[:-1, 0] == pytest.approx(2 * np.log(result.path.t[:-1]), abs=0.05)


@pytest.mark.parametrize("scale", [1, 100])
def test_those_long_steps_miss_no_turn_of_another_unknown(scale):
    turn = 3e-10

    def h(x, t):
        return [np.exp(x[0] / 3) - t, (x[1] / scale) ** 2 * (1 - turn) - t + turn]

    assert not grsaa.track(h, [0, scale]).success


@pytest.mark.parametrize("least", [1e-3, 1e-4, 1e-7])
def test_a_path_that_all_but_lands_goes_on_to_its_end(least):
    def h(x, t):
        return t - (1 - x / 10) * (least + (1 - least) * (1 - x / 4) ** 4) / (1 + (x / 6) ** 8)

    result = grsaa.track(h, [0])
    assert result.success
    assert result.x == pytest.approx([10], abs=1e-8)


def test_a_failure_says_where_the_path_ended_and_why():
    assert (
        "max_steps at t = 0.9" in grsaa.track(cube, [-5], None, TrackerOptions(max_steps=3)).message
    )
    assert "lost at t = 0.5," in grsaa.track(lambda x, t: x - t + (t < 0.5), [1]).message


@pytest.mark.parametrize(
    ("h", "x0"),
    [
        (lambda x, t: t * x - 1, 1),
        (lambda x, t: t * x**2 - 1, 1),
        (lambda x, t: t * x**6 - 1, 1),
        # At t = 0 this has a root, at which the path does not end.
        (lambda x, t: t * x**3 - 7 * x + 1, brentq(lambda x: x**3 - 7 * x + 1, 2, 3)),
    ],
)
def test_a_path_to_infinity_is_no_success(h, x0):
    result = grsaa.track(h, [x0])
    assert (result.success, result.status) == (False, Status.PATH_DIVERGED)
    assert "infinity" in result.message


@pytest.mark.parametrize(
    "h",
    [
        lambda x, t: x**2 - (2 * t - 1),
        lambda x, t: x**2 - (t - 1e-6) / (1 - 1e-6),
        lambda x, t: x - t + (t < 0.5),
        lambda x, t: x - np.sqrt(2 * t - 1),
    ],
)
def test_a_path_that_turns_back_or_breaks_off_is_lost(h):
    result = grsaa.track(h, [1])
    assert (result.success, result.status) == (False, Status.PATH_LOST)
    assert result.x.tolist() == result.path.x[-1].tolist()
    assert result.path.t.min() > 0


def test_a_path_that_cannot_land_says_how_near_it_came():
    assert "as near to t = 0 as 1e-06" in grsaa.track(lambda x, t: abs(x) + 1e-6 - t, [1]).message
    assert grsaa.track(cube, [-5]).message == "The path reached t = 0."


def test_in_tiny_units_the_path_may_be_lost_but_a_success_is_a_root():
    for seed in (102, 145, *range(10)):
        random = np.random.default_rng(seed)
        n, xi = random.integers(1, 6), random.uniform(-1, 1, 50)
        x0 = random.uniform(-5, 5, n)

        def h(y, t, xi=xi, x0=x0):
            return (1 - t) * sine(1000 * y, xi).mean(axis=0) + t * (1000 * y - x0)

        result = grsaa.track(h, x0 / 1000)
        assert result.success == (abs(h(result.x, 0)).max() < 1e-7)


def wrong(entry, factor):
    def jac(x, t):
        jacobian = cube_jac(x, t)
        jacobian[entry] *= factor(t)
        return jacobian

    return jac


@pytest.mark.parametrize(
    ("changes", "error", "words"),
    [
        ({"h": 3}, TypeError, "h must be callable"),
        ({"jac": np.eye(2)}, TypeError, "jac must be callable"),
        ({"h": lambda x, t: None}, TypeError, "the value of h must be an array of real"),
        ({"h": lambda x, t: x + 5j}, TypeError, "the value of h must be an array of real"),
        ({"options": {"max_step": 1}}, TypeError, "must be a grsaa.TrackerOptions"),
        ({"x0": [np.nan, 1]}, ValueError, r"x0\[0\] is nan"),
        ({"h": lambda x, t: np.append(x, t)}, ValueError, r"shape \(3,\), but expected \(2,\)"),
        ({"h": lambda x, t: np.log(x)}, ValueError, r"h must be finite at \(x0, 1\)"),
        ({"x0": [-5, 2]}, ValueError, r"a zero of h at t = 1, but h\(x0, 1\)\[1\] is 7"),
        ({"h": lambda x, t: x[[0, 0]] + 5 * t}, ValueError, "singular"),
        ({"jac": lambda x, t: cube_jac(x, t)[:, :2]}, ValueError, r"\(2, 3\).*last column"),
        ({"jac": lambda x, t: np.roll(cube_jac(x, t), 1, axis=1)}, ValueError, "jac disagrees"),
        ({"jac": wrong((1, 2), lambda t: -1)}, ValueError, r"entry \[1, 2\].* in t,"),
        ({"jac": wrong((0, 0), lambda t: 1.1 - 0.1 * t)}, ValueError, r"entry \[0, 0\]"),
    ],
)
def test_bad_input_names_its_cause(changes, error, words):
    with pytest.raises(error, match=words):
        grsaa.track(**{"h": cube, "x0": [-5, -5], **changes})
