"""Functions that break what the solver assumes, or have the wrong shape."""

import numpy as np
import pytest
from scipy import sparse

import grsaa

Y = np.arange(40_000) / 40_000


@pytest.mark.parametrize("size", [100, 40_000])
def test_an_f_that_looks_at_its_batch_gets_all_rows(size):
    y = np.arange(size) / size
    with pytest.warns(UserWarning, match="depends on the other rows"):
        result = grsaa.solve(lambda x, y: (y - y.mean()) ** 2 - x, y, [0])
    assert result.x == pytest.approx([y.var()])
    with pytest.warns(UserWarning, match="standard errors are NaN.*other rows"):
        assert np.isnan(result.stderr).all()


def test_a_dependence_that_is_invisible_at_the_start():
    def tilted_mean(x, y):
        weights = np.exp(np.maximum(x - 1, 0) * y)
        return y * weights / weights.mean() - 0.7

    with pytest.warns(UserWarning, match="depends on the other rows"):
        result = grsaa.solve(lambda x, y: tilted_mean(x, y) + (x - 3) / 100, Y, [0])
    assert (tilted_mean(result.x, Y) + (result.x - 3) / 100).mean() == pytest.approx(0, abs=1e-8)


def test_an_f_that_reads_a_whole_column_from_outside():
    outcome = 3 * Y[:50]
    with pytest.warns(UserWarning, match="all rows at once"):
        assert grsaa.solve(lambda b, z: b * z - outcome, Y[:50], [0]).x == pytest.approx([3])


def test_rounding_that_depends_on_the_batch_is_no_dependence():
    z = np.random.default_rng(0).normal(size=(3000, 7)) * 1e6
    rows = np.column_stack([z, z @ np.arange(7.0)])
    result = grsaa.solve(
        lambda b, r: r[:, :-1] * (r[:, :-1] @ b - r[:, -1])[:, None], rows, np.arange(7.0)
    )
    assert result.success
    assert not result.notes


def test_an_f_that_draws_random_numbers_is_refused_at_once():
    random, calls = np.random.default_rng(0), []
    with pytest.raises(ValueError, match="its own random numbers"):
        grsaa.solve(lambda x, y: calls.append(1) or x - y - random.normal(size=len(y)), Y, [0])
    assert len(calls) < 20


def test_masked_values_are_undefined():
    assert not grsaa.solve(lambda x, y: np.ma.sqrt(x + 0 * y) + y, [1, 2, 3], [1]).success
    assert grsaa.solve(lambda x, y: np.ma.sqrt(x + 0 * y) - y, [1, 2, 3], [-1]).x == pytest.approx(
        4
    )


def test_a_slip_in_jac_is_named_and_costs_nothing():
    with pytest.warns(UserWarning, match=r"entry \[0, 0\]"):
        result = grsaa.solve(lambda x, y: x**3 - y, Y, [1], jac=lambda x, y: x**2)
    assert result.stderr == pytest.approx(Y.std() / 200 / (3 * result.x**2))


@pytest.mark.parametrize("form", [np.array, sparse.csr_array])
@pytest.mark.parametrize("seed", range(4))
def test_any_wrong_entry_is_found(seed, form):
    random = np.random.default_rng(seed)
    matrix, (i, j) = 9 * np.eye(6) + random.normal(size=(6, 6)), random.integers(6, size=2)
    slip = np.zeros((6, 6))
    slip[i, j] = 0.2
    with pytest.warns(UserWarning, match=rf"entry \[{i}, {j}\], the slope of equation {i} in b{j}"):
        grsaa.solve(
            lambda x, y: matrix @ x + x**3 - y[:, None],
            Y[::40],
            np.zeros(6),
            jac=lambda x, y: form(matrix + np.diag(3 * x**2) + slip),
            names=[f"b{k}" for k in range(6)],
        )


@pytest.mark.parametrize("unit", [1e-8, 1, 1e8])
def test_a_right_jac_passes_in_any_units(unit):
    result = grsaa.solve(
        lambda x, y: np.exp(x / unit) - 1 - y, Y, [0], jac=lambda x, y: np.exp(x / unit) / unit
    )
    assert result.stderr == pytest.approx(unit * Y.std() / 200 / (1 + Y.mean()))
    assert not result.notes


def test_a_slip_in_a_few_rows_is_caught_with_the_standard_errors():
    rows = np.column_stack([Y, np.arange(len(Y)) < 9])

    def f(x, r):
        return np.column_stack([x[0] - r[:, 0], r[:, 1] * (x[1] - r[:, 0])])

    result = grsaa.solve(f, rows, [0, 0], jac=lambda x, r: np.diag([1, 1.2 * r[:, 1].mean()]))
    assert result.success
    if not result.notes:
        with pytest.warns(UserWarning, match=r"entry \[1, 1\]"):
            assert result.stderr.all()
    assert result.stderr[1] == pytest.approx(Y[:9].std() / 3, rel=1e-3)


@pytest.mark.parametrize("size", [2, 100])
@pytest.mark.parametrize(
    ("f", "advice"),
    [
        (lambda x, r: np.array([x[0] - r[:, 0], x[1] - r[:, 1]]), "return its transpose"),
        (lambda x, r: (x - r).mean(axis=0), "without averaging"),
        (lambda x, r: np.array([x[0] - r[0], x[1] - r[1]]), "grsaa.rowwise"),
        (lambda x, r: [x[0] - float(r[0]), x[1]], "grsaa.rowwise"),
        (lambda x, r: np.column_stack([x - r, r[:, 0]]), "more equations .3. than unknowns .2."),
        (lambda x, r: x[0] - r[:, 0], "fewer equations"),
    ],
)
def test_a_wrong_shape_says_what_to_write(f, advice, size):
    with pytest.raises((ValueError, TypeError), match=advice):
        grsaa.solve(f, np.arange(2.0 * size).reshape(size, 2), [0, 0])
