"""Subsampled Newton: F from all rows, and its Jacobian from some of them.

It takes the place of defect correction for an `IndexKernel`, whose Jacobian is cheap enough to take
on many rows once, but too expensive to take at every step (Byrd, Chin, Neveitt and Nocedal, SIAM J.
Optim. 21, 2011). That Jacobian is symmetric, so each pass improves it by the BFGS formula.
"""

import math

import numpy as np

from grsaa.core.arrays import Array, norm
from grsaa.core.matrices import finite_part
from grsaa.core.sampling.means import SampleMean
from grsaa.core.task import Task
from grsaa.search.newton.damped import End, Ending, Newton
from grsaa.search.newton.iterate import LAST_CORRECTION, Iterate

# The Jacobian is taken on one row in so many, or on this many rows for each unknown if that is
# more. A pass shrinks the error by about the root of the unknowns over the rows.
_SHARE, _ROWS_FOR_EACH_UNKNOWN = 8, 120
# A step that is more than this share of the last shows that Jacobian to be poor.
_POOR = 0.5


def subsampled_newton(task: Task, few: SampleMean, start: Array, max_steps: int) -> Ending:
    """From near the root on `few` rows. Where it is slow, Newton's method on all rows goes on."""
    full = task.full.renewed(few.differences)
    x, jacobian = _on_more_rows(task, few, start)
    best, longest = start, math.inf
    last: Iterate | None = None
    binding = None
    for _ in range(max_steps):
        if last is not None:
            jacobian = _bfgs(jacobian, x - last.x, full.value(x) - last.value)
        point = Iterate.given(task, full, x, jacobian, binding)
        task.monitor.step(x, 0.0, full.size)
        length = norm(point.step / point.linear.units)
        if point.linear.is_singular or not length < longest:
            break
        if point.reach < 1e-4 and point.is_settled(LAST_CORRECTION):
            return Ending(End.CONVERGED, x, jacobian, full.differences)
        best, last, longest, binding = x, point, _POOR * length, point.linear.binding
        x = task.region.clip(x + point.step)
    return Newton(task, full, best).run(max_steps, least_damping=0.05)


def _on_more_rows(task: Task, few: SampleMean, x: Array) -> tuple[Array, Array]:
    """Two steps on the rows that give the Jacobian, which is taken in between."""
    total = task.full.size
    size = min(max(total // _SHARE, _ROWS_FOR_EACH_UNKNOWN * len(x)), total // 2)
    some = task.subsample(min(size, task.evaluator.samples.largest_pick))
    for slopes_from in (few, some):
        jacobian = finite_part(slopes_from.linearise(x)[1])
        step = Iterate.given(task, some, x, jacobian).step
        x = task.region.clip(x + finite_part(step))
    return x, jacobian


def _bfgs(jacobian: Array, move: Array, change: Array) -> Array:
    """It stays as it is if F has not changed the way that it foretold."""
    foretold = jacobian @ move
    if not 0 < (change @ move) / (foretold @ move) < math.inf:
        return jacobian
    gained, lost = (np.outer(way, way / (way @ move)) for way in (change, foretold))
    updated: Array = jacobian + gained - lost
    return updated
