"""Rounding inside f that its type does not show."""

import numpy as np
import pytest
from scipy.special import softmax

import grsaa

ROUNDED = {
    "single precision": lambda g, d: (g.astype("f4") + d.astype("f4")).astype(float),
    "one equation in single": lambda g, d: np.c_[(g + d)[:, 0].astype("f4"), (g + d)[:, 1:]],
    "a large term that cancels": lambda g, d: (g + 1e7) - 1e7 + d,
    "nine decimals": lambda g, d: np.round(g, 9) + d,
}


@pytest.mark.parametrize("rounded", ROUNDED.values(), ids=ROUNDED)
@pytest.mark.parametrize("size", [0, 1e-4, 1])
def test_verify_agrees_with_solve_whatever_the_start(rounded, size):
    for seed in range(8):
        random = np.random.default_rng(seed)
        root, noise = size * random.normal(size=3), random.normal(size=(50, 3))
        matrix, rows = 2 * np.eye(3) + random.normal(size=(3, 3)) / 6, np.r_[noise, -noise]

        def f(x, d, root=root, matrix=matrix):
            return rounded(matrix @ (x - root) + (x - root) ** 3, d)

        result = grsaa.solve(f, rows, root + 10 ** random.uniform(-1, 1.5) * random.normal(size=3))
        assert result.success
        assert result.x == pytest.approx(root, abs=2e-6)
        assert grsaa.verify(f, rows, result.x).success
        assert not grsaa.verify(f, rows, root + 1e-4).success


def test_rows_that_vary_widely_excuse_no_more_than_seven_digits_of_that():
    def verdict(x):
        return grsaa.verify(lambda x, d: 1e-9 * (x - d), [-100.0, 102.0], [x]).success

    assert verdict(1 + 1e-6)
    assert not verdict(1 + 5e-5)


def test_nine_digits_of_a_far_root_in_small_units_are_not_enough():
    def verdict(error):
        rows = 0.05 + 1e-6 * np.array([-1.0, 1.0])
        return grsaa.verify(lambda x, d: x - d, rows, [0.05 + 1e-6 * error]).success

    assert verdict(5e-8)
    assert not verdict(5e-7)


def test_single_precision_inside_f_is_found_out():
    rows = np.random.default_rng(0).normal(30, 1, (200, 2))
    rows += 30 - rows.mean(axis=0) + 1.23456789e-4

    def f(x, d):
        return np.tanh(x.astype("f4") - d.astype("f4")).astype(float)

    result = grsaa.solve(f, rows, [31, 32])
    assert result.success
    assert result.passes < 100


def test_noise_is_measured_over_a_move_that_f_feels():
    rows = np.random.default_rng(0).normal(1e-3, 1, (200, 2))
    rows += 1e-3 - rows.mean(axis=0) + 1.23456789e-4

    def f(x, d):
        return (x.astype("f4") - d.astype("f4")).astype(float)

    result = grsaa.solve(f, rows, [1.001, 2.001])
    assert result.success
    assert result.passes < 120


@pytest.mark.parametrize("seed", range(4))
def test_shares_too_small_to_matter_need_no_digits_of_their_own(seed):
    random = np.random.default_rng(seed)
    delay, free = random.normal(0, 0.2, (100, 20)), random.uniform(1, 8, 20)
    uses = 1.0 * (random.random((12, 20)) < 0.3)

    def f(shares, e):
        return shares - softmax(-40 * (free + uses.T @ uses @ shares + e), axis=1)

    iterated = np.full(20, 0.05)
    for _ in range(10_000):
        iterated -= 0.01 * f(iterated, delay).mean(axis=0)
    result = grsaa.solve(f, delay, np.full(20, 0.05), bounds=(0, 1))
    assert result.success
    assert result.x == pytest.approx(iterated, abs=1e-8)
    assert result.passes < 400
    assert grsaa.verify(f, delay, iterated, bounds=(0, 1)).success
    assert not grsaa.verify(f, delay, iterated + 1e-6, bounds=(0, 1)).success


@pytest.mark.parametrize("coupling", [0, 1])
def test_an_unknown_that_is_only_in_tiny_units_needs_all_its_digits(coupling):
    rows = np.random.default_rng(0).normal(1, 0.3, (200, 2))

    def f(x, d):
        return np.c_[x[0] + coupling * 1e20 * x[1] - d[:, 0], 1e20 * x[1] - d[:, 1]]

    small = rows[:, 1].mean()
    for error, is_root in ((0, True), (1e-4, False)):
        x = [rows[:, 0].mean() - coupling * (small + error), 1e-20 * (small + error)]
        assert grsaa.verify(f, rows, x).success is is_root
