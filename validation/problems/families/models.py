"""Models from applications, with a planted root or one from the algorithm of their own field."""

from dataclasses import replace

import numpy as np
from scipy.optimize import Bounds, brentq
from scipy.special import digamma, softmax

from validation.problems.case import ACCURACY, Array, Case, Random
from validation.problems.families.planting import sample_size, start_around


def bellman(random: Random) -> Case:
    """The value of a decision process whose rewards are seen before the choice: a kink in each
    row, and a discount so near 1 that the system is almost singular. By policy iteration."""
    n, size = int(random.integers(2, 5)), min(sample_size(random), 1000)
    moves = (1 - 10 ** random.uniform(-4, -0.5)) * random.dirichlet(np.ones(n), (2, n))
    rewards = random.normal(size=(size, 2, n))

    def f(value: Array, rewards: Array) -> Array:
        return np.asarray(value - (rewards.reshape(-1, 2, n) + moves @ value).max(axis=1))

    root = np.zeros(n)
    for _ in range(50):
        gains = rewards + moves @ root
        chosen = gains == gains.max(axis=1, keepdims=True)
        policy = np.einsum("as,ast->st", chosen.mean(axis=0), moves)
        root = np.linalg.solve(np.eye(n) - policy, (chosen * rewards).sum(axis=1).mean(axis=0))
    return Case(f, rewards.reshape(size, -1), start_around(0 * root, random), [root])


def eigenvector(random: Random) -> Case:
    """A principal component with its variance. There are 2n roots, and v = 0 nearly is one."""
    n = int(random.integers(2, 4))
    z = random.standard_t(5, (sample_size(random, 30), n)) * 3.0 ** np.arange(n)
    variances, axes = np.linalg.eigh(z.T @ z / len(z))
    roots = [np.r_[side * axes[:, k], variances[k]] for k in range(n) for side in (1, -1)]

    def f(x: Array, z: Array) -> Array:
        v = x[:n]
        return np.column_stack([z * (z @ v)[:, None] - x[n] * v, np.full(len(z), v @ v - 1)])

    trap = np.r_[np.zeros(n), variances[0]]
    return Case(f, z, start_around(np.ones(n + 1), random), roots, traps=(trap,))


def lasso(random: Random) -> Case:
    """Each coefficient is a positive less a negative part, so the Jacobian is singular and half
    the bounds hold. By coordinate descent."""
    n, size = int(random.integers(1, 4)), sample_size(random, 30)
    z = random.normal(size=(size, n)) + 0.5 * random.normal(size=(size, 1))
    y, penalty = z @ random.normal(size=n) + random.standard_t(3, size), 10 ** random.uniform(-3, 0)
    gram, moment, b = z.T @ z / size, z.T @ y / size, np.zeros(n)
    for j in list(range(n)) * 300:
        pull = moment[j] - gram[j] @ b + gram[j, j] * b[j]
        b[j] = np.sign(pull) * max(abs(pull) - penalty, 0) / gram[j, j]

    def f(x: Array, rows: Array) -> Array:
        slope = rows[:, :n] * (rows[:, :n] @ (x[:n] - x[n:]) - rows[:, n])[:, None]
        return np.asarray(penalty + np.hstack([slope, -slope]))

    root, box = np.maximum(np.r_[b, -b], 0), Bounds(np.zeros(2 * n), np.full(2 * n, np.inf))
    rows, start = np.column_stack([z, y]), start_around(root, random)
    return Case(f, rows, start, [root], box, traps=(root + 1,))


def choice_shares(random: Random) -> Case:
    """The qualities that give a mixed logit its shares, which are planted. Shares that add up
    to 1 or more leave nobody for the outside good, and then there are none."""
    n, size = int(random.integers(1, 4)), min(sample_size(random), 1000)
    tastes, root = random.normal(size=(size, n)), random.uniform(-7, 2, n)

    def chances(x: Array, tastes: Array) -> Array:
        return np.asarray(softmax(np.column_stack([x + tastes, 0 * tastes[:, 0]]), axis=1)[:, :n])

    shares = chances(root, tastes).mean(axis=0)
    if is_full := random.random() < 0.15:
        shares = chances(root + 100, tastes).mean(axis=0) * random.choice([1, 1.001])
    start, roots = start_around(np.zeros(n), random), [] if is_full else [root]
    traps = (root + 20, root + 25)
    return Case(lambda x, tastes: chances(x, tastes) - shares, tastes, start, roots, traps=traps)


def gamma_law(random: Random) -> Case:
    """The scores of a shape and a rate. The digamma function has poles, and roots between them."""
    y = random.gamma(10 ** random.uniform(-0.7, 2.5), 1.0, sample_size(random, 30))
    gap = np.log(y.mean()) - np.log(y).mean()
    shape = brentq(lambda a: np.log(a) - digamma(a) - gap, 1e-3, 1e6, xtol=1e-13)

    def f(x: Array, y: Array) -> Array:
        return np.column_stack([digamma(x[0]) - np.log(x[1] * y), y - x[0] / x[1]])

    root = np.array([shape, shape / y.mean()])
    return Case(f, y, np.ones(2), [root], traps=(1e9 * root,), accuracy=3 * ACCURACY)


def yield_to_maturity(random: Random) -> Case:
    """A polynomial of high degree in 1/(1 + rate), which fades to minus the price."""
    years = np.arange(1, random.integers(2, 200))
    payments = random.exponential(size=(min(sample_size(random), 200), len(years)))
    root = np.array([random.uniform(-0.05, 0.5)])
    price = payments.mean(axis=0) @ (1 + root) ** -years * (is_sold := random.random() < 0.9)

    def f(rate: Array, payments: Array) -> Array:
        return np.asarray(price - payments @ (1 + rate) ** -years)

    box, start = Bounds([-1.0], [np.inf]), start_around(root, random)
    case = Case(f, payments, start, [root], box, traps=(np.array([-1.0]), root + 1e10))
    return case if is_sold else replace(case, roots=[])


def inner_solver(random: Random) -> Case:
    """f solves Kepler's equation for each row, and stops its iteration at a loose tolerance."""
    stretch, tolerance = random.uniform(0.1, 0.7), 10 ** random.uniform(-13, -8)
    phases, root = random.normal(size=min(sample_size(random), 1000)), random.normal(size=1)

    def anomaly(mean: Array, tolerance: float) -> Array:
        angle = mean
        for _ in range(200):
            step = mean + stretch * np.sin(angle) - angle
            if not (is_open := np.abs(step) > tolerance).any():
                break
            angle = angle + is_open * step
        return angle

    aim = anomaly(root + phases, 1e-15).mean()

    def f(x: Array, phases: Array) -> Array:
        return np.asarray(anomaly(x + phases, tolerance) - aim)

    return Case(f, phases, start_around(root, random), [root])


FAMILIES = (bellman, eigenvector, lasso, choice_shares, gamma_law, yield_to_maturity, inner_solver)
