"""The late schedule: its sizes, its cost, and that its path is the one a careful tracker finds."""

import numpy as np
import pytest

import grsaa
from grsaa import Schedule, TrackerOptions
from grsaa.problems import Market, Svi
from grsaa.problems.kernels import SineKernel, SviKernel

CAREFUL = TrackerOptions(0.01, 0.1, 0.15, 1e-4, 10**6, exact_derivative=True)
MARKET = Market(endowment=(1, 1, 2))
PROBLEMS = {
    "market": (
        grsaa.Problem(MARKET.f, MARKET.jac, MARKET.bounds, MARKET.constraints),
        MARKET.random_prices,
    ),
    "sine": (grsaa.Problem(SineKernel()), lambda random: random.uniform(-5, 5, 4)),
    "svi": (
        grsaa.Problem(SviKernel(Svi()), bounds=(-10, 10)),
        lambda random: random.uniform(-10, 10, 3),
    ),
}


def test_the_sizes_of_a_million_rows():
    schedule = Schedule.late(10**6)
    assert schedule.sizes.tolist() == [256, 1953, 15_625, 125_000, 10**6]
    assert schedule.nodes == pytest.approx([1, 1e-6, 1e-9, 1e-12, 1e-15, 0], rel=1e-12, abs=0)


@pytest.mark.parametrize("size", [1, 2, 255, 256, 257, 2049, 20_000])
@pytest.mark.parametrize(("first", "growth"), [(256, 8), (1, 1.05), (10, 1e9)])
def test_any_size_gives_a_path_that_ends_at_the_root(size, first, growth):
    schedule = Schedule.late(size, first, growth)
    assert (schedule.sizes[0], schedule.sizes[-1]) == (min(first, size), size)
    rows = np.random.default_rng(size).normal([2, -2], 0.1, (size, 2))
    result = grsaa.solve(lambda x, d: x**3 - d, rows, [5, 5], bounds=(0, None), schedule=schedule)
    assert result.x == pytest.approx([np.cbrt(rows[:, 0].mean()), 0])


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"samples": 0}, "samples"),
        ({"first": 2.5}, "first"),
        ({"growth": 1}, "growth must be above 1"),
        ({"growth": np.nan}, "growth"),
    ],
)
def test_bad_settings_are_named(keys, words):
    with pytest.raises((ValueError, TypeError), match=words):
        Schedule.late(**{"samples": 1000, **keys})


@pytest.mark.parametrize("name", PROBLEMS)
@pytest.mark.parametrize("seed", range(2))
def test_it_ends_where_a_careful_tracker_does_in_a_few_passes(name, seed):
    (problem, draw_start), random = PROBLEMS[name], np.random.default_rng(seed)
    samples, start, late = random.uniform(-1, 1, 50_000), draw_start(random), Schedule.late(50_000)
    usual = problem.solve(samples, start, schedule=late)
    careful = problem.solve(samples, start, schedule=late, options=CAREFUL)
    assert usual.success
    assert usual.x == pytest.approx(careful.x, abs=1e-7)
    assert usual.passes < 12


@pytest.mark.parametrize("gap", [1e-3, 1e-4, 1e-5])
def test_one_row_that_is_all_but_a_step_at_the_root_does_not_lose_the_path(gap):
    market, samples = Market(), np.random.default_rng(3).uniform(-1, 0.9, 3000)
    samples[5] = 1 - gap
    problem = grsaa.Problem(market.f, market.jac, market.bounds, market.constraints)
    result = problem.solve(samples, [0.5, 0.2, 0.1], schedule=Schedule.late(3000))
    assert result.x == pytest.approx([0.4, 0.45, 0.15])
