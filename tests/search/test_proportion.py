"""Work in proportion: failures come soon and say why, and hard starts succeed."""

import time

import numpy as np
import pytest
from scipy.special import expit

import grsaa
from experiments.collection.regression import logistic_score
from validation.problems import hard
from validation.problems.regression import regression_case
from validation.speed.meter import Meter


def one_hot(size, first_rare):
    levels = np.arange(size) % 9
    levels[first_rare : first_rare + 5] = 9
    z = np.eye(10)[levels]
    result = grsaa.solve(lambda x, z: z * np.exp(x) - 0.1, z, np.zeros(10))
    assert result.x == pytest.approx(np.log(0.1 / z.mean(axis=0)))
    return result.passes


@pytest.mark.parametrize("first_rare", range(0, 500, 50))
def test_one_more_row_is_no_cliff(first_rare):
    assert one_hot(513, first_rare) <= 3 * one_hot(512, first_rare)


def test_a_level_that_every_subsample_misses():
    assert one_hot(200_000, 12_345) < 15


@pytest.mark.parametrize(("size", "n"), [(500, 3), (500, 6), (20_000, 4)])
@pytest.mark.parametrize("seed", range(3))
def test_a_separated_logit_is_diagnosed_soon(size, n, seed):
    random = np.random.default_rng(seed)
    z = np.column_stack([np.ones(size), random.normal(size=(size, n - 2)), np.arange(size) < 12])
    y = (random.random(size) < expit(z[:, 1])) | (z[:, -1] == 1)
    names = [*"abcde"[: n - 1], "dummy"]
    result = grsaa.solve(logistic_score, np.column_stack([z, y]), np.zeros(n), names=names)
    assert result.status is grsaa.Status.FADING_RESIDUAL
    assert result.message.endswith("Running off: dummy to +inf.")
    assert result.passes <= 1000


def test_a_failure_names_the_unmet_equation():
    def f(x, y):
        return np.column_stack([x[0] - y, x[1] ** 2 + y**2])

    y = np.random.default_rng(0).normal(size=10**6)
    result = grsaa.solve(f, y, [1, 1], names=["mean", "spread"])
    assert result.criteria[1] == "unmet"
    assert "Unmet: equation 1 (spread) by 1" in result.message
    assert result.passes < 30


@pytest.mark.parametrize("name", hard.HARD)
def test_hard_starts(name):
    case = hard.HARD[name]()
    result = case.solve(case.random_start(np.random.default_rng(0)))
    assert result.success
    assert Meter(case).residual(result.x) <= 1e-8
    assert result.passes < 3000


def test_max_seconds_holds_to_within_a_sweep(monkeypatch):
    clock = [0.0]
    monkeypatch.setattr(time, "monotonic", lambda: clock[0])

    def f(x, xi):
        clock[0] += len(xi) / 1000
        return x * x + 1 + xi

    result = grsaa.solve(f, np.zeros((400, 30)), np.ones(30), max_seconds=5)
    assert result.status is grsaa.Status.TIME_LIMIT
    assert clock[0] <= 5 + 2 * 0.4


def test_a_start_at_or_near_the_root_is_used():
    case = regression_case("logistic", 20, 200_000, np.random.default_rng(0))
    cold = case.solve()
    assert case.solve(cold.x).passes <= 2
    assert case.solve(cold.x + 1e-4).passes <= cold.passes - 1.5
