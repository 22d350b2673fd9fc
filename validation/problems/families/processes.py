"""Fixed points of random processes, from closed forms or one bracketed equation."""

import numpy as np
from scipy.optimize import Bounds, brentq

from validation.problems.case import Array, Case, Random, near
from validation.problems.families.planting import sample_size, start_around


def extinction(random: Random) -> Case:
    """The chance that a family dies out. Certainty is a root too, at which every row is zero, and
    the two meet as the mean number of children falls to one."""
    children = np.r_[0, random.poisson(random.uniform(0.8, 3), sample_size(random) - 1)]
    # The equation divided by 1 - x, as a polynomial with the survival function for coefficients.
    tail = np.polynomial.Polynomial([np.mean(children > k) for k in range(children.max() + 1)])
    root = np.array([brentq(tail - 1, 0, 1, xtol=1e-15) if children.mean() > 1 else 1.0])

    def f(x: Array, children: Array) -> Array:
        return np.asarray(x - x**children)

    error, traps = near(root, np.ones(1)), (0 * root, (1 + root) / 2)
    start, unit = start_around(root, random), Bounds(np.zeros(1), np.ones(1))
    return Case(f, children.astype(float), start, [root], unit, traps=traps, own_error=error)


def reservation_wage(random: Random) -> Case:
    """McCall's job search. Above the best offer all rows agree, and F is all but flat."""
    offers, benefit = random.lognormal(0, 0.7, sample_size(random)), random.uniform(0, 2)
    haste = 10 ** random.uniform(-4, -0.5)
    taken = np.r_[0, np.cumsum(np.sort(offers)[::-1])] / len(offers)
    refused = np.linspace(1, 0, len(taken))
    wages = (haste * benefit + (1 - haste) * taken) / (1 - (1 - haste) * refused)
    root, traps = wages.max(keepdims=True), (offers.max(keepdims=True), np.array([benefit]))

    def f(x: Array, offers: Array) -> Array:
        return np.asarray(x - haste * benefit - (1 - haste) * np.maximum(x, offers))

    return Case(f, offers, start_around(root, random), [root], traps=traps)


def ruin(random: Random) -> Case:
    """Lundberg's exponent of an insurer's net losses, and the idle root at zero beside it."""
    claims = random.gamma(2, 0.5, sample_size(random))
    losses = claims - claims.mean()
    losses -= random.uniform(0.02, 0.5) * losses.max().clip(max=1)

    def slope(x: float) -> float:
        return float(np.expm1(x * losses).mean() / x)

    root = np.array([brentq(slope, 1e-9, 30 / losses.max(), xtol=1e-15)])

    def f(x: Array, losses: Array) -> Array:
        return np.asarray(np.exp(x * losses) - 1)

    return Case(f, losses, start_around(root, random), [root, 0 * root], traps=(root / 2,))


def lost_readings(random: Random) -> Case:
    """The steady variance of a Kalman filter whose readings arrive at random. If too few arrive
    there is none, and F falls for ever."""
    arrived = np.r_[1.0, random.random(sample_size(random) - 1) < random.uniform(0.2, 1)]
    growth, noise = random.uniform(0.3, 3), 10 ** random.uniform(-2, 1)

    def f(x: Array, arrived: Array) -> Array:
        return np.asarray(x - noise - growth * x / (1 + x * arrived))

    square, linear = 1 - growth * (1 - arrived.mean()), 1 - growth - noise
    start, floor = start_around(np.ones(1), random), Bounds(np.zeros(1), np.full(1, np.inf))
    traps = (np.zeros(1), np.full(1, 1e12))
    if square <= 0:
        return Case(f, arrived, start, [], floor, traps=traps)
    root = np.array([(np.sqrt(linear**2 + 4 * square * noise) - linear) / (2 * square)])
    return Case(f, arrived, start, [root], floor, traps=traps)


FAMILIES = (extinction, reservation_wage, ruin, lost_readings)
