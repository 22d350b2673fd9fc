"""Step functions, against order statistics and linear programmes."""

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, brentq, linprog

from experiments.stress.trial import ACCURACY, Random, Trial, near, sample_size
from grsaa import Array

# The share of a standard error by which the root of a step function may be off.
FORGIVEN = 0.3


def between_quantiles(y: Array, level: float, x: float) -> float:
    """The error of x as a quantile: at most 1 if a level within a share of its noise gives it."""
    slack = FORGIVEN * np.sqrt(level * (1 - level) / len(y)) * (len(y) >= 30)
    blur = 1e-6 * (1 + abs(x))
    is_inside = np.mean(y < x - blur) <= level + slack and np.mean(y <= x + blur) >= level - slack
    return 0.0 if is_inside else np.inf


def quantiles(random: Random) -> Trial:
    n, size = int(random.integers(1, 3)), sample_size(random, 5)
    y = random.standard_t(random.choice([1, 30]), (size, n)) + 5 * random.normal(size=n)
    if random.random() < 0.3:
        y = np.round(y) + (np.arange(size) % 2)[:, None]
    levels = random.choice([0.1, 0.5, 0.77], n)
    root = np.array([np.quantile(y[:, j], levels[j], method="inverted_cdf") for j in range(n)])

    def error(x: Array) -> float:
        return max(between_quantiles(y[:, j], levels[j], x[j]) for j in range(n))

    return Trial(lambda x, y: (y <= x) - levels, y, random.normal(size=n), root, error)


def quantile_regression(random: Random) -> Trial:
    n, size = int(random.integers(2, 4)), min(sample_size(random, 30), 1000)
    z = np.column_stack([np.ones(size), random.normal(size=(size, n - 1)) + random.normal()])
    y, level = z @ random.normal(size=n) + random.normal(size=size), random.uniform(0.2, 0.8)
    dual = linprog(-y, A_eq=z.T, b_eq=(1 - level) * z.sum(axis=0), bounds=(0, 1))
    root = -dual["eqlin"].marginals

    def loss(b: Array) -> float:
        return float(np.sum((y - z @ b) * (level - (y < z @ b))))

    def f(b: Array, rows: Array) -> Array:
        return np.asarray(rows[:, :-1] * ((rows[:, -1] <= rows[:, :-1] @ b) - level)[:, None])

    # A move of one standard error in every direction raises the summed loss by about 0.3·n.
    allowed = 0.3 * n * FORGIVEN**2
    rows = np.column_stack([z, y])
    return Trial(f, rows, np.zeros(n), root, lambda b: (loss(b) - loss(root)) / allowed)


def shortfall(random: Random) -> Trial:
    """Value at risk and the mean beyond it: a stepped equation beside a continuous one."""
    y = random.normal(random.choice([0, 100]), 1, sample_size(random, 30))
    level = random.uniform(0.6, 0.95)

    def beyond(at: float, y: Array) -> Array:
        return at + np.maximum(y - at, 0) / (1 - level)

    def error(x: Array) -> float:
        return max(between_quantiles(y, level, x[0]), near(beyond(x[0], y).mean())(x[1]))

    def f(x: Array, y: Array) -> Array:
        return np.column_stack([(y <= x[0]) - level, x[1] - beyond(x[0], y)])

    at = float(np.quantile(y, level, method="inverted_cdf"))
    return Trial(f, y, np.zeros(2), np.array([at, beyond(at, y).mean()]), error)


def short_steps(random: Random) -> Trial:
    """Steps that never reach zero: a level beyond 1, or a share that no window holds."""
    y, gap = random.normal(size=sample_size(random, 30)), 10 ** random.uniform(-6, -1)
    start = random.normal(size=1)
    if random.random() < 0.5:
        traps = (y.max(keepdims=True), y.max(keepdims=True) + 1)
        return Trial(lambda x, y: (y <= x) - 1 - gap, y, start, None, near(), traps)
    ordered = np.sort(y)
    held = np.searchsorted(ordered, ordered + 1 + 1e-6, "right") - np.arange(len(y))
    most, fullest = held.max() / len(y) + gap, ordered[[held.argmax()]] + 0.5 - 1e-9
    return Trial(lambda x, y: (abs(y - x) <= 0.5) - most, y, start, None, near(), (fullest,))


def newsvendor(random: Random) -> Trial:
    """Two papers on one budget. The best plan fills the most profitable slices of demand first."""
    size, cost = min(sample_size(random, 30), 1000), random.uniform(1, 2, 2)
    price, demand = cost * random.uniform(1.2, 3, 2), np.sort(random.gamma(6, 1, (size, 2)), axis=0)
    money = random.uniform(0.3, 1.3) * cost @ demand.mean(axis=0)
    gains = (price * (1 - np.arange(size) / size)[:, None] / cost - 1).ravel()
    outlays, order = (np.diff(demand, axis=0, prepend=0) * cost).ravel(), np.argsort(-gains)
    spent = np.zeros(2 * size)
    spent[order] = np.diff(np.minimum(np.cumsum((outlays * (gains > 0))[order]), money), prepend=0)
    best = spent.reshape(size, 2).sum(axis=0) / cost

    def losses(x: Array) -> Array:
        return np.asarray(cost @ x - np.minimum(demand, x) @ price)

    def error(x: Array) -> float:
        excess = (losses(x) - losses(best)).mean() / (0.05 * losses(best).std() / size**0.5 + 1e-6)
        return float(max(excess, (cost @ x - money) / 1e-5, -x.min() / 1e-5))

    limits = Bounds(np.zeros(2), np.inf), LinearConstraint(cost[None], ub=money)
    rows = random.permuted(demand, axis=0)
    return Trial(lambda x, d: cost - price * (d > x), rows, np.zeros(2), best, error, (), *limits)


def sloping_steps(random: Random) -> Trial:
    """Jumps on top of a slope, which may be far steeper or far flatter than they are."""
    y = random.normal(3 * random.normal(), 1, sample_size(random, 30))
    slope, level = 10 ** random.uniform(-2, 1), random.random()

    def mean(x: float) -> float:
        return float(np.mean(y <= x) + slope * x - level)

    def error(x: Array) -> float:
        slack, blur = FORGIVEN * np.std(y <= x[0]) / len(y) ** 0.5, ACCURACY * (1 + abs(x[0]))
        return 0.0 if mean(x[0] - blur) <= slack and mean(x[0] + blur) >= -slack else np.inf

    root = np.array([brentq(mean, -1e3, 1e3, xtol=1e-14)])
    return Trial(lambda x, y: (y <= x) + slope * x - level, y, np.zeros(1), root, error)


def spread_of_quantiles(random: Random) -> Trial:
    """A median, and the median distance from it, whose jumps move with the first unknown."""
    y = random.normal(3 * random.normal(), random.uniform(0.3, 3), sample_size(random, 30) + 1)
    root = np.array([np.median(y), np.median(abs(y - np.median(y)))])

    def f(x: Array, y: Array) -> Array:
        is_within: Array = np.column_stack([y <= x[0], abs(y - x[0]) <= x[1]])
        return is_within - 0.5

    def error(x: Array) -> float:
        return max(between_quantiles(y, 0.5, x[0]), between_quantiles(abs(y - x[0]), 0.5, x[1]))

    return Trial(f, y, np.array([0.0, 1.0]), root, error)


FAMILIES = (
    quantiles, quantile_regression, shortfall, short_steps, newsvendor, sloping_steps,
    spread_of_quantiles,
)  # fmt: skip
