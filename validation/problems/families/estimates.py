"""Estimating equations, against closed forms and a convex minimiser of their own."""

from collections.abc import Callable

import numpy as np
from scipy.optimize import Bounds, brentq, linprog
from scipy.special import expit, softmax

from validation.problems.case import ACCURACY, Array, Case, Random
from validation.problems.families.planting import sample_size, start_around

# From the linear index and the outcome to the loss, its slope and its curvature.
Loss = Callable[[Array, Array], tuple[Array, Array, Array]]


def design(size: int, n: int, random: Random) -> Array:
    """A constant, and regressors that are normal, heavy-tailed or a dummy."""
    z = random.normal(size=(size, n))
    for j in range(1, n):
        dummy = random.permutation(size) < max(8, size * random.choice([0.003, 0.3]))
        z[:, j] = (z[:, j], z[:, j], np.exp(1.5 * z[:, j]), dummy)[random.integers(4)]
    z[:, 0] = 1
    return z


def regression(z: Array, y: Array, loss: Loss, has_root: bool) -> Case:
    def f(b: Array, rows: Array) -> Array:
        return np.asarray(rows[:, :-1] * loss(rows[:, :-1] @ b, rows[:, -1])[1][:, None])

    rows, b = np.column_stack([z, y]), np.zeros(z.shape[1])
    for _ in range(200 if has_root else 40):
        value, slope, curvature = loss(z @ b, y)
        step = -np.linalg.lstsq((z.T * curvature) @ z, slope @ z, rcond=1e-15)[0]
        while not loss(z @ (b + step), y)[0].sum() <= value.sum() + 1e-12 * np.abs(value).sum():
            step /= 2
        b = b + step
        if np.abs(step).max() < 1e-12:
            break
    if has_root:
        return Case(f, rows, 0 * b, [b], accuracy=3 * ACCURACY)
    return Case(f, rows, 0 * b, [], traps=(b, b / 2))


def has_recession(margins: Array, held: Array) -> bool:
    """Whether some direction raises a margin, lowers none and leaves the `held` rows alone."""
    n = margins.shape[1]
    best = linprog(
        -margins.sum(axis=0) if len(margins) else np.zeros(n),
        -margins, np.zeros(len(margins)), held, np.zeros(len(held)), bounds=(-1, 1),
    )  # fmt: skip
    return bool(best.fun is not None and -best.fun > 1e-6)


def poisson(random: Random) -> Case:
    z = design(min(sample_size(random, 30), 6000), int(random.integers(2, 5)), random)
    y = random.poisson(np.sqrt(1 + np.abs(z[:, 1]))).astype(float)

    def loss(index: Array, y: Array) -> tuple[Array, Array, Array]:
        mean = np.exp(index)
        return mean - y * index, mean - y, mean

    has_root = np.linalg.matrix_rank(z[y > 0]) == z.shape[1]
    return regression(z, y, loss, has_root or not has_recession(-z[y == 0], z[y > 0]))


def logistic(random: Random) -> Case:
    z = design(min(sample_size(random, 30), 1000), int(random.integers(2, 6)), random)
    chances = random.random(len(z))
    y = (chances < expit(np.tanh(z) @ random.normal(size=z.shape[1]))).astype(float)

    def loss(index: Array, y: Array) -> tuple[Array, Array, Array]:
        share = expit(index)
        return np.logaddexp(0, index) - y * index, share - y, share * expit(-index)

    return regression(z, y, loss, not has_recession(z * (2 * y - 1)[:, None], z[:0]))


def gamma(random: Random) -> Case:
    z = design(sample_size(random, 30), int(random.integers(2, 5)), random)
    y = random.gamma(2, np.exp(random.uniform(-3, 7) + np.tanh(z[:, 1])))

    def loss(index: Array, y: Array) -> tuple[Array, Array, Array]:
        share = y * np.exp(-index)
        return share + index, 1 - share, share

    return regression(z, y, loss, has_root=True)


def moments(random: Random) -> Case:
    """A mean and a variance, or the normal scores for a mean and the logarithm of a spread."""
    size, is_score = sample_size(random, 30), random.random() < 0.5
    centre = random.normal() * (5 if is_score else 10 ** random.uniform(0, 9))
    y = centre + 10 ** random.uniform(-0.5, 1) * random.standard_t(random.choice([2, 30]), size)

    def f(x: Array, y: Array) -> Array:
        off, spread = y - x[0], np.exp(x[1])
        if is_score:
            return np.column_stack([off / spread**2, off**2 / spread**3 - 1 / spread])
        return np.column_stack([-off, x[1] - off**2])

    root = np.array([y.mean(), np.log(y.std()) if is_score else y.var()])
    return Case(f, y, np.zeros(2), [root], traps=(np.array([root[0], 800.0]),))


def weibull(random: Random) -> Case:
    """Scores with a pole in each unknown. The profile equation in the shape is monotone."""
    y = 10 ** random.uniform(-1, 1) * random.weibull(
        random.uniform(0.5, 4), sample_size(random, 30)
    )

    def profile(shape: float) -> float:
        return float(np.average(np.log(y), weights=y**shape) - 1 / shape - np.log(y).mean())

    def f(x: Array, y: Array) -> Array:
        z = y / x[1]
        return -np.column_stack(
            [1 / x[0] + np.log(z) * (1 - z ** x[0]), (z ** x[0] - 1) * x[0] / x[1]]
        )

    shape = brentq(profile, 0.05, 40, xtol=1e-14)
    root = np.array([shape, np.mean(y**shape) ** (1 / shape)])
    traps = (np.array([1e-9, 1.0]), np.array([shape, 1e12]))
    return Case(f, y, np.ones(2), [root], Bounds(np.full(2, 1e-3), np.inf), traps=traps)


def huber(random: Random) -> Case:
    """A kink in every row, and flat far from the data. It may be computed in single precision."""
    y = 10 * random.normal() + random.standard_t(random.choice([1, 5]), sample_size(random, 30))
    kind, width = random.choice([np.float32, np.float64]), random.uniform(1, 3)  # type: ignore[arg-type]
    root = np.array([brentq(lambda x: np.clip(x - y, -width, width).mean(), -1e3, 1e3)])

    def f(x: Array, y: Array) -> Array:
        return np.asarray(np.clip(x.astype(kind) - y.astype(kind), -kind(width), kind(width)))

    return Case(f, y, np.zeros(1), [root], keeps_origin=kind is np.float32)


def instruments(random: Random) -> Case:
    """Instrumental variables, whose Jacobian is not symmetric and may be weak."""
    size, n = sample_size(random, 30), int(random.integers(2, 5))
    z, shock = design(size, n, random), random.standard_t(3, size)
    used = z * np.r_[1, 10 ** random.uniform(-2, 0, n - 1)]
    used[:, 1:] += shock[:, None] + random.normal(size=(size, n - 1))
    y = used @ random.normal(size=n) + shock
    root = np.linalg.solve(z.T @ used, z.T @ y)

    def f(b: Array, rows: Array) -> Array:
        return np.asarray(rows[:, :n] * (rows[:, n:-1] @ b - rows[:, -1])[:, None])

    naive = np.linalg.lstsq(used, y)[0]
    return Case(f, np.column_stack([z, used, y]), np.zeros(n), [root], traps=(naive,))


def tilting(random: Random) -> Case:
    """Exponential weights that give the rows a wanted mean. None do if that is outside them all."""
    y = random.standard_t(random.choice([3, 30]), sample_size(random, 30))
    is_inside = random.random() < 0.9
    aim = np.quantile(y, random.uniform(0.1, 0.9)) if is_inside else y.max() + random.random()

    def f(x: Array, y: Array) -> Array:
        return np.asarray((y - aim) * np.exp(x * (y - aim)))

    start, traps = random.normal(size=1) * 3, (np.array([30.0]), np.array([3000.0]))
    if not is_inside:
        return Case(f, y, start, [], traps=traps)
    root = np.array([brentq(lambda x: softmax(x * y) @ y - aim, -100, 100, xtol=1e-14)])
    return Case(f, y, start, [root], traps=traps)


def expectiles(random: Random) -> Case:
    """A kink in every row, and the ratio of two such estimates, which no row scatters."""
    y, level = random.lognormal(0, random.uniform(0.3, 2), sample_size(random)), random.random()

    def moment(at: float, share: float, y: Array) -> Array:
        return np.asarray(np.where(y > at, share, 1 - share) * (at - y))

    def f(x: Array, y: Array) -> Array:
        ratio = np.full(len(y), x[2] * x[1] - x[0])
        return np.column_stack([moment(x[0], level, y), moment(x[1], 0.5, y), ratio])

    at = brentq(lambda x: moment(x, level, y).mean(), 0, y.max(), xtol=1e-14)
    root = np.array([at, y.mean(), at / y.mean()])
    return Case(f, y, start_around(root, random), [root], traps=(root * [1, 1, 1.001],))


FAMILIES = (poisson, logistic, gamma, moments, weibull, huber, instruments, tilting, expectiles)
