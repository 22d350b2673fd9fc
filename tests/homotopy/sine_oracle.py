"""The true end of the sine system's path, found with no tracker.

Summing the homotopy's equations leaves one equation in S = Σx and t. Its zero curve is followed
through a fine grid, cell by cell, from the sign changes alone.
"""

import numpy as np
from numba import njit


def true_end(schedule, xi, x0):
    """The S at which the path from x0 first reaches t = 0, and the grid's width in S."""
    counts = np.arange(1, len(xi) + 1)
    means = np.cumsum([np.ones_like(xi), np.cos(xi), np.sin(xi)], axis=1) / counts
    means = np.vstack([np.zeros(3), means.T[schedule.sizes - 1]])
    rows = []
    for level in range(1, schedule.segments + 1):
        start, end = schedule.nodes[level - 1 : level + 1]
        t = np.linspace(start, end, 2000 if start - end > 0.01 else 100)
        if 0 < end < start / 10:
            t = np.unique(np.append(t, np.geomspace(start, end, 1000)))[::-1]
        theta = np.sin((t - start) / (end - start) * np.pi / 2)[:, None] ** 2
        blended = (1 - theta) * means[level - 1] + theta * means[level]
        rows.append(np.column_stack([t, blended])[level > 1 :])
    width = 0.002 / len(x0)
    return _walk(np.vstack(rows), x0.sum(), len(x0), width), width


@njit
def _is_positive(rows, row, s0, n, s):
    t, weight, cos, sin = rows[row]
    waves = 0.0
    for i in range(1, n + 1):
        waves += np.sin(i * s) * cos + np.cos(i * s) * sin
    return (1 - t) * (weight * s - 5 * waves) + t * (s - s0) > 0


@njit
def _walk(rows, s0, n, width):
    """Walk over triangles, always leaving by the other edge whose ends differ in sign."""
    minus, plus, third = (0, 0), (0, 1), (1, 1)
    while True:
        row, column = third
        if _is_positive(rows, row, s0, n, s0 + (column - 0.5) * width):
            dropped, plus = plus, third
        else:
            dropped, minus = minus, third
        if minus[0] == plus[0] == len(rows) - 1:
            return s0 + ((minus[1] + plus[1]) / 2 - 0.5) * width
        third = (minus[0] + plus[0] - dropped[0], minus[1] + plus[1] - dropped[1])
