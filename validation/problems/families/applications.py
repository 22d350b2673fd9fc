"""Problems from finance, games and engineering, with closed forms or one monotone equation."""

from dataclasses import replace

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, brentq
from scipy.special import ndtr

from validation.problems.case import ACCURACY, Array, Case, Random
from validation.problems.families.planting import observed, sample_size, simplex, start_around


def implied_volatility(random: Random) -> Case:
    """The logarithm of the volatility that prices a book of calls. The price levels off at both
    ends, and a quote beyond either end has no root."""
    strikes = random.lognormal(0, 0.3, sample_size(random))
    root = np.array([random.uniform(-1.5, 0.7)])

    def price(x: Array, strikes: Array) -> Array:
        volatility = np.exp(x)
        d = -np.log(strikes) / volatility
        return np.asarray(ndtr(d + volatility / 2) - strikes * ndtr(d - volatility / 2))

    kind, gap = random.integers(4), 10 ** random.uniform(-9, -2)
    fair, intrinsic = price(root, strikes).mean(), np.maximum(1 - strikes, 0).mean()
    quote = (fair, fair, 1 + gap, intrinsic - gap)[kind]

    def f(x: Array, strikes: Array) -> Array:
        return np.asarray(price(x, strikes) - quote)

    start, traps = start_around(root, random), (np.array([2.7]), np.array([-8.0]))
    if kind < 2:
        return Case(f, strikes, start, [root], traps=traps)
    return Case(f, strikes, start, [], traps=traps)


def horse_race(random: Random) -> Case:
    """Kelly's bets are the frequencies of winning, whatever the odds. A horse that never wins
    gets nothing, and every other has a pole at zero."""
    n = int(random.integers(2, 7))
    winners = random.choice(n, sample_size(random), p=random.dirichlet(np.ones(n)))
    wins = np.eye(n)[winners]
    root = wins.mean(axis=0)

    def f(x: Array, wins: Array) -> Array:
        return np.asarray(-wins / (wins @ x)[:, None])

    traps = (np.eye(n)[root.argmax()], 0.999 * root + 0.001 / n)
    return Case(f, wins, start_around(root, random), [root], *simplex(n), traps=traps)


def matrix_game(random: Random) -> Case:
    """A zero-sum game with one fully mixed equilibrium. F only turns about it."""
    k = int(random.integers(2, 5))
    p, q = random.dirichlet(np.full(k, 3), size=2)
    left, right = np.linalg.qr(random.normal(size=(k, k)))[0], np.eye(k)
    payoff = (right - np.outer(np.ones(k), p)) @ left @ (right - np.outer(q, np.ones(k)))
    root = np.r_[p, q]
    case = observed(
        lambda x: np.r_[payoff @ x[k:], -payoff.T @ x[:k]],
        start_around(root, random),
        [root],
        random,
    )
    box = Bounds(np.zeros(2 * k), np.full(2 * k, np.inf))
    totals = LinearConstraint(np.kron(np.eye(2), np.ones(k)), 1, 1)
    return replace(case, bounds=box, constraints=totals, traps=(np.r_[right[0], right[0]],))


def mean_direction(random: Random) -> Case:
    """The mean of angles, and its opposite, on every turn of the circle."""
    angles = random.vonmises(random.normal(), 10 ** random.uniform(-1, 3), sample_size(random))
    root = np.array([np.angle(np.exp(1j * angles).mean())])

    def error(x: Array) -> float:
        return float(np.abs(np.sin(x - root)).max() / ACCURACY)

    def f(x: Array, angles: Array) -> Array:
        return np.asarray(np.sin(x - angles))

    start = start_around(root, random)
    return Case(f, angles, start, [root], traps=(root + np.pi / 2,), own_error=error)


def orbit(random: Random) -> Case:
    """Kepler's equation, which is all but singular for a comet near the sun."""
    eccentricity, root = 1 - 10 ** random.uniform(-4, 0), 10 ** random.uniform(-2, 0.5, 1)

    def anomaly(x: Array) -> Array:
        """With a slope of one at the root, so that the noise does not swamp the accuracy."""
        return np.asarray((x - eccentricity * np.sin(x)) / (1 - eccentricity * np.cos(root)))

    case = observed(
        lambda x: anomaly(x) - anomaly(root), start_around(root, random), [root], random
    )
    return replace(case, traps=(0 * root,))


def diode(random: Random) -> Case:
    """Two voltages of a circuit with a diode, whose current grows e-fold every 26 mV."""
    supply = random.uniform(-5, 20) + random.normal(size=sample_size(random))
    first, second = 10 ** random.uniform(1, 4, 2)

    def current(drop: Array | float) -> Array:
        return np.asarray(1e-12 * np.expm1(drop / 0.026))

    def f(x: Array, supply: Array) -> Array:
        through = current(x[0] - x[1])
        leaving = np.full(len(supply), x[1] / second - through)
        return np.column_stack([(x[0] - supply) / first + through, leaving])

    drop = brentq(lambda v: v + (first + second) * current(v) - supply.mean(), -50, 2, xtol=1e-15)
    root = second * current(drop) + np.array([drop, 0])
    return Case(f, supply, start_around(root, random), [root], traps=(root + 1e-3,))


def water_filling(random: Random) -> Case:
    """The level that spends a given power over channels. Below the best channel F is flat, and a
    small power reaches only a few."""
    floors = random.lognormal(0, 1, sample_size(random))
    power = 10 ** random.uniform(-6, 1)

    def f(x: Array, floors: Array) -> Array:
        return np.asarray(np.maximum(x - floors, 0) - power)

    levels = (power * len(floors) + np.cumsum(np.sort(floors))) / np.arange(1, len(floors) + 1)
    root, traps = levels.min(keepdims=True), (floors.min(keepdims=True), np.zeros(1))
    return Case(f, floors, start_around(root, random), [root], traps=traps)


FAMILIES = (
    implied_volatility,
    horse_race,
    matrix_game,
    mean_direction,
    orbit,
    diode,
    water_filling,
)
