import numpy as np
import pytest

import grsaa

NOISE = np.random.default_rng(0).normal(size=2000)
NOISE -= NOISE.mean()
ERROR_OF_THE_MEAN = NOISE.std() / len(NOISE) ** 0.5


@pytest.mark.parametrize("origin", [0, 1e4, 1e7, 1e8, -3e9, 1e11])
@pytest.mark.parametrize(("bend", "slope"), [(np.tanh, 2), (lambda u: np.arctan(5 * u), 6)])
def test_the_error_does_not_depend_on_the_origin(origin, bend, slope):
    result = grsaa.verify(lambda x, d: (x - origin) + bend(x - origin) - d, NOISE, [origin])
    assert result.stderr == pytest.approx([ERROR_OF_THE_MEAN / slope], rel=2e-3)


@pytest.mark.parametrize("origin", [0, 1e8, 1e10])
def test_nor_does_it_in_an_equation_without_noise(origin):
    def f(x, d):
        u = x[1] - origin
        return np.column_stack([x[0] - d, np.full(len(d), u + np.tanh(u) - x[0])])

    errors = grsaa.verify(f, NOISE, [0, origin]).stderr
    assert errors == pytest.approx([ERROR_OF_THE_MEAN, ERROR_OF_THE_MEAN / 2], rel=1e-3)


@pytest.mark.parametrize("size", [1e6, 1e9, 1e12])
def test_terms_far_larger_than_the_root_do_not_drown_the_slope(size):
    d = np.array([1, 2, size + 1, 3, -size])
    assert grsaa.solve(lambda x, d: x - d, d, [0]).stderr == pytest.approx([d.std() / 5**0.5], 1e-3)


def test_a_median_has_the_same_error_far_from_the_origin():
    near, far = (
        grsaa.solve(lambda x, y: (y <= x) - 0.5, origin + NOISE, [origin]).stderr
        for origin in (0, 1e8)
    )
    assert far == pytest.approx(near, rel=0.15)


def test_curvature_that_only_rare_rows_show_is_corrected_for():
    origin, rare = 1e6, [11, 222, 3333, 4444, 15555, 16666]
    rows = np.zeros((20_000, 2))
    rows[rare] = np.column_stack([[-1, 1] * 3, np.ones(6)])

    def f(x, d):
        return np.column_stack([x[0] - d[:, 0], d[:, 1] * np.expm1(5 * (x[1] - origin)) - d[:, 0]])

    assert grsaa.verify(f, rows, [0, origin]).stderr[1] == pytest.approx(1 / 6**0.5 / 5, rel=1e-4)


def test_a_term_that_is_rounded_still_counts_in_the_slope():
    result = grsaa.verify(lambda x, d: (x + np.round(x, 7)) / 2 - 1 - d, NOISE, [1])
    assert result.stderr == pytest.approx([ERROR_OF_THE_MEAN], rel=1e-3)
