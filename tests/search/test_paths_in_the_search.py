"""Where the default strategy needs the paper's homotopy, and what that costs."""

import numpy as np
import pytest
from scipy.optimize import LinearConstraint

import grsaa
from grsaa.api import dispatch
from grsaa.core.sets.polyhedron import Polyhedron
from grsaa.problems import Game, sine
from grsaa.problems.kernels import GameKernel, SineKernel
from grsaa.search.plan import default_plan

rng = np.random.default_rng


def logit_game(seed, size):
    random = rng(seed)
    game = Game.random(random)
    return game, random.uniform(-1, 1, size), game.random_strategies(random)


@pytest.mark.parametrize("seed", range(4))
def test_a_competitive_game_costs_about_what_the_late_schedule_does(seed):
    game, samples, start = logit_game(seed, 10_000)
    default = grsaa.solve(GameKernel(game), samples, start)
    late = grsaa.solve(GameKernel(game), samples, start, schedule=grsaa.Schedule.late(10_000))
    for result in (default, late):
        assert result.success
        assert np.abs(game.f(result.x, samples).mean(axis=0)).max() <= 1e-8
    assert default.passes < 2 * late.passes


@pytest.mark.parametrize("sign", [1, -1])
def test_without_the_homotopy_it_is_not_solved(sign, monkeypatch):
    game, samples, start = logit_game(1, 20)

    def solve():
        f, jac = (lambda x, xi: sign * game.f(x, xi)), (lambda x, xi: sign * game.jac(x, xi))
        return grsaa.solve(f, samples, start, jac=jac)

    assert solve().strategy == "the fixed-point homotopy"
    monkeypatch.setattr(
        dispatch,
        "default_plan",
        lambda settings: [m for m in default_plan(settings) if "homotopy" not in m.name],
    )
    assert not solve().success


def test_a_path_is_tried_where_the_assumption_fails():
    game, samples, start = logit_game(1, 20)

    def f(x, xi):
        return game.f(x, xi) + (np.nan if np.abs(x).max() > 50 else 0)

    result = grsaa.solve(f, samples, start, jac=game.jac)
    assert result.strategy == "the fixed-point homotopy, on the off chance"


@pytest.mark.parametrize(("seed", "n", "size"), [(4, 25, 30_000), (40, 5, 10_000)])
def test_a_root_that_more_rows_lose_is_followed_between_the_samples(seed, n, size):
    """With so wide a law, the mean wave is no larger than a small sample's noise."""
    random = rng(seed)
    samples, start = random.normal(0, 2.5, size), random.uniform(-5, 5, n)
    result = grsaa.solve(SineKernel(), samples, start)
    assert result.strategy == "the homotopy between two samples"
    assert np.abs(sine(result.x, samples).mean(axis=0)).max() <= 1e-8
    assert result.passes < 85


@pytest.mark.parametrize("seed", range(3))
def test_restarts_that_search_faces_in_vain_soon_give_way(seed, monkeypatch):
    random, faces = rng(seed), []
    u, shocks = random.uniform(0, 1, (3, 10, 10, 10)), random.normal(0, 0.1, (200, 30))

    def f(z, e):
        p, q, s = z.reshape(3, 10)
        return -np.r_[u[0] @ s @ q, p @ (u[1] @ s), q @ np.tensordot(p, u[2], 1)] - e

    factor = Polyhedron.on_face
    monkeypatch.setattr(Polyhedron, "on_face", lambda *given: faces.append(1) or factor(*given))
    simplices = LinearConstraint(np.kron(np.eye(3), np.ones(10)), 1, 1)
    result = grsaa.solve(f, shocks, np.full(30, 0.1), bounds=(0, None), constraints=simplices)
    gains = -f(result.x, shocks).mean(axis=0).reshape(3, 10)
    assert (gains.max(axis=1) - (gains * result.x.reshape(3, 10)).sum(axis=1)).max() < 1e-9
    assert len(faces) < 300


@pytest.mark.parametrize("size", [1000, 10_000, 100_000])
@pytest.mark.parametrize("rarity", [100, 300])
@pytest.mark.parametrize("seed", range(3))
def test_a_start_beside_a_root_that_rare_rows_make_keeps_it(size, rarity, seed):
    d = np.zeros(size)
    d[rng(seed).choice(size, size // rarity, replace=False)] = rarity
    root = np.sqrt(2 * d.mean() - 1)
    result = grsaa.solve(lambda x, d: x**3 + x - 2 * d * x, d, [1.001 * root])
    assert result.x == pytest.approx([root])
