"""Nonlinear Gauss–Seidel: each equation in turn is solved for its own unknown, by bracketing.

It needs no slopes, and no units but the signs of F, so overflow, poles and jumps do not mislead it.
With one unknown it is just Brent's method (Algorithms for Minimization without Derivatives, 1973).
For the sweeps, see Ortega and Rheinboldt, Iterative Solution of Nonlinear Equations in Several
Variables (1970).
"""

import math
from collections.abc import Iterator

import numpy as np

from grsaa.core.arrays import Array
from grsaa.core.sampling.means import Mean
from grsaa.core.task import Task
from grsaa.search.methods.method import Method, Points, Role
from grsaa.search.methods.restarts import defined_starts

_MOST_FOR_SWEEPS, _SWEEPS = 20, 3
_WIDENING = 2.0


def points(task: Task, mean: Mean, start: Array) -> Points:
    if (x := next(defined_starts(task.region, mean, start), None)) is None:
        return
    if len(x) == 1:  # the first root may be lost on more rows
        yield from _roots_along(task, mean, x, 0)
        return
    for _ in range(_SWEEPS):
        was = x
        for unknown in range(len(x)):
            x = next(_roots_along(task, mean, x, unknown), x)
            yield None
        if x is was:
            return
        yield x


def _roots_along(task: Task, mean: Mean, x: Array, unknown: int) -> Iterator[Array]:
    """Where the unknown's own equation changes sign, the nearest first."""
    from scipy.optimize import brentq

    region, centre = task.region, float(x[unknown])

    def point(at: float) -> Array:
        return region.clip(np.where(np.arange(len(x)) == unknown, at, x))

    def signed(at: float, undefined: float = math.nan) -> float:
        moved = point(at)
        value = float(region.natural_residual(moved, mean.value(moved))[unknown])
        return undefined if math.isnan(value) else min(max(value, -1e300), 1e300)

    def between(near: float, far: float, values: tuple[float, float]) -> Iterator[Array]:
        # Within a bracket, an undefined point counts as being on the near side.
        at = brentq(signed, near, far, args=(values[0],), xtol=1e-300, disp=False)
        if abs(signed(at)) <= 1e3 * max(map(abs, values)):
            yield point(at)

    least = min(abs(centre) or 1e-6, 1.0) / 100
    last = dict.fromkeys((-1.0, 1.0), (centre, signed(centre)))
    widenings = (math.log1p(abs(centre)) + math.log(1e7) - math.log(least)) / math.log(_WIDENING)
    for reach in least * _WIDENING ** np.arange(widenings):
        for side, (near, was) in last.items():
            far = float(point(centre + side * reach)[unknown])
            if far != near and not math.isnan(value := signed(far)):
                last[side] = far, value
                if np.sign(was) * value < 0:
                    yield from between(near, far, (was, value))


def _applies(task: Task) -> bool:
    return task.region.is_box and len(task.start) <= _MOST_FOR_SWEEPS


GAUSS_SEIDEL = Method("bisection", Role.SEARCH, points, _applies, brackets=True)
