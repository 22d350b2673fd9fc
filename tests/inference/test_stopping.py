import re

import numpy as np
import pytest
from scipy.stats import binomtest

import grsaa

rng = np.random.default_rng


def mean(x, y):
    return x - y


def events(random, probability):
    return lambda m: 1.0 * (random.random(m) < probability)


def test_a_bound_that_noise_alone_presses_on_does_not_end_the_draws():
    random = rng(0)
    result = grsaa.solve(
        mean, lambda m: random.normal(0.02, 1, m), [1], bounds=(0, None), target_stderr=0.002
    )
    assert result.success
    assert 250_000 <= result.sample_size < 300_000
    assert result.x == pytest.approx([0.02], abs=0.008)


def test_a_firm_bound_soon_does():
    random = rng(0)
    result = grsaa.solve(
        mean, lambda m: random.normal(-1, 1, m), [1], bounds=(0, None), target_stderr=1e-6
    )
    assert (result.success, result.stderr[0], result.sample_size) == (True, 0, 8192)


def test_a_rare_event_is_waited_for_beside_an_equation_that_varies():
    random = rng(1)
    rare = events(random, 5e-5)
    result = grsaa.solve(
        mean, lambda m: np.column_stack([random.random(m), rare(m)]), [0, 0], target_stderr=0.1
    )
    assert result.success
    assert result.x[1] * result.sample_size >= 20


def test_an_identity_and_an_answer_that_no_row_moves_do_not_prolong_the_draws():
    def f(x, y):
        return np.column_stack([x[0] - y, np.full(len(y), x[1] - x[0] ** 2), (x[2] - 3) * (1 + y)])

    result = grsaa.solve(f, rng(0).random, [0, 0, 0], target_stderr=0.01)
    assert (result.success, result.sample_size) == (True, 8192)


@pytest.mark.parametrize(
    ("sampler", "options", "objection"),
    [
        (rng(0).random, {"max_samples": 1000}, "first draw"),
        (np.zeros, {}, "not varied"),
        (np.zeros, {"bounds": (1, 2)}, "not varied"),
        (events(rng(0), 3e-4), {}, "A few rows make the variance of x"),
        (rng(0).random, {"target_stderr": 1e-4}, r"error of x\[0\] is 0.002"),
        (
            lambda m: np.resize([0.999, -1], m),
            {"target_stderr": 1e-4, "bounds": (0, 1)},
            "its own noise",
        ),
    ],
)
@pytest.mark.filterwarnings("ignore:f is zero and flat")
def test_the_limit_names_the_objection_that_remained(sampler, options, objection):
    result = grsaa.solve(mean, sampler, [1], **{"target_stderr": 1, "max_samples": 2e4, **options})
    assert result.status is grsaa.Status.SAMPLE_LIMIT
    assert re.search(objection, result.message)


def test_a_weak_multiplier_that_the_errors_ignore_does_not_end_the_draws():
    result = grsaa.solve(
        lambda x, cost: cost + 0 * x,
        lambda m: np.resize([1.001, -1], m),
        [0.5],
        bounds=(0, 1),
        target_stderr=1,
        max_samples=2e4,
    )
    assert result.status is grsaa.Status.SAMPLE_LIMIT
    assert "within its own noise of zero" in result.message


def test_the_interval_of_a_count_leans_as_wilsons_does():
    result = grsaa.solve(mean, events(rng(0), 1e-3), [0], target_stderr=1)
    size = result.sample_size
    wilson = binomtest(round(result.x[0] * size), size).proportion_ci(method="wilson")
    assert result.confidence_interval()[0, 1] == pytest.approx(wilson.high, rel=0.02)
