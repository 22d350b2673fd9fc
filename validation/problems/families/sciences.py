"""Equilibria and estimates from other sciences, each reduced by hand to one monotone equation or
given a planted root."""

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, brentq

from validation.problems.case import ACCURACY, Array, Case, Random, near
from validation.problems.families.planting import observed, sample_size, start_around


def epidemic(random: Random) -> Case:
    """The final size of an outbreak. Zero is always a root, and near the threshold the other is
    close to it."""
    contacts = random.gamma(random.uniform(0.3, 5), size=sample_size(random))
    contacts *= (1 + 10 ** random.uniform(-3, 1)) / contacts.mean()

    def f(x: Array, contacts: Array) -> Array:
        return np.asarray(x + np.expm1(-contacts * x))

    root = np.array([brentq(lambda x: f(x, contacts).mean() / x, 1e-9, 1, xtol=1e-15)])
    return Case(f, contacts, start_around(root, random), [root, 0 * root], traps=(root / 2,))


def acidity(random: Random) -> Case:
    """The balance of charges in a weak acid. The root is tiny, so its error is relative."""
    strength = 10 ** random.uniform(-10, -2)
    acid = 10 ** random.uniform(-6, 0) * random.lognormal(0, 0.3, sample_size(random))

    def f(ions: Array, acid: Array) -> Array:
        return np.asarray(ions - 1e-14 / ions - acid * strength / (strength + ions))

    root = np.array([np.exp(brentq(lambda u: f(np.exp(u), acid).mean(), -40, 5, xtol=1e-13))])

    def error(x: Array) -> float:
        return float(np.abs(x / root - 1).max() / ACCURACY)

    start, traps = 10 ** random.uniform(-9, 0, 1), (1.001 * root, root + 1e-9, 0 * root)
    floor = Bounds([0.0], [np.inf])
    return Case(f, acid, start, [root], floor, traps=traps, own_error=error, keeps_origin=True)


def queues(random: Random) -> Case:
    """Wardrop's equilibrium on parallel queues, each with a pole at its capacity. Those in use
    share one delay."""
    n = int(random.integers(2, 6))
    capacity, travel = random.uniform(1, 3, n), random.exponential(size=(sample_size(random), n))
    demand, mean = capacity.sum() * random.uniform(0.05, 0.99), travel.mean(axis=0)

    def flows(delay: float) -> Array:
        return np.asarray(capacity - 1 / np.maximum(delay - mean, 1 / capacity))

    def f(x: Array, travel: Array) -> Array:
        return np.asarray(travel + 1 / (capacity - x))

    root = flows(brentq(lambda delay: flows(delay).sum() - demand, 0, 1e4, xtol=1e-14))
    box, total = Bounds(np.zeros(n), capacity), LinearConstraint(np.ones((1, n)), demand, demand)
    even = capacity * demand / capacity.sum()
    return Case(f, travel, start_around(root, random), [root], box, total, traps=(even,))


def spatial_median(random: Random) -> Case:
    """Unit vectors, which all but cancel the slope far away. The rows mirror each other about the
    root, though not at equal distances."""
    n, half = int(random.integers(2, 5)), sample_size(random, 30) // 2
    root, ways = 3 * random.normal(size=n), random.normal(size=(half, n))
    rows = root + np.vstack([ways, -ways]) * random.lognormal(0, 1, (2 * half, 1))

    def f(x: Array, rows: Array) -> Array:
        return np.asarray((x - rows) / np.linalg.norm(x - rows, axis=1, keepdims=True))

    traps = (rows[0], rows.mean(axis=0))
    return Case(f, random.permutation(rows), start_around(root, random), [root], traps=traps)


def raking(random: Random) -> Case:
    """Factors for the rows and the columns of a table that give it wanted margins. Only their
    products are determined."""
    k, size = int(random.integers(2, 4)), sample_size(random, 30)
    cells = random.permutation(np.r_[np.arange(k * k), random.integers(k * k, size=size)])
    z = np.hstack([np.eye(k)[cells // k], np.eye(k)[cells % k]])
    root = random.normal(size=2 * k)
    margins = np.exp(z @ root) @ z / len(z)

    def f(x: Array, z: Array) -> Array:
        return np.asarray(z * np.exp(z @ x)[:, None] - margins)

    def error(x: Array) -> float:
        return float(np.abs(z @ (x - root)).max() / (3 * ACCURACY))

    return Case(f, z, start_around(0 * root, random), [root], traps=(root + 1e-3,), own_error=error)


def complex_roots(random: Random) -> Case:
    """z^k = c in its real and imaginary parts, whose basins are fractal."""
    k, first = int(random.integers(2, 8)), complex(*random.normal(size=2))
    first *= random.uniform(0.7, 2) / abs(first)
    roots = [first * np.exp(2j * np.pi * turn / k) for turn in range(k)]

    def mean(x: Array) -> Array:
        value = np.complex128(complex(*x)) ** k - first**k
        return np.array([value.real, value.imag])

    start = start_around(np.zeros(2), random)
    return observed(mean, start, [np.array([z.real, z.imag]) for z in roots], random)


def stock_of_whole_units(random: Random) -> Case:
    """A quantile of counts, where many rows or all of them jump at the same point."""
    demand = random.poisson(10 ** random.uniform(-1, 2), sample_size(random)).astype(float)
    level = random.uniform(0.05, 0.95)
    root = np.array([np.quantile(demand, level, method="inverted_cdf")])

    def f(x: Array, demand: Array) -> Array:
        return np.asarray((demand <= x) - level)

    def error(x: Array) -> float:
        """On many rows a twentieth of the sampling noise may be left."""
        is_noise = abs(f(x, demand).mean()) <= 0.05 * f(x, demand).std() / len(demand) ** 0.5
        return 0.0 if is_noise else near(root)(x)

    start = start_around(root, random)
    return Case(f, demand, start, [root], traps=(root + 1, root - 1), own_error=error)


FAMILIES = (epidemic, acidity, queues, spatial_median, raking, complex_roots, stock_of_whole_units)
