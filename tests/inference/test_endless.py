import numpy as np
import pytest
from scipy.optimize import LinearConstraint

import grsaa
from grsaa import Schedule
from grsaa.problems import Market
from grsaa.problems.sine import sine

METHODS = pytest.mark.parametrize("method", ["differentiable", "simplicial"])


class Sampler:
    """It keeps its rows."""

    def __init__(self, law, *parameters, seed=0):
        self.draw = lambda size: getattr(np.random.default_rng([seed, len(self.rows)]), law)(
            *parameters, size
        )
        self.rows = np.empty(0)

    def __call__(self, size):
        self.rows = np.append(self.rows, self.draw(size))
        return self.rows[-size:]


def cube_root(sampler, **options):
    """For rows from N(8, 12²) the root is 2, with a standard error of 1/√N."""
    options = {"schedule": Schedule.endless(), "target_stderr": 5e-3, **options}
    return grsaa.solve(lambda x, xi: x**3 - xi, sampler, [1], **options)


@METHODS
def test_one_path_draws_as_it_goes_and_ends_at_the_root_of_its_rows(method):
    sampler, ahead = Sampler("normal", 8, 12), []
    result = cube_root(
        sampler, method=method, callback=lambda at: ahead.append(len(sampler.rows) / at.sample_size)
    )
    assert result.success
    assert result.x == pytest.approx(np.cbrt([sampler.rows.mean()]), abs=1e-8)
    assert 0.9 * 5e-3 < result.stderr[0] <= 5e-3
    assert result.sample_size == len(sampler.rows) == result.path.sample_size[-1]
    assert max(ahead) <= 2
    assert (result.path.t[0], result.path.t[-1]) == (1, 0)
    assert (np.diff(result.path.t) < 0).all()
    assert sum(attempt.passes for attempt in result.attempts) == pytest.approx(result.passes)


def test_its_points_lie_on_the_papers_curve():
    sampler = Sampler("normal", 8, 12)
    path = cube_root(sampler, schedule=Schedule.endless(batch=100, rate=0.5)).path
    means = np.append(
        0, np.cumsum(sampler.rows)[99::100] / np.arange(100, len(sampler.rows) + 1, 100)
    )
    for (x,), t, size in zip(path.x[1:-1], path.t[1:-1], path.sample_size[1:-1], strict=True):
        level = size // 100
        start, end = 1 / (1 + 0.5 * (level - 1)), 1 / (1 + 0.5 * level)
        theta = np.sin((t - start) / (end - start) * np.pi / 2) ** 2
        blend = (1 - theta) * (level > 1) * (x**3 - means[level - 1]) + theta * (
            x**3 - means[level]
        )
        assert end <= t <= start
        assert abs((1 - t) * blend + t * (x - 1)) < 0.05


@pytest.mark.parametrize("seed", range(5))
def test_it_ends_where_the_finite_schedule_of_its_rows_does(seed):
    sampler, start = (
        Sampler("uniform", -1, 1, seed=seed),
        np.random.default_rng(seed).uniform(-5, 5, 3),
    )
    result = grsaa.solve(sine, sampler, start, schedule=Schedule.endless(), target_stderr=0.1)
    finite = Schedule.harmonic(len(sampler.rows) // 500, t1=1 / 7001)
    assert result.success
    assert result.x == pytest.approx(grsaa.solve(sine, sampler.rows, start, schedule=finite).x)


@METHODS
def test_the_cost_grows_like_the_rows(method):
    few, many = (
        cube_root(Sampler("normal", 8, 12), method=method, target_stderr=target)
        for target in (1.1e-2, 1e-3)
    )
    assert (few.success, many.success) == (True, True)
    assert many.sample_size >= 100 * few.sample_size
    assert many.passes < 1.5 * few.passes


@pytest.mark.parametrize(
    ("centre", "spread", "bounds"), [(3e4, 1e4, None), (3e-6, 1e-6, None), (0, 1, (0, None))]
)
@pytest.mark.parametrize("seed", range(4))
def test_it_does_not_crawl_where_small_batches_make_x_wander(centre, spread, bounds, seed):
    result = grsaa.solve(
        lambda x, xi: x - xi,
        Sampler("normal", centre, spread, seed=seed),
        [1],
        bounds=bounds,
        schedule=Schedule.endless(batch=10, rate=1),
        target_stderr=spread / 200,
        max_iterations=500,
    )
    assert result.success


def test_with_constraints():
    market, sampler = Market(endowment=(1, 1, 2)), Sampler("uniform", -1, 1)
    rows = np.vstack([market.technology, np.ones(3)])
    limits = {"bounds": (0, None), "constraints": LinearConstraint(rows, ub=[0, 0, 1])}
    result = grsaa.solve(
        market.f, sampler, [1, 1, 1], schedule=Schedule.endless(), target_stderr=5e-4, **limits
    )
    assert result.success
    assert result.x == pytest.approx(grsaa.solve(market.f, sampler.rows, [1, 1, 1], **limits).x)


@METHODS
def test_limits_and_a_lost_path_are_no_success(method):
    sampler, Status = Sampler("normal", 8, 12), grsaa.Status
    limited = cube_root(sampler, method=method, max_samples=9999)
    assert (limited.status, len(sampler.rows)) == (Status.SAMPLE_LIMIT, 9500)
    assert "The error of x[0]" in limited.message
    stopped = cube_root(sampler, method=method, callback=lambda at: at.sample_size > 2000)
    assert stopped.status is Status.STOPPED
    rootless = grsaa.solve(
        lambda x, xi: x * x + xi,
        sampler,
        [1],
        schedule=Schedule.endless(),
        method=method,
        target_stderr=1,
        max_iterations=2000,
    )
    assert not rootless.success
    assert rootless.sample_size < 10_000


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        ({"sampler": np.ones(500), "target_stderr": None}, "endless schedule needs a sampler"),
        ({"target_stderr": None}, "target_stderr is needed"),
        ({"max_samples": 499}, "less than one batch"),
        ({"schedule": Schedule.uniform(100, 2)}, "needs Schedule.endless"),
        ({"schedule": None, "method": "simplicial"}, "needs Schedule.endless"),
        ({"method": "simplicial", "bounds": (0, 9)}, "without bounds"),
        ({"method": "simplicial", "options": grsaa.SimplicialOptions(final_t=0.1)}, "no final_t"),
    ],
)
def test_a_mistake_is_named(mistake, message):
    with pytest.raises(ValueError, match=message):
        cube_root(**{"sampler": np.ones, **mistake})
