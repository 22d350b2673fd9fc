"""Global methods other than homotopies. Each returns a point for Newton's method to finish from."""

import math
from itertools import product

import numpy as np

from grsaa.arrays import Array, max_norm, norm
from grsaa.local.task import Task
from grsaa.matrices import dense, finite_part
from grsaa.sampling.means import Mean

_DESCENT_STEPS = 100
_INTERIOR_ERROR = 1e-15


def least_squares(task: Task, mean: Mean, x: Array, balanced: bool) -> Array:
    """Levenberg and Marquardt's descent on the residual, in Fischer and Burmeister's form in a box.

    With `balanced`, each equation is weighted by its slope at the start.
    """
    region, units = task.region, task.differences.units(x)
    value, jacobian = mean.linearise(x)
    weights = np.ones(len(x))
    if balanced:
        slopes = np.abs(value) + np.abs(finite_part(dense(jacobian))) @ units
        weights = units / np.where(slopes > 0, slopes, 1.0)

    def equations(x: Array, value: Array) -> tuple[Array, Array, Array]:
        """Their values, and their slopes in F and in each one's own unknown."""
        gap, by_value, by_x = weights * value, weights, np.zeros(len(x))
        for sign, bound in ((-1, region.upper), (1, region.lower)):
            if (has := np.isfinite(bound)).any():
                room, push = np.where(has, sign * (x - bound), 0.0), sign * gap
                radius = np.maximum(np.hypot(room, push), 1e-300)
                by_room, by_push = np.where(has, [1 - room / radius, 1 - push / radius], [[0], [1]])
                gap = np.where(has, sign * (room + push - radius), gap)
                by_value, by_x = by_push * by_value, by_push * by_x + by_room
        return gap, by_value, by_x

    damping, growth, columns, slow = 1e-3, 2.0, np.zeros(len(x)), 0
    for _ in range(_DESCENT_STEPS):
        gap, by_value, by_x = equations(x, value)
        slopes = by_value[:, None] * finite_part(dense(jacobian)) + np.diag(by_x)
        if not 0 < (size := max_norm(gap)) < math.inf or max_norm(slopes) == math.inf:
            break
        columns = np.maximum(columns / 4, np.abs(slopes).max(axis=0)) + 1e-300
        task.monitor.check_time()
        left, sizes, right = np.linalg.svd(slopes / columns)
        along, length = left.T @ gap, norm(gap / size)
        while damping < 1e12:
            step = -((sizes * along / (sizes**2 + damping)) @ right) / columns
            moved = region.clip(x + step)
            reached = norm(equations(moved, mean.value(moved))[0] / size)
            promised = length**2 - norm((gap + slopes @ (moved - x)) / size) ** 2
            if reached < length and promised > 0:
                gain = (length**2 - reached**2) / promised
                damping, growth = damping * max(0.1, 1 - (2 * gain - 1) ** 3), 2.0
                break
            damping, growth = max(damping, 1e-12) * growth, 2 * growth
        else:
            break
        x, slow = moved, slow + 1 if reached > 0.995 * length else 0
        task.monitor.step(x, 0.0, mean.size)
        if slow > 4 or max_norm(step / units) < 1e-7:
            break
        value, jacobian = mean.linearise(x)
    return x


def interior_path(task: Task, mean: Mean, x: Array) -> Array:
    from grsaa.sets.interior_point import InteriorPoint

    region, error = task.region, math.inf
    for iterate in InteriorPoint(region, mean.linearise, x).steps():
        x, was = iterate.x, error
        task.monitor.step(x, min(1.0, error := iterate.error), mean.size)
        if error < _INTERIOR_ERROR or was / 2 < error < 1e-11:
            break
    if error < math.sqrt(_INTERIOR_ERROR):
        held = iterate.binding & (region.source < len(x))
        x = x.copy()
        x[region.source[held]] = (region.sign * region.offsets)[held]
    return region.project(x)


def bisection(task: Task, mean: Mean, x: Array) -> Array | None:
    """With one unknown, a change of sign brackets a root."""
    from scipy.optimize import brentq

    region = task.region

    def signed(at: float) -> float:
        point = np.array([at])
        return float(region.unmet(point, mean.value(point))[0])

    start = float(x[0])
    sign = np.sign(signed(start))
    own, usual = abs(start) or 1e-6, 1 + abs(start)
    reaches = [*(own * 4.0 ** np.arange(-2, 10))[own * 4.0 ** np.arange(-2, 10) < usual / 16]]
    for reach, side in product([*reaches, *usual * 4.0 ** np.arange(-2, 12)], (-sign, sign)):
        other = float(region.project(x + side * reach)[0])
        if -math.inf < sign * signed(other) < 0:
            # Within a bracket, an undefined point counts as being on the start's side.
            found = brentq(
                lambda at: float(np.nan_to_num(signed(at), nan=sign)),
                start, other, xtol=1e-300, disp=False,
            )  # fmt: skip
            return np.array([found])
    return None
