"""A problem for each heuristic of the search, which fails or costs more without that rule."""

import numpy as np
import pytest
from numpy import exp, log
from scipy.special import expit

import grsaa
from grsaa import Status
from validation.problems.hard import trigonometric
from validation.problems.outside import rand_health
from validation.problems.regression import regression_case

rng = np.random.default_rng


def centred(size, seed=0, scale=1):
    noise = rng(seed).normal(0, scale, size)
    return noise - noise.mean(axis=0)


def solve_without_noise(mean, start, **options):
    """On one row, so that the passes count the evaluations."""
    return grsaa.solve(lambda x, rows: np.tile(mean(x), (len(rows), 1)), [0.0], start, **options)


def assert_solved_within(passes, result):
    assert result.success
    assert result.passes < passes


def weak_signal(seed):
    """The mean of d is so slight that most subsamples have no root, or one far from 18.26."""
    return grsaa.solve(lambda x, d: d * x * x - 1, centred(60_000, seed) + 0.003, [1])


class TestTheStagesOfALevel:
    def test_a_lost_root_is_sought_where_it_was_lost(self):
        assert_solved_within(90, weak_signal(seed=2))

    def test_a_root_beyond_a_hurdle_within_the_noise_is_not_taken(self):
        result = grsaa.solve(lambda x, d: x**3 - x + d, centred(60_000, 17, scale=4), [2])
        assert result.x == pytest.approx([1])

    def test_methods_that_need_slopes_are_not_run_on_a_step_function(self):
        result = grsaa.solve(lambda x, d: (d <= x) + 0.5, centred(300), [0])
        assert result.status is Status.NO_ROOT_FOUND
        assert "least squares" not in [attempt.method for attempt in result.attempts]

    def test_rare_rows_are_scanned_for_once_failures_have_cost_a_pass(self):
        samples = np.full(100_000, -1.0)
        samples[12_345:12_350] += 1e5
        assert_solved_within(13, grsaa.solve(lambda x, d: x * x - d, samples, [3]))

    def test_the_scan_for_rare_rows_waits_until_then(self):
        assert_solved_within(
            4.7, grsaa.solve(lambda x, d: x * x - d, 0.01 - centred(10**5, 2), [3])
        )

    def test_an_equation_without_slope_brings_the_scan_forward(self):
        groups = np.arange(100_000) % 3
        groups[4995:5000] = 3
        result = grsaa.solve(lambda x, z: z * exp(x) - 0.1, np.eye(4)[groups], np.zeros(4))
        assert_solved_within(13, result)

    def test_a_run_to_infinity_on_the_fewest_rows_asks_for_more_rows(self):
        events = np.where(rng(1).random(2000) < 0.003, 1.0, 0.0)
        assert_solved_within(50, grsaa.solve(lambda x, y: 1 / (1 + x * x) - y, events, [1]))

    def test_a_miss_within_the_noise_asks_for_more_rows(self):
        assert_solved_within(40, grsaa.solve(lambda x, d: x * x - d, 0.01 - centred(5000, 1), [3]))

    def test_so_does_such_a_miss_in_the_search(self):
        case = trigonometric(40)
        assert_solved_within(800, case.solve(case.random_start(rng(0))))

    @pytest.mark.parametrize("seed", [11, 13, 21])
    def test_a_mean_that_a_few_huge_rows_make_is_not_noise(self, seed):
        case = rand_health()
        assert_solved_within(80, case.solve(case.random_start(rng(seed))))

    def test_defect_correction_that_failed_gets_a_larger_subsample(self):
        case = rand_health()
        assert_solved_within(80, case.solve(case.random_start(rng(12))))

    def test_near_the_root_it_goes_on_while_a_jacobian_would_cost_more(self):
        assert_solved_within(30, regression_case("Poisson", 20, 100_000, rng(20)).solve())

    def test_the_search_begins_where_newtons_method_stalled(self):
        def beyond_a_fold(x, d):
            return (x - 300) ** 3 - 3 * (x - 300) - 2.02 + d

        assert_solved_within(13, grsaa.solve(beyond_a_fold, centred((30_000, 2)), [0, 0]))

    def test_the_search_begins_afresh_if_newtons_method_ran_off(self):
        events = np.where(rng(0).random(100_000) < 0.002, 1.0, 0.0)
        assert_solved_within(4.4, grsaa.solve(lambda x, y: expit(x) - y, events, [0]))

    def test_the_search_gives_way_to_more_rows(self):
        assert_solved_within(22, weak_signal(seed=0))

    def test_newtons_method_runs_on_many_rows_if_the_surrogate_fails(self):
        assert weak_signal(seed=1).success

    def test_many_rows_are_spared_where_few_show_no_root_near(self):
        result = grsaa.solve(lambda x, d: x * x + 1 + d, centred(100_000), [3])
        assert result.status is Status.NO_ROOT_FOUND
        assert result.passes < 45

    def test_the_search_goes_on_when_no_more_rows_remain_and_f_is_not_monotone(self):
        def scores(x, y):
            error, scale = y - x[0], exp(x[1])
            return np.c_[error / scale**2, error**2 / scale**3 - 1 / scale]

        # Newton's method runs off to an infinite scale.
        assert grsaa.solve(scores, rng(0).normal(5, 3, 20), [0, 0]).success


class TestTheBudget:
    def test_the_search_ends(self):
        result = solve_without_noise(lambda x: x * x + 1, np.ones(40))
        assert "cut short" in result.message
        assert result.passes < 45_000

    def test_it_ends_soon_if_a_monotone_f_has_a_root_at_infinity(self):
        result = solve_without_noise(lambda x: exp(-x), [0])
        assert result.status is Status.FADING_RESIDUAL
        assert result.passes < 1000

    def test_no_attempt_begins_after_many_passes(self):
        samples = centred((100_000, 3), seed=1) - 0.003
        result = grsaa.solve(lambda x, d: d * x * x - 1, samples, np.ones(3))
        assert "cut short" in result.message
        assert result.passes < 135

    def test_max_evaluations_lifts_the_limits(self):
        result = solve_without_noise(lambda x: exp(-x), [0], max_evaluations=10**6)
        assert "cut short" not in result.message


def between(low, high):
    return lambda x: log(x - low) - log(high - x)


def off_the_diagonal(mean):
    """The same, but undefined where two neighbours are equal."""
    return lambda x: mean(x) + 0 * log(np.abs(np.diff(x)).min())


COUNT, SIGNS = np.arange(1.0, 5), np.array([1, -1, 1, -1])
FAR = 1e6 * COUNT * SIGNS
# Each f is undefined at its start. Then come the most evaluations allowed, and the bounds.
DOMAINS = {
    "the corner": (lambda x: x / np.sqrt(1e-12 - x @ x), np.full(4, 5), 90, None),
    "positive values": (off_the_diagonal(log), -np.ones(4), 120, None),
    "well away from the start": (
        lambda x: log((x / FAR - 1) ** 2 - 0.1) + 0 * between(0.8, 3)(x / FAR),
        FAR,
        1000,
        None,
    ),
    "the diagonal": (between(0.95, 1.05), np.zeros(4), 1000, None),
    "close to a far start": (lambda x: between(0, 100)(x - FAR), FAR, 1500, None),
    "either sign": (lambda x: between(0, 0.01)(SIGNS * x), -100 * SIGNS, 1000, None),
    "the start's own units": (between(0, 5e-20 * COUNT), -1e-20 * COUNT, 1000, None),
    "a narrower sweep": (between(6.86, 7.14), np.zeros(2), 1000, None),
    "anywhere in a box": (off_the_diagonal(between(1e5, 9e5)), np.zeros(8), 1500, (0, 1e6)),
}


@pytest.mark.parametrize("kind", DOMAINS)
def test_each_kind_of_restart_finds_a_domain(kind):
    mean, start, passes, bounds = DOMAINS[kind]
    assert_solved_within(passes, solve_without_noise(mean, start, bounds=bounds))


class TestTheLineSearch:
    def test_it_leaps_down_an_exponential(self):
        assert_solved_within(150, solve_without_noise(lambda x: exp(x) - 2, [300]))

    def test_it_tries_zero_for_an_unknown_that_vanishes(self):
        assert_solved_within(180, solve_without_noise(lambda x: x * np.sqrt(np.abs(x)), [1]))

    def test_it_stops_before_a_pole(self):
        result = solve_without_noise(lambda x: log(np.abs(x)) + 1 - 1 / x**2, [3])
        assert result.x == pytest.approx([1])
