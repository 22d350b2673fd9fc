"""The paper's differentiable method in plain NumPy, for reading beside its Section 2.2.

It solves the sine system of Section 5.2. Run it with `python examples/from_scratch.py`. The
library's version, in src/grsaa/homotopy/, adds constraints, longer steps and more guards.
"""

import numpy as np


def f(x, xi):
    """f_i(x, ξ) = x_i − 5·sin(i·Σx + ξ), with a row for each sample ξ."""
    i = np.arange(1, len(x) + 1)
    return x - 5 * np.sin(i * x.sum() + xi[:, None])


def homotopy(f, samples, x0, nodes, sizes):
    """h as a map of u = (x, t), for nodes 1 = t_0 > … > t_L = 0 and sizes q_1 < … < q_L = N."""

    def average(x, level):
        """f^ℓ(x), the mean over the first q_ℓ samples, with f^0 = 0."""
        if level == 0:
            return np.zeros(len(x))
        return f(x, samples[: sizes[level - 1]]).mean(axis=0)

    def d(x, t):
        """On segment ℓ, where t_ℓ ≤ t < t_(ℓ−1), f^(ℓ−1) turns smoothly into f^ℓ."""
        level = np.clip(np.count_nonzero(nodes > t), 1, len(sizes))
        start, end = nodes[level - 1], nodes[level]
        theta = np.sin((t - start) / (end - start) * np.pi / 2) ** 2
        return (1 - theta) * average(x, level - 1) + theta * average(x, level)

    def h(u):
        x, t = u[:-1], u[-1]
        return (1 - t) * d(x, t) + t * (x - x0)

    return h


def jacobian(h, u):
    """By central differences: a row for each equation, and a column for each entry of u."""
    return np.column_stack([(h(u + e) - h(u - e)) / 2e-6 for e in 1e-6 * np.eye(len(u))])


def tangent(h, u):
    """The unit vector v along the path, which h′·v = 0 gives but for its sign.

    det[h′; v] keeps its sign along a path, also where t turns round. Since ∂h/∂x = I at t = 1,
    a negative determinant sets off downwards.
    """
    slopes = jacobian(h, u)
    v = np.linalg.svd(slopes)[2][-1]
    return v if np.linalg.det(np.vstack([slopes, v])) < 0 else -v


def correct(h, u, normal):
    """Newton's method for h = 0, within the plane through u with this normal. None if it fails."""
    for _ in range(6):
        matrix = np.vstack([jacobian(h, u), normal])
        move = np.linalg.solve(matrix, np.append(h(u), 0.0))
        u = u - move
        if np.linalg.norm(move) < 1e-9:
            return u
    return None


def follow(h, x0, longest=0.2):
    """The points (x, t) of the path from (x0, 1) to t = 0, by predictor and corrector."""
    u, step = np.append(x0, 1.0), longest
    v, path = tangent(h, u), [u]
    along_t = np.eye(len(u))[-1]
    while step > 1e-12:
        is_last = u[-1] + step * v[-1] <= 0
        if is_last:  # go only as far as t = 0, and stay there
            step = -u[-1] / v[-1]
        predicted = u + step * v
        corrected = correct(h, predicted, along_t if is_last else v)

        # A long correction or a sharp turn may mean a jump to another path, so try a shorter step.
        if corrected is None or np.linalg.norm(corrected - predicted) > 0.1 * step:
            step /= 2
            continue
        onwards = tangent(h, corrected)
        if onwards @ v < 0.95 or (corrected[-1] < 0 and not is_last):
            step /= 2
            continue

        u, v, step = corrected, onwards, min(1.5 * step, longest)
        path.append(u)
        if is_last:
            return np.array(path)
    raise RuntimeError(f"the path was lost at t = {u[-1]:.3g}")


if __name__ == "__main__":
    samples = np.random.default_rng(0).uniform(-1, 1, 1000)
    x0 = np.array([4.0, -1.0, 2.0])
    nodes, sizes = np.linspace(1, 0, 6), [200, 400, 600, 800, 1000]

    path = follow(homotopy(f, samples, x0, nodes, sizes), x0)
    x = path[-1, :-1]
    print(f"After {len(path) - 1} steps, x = {x.round(6)}")
    print(f"The mean of f there is at most {np.abs(f(x, samples).mean(axis=0)).max():.0e}")
