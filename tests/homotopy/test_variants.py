"""The plain homotopy and the exact derivative, which the workflow compares with the defaults."""

import pickle

import numpy as np
import pytest

import grsaa
from grsaa.problems import Svi, sine, sine_jacobian
from grsaa.problems.kernels import SviKernel

XI = np.random.default_rng(0).uniform(-1, 1, 2000)
CLOSE = grsaa.TrackerOptions(max_step=0.2, accuracy=1e-7)


@pytest.mark.parametrize("jac", [None, sine_jacobian])
def test_the_plain_path_solves_the_equation_of_section_2_1(jac):
    xi, start = XI[:50], np.array([3.0, -1.0])
    result = grsaa.solve(sine, xi, start, jac=jac, schedule=grsaa.Schedule.plain(50), options=CLOSE)
    assert result.success
    assert len(result.path) > 10
    assert set(result.path.sample_size[1:]) == {50}
    for x, t in zip(result.path.x, result.path.t, strict=True):
        np.testing.assert_allclose((1 - t) * sine(x, xi).mean(axis=0), t * (start - x), atol=1e-6)


def test_the_plain_path_in_a_box_has_no_theta_either():
    svi, xi, start = Svi(half_width=2), XI[:50], np.array([-1.5, 0.5])
    schedule = grsaa.Schedule.plain(50)
    result = grsaa.solve(svi.f, xi, start, bounds=svi.bounds, schedule=schedule, options=CLOSE)
    assert result.success
    assert len(result.path) > 10
    for x, t in zip(result.path.x[:-1], result.path.t[:-1], strict=True):
        pushes = t**2 / (2 - x) - t**2 / (2 + x)  # each wall's slack times its multiplier is t^κ
        mean = svi.f(x, xi).mean(axis=0)
        np.testing.assert_allclose((1 - t) * (mean + pushes), t * (start - x), atol=1e-6)


def test_a_pickle_keeps_a_schedule_plain_and_one_without_the_field_blends():
    assert pickle.loads(pickle.dumps(grsaa.Schedule.plain(5))).blend(1, 0.5) == (1, 0)
    released = object.__new__(grsaa.Schedule)
    vars(released).update(nodes=np.array([1.0, 0.0]), sizes=np.array([5]))
    assert released.blend(1, 0.5) == pytest.approx((0.5, -np.pi / 2))


def test_the_exact_derivative_changes_the_steps_only_on_thin_segments():
    svi = Svi()

    def both(segments):
        schedule = grsaa.Schedule.uniform(2000, segments)
        options = (grsaa.TrackerOptions(exact_derivative=exact) for exact in (False, True))
        problem = grsaa.Problem(SviKernel(svi), bounds=svi.bounds)
        return [problem.solve(XI, [-7], schedule=schedule, options=each) for each in options]

    secant, exact = both(10)
    np.testing.assert_array_equal(secant.path.x, exact.path.x)
    secant, exact = both(2000)
    assert secant.success
    assert exact.success
    assert exact.x == pytest.approx(secant.x)
    assert exact.iterations > secant.iterations


def test_exact_derivative_must_be_true_or_false():
    with pytest.raises(TypeError, match="exact_derivative must be True or False, got 'no'"):
        grsaa.TrackerOptions(exact_derivative="no")
