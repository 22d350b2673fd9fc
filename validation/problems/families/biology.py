"""Steady states and doses from the life sciences, with closed forms or one bracketed equation."""

import numpy as np
from scipy.optimize import Bounds, brentq

from validation.problems.case import ACCURACY, Array, Case, Random
from validation.problems.families.planting import sample_size, start_around
from validation.problems.families.steps import between_quantiles


def enzyme(random: Random) -> Case:
    """The concentration at which Michaelis–Menten uptake meets a supply. There is none if the
    supply is over the top speed, and each row has a pole just outside the set."""
    speeds, affinity = random.lognormal(0, 0.5, sample_size(random)), 10 ** random.uniform(-3, 1)
    share = 1 + 10 ** random.uniform(-2.5, -0.05) * random.choice([1, -1, -1, -1])
    supply = share * speeds.mean()

    def f(x: Array, speeds: Array) -> Array:
        return np.asarray(speeds * x / (affinity + x) - supply)

    roots = [np.array([affinity * share / (1 - share)])] if share < 1 else []
    start, floor = start_around(np.ones(1), random), Bounds(np.zeros(1), np.full(1, np.inf))
    traps = (np.zeros(1), np.full(1, 1e11))
    return Case(f, speeds, start, roots, floor, traps=traps)


def predators(random: Random) -> Case:
    """Lotka and Volterra's steady states: none alive, prey alone, and both, perhaps with a
    negative count. Every row is zero at the first."""
    rates = random.lognormal(random.normal(0, 0.5, 5), 0.4, (sample_size(random), 5))
    birth, crowding, eaten, gain, death = rates.mean(axis=0)
    both = np.array([death / gain, (birth - crowding * death / gain) / eaten])

    def f(x: Array, rates: Array) -> Array:
        birth, crowding, eaten, gain, death = rates.T
        rises = np.column_stack([birth - crowding * x[0] - eaten * x[1], gain * x[0] - death])
        return np.asarray(x * rises)

    roots = [both, np.zeros(2), np.array([birth / crowding, 0])]
    return Case(f, rates, start_around(both, random), roots, traps=(both * [1, 0] - [0, 0.01],))


def population_growth(random: Random) -> Case:
    """The Euler–Lotka rate. Late births overflow on one side, and F levels off on the other."""
    size = sample_size(random)
    ages, offspring = random.gamma(4, random.uniform(0.2, 8), size), random.lognormal(0, 1, size)
    offspring *= 10 ** random.uniform(-1, 2)

    def f(x: Array, mothers: Array) -> Array:
        return np.asarray(mothers[:, 1] * np.exp(-x * mothers[:, 0]) - 1)

    def log_mean(rate: float) -> float:
        return float(np.logaddexp.reduce(np.log(offspring) - rate * ages) - np.log(size))

    root = np.array([brentq(log_mean, -1e4, 1e4, xtol=1e-14)])
    mothers, traps = np.column_stack([ages, offspring]), (np.full(1, 1e6), np.full(1, -1e3))
    return Case(f, mothers, start_around(root, random), [root], traps=traps)


def effective_dose(random: Random) -> Case:
    """The dose to which a given share responds: a step function of a logarithm, undefined below
    zero."""
    tolerances = random.logistic(random.normal(), 0.5, sample_size(random, 30))
    level = random.uniform(0.1, 0.9)

    def f(x: Array, tolerances: Array) -> Array:
        return np.asarray(np.heaviside(np.log(x) - tolerances, 1) - level)

    def error(x: Array) -> float:
        return between_quantiles(np.exp(tolerances), level, x[0])

    root = np.exp(np.quantile(tolerances, [level], method="inverted_cdf"))
    start = np.abs(start_around(root, random))
    return Case(f, tolerances, start, [root], traps=(np.zeros(1),), own_error=error)


def fishery(random: Random) -> Case:
    """The stocks that a fixed catch leaves as they are. The two meet at the largest catch that can
    last, and beyond it there is none."""
    rates, room = random.lognormal(-1, 0.5, sample_size(random)), 10 ** random.uniform(-1, 1)
    spare = 10 ** random.uniform(-4, -0.05) * random.choice([1, 1, 1, -1])
    catch = (1 - spare) * rates.mean() * room / 4

    def f(x: Array, rates: Array) -> Array:
        return np.asarray(rates * x * (1 - x / room) - catch)

    middle = np.array([room / 2])
    roots = [middle * (1 + side * spare**0.5) for side in (1, -1)] if spare > 0 else []
    start = start_around(middle, random)
    return Case(f, rates, start, roots, traps=(middle,))


def receptors(random: Random) -> Case:
    """The dose at which Hill's curves fill a given share of receptors. F has no slope at zero."""
    halves = random.lognormal(random.normal(), 0.5, sample_size(random))
    power, share = random.uniform(1, 6), random.uniform(0.01, 0.99)

    def f(x: Array, halves: Array) -> Array:
        return np.asarray(1 - 1 / (1 + (x / halves) ** power) - share)

    root = np.array([brentq(lambda x: f(x, halves).mean(), 0, 1e6, xtol=1e-14)])
    floor, traps = Bounds(np.zeros(1), np.full(1, np.inf)), (np.zeros(1), np.full(1, 1e9))
    return Case(f, halves, start_around(root, random), [root], floor, traps=traps)


def recessive_gene(random: Random) -> Case:
    """Gene counting for an allele that shows only in pairs. If none shows, the root is double."""
    shows = (random.random(sample_size(random)) < random.uniform(0.01, 0.9) ** 2).astype(float)

    def f(x: Array, shows: Array) -> Array:
        return np.asarray(x - shows - (1 - shows) * x / (1 + x))

    root, box = np.sqrt(shows.mean(keepdims=True)), Bounds(np.zeros(1), np.ones(1))
    start, accuracy = start_around(root, random), ACCURACY if shows.any() else 1e-3
    return Case(f, shows, start, [root], box, traps=(np.zeros(1), np.ones(1)), accuracy=accuracy)


def washout(random: Random) -> Case:
    """The time at which a drug has fallen to a given level, and the dose until then. It never
    falls to nothing, but underflows; and long before the dose it overflows."""
    rates, given = random.lognormal(0, 0.3, sample_size(random)), 10 ** random.uniform(0, 4)
    level = random.choice([0, 1]) * random.uniform(0.01, 0.9)

    def f(x: Array, rates: Array) -> Array:
        return np.column_stack([np.exp(rates * (-given - x[0])) - level, x[1] - rates * x[0]])

    start = np.array([-given - 10 ** random.uniform(0, 3), 0])
    if not level:
        return Case(f, rates, start, [])
    time = brentq(lambda time: np.exp(-rates * time).mean() - level, 0, 1e3, xtol=1e-14) - given
    root = time * np.array([1, rates.mean()])
    return Case(f, rates, start, [root])


FAMILIES = (
    enzyme, predators, population_growth, effective_dose, fishery, receptors, recessive_gene,
    washout,
)  # fmt: skip
