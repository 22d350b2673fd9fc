"""`roots` on games, against the enumeration of supports."""

from itertools import combinations, product

import numpy as np
import pytest
from scipy.optimize import LinearConstraint

import grsaa

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def equalising(payoffs, own, theirs):
    """The mix of their moves to which just these own moves are best replies, or None."""
    k, mix = len(own), np.zeros(payoffs.shape[1])
    system = np.block([[payoffs[np.ix_(own, theirs)], -np.ones((k, 1))], [np.ones(k), 0]])
    *mix[list(theirs)], worth = np.linalg.solve(system, np.eye(k + 1)[k])
    return mix if mix.min() >= 0 and (payoffs @ mix).max() <= worth + 1e-10 else None


def equilibria(first, second):
    m, n = first.shape
    for k in range(1, min(m, n) + 1):
        for rows, columns in product(combinations(range(m), k), combinations(range(n), k)):
            p, q = equalising(second.T, columns, rows), equalising(first, rows, columns)
            if p is not None and q is not None:
                yield np.append(p, q)


def played(seed, starts, shape=None, size=200, constant=0.0):
    """For each equilibrium of a random game, whether it is strict and whether it is listed."""
    random = np.random.default_rng(seed)
    m, n = shape or random.integers(2, 6, 2)
    payoffs = random.uniform(0, 1, (2, m, n)) + random.normal(0, 0.1, (size, 2, m, n))
    found = grsaa.roots(
        lambda z, g: -np.c_[g[:, 0] @ z[m:], z[:m] @ g[:, 1]],
        payoffs + np.reshape([constant, -constant / 3], (2, 1, 1)),
        np.c_[random.dirichlet(np.ones(m), starts), random.dirichlet(np.ones(n), starts)],
        bounds=(0, 1),
        constraints=LinearConstraint([np.arange(m + n) < m, np.arange(m + n) >= m], 1, 1),
    )
    truth = np.array(list(equilibria(*payoffs.mean(axis=0))))
    is_listed = np.array([any(abs(root.x - x).max() < 1e-6 for root in found) for x in truth])
    assert is_listed.sum() == len(found)
    return np.count_nonzero(truth, axis=1) == 2, is_listed


# In the last, the smallest sample lacks two of the seven equilibria.
@pytest.mark.parametrize(
    ("seed", "given"),
    [(10, {}), (10, {"constant": 1e4}), (3, {"size": 2000})],
)
def test_a_few_starts_lead_to_every_equilibrium(seed, given):
    _, is_listed = played(seed, 8, (5, 5), **given)
    assert len(is_listed) >= 5
    assert is_listed.all()


@pytest.mark.long
def test_fifty_random_games():
    is_strict, is_listed = np.hstack([played(seed, 100) for seed in range(1000, 1050)])
    assert is_listed[is_strict].all()
    assert is_listed.mean() >= 0.95


def conventions(count, size=200):
    """One population, which gains by agreeing."""
    noise = np.random.default_rng(0).normal(0, 0.1, (size, count, count))
    simplex = {"bounds": (0, 1), "constraints": LinearConstraint(np.ones(count), 1, 1)}
    return np.diag(np.linspace(1, 5, count)) + noise, simplex


def loss(p, payoffs):
    return -payoffs @ p


def test_a_coordination_game_has_an_equilibrium_on_each_support():
    payoffs, simplex = conventions(5)
    found = grsaa.roots(loss, payoffs, np.random.default_rng(0).dirichlet([1] * 5, 31), **simplex)
    assert len(found) == len({tuple(root.x > 1e-9) for root in found}) == 31
    for root in found:
        gains = payoffs.mean(axis=0) @ root.x
        assert gains @ root.x == pytest.approx(gains.max())
    assert not any(grsaa.verify(loss, payoffs, p, **simplex).notes for p in np.eye(5))


def test_strict_equilibria_of_a_game_too_large_for_pivots():
    payoffs, simplex = conventions(40, size=20)
    found = grsaa.roots(loss, payoffs + 100, 0.3 * np.eye(40)[[0, 9]] + 0.7 / 40, **simplex)
    assert {root.x.argmax() for root in found if root.x.max() > 1 - 1e-9} == {0, 9}
