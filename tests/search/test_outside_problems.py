import numpy as np
import pytest

import grsaa
from validation.problems import outside
from validation.speed.meter import Meter


def is_solved(case, result):
    """A success must be a listed answer; a failure is allowed."""
    if result.success:
        assert Meter(case).residual(result.x) <= 1e-8
        assert not case.roots or any(
            np.allclose(result.x, answer, rtol=1e-5, atol=1e-6 * (0 in answer))
            for answer in case.roots
        )
    return result.success


@pytest.mark.parametrize("name", outside.SOLVABLE)
def test_from_the_stated_start_and_twenty_random_ones(name):
    case, random = outside.SOLVABLE[name](), np.random.default_rng(0)
    assert is_solved(case, case.solve())
    assert sum(is_solved(case, case.solve(case.random_start(random))) for _ in range(20)) >= 19


def test_the_shared_capacity_has_its_published_price():
    assert outside.capped_cournot().solve().multipliers.constraints == pytest.approx([27.928565])


def test_a_start_that_is_a_root_stays():
    assert outside.standing_still().solve().x == pytest.approx([50])


def test_no_root_is_a_clear_failure_at_bounded_cost():
    result = outside.rootless(100_000).solve()
    assert (result.success, result.status) == (False, grsaa.Status.NO_ROOT_FOUND)
    assert "there may be none" in result.message
    assert 0.05 < result.residual < 0.2
    assert result.passes < 400
    assert np.isnan(result.stderr).all()


def test_two_outputs_for_one_unknown_names_both_shapes():
    def f(x, xi):
        return np.column_stack([x - 8 + xi, x**2 - 64 + xi])

    with pytest.raises(ValueError, match=r"f returned shape \(5, 2\), but expected \(5, 1\)"):
        grsaa.solve(f, np.zeros(5), [1])
