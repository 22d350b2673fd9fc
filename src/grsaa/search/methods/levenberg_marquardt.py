"""Levenberg and Marquardt's descent on the squared residual, from several starts.

The damping follows Madsen, Nielsen and Tingleff, Methods for Non-Linear Least Squares Problems
(2004). Bounds enter through the Fischer–Burmeister function (Fischer, Optimization 24, 1992).
"""

import math
from itertools import islice

import numpy as np

from grsaa.core.arrays import Array, max_norm, norm
from grsaa.core.matrices import dense, finite_part
from grsaa.core.sampling.means import Mean
from grsaa.core.task import Task
from grsaa.search.methods.method import MOST_FOR_DENSE, Method, Points, Role
from grsaa.search.methods.restarts import defined_starts

_DESCENT_STEPS = 100


def points(task: Task, mean: Mean, start: Array) -> Points:
    for x in islice(defined_starts(task.region, mean, start), 0, 30, 5):
        fitted = mean.renewed()
        fitted.differences.retest()
        yield from _descent(task, fitted, x)


def _applies(task: Task) -> bool:
    return task.region.is_box and len(task.start) <= MOST_FOR_DENSE


def _descent(task: Task, mean: Mean, x: Array) -> Points:
    region, units = task.region, mean.differences.units(x)
    value, jacobian = mean.linearise(x)

    def equations(x: Array, value: Array) -> tuple[Array, Array, Array]:
        """Their values, and their slopes in F and in each one's own unknown."""
        gap, by_value, by_x = value, np.ones(len(x)), np.zeros(len(x))
        for sign, bound in ((-1, region.upper), (1, region.lower)):
            if (has := np.isfinite(bound)).any():
                room, dual = np.where(has, sign * (x - bound), 0.0), sign * gap
                radius = np.maximum(np.hypot(room, dual), 1e-300)
                by_room, by_dual = np.where(has, [1 - room / radius, 1 - dual / radius], [[0], [1]])
                gap = np.where(has, sign * (room + dual - radius), gap)
                by_value, by_x = by_dual * by_value, by_dual * by_x + by_room
        return gap, by_value, by_x

    damping, growth = 1e-3, 2.0
    columns = np.zeros(len(x))
    slow = 0
    for _ in range(_DESCENT_STEPS):
        gap, by_value, by_x = equations(x, value)
        slopes = by_value[:, None] * finite_part(dense(jacobian)) + np.diag(by_x)
        if not 0 < (size := max_norm(gap)) < math.inf or max_norm(slopes) == math.inf:
            break
        columns = np.maximum(columns / 4, np.abs(slopes).max(axis=0)) + 1e-300
        task.monitor.check_time()
        u, sizes, vt = np.linalg.svd(slopes / columns)
        along, length = u.T @ gap, norm(gap / size)
        while damping < 1e12:
            step = -((sizes * along / (sizes**2 + damping)) @ vt) / columns
            moved = region.clip(x + step)
            reached = norm(equations(moved, mean.value(moved))[0] / size)
            promised = length**2 - norm((gap + slopes @ (moved - x)) / size) ** 2
            if reached < length and promised > 0:
                gain_ratio = (length**2 - reached**2) / promised
                damping, growth = damping * max(0.1, 1 - (2 * gain_ratio - 1) ** 3), 2.0
                break
            damping, growth = max(damping, 1e-12) * growth, 2 * growth
        else:
            break
        x = moved
        slow = slow + 1 if reached > 0.995 * length else 0
        task.monitor.step(x, 0.0, mean.size)
        if slow > 4 or max_norm(step / units) < 1e-7:
            break
        yield None
        value, jacobian = mean.linearise(x)
    yield x


LEVENBERG_MARQUARDT = Method("least squares", Role.SEARCH, points, _applies)
