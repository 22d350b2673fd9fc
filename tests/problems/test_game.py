"""The logit game, against SciPy's softmax, differences, and equilibria in closed form."""

import numpy as np
import pytest
from scipy.optimize import approx_fprime
from scipy.special import softmax

import grsaa
from grsaa.problems import Game
from grsaa.problems.kernels import GameKernel


@pytest.mark.parametrize("seed", range(6))
def test_f_its_jacobian_and_its_kernel_agree(seed):
    random = np.random.default_rng(seed)
    players, actions = random.integers(2, 5), random.integers(1, 7)
    game = Game.random(random, players, actions, 10 ** random.uniform(-1, 3), random.uniform(-1, 1))
    x, xi = game.random_strategies(random), random.normal(size=random.integers(1, 700))
    earnings = game.precision * (game.payoffs @ x).reshape(players, actions)
    expected = x - softmax(np.exp(xi)[:, None, None] * earnings, axis=2).reshape(len(xi), -1)
    assert game.f(x, xi) == pytest.approx(expected, abs=1e-12)
    slopes = approx_fprime(x, lambda y: game.f(y, xi).mean(axis=0), 1e-9)
    assert game.jac(x, xi) == pytest.approx(slopes, abs=1e-4 * np.abs(slopes).max())
    value, jacobian = GameKernel(game).sums(x, xi)
    assert value / len(xi) == pytest.approx(expected.mean(axis=0), abs=1e-12)
    assert GameKernel(game).value_sum(x, xi) == pytest.approx(value, abs=1e-10)
    assert jacobian / len(xi) == pytest.approx(game.jac(x, xi), abs=1e-10)


@pytest.mark.parametrize("correlation", [-1, -0.7, 0, 0.5])
def test_the_payoffs_have_the_stated_law(correlation):
    payoffs = Game.random(0, players=3, actions=100, correlation=correlation).payoffs
    own, theirs = payoffs[:100, 100:].ravel(), payoffs.T[:100, 100:].ravel()
    assert np.corrcoef(own, theirs)[0, 1] == pytest.approx(correlation, abs=0.02)
    assert own.var() == pytest.approx(1 / 2, rel=0.03)
    assert not payoffs[:100, :100].any()


def test_a_great_precision_gives_the_nash_equilibrium():
    payoffs = [[0, 0, 3, 0], [0, 0, 0, 1], [0, 1, 0, 0], [2, 0, 0, 0]]
    samples, late = np.linspace(-1, 1, 500), grsaa.Schedule.late(500)
    result = grsaa.solve(GameKernel(Game(payoffs, 2, 1e4)), samples, [0.5] * 4, schedule=late)
    assert result.x == pytest.approx([1 / 3, 2 / 3, 1 / 4, 3 / 4], abs=1e-3)


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: Game(np.ones((4, 3)), 2), "square"),
        (lambda: Game(np.ones((5, 5)), 2), "cannot share 5 actions"),
        (lambda: Game(np.ones((4, 4)), 2, -1), "precision"),
        (lambda: Game.random(0, players=1), "at least 2"),
        (lambda: Game.random(0, correlation=2), "correlation"),
    ],
)
def test_a_bad_game_is_refused(make, words):
    with pytest.raises(ValueError, match=words):
        make()
