"""Small economies and insurance, with closed forms."""

import numpy as np
from scipy.optimize import Bounds, brentq
from scipy.special import logsumexp

from validation.problems.case import Array, Case, Random
from validation.problems.families.planting import sample_size, simplex, start_around
from validation.problems.families.steps import across_zero


def exchange(random: Random) -> Case:
    """Cobb-Douglas traders, whose prices are the stationary law of a Markov chain. Each free good
    is a pole."""
    n = int(random.integers(2, 6))
    shares = random.dirichlet(np.full(n, 2), n)
    owned = random.lognormal(random.normal(size=n), 0.5, (sample_size(random), n))
    spent = np.linalg.svd(shares.T - np.eye(n))[2][-1] / owned.mean(axis=0)
    root = spent / spent.sum()

    def f(prices: Array, owned: Array) -> Array:
        return np.asarray(owned - (owned * prices) @ shares / prices)

    traps = (np.eye(n)[0], np.full(n, 1 / n))
    return Case(f, owned, start_around(root, random), [root], *simplex(n), traps=traps)


def growth(random: Random) -> Case:
    """Solow's steady state. No capital is one too, where the slope is infinite."""
    power, output = random.uniform(0.2, 0.7), random.lognormal(0, 0.5, sample_size(random))
    wear = random.uniform(0.3, 3)
    root = np.array([(output.mean() / wear) ** (1 / (1 - power))])

    def f(capital: Array, output: Array) -> Array:
        return np.asarray(wear * capital - output * capital**power)

    start, lowest = np.abs(start_around(root, random)), root * power ** (1 / (1 - power))
    return Case(f, output, start, [root, 0 * root], traps=(lowest,))


def premium(random: Random) -> Case:
    """The price at which an insurer with exponential utility is indifferent. A few losses carry
    the mean, and F levels off above the root."""
    losses, aversion = random.gamma(0.5, 2, sample_size(random)), 10 ** random.uniform(-1, 0.7)
    root = np.array([(logsumexp(aversion * losses) - np.log(len(losses))) / aversion])

    def f(x: Array, losses: Array) -> Array:
        return np.asarray(-np.expm1(aversion * (losses - x)))

    return Case(f, losses, start_around(root, random), [root], traps=(root + 50,))


def merit_order(random: Random) -> Case:
    """The price of power: that of the plant which meets the mean demand. Supply jumps at each
    plant's cost, in all rows at once."""
    count, size = int(random.integers(2, 9)), sample_size(random)
    costs, capacity = random.uniform(1, 3, count).cumsum(), random.uniform(1, 2, count)
    last = int(random.integers(count))
    demand = random.normal(0, 0.3, size)
    demand += capacity[:last].sum() + random.uniform(0.1, 0.9) * capacity[last] - demand.mean()

    def f(price: Array, demand: Array) -> Array:
        return np.asarray(capacity @ (costs <= price) - demand)

    root, traps = costs[[last]], (costs[[last - 1]], costs[[last]] + 0.01)
    return Case(f, demand, start_around(root, random), [root], traps=traps)


def parallel_roads(random: Random) -> Case:
    """Wardrop's split of traffic. An empty road's time has no slope, and slow roads stay empty."""
    n = int(random.integers(2, 6))
    free = random.uniform(1, 3, n)
    crowding = random.lognormal(random.uniform(0, 4, n), 0.7, (sample_size(random), n))

    def flows(time: float) -> Array:
        return np.asarray((np.maximum(time - free, 0) / crowding.mean(axis=0)) ** 0.25)

    def f(x: Array, crowding: Array) -> Array:
        return np.asarray(free + crowding * x**4)

    root = flows(time := brentq(lambda time: flows(time).sum() - 1, 0, 1e4, xtol=1e-15))
    # The last bit of the time cannot resolve the flow on a road that is all but empty.
    root[np.abs(time - free).argmin()] += 1 - root.sum()
    traps = (np.eye(n)[free.argmin()], 0.999 * root + 0.001 / n)
    return Case(f, crowding, start_around(root, random), [root], *simplex(n), traps=traps)


def tax_brackets(random: Random) -> Case:
    """The income that is worth its effort. It often lies on the edge of a bracket, a kink that
    all rows share."""
    effort, edges = (
        random.lognormal(-2, 0.5, sample_size(random)),
        random.uniform(0.2, 1, 3).cumsum(),
    )
    kept = np.sort(random.uniform(0.05, 1, 4))[::-1]
    root = np.minimum(np.sqrt(kept / effort.mean()), np.r_[edges, np.inf]).max(keepdims=True)

    def f(income: Array, effort: Array) -> Array:
        return np.asarray(effort * income * np.abs(income) - kept[np.searchsorted(edges, income)])

    return Case(f, effort, start_around(root, random), [root], traps=tuple(edges[:, None]))


def reserve(random: Random) -> Case:
    """A stock between two needs, which costs the square of its distance from the further one. So
    each row has a slope, and a jump of its own size."""
    needs = random.normal([0, 1], 1, (sample_size(random, 30), 2))

    def slopes(x: Array | float, needs: Array) -> Array:
        return np.asarray(np.where(x > needs.mean(axis=1), x - needs.min(1), x - needs.max(1)))

    def mean(x: float) -> float:
        return float(slopes(x, needs).mean())

    def error(x: Array) -> float:
        return across_zero(mean, slopes(x, needs), x[0])

    root = np.array([brentq(mean, -10, 10, xtol=1e-14)])
    return Case(slopes, needs, start_around(root, random), [root], own_error=error)


def subsistence(random: Random) -> Case:
    """Stone and Geary's demand. A good that is needed has a pole on its least amount, and one that
    is not may stay at zero."""
    n = int(random.integers(1, 5))
    needs, tastes = random.normal(size=n), 10 ** random.uniform(-2, 1, n)
    prices, least = random.lognormal(0, 0.5, (sample_size(random), n)), np.maximum(needs, 0)
    root = np.maximum(needs + tastes / prices.mean(axis=0), 0)

    def f(x: Array, prices: Array) -> Array:
        return np.asarray(prices - tastes / (x - needs))

    traps = (least, np.r_[least[0], root[1:]], root - 1e-3 * (root == 0))
    floor = Bounds(least, np.full(n, np.inf))
    return Case(f, prices, start_around(root, random), [root], floor, traps=traps)


FAMILIES = (
    exchange, growth, premium, merit_order, parallel_roads, tax_brackets, reserve, subsistence,
)  # fmt: skip
