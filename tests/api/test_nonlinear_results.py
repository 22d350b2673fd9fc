"""What goes into a solve under nonlinear constraints, and what comes out."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy import inf
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import LinearConstraint, NonlinearConstraint

import grsaa
from grsaa import MeanConstraint, Samples, Status

ROWS = np.random.default_rng(1).normal([2, 1], 1, (400, 2))
BALL = NonlinearConstraint(lambda x: x @ x, -inf, 1)
SPENDING = MeanConstraint(lambda x, xi: xi @ x, ub=1)


def gap(x, xi):
    return x - xi


def delta_method(rows):
    """Under SPENDING, x is m/|m|² for the rows' mean m. Returns x and each row's influence."""
    m = rows.mean(axis=0)
    slopes = (np.eye(2) - 2 * np.outer(m, m) / (m @ m)) / (m @ m)
    return m / (m @ m), (rows - m) @ slopes / len(rows)


def test_verify_makes_one_pass_if_no_constraint_binds():
    rows = np.random.default_rng(0).normal(size=(100_000, 2))
    result = grsaa.verify(gap, rows, rows.mean(axis=0), constraints=BALL)
    assert result.success
    assert result.passes < 1.1


def test_the_result_is_in_the_users_terms():
    steps = []
    problem = grsaa.Problem(gap, constraints=[BALL, SPENDING])
    result = problem.solve(ROWS, pd.Series({"a": 5.0, "b": 5.0}), callback=steps.append)
    assert {step.x.shape for step in steps} == {(2,)}
    assert_allclose(result.path.x[-1], result.x)
    assert (result.criteria, result.covariance.shape) == (("tol", "tol"), (2, 2))
    assert [len(part) for part in result.multipliers] == [2, 2, 2]
    assert list(result.summary().index) == ["a", "b"]
    assert sum(attempt.passes for attempt in result.attempts) == pytest.approx(result.passes)
    assert_array_equal(pickle.loads(pickle.dumps(result)).summary(), result.summary())


@pytest.mark.parametrize("own_jac", [None, lambda x, xi: np.tile(np.eye(2), (len(xi), 1, 1))])
@pytest.mark.parametrize("jac", [None, lambda x, xi: xi, lambda x, xi: xi.mean(axis=0)])
def test_errors_count_the_noise_of_a_mean_and_of_its_gradient(jac, own_jac):
    limit = MeanConstraint(SPENDING.g, ub=1, jac=jac)
    result = grsaa.solve(gap, ROWS, [0, 0], jac=own_jac, constraints=limit)
    x, influences = delta_method(ROWS)
    assert_allclose(result.x, x, rtol=1e-8)
    assert_allclose(result.covariance, influences.T @ influences, rtol=1e-4, atol=1e-9)
    assert not result.notes


def test_a_mean_constraint_that_looks_at_its_batch_is_blamed_along_with_f():
    pooled = MeanConstraint(lambda x, xi: np.full(len(xi), xi.mean(axis=0) @ x), ub=1)
    blame = "f's or a MeanConstraint's value for a row depends on the other rows"
    with pytest.warns(UserWarning, match=blame):
        result = grsaa.solve(gap, ROWS, [0, 0], constraints=pooled)
    assert_allclose(result.x, delta_method(ROWS)[0], rtol=1e-8)
    assert [note.startswith(blame) for note in result.notes] == [True]
    with pytest.warns(UserWarning, match=blame):
        assert np.isnan(result.stderr).all()


def test_clusters_of_a_frame_with_args():
    frame = pd.DataFrame(ROWS, columns=["p", "q"]).assign(town=np.arange(400) % 80)
    limits = [
        MeanConstraint(lambda x, d, budget: d[["p", "q"]] @ x - budget, ub=0),
        MeanConstraint(lambda x, d: d.p * x[0], ub=50),
    ]
    result = grsaa.solve(
        lambda x, d, budget: x - d[["p", "q"]],
        Samples(frame, clusters="town"),
        [0, 0],
        args=1,
        constraints=limits,
    )
    totals = delta_method(ROWS)[1].reshape(5, 80, 2).sum(axis=0)
    assert_allclose(result.covariance, totals.T @ totals, rtol=1e-4, atol=1e-9)


def test_counts_stand_for_copies_and_a_row_without_any_may_be_undefined():
    counts = np.arange(len(ROWS)) % 3
    rows = Samples(np.where(counts[:, None], ROWS, np.nan), counts=counts, check_finite=False)
    result = grsaa.solve(gap, rows, [3, 3], constraints=SPENDING)
    x, influences = delta_method(np.repeat(ROWS, counts, axis=0))
    assert_allclose(result.x, x, rtol=1e-8)
    assert_allclose(result.covariance, influences.T @ influences, rtol=1e-4, atol=1e-9)


@pytest.mark.parametrize("errors", [-10, -2.2, -1, 1, 2.2, 10])
def test_a_nonlinear_constraint_that_is_linear_has_the_errors_of_a_linear_constraint(errors):
    limit = ROWS.sum(axis=1).mean() + errors * ROWS.sum(axis=1).std() / len(ROWS) ** 0.5
    linear, nonlinear = (
        grsaa.solve(gap, ROWS, [0, 0], constraints=one)
        for one in (LinearConstraint([1, 1], ub=limit), NonlinearConstraint(np.sum, -inf, limit))
    )
    assert_allclose(nonlinear.summary(), linear.summary(), rtol=1e-5)


def test_processes_and_partitions_change_nothing():
    import dask.array

    rows = np.random.default_rng(2).normal([2, 1], 1, (70_000, 2))
    limits = {"constraints": [BALL, SPENDING]}
    alone = grsaa.solve(gap, rows, [3, 3], **limits)
    shared = grsaa.solve(gap, rows, [3, 3], workers=2, executor="processes", **limits)
    assert_array_equal(shared.x, alone.x)
    parts = grsaa.solve(gap, dask.array.from_array(rows, (40_000, 2)), [3, 3], **limits)
    assert_allclose(parts.summary(), alone.summary(), rtol=1e-5)


def test_a_sampler_meets_its_target_for_x_alone():
    random = np.random.default_rng(3)
    result = grsaa.solve(
        lambda x, xi: 1e6 * (x - xi),
        lambda m: random.normal([2, 1], 1, (m, 2)),
        [0, 0],
        constraints=SPENDING,
        target_stderr=1e-3,
    )
    assert result.success
    assert 0.8e-3 < result.stderr.max() <= 1e-3
    assert_allclose(result.x, [0.4, 0.2], atol=4e-3)


def test_a_sampler_does_not_wait_for_an_exact_constraint_to_vary():
    random = np.random.default_rng(4)
    result = grsaa.solve(
        gap, lambda m: random.normal(2, 1, m), [0], constraints=BALL, target_stderr=1e-3
    )
    assert (result.success, result.sample_size) == (True, 8192)


@pytest.mark.parametrize("limit", [1, 30, 100, 700, 1500])
def test_a_limit_may_come_at_any_stage(limit):
    result = grsaa.solve(gap, ROWS, [5, 5], constraints=BALL, max_evaluations=limit)
    assert (result.status, result.x.shape) == (Status.EVALUATION_LIMIT, (2,))
    assert result.sample_evaluations <= limit


def test_an_undefined_constraint_is_named():
    logarithm = NonlinearConstraint(lambda x: np.log(x).sum(), 0, inf)
    result = grsaa.verify(gap, ROWS, [-1, 1], constraints=[BALL, logarithm])
    assert result.status is Status.UNDEFINED
    assert "The value of constraints[1] is not finite" in result.message


@pytest.mark.parametrize(
    ("limit", "words"),
    [
        (MeanConstraint(lambda x, xi: np.mean(xi @ x), ub=1), "without averaging"),
        (MeanConstraint(SPENDING.g, ub=[1, 2]), r"values of constraints\[0\] need 1"),
        (MeanConstraint(SPENDING.g, 2, 1), r"empty: constraints\[0\]"),
        (MeanConstraint(SPENDING.g, ub=1, jac=lambda x, xi: xi.T), r"expected \(24, 2\)"),
        (NonlinearConstraint(BALL.fun, np.nan, 1), "NaN"),
        (NonlinearConstraint(BALL.fun, 0, 1, lambda x: np.eye(2)), r"expected \(2,\)"),
        (NonlinearConstraint(lambda x: np.random.default_rng().random(), 0, 1), "random numbers"),
        (NonlinearConstraint(3, 0, 1), "must be callable"),
        ({"type": "ineq", "fun": BALL.fun}, "grsaa.MeanConstraint"),
    ],
)
def test_a_mistake_names_its_constraint(limit, words):
    with pytest.raises((ValueError, TypeError), match=words):
        grsaa.solve(gap, ROWS, [0, 0], constraints=limit)


def test_what_cannot_be_done_is_said():
    with pytest.raises(ValueError, match="without bounds or constraints"):
        grsaa.solve(gap, ROWS, [0, 0], constraints=BALL, method="simplicial")
    with pytest.raises(TypeError, match="g must be callable"):
        MeanConstraint(3)
    kept = NonlinearConstraint(BALL.fun, -inf, 1, keep_feasible=True)
    with pytest.warns(UserWarning, match="keep_feasible") as told:
        grsaa.solve(gap, ROWS, [0, 0], constraints=kept)
    assert told[0].filename == __file__
