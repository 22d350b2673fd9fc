"""For each heuristic of the convergence test, a problem whose verdict is wrong without it."""

import numpy as np
import pytest
from numpy import exp

import grsaa
from grsaa import Status

NOISE = np.array([-0.1, 0.1])


def observed(mean):
    return lambda x, noise: np.array(mean(*x), ndmin=1) + noise[:, None]


def verdict(mean, x, noise=NOISE, **options):
    with np.errstate(all="ignore"):
        return grsaa.verify(observed(mean), noise, x, **options)


ROOTS_AT_INFINITY = {
    "the residual falls along Newton's step": (lambda x: exp(-x), [20]),
    "F rises gradually on the way back": (lambda x: exp(-x), [900]),
    "it rises on the scale of a tiny x": (lambda x: exp(-((x / 1e-9) ** 2)), [1e-8]),
    "it rises only towards the origin": (lambda x, y: [exp(-x * x - y * y)] * 2, [30, 30]),
    "it rises along a ray": (lambda x, y: [x / y - 2, x / y - 2 + y * exp(-y)], [1600, 800]),
    # This one also needs the allowance for firm equations that leak into the flat combination.
    "the valley is a hyperbola": (lambda x, y: [x * y - 1, (x * y) ** 2 - 1 + exp(-x)], [50, 0.02]),
    "a straight line leaves the valley far out": (
        lambda x, y: [y / np.sqrt(x) - 1, (y / np.sqrt(x) - 1) ** 16 + exp(-x)],
        [1e4, 100],
    ),
    "rounding is felt beside the noise": (lambda x, y: [x - y, x + 1e-8 - y], [5e9, 5e9]),
    "beside a jump, F takes only one sign": (
        lambda x, y: [np.sign(x - 1) + 0.5, exp(-y)],
        [1, 800],
    ),
}


@pytest.mark.parametrize(("mean", "x"), ROOTS_AT_INFINITY.values(), ids=ROOTS_AT_INFINITY)
def test_a_root_at_infinity_is_recognised(mean, x):
    assert verdict(mean, x).status is Status.FADING_RESIDUAL


@pytest.mark.parametrize(("gap", "far"), [(1e-9, 1e6), (1e-4, 1e13)])
def test_parallel_lines_do_not_meet_where_rounding_hides_their_gap(gap, far):
    def lines(x, y):
        return [x - y, x + gap - y]

    assert not verdict(lines, [far, far], noise=0 * NOISE).success


FLAT_ROOTS = {
    "a hinge": (lambda x: max(1 - x, 0), [2], None),
    "a plateau behind a jump": (lambda x: np.heaviside(1 - x, 0), [2], None),
    "a ray": (lambda x, y: [1 - 0.25 * (x + y) / x, 1 - 0.75 * (x + y) / y], [1, 3], (0, None)),
    "far out in a box": (lambda x, y: [x - y, x - y], [1e11, 1e11], (0, 1e12)),
    "a double root beside a jump": (
        lambda x, y: [np.heaviside(x - 1, 0) - 0.9, (y - 1) ** 2],
        [1 + 1e-12, 1],
        None,
    ),
}


@pytest.mark.parametrize(("mean", "x", "bounds"), FLAT_ROOTS.values(), ids=FLAT_ROOTS)
def test_a_root_with_no_slope_is_not_taken_for_one_at_infinity(mean, x, bounds):
    assert verdict(mean, x, bounds=bounds).success


FALSE_KINKS = {
    "it only ends at zero": (lambda x: np.heaviside(x - 1, 0) - 1, 1),
    "it is as small as rounding": (lambda x: 1e-6 * np.sign(x - 1) + 5e-7, 1),
    "it is small and one of several": (
        lambda x: 3e-4 * np.sign(x - 1 + np.array([-1e-6, 0, 1e-6])).sum() + 1e-4,
        1,
    ),
    "F falls back": (lambda x: x - np.round(x), 0.5),
    "F falls back slowly": (lambda x: x / 1e5 - np.copysign(np.pi, x), 0),
}


@pytest.mark.parametrize(("mean", "x"), FALSE_KINKS.values(), ids=FALSE_KINKS)
def test_a_jump_of_all_rows_that_is_unlike_a_kink_is_refused(mean, x):
    assert verdict(mean, [x]).status is Status.NO_ROOT_FOUND


def test_a_piecewise_constant_f_is_spared_the_search_for_slopes():
    result = verdict(lambda x: np.heaviside(x - 1, 0) - 0.5, [1])
    assert result.criteria == ("kink",)
    assert sum(one.passes for one in result.attempts if "test" in one.method) < 35


@pytest.mark.parametrize(
    ("height", "offset"), [(1, 1e-4), (1e-7, 1e-10)], ids=["died away", "ran away"]
)
def test_a_solve_refuses_the_point_where_a_leap_from_a_crest_makes_f_underflow(height, offset):
    def bell(x):
        return height * exp(-((x - 20) ** 2))

    def jac(x, noise):
        return np.full((len(noise), 1, 1), -2 * (x - 20) * bell(x))

    result = grsaa.solve(observed(bell), NOISE, [20 + offset], jac=jac, max_evaluations=1000)
    tests = [attempt for attempt in result.attempts if attempt.method == "the convergence test"]
    assert tests[0].ended == "refused"
