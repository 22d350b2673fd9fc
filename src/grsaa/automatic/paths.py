"""The homotopies of the search, from the paper's to those that suit ever less usual problems."""

from collections.abc import Generator, Iterator
from dataclasses import replace

import numpy as np

from grsaa.arrays import Array, max_norm
from grsaa.differentiable.blend import Steady
from grsaa.differentiable.homotopy import Homotopy, NewtonHomotopy, paper_homotopy
from grsaa.differentiable.tracker import Tracker
from grsaa.local.task import Task
from grsaa.matrices import balanced_inverse, dense, finite_part
from grsaa.sampling.means import Mean, Rescaled
from grsaa.status import Status

# It pauses after each step, and returns the point where the path ended unless it ran off.
Path = Generator[None, None, Array | None]

_RESCALED = "the rescaled fixed-point homotopy"


class Paths:
    def __init__(self, task: Task, mean: Mean, start: Array, max_steps: int) -> None:
        self._task, self._mean, self._max_steps = task, mean, max_steps
        self._region = task.region.in_dense_form()
        self._x = self._region.interior(start, task.differences.units(start))

    def __iter__(self) -> Iterator[tuple[str, Path]]:
        region, x = self._region, self._x
        value, jacobian = self._mean.linearise(x)
        if max_norm(value) == np.inf:
            return
        jacobian = finite_part(dense(jacobian))
        units = self._task.differences.units(x)
        even = np.full(len(x), float(np.median(units)))
        # How much each equation changes over one unit of x.
        sizes = np.abs(value) + np.abs(jacobian * units).max(axis=1)
        sizes[sizes == 0] = 1
        plain = np.eye(len(x)) / (max_norm(value) or sizes.max())
        # With general constraints, only F's own units leave the solution as it is.
        balanced = np.diag(1 / sizes if region.is_box else units / (units * sizes).max())
        if is_uneven := region.is_box and sizes.max() > 1e4 * sizes.min():
            yield _RESCALED, self._fixed_point(units, balanced)
        yield "the fixed-point homotopy", self._fixed_point(even, plain)
        if not region.is_free:
            if not is_uneven:
                yield _RESCALED, self._fixed_point(units, balanced)
            for gain in (1e2, 1e-2):
                yield _RESCALED, self._fixed_point(even, gain * plain)
            return
        yield "the fixed-point homotopy of −f", self._fixed_point(even, -plain)
        inverse, regular = balanced_inverse(jacobian * units)
        if regular:
            yield "the affine homotopy", self._fixed_point(units, inverse)
            for descend in (True, False):
                scaled = self._rescaled(units, balanced)
                homotopy = NewtonHomotopy(scaled, np.zeros(len(x)))
                yield "the Newton homotopy", self._follow(homotopy, scaled, descend)
        signs = np.where(np.diag(jacobian) < 0, -1.0, 1.0)
        for sign in (1, -1):
            yield _RESCALED, self._fixed_point(units, sign * signs * balanced)

    def _fixed_point(self, units: Array, gain: Array) -> Path:
        task, scaled = self._task, self._rescaled(units, gain)
        region = self._region.rescaled(self._x, units)
        origin = np.zeros(len(units))
        homotopy = paper_homotopy(Steady(scaled), origin, task.alpha, region, task.kappa)
        return self._follow(homotopy, scaled, descend=True)

    def _rescaled(self, units: Array, gain: Array) -> Rescaled:
        return Rescaled(self._mean, self._x, units, gain, (self._region.lower, self._region.upper))

    def _follow(self, homotopy: Homotopy, scaled: Rescaled, descend: bool) -> Path:
        task = self._task
        options = replace(task.tracker, max_steps=min(self._max_steps, task.tracker.max_steps))
        tracker = Tracker(homotopy, options, descend)
        for u in tracker.points():
            w, t = homotopy.point(u)
            task.monitor.step(scaled.unscaled(w), t, self._mean.size)
            yield
        if tracker.status is Status.PATH_DIVERGED:
            return None
        return task.region.project(scaled.unscaled(homotopy.point(tracker.u)[0]))
