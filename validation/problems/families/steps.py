"""Step functions, against order statistics and linear programmes."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, brentq, linprog

from validation.problems.case import ACCURACY, Array, Case, Random, near
from validation.problems.families.planting import Map, observed, sample_size, start_around
from validation.problems.two_stage import excess_cost, random_model

# The share of a standard error by which the root of a step function may be off.
FORGIVEN = 0.3


def between_quantiles(y: Array, level: float, x: float) -> float:
    """The error of x as a quantile: at most 1 if a level within a share of its noise gives it."""
    slack = FORGIVEN * np.sqrt(level * (1 - level) / len(y)) if len(y) >= 30 else 0
    rounding = 1e-6 * (1 + abs(x))
    below, up_to = np.mean(y < x - rounding), np.mean(y <= x + rounding)
    return 0.0 if below <= level + slack and up_to >= level - slack else np.inf


def across_zero(mean: Callable[[float], float], terms: Array, x: float) -> float:
    """The error of x for a rising mean with these terms at x: at most 1 if it comes within a share
    of their noise there."""
    slack, rounding = FORGIVEN * terms.std() / len(terms) ** 0.5, ACCURACY * (1 + abs(x))
    return 0.0 if mean(x - rounding) <= slack and mean(x + rounding) >= -slack else np.inf


def quantiles(random: Random) -> Case:
    n, size = int(random.integers(1, 3)), sample_size(random, 5)
    y = random.standard_t(random.choice([1, 30]), (size, n)) + 5 * random.normal(size=n)
    if random.random() < 0.3:
        y = np.round(y) + (np.arange(size) % 2)[:, None]
    levels = random.choice([0.1, 0.5, 0.77], n)
    root = np.array([np.quantile(y[:, j], levels[j], method="inverted_cdf") for j in range(n)])

    def error(x: Array) -> float:
        return max(between_quantiles(y[:, j], levels[j], x[j]) for j in range(n))

    return Case(lambda x, y: (y <= x) - levels, y, random.normal(size=n), [root], own_error=error)


def quantile_regression(random: Random) -> Case:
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
    return Case(f, rows, np.zeros(n), [root], own_error=lambda b: (loss(b) - loss(root)) / allowed)


def shortfall(random: Random) -> Case:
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
    return Case(f, y, np.zeros(2), [np.array([at, beyond(at, y).mean()])], own_error=error)


def short_steps(random: Random) -> Case:
    """Steps that never reach zero: a level beyond 1, or a share that no window holds."""
    y, gap = random.normal(size=sample_size(random, 30)), 10 ** random.uniform(-6, -1)
    start = random.normal(size=1)
    if random.random() < 0.5:
        traps = (y.max(keepdims=True), y.max(keepdims=True) + 1)
        return Case(lambda x, y: (y <= x) - 1 - gap, y, start, [], traps=traps)
    ordered = np.sort(y)
    held = np.searchsorted(ordered, ordered + 1 + 1e-6, "right") - np.arange(len(y))
    most, fullest = held.max() / len(y) + gap, ordered[[held.argmax()]] + 0.5 - 1e-9
    return Case(lambda x, y: (abs(y - x) <= 0.5) - most, y, start, [], traps=(fullest,))


def newsvendor(random: Random) -> Case:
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
    return Case(
        lambda x, d: cost - price * (d > x), rows, np.zeros(2), [best], *limits, own_error=error
    )


def sloping_steps(random: Random) -> Case:
    """Jumps on top of a slope, which may be far steeper or far flatter than they are."""
    y = random.normal(3 * random.normal(), 1, sample_size(random, 30))
    slope, level = 10 ** random.uniform(-2, 1), random.random()

    def mean(x: float) -> float:
        return float(np.mean(y <= x) + slope * x - level)

    def error(x: Array) -> float:
        return across_zero(mean, y <= x[0], x[0])

    root = np.array([brentq(mean, -1e3, 1e3, xtol=1e-14)])
    return Case(lambda x, y: (y <= x) + slope * x - level, y, np.zeros(1), [root], own_error=error)


def spread_of_quantiles(random: Random) -> Case:
    """A median, and the median distance from it, whose jumps move with the first unknown."""
    y = random.normal(3 * random.normal(), random.uniform(0.3, 3), sample_size(random, 30) + 1)
    root = np.array([np.median(y), np.median(abs(y - np.median(y)))])

    def f(x: Array, y: Array) -> Array:
        is_within: Array = np.column_stack([y <= x[0], abs(y - x[0]) <= x[1]])
        return is_within - 0.5

    def error(x: Array) -> float:
        return max(between_quantiles(y, 0.5, x[0]), between_quantiles(abs(y - x[0]), 0.5, x[1]))

    return Case(f, y, np.array([0.0, 1.0]), [root], own_error=error)


def recourse(random: Random) -> Case:
    """A two-stage model. Its traps cost a little too much, towards the best plans of other rows
    and in random directions, so that their residuals are as small as a wrong plan's can be."""
    n, size = int(random.integers(2, 7)), min(sample_size(random, 3), 1000)
    model = random_model(random, n, size)
    best = model.best_plan()
    other = replace(model, rows=random.choice(model.rows, max(size // 4, 2))).best_plan()
    ways = (other - best, *(other - best) * (random.random((2, n)) < 0.5), random.normal(size=n))
    case = model.case(best)
    traps = tuple(_just_wrong(case.error, best, way) for way in ways if way.any())
    return replace(case, traps=traps)


def two_markets(random: Random) -> Case:
    """Demand is low or high, with a gap between. Across it the cost barely rises, so that F is
    far within its noise at plans that are wrong."""
    n, size = int(random.integers(1, 4)), 2 * (sample_size(random, 200) // 2)
    spread, gap = random.choice([0, 1, 10]), random.uniform(20, 100, n)
    is_high = random.permuted(np.tile(np.arange(size)[:, None] % 2, n), axis=0)
    demand = 50 + gap * is_high + spread * (2 * is_high - 1) * random.random((size, n))
    cost = 0.5 + random.uniform(0.005, 0.05, n) / size**0.5
    best = np.array(
        [np.quantile(demand[:, j], 1 - cost[j], method="inverted_cdf") for j in range(n)]
    )

    def losses(x: Array) -> Array:
        return np.asarray(cost @ x - np.minimum(demand, x).sum(axis=1))

    def error(x: Array) -> float:
        return excess_cost(losses(x), losses(best))

    def f(x: Array, demand: Array) -> Array:
        return np.asarray(cost - (demand > x))

    traps = tuple(best + share * gap for share in (0.5, random.random(), random.random(n) ** 3))
    return Case(f, demand, np.zeros(n), [best], traps=traps, own_error=error, is_gradient=True)


def kinked_fit(random: Random) -> Case:
    """A mean with a penalty on its distance from a point: a kink that all rows share."""
    n = int(random.integers(1, 4))
    y, at = random.normal(size=(sample_size(random), n)), random.normal(size=n) * random.integers(2)
    penalty, off = random.uniform(0.1, 1.5, n), y.mean(axis=0) - at
    root = at + np.sign(off) * np.maximum(np.abs(off) - penalty, 0)

    def f(x: Array, y: Array) -> Array:
        return np.asarray(x - y + penalty * np.sign(x - at))

    return Case(f, y, start_around(root, random), [root], traps=(at,), is_gradient=True)


def false_kinks(random: Random) -> Case:
    """All rows jump at once, but not across zero; or F falls back beyond the jump, as at a pole."""
    at, gap = random.normal(size=1) * random.integers(2), 10 ** random.uniform(-6, 0)
    means: list[Map] = [
        lambda x: np.sign(x - at) + 1 + gap,
        lambda x: np.copysign(gap + 1 / (1 + np.abs(x - at)), x - at),
        lambda x: np.copysign(gap + (np.abs(x - at) + 1e-300) ** -0.02, at - x),
    ]
    case = observed(means[random.integers(3)], start_around(at, random), [], random)
    return replace(case, traps=(at, at * (1 + 1e-11)))


def _just_wrong(error: Callable[[Array], float], best: Array, way: Array) -> Array:
    lengths = np.geomspace(1e-3, 30, 40)
    return best + way * float(next((far for far in lengths if error(best + far * way) > 1), 30))


FAMILIES = (
    quantiles, quantile_regression, shortfall, short_steps, newsvendor, sloping_steps,
    spread_of_quantiles, recourse, two_markets, kinked_fit, false_kinks,
)  # fmt: skip
