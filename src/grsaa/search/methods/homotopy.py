"""The paper's fixed-point homotopy (1 − t)·F + t·(x − x0), on one sample.

Li, Dang and Zhan (2024), arXiv:2403.00294, Section 2.1. Its path ends at a root if F points
outwards far from x0. Without constraints −F has the same roots, so it gets a path too.
"""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from grsaa.core.arrays import Array, max_norm
from grsaa.core.matrices import dense
from grsaa.core.sampling.means import Mean
from grsaa.core.sets.region import Region
from grsaa.core.status import Status
from grsaa.core.task import Task
from grsaa.homotopy.follow import paper_homotopy
from grsaa.homotopy.options import PathSettings
from grsaa.homotopy.tracker import Tracker
from grsaa.search.methods.method import MOST_FOR_DENSE, Method, Points, Role
from grsaa.search.methods.restarts import defined_starts

_NAME = "the fixed-point homotopy"


@dataclass
class _Rescaled:
    """d(w, t) = factor·F(origin + units·w), since the tracker's steps suit sizes of about one."""

    mean: Mean
    region: Region
    origin: Array
    units: Array
    factor: float

    @property
    def has_jacobian(self) -> bool:
        return self.mean.has_jacobian

    def x(self, w: Array) -> Array:
        return self.region.clip(self.origin + self.units * w)

    def value(self, w: Array, t: float, /) -> Array:
        return self.factor * self.mean.value(self.x(w))

    def linearise(self, w: Array, t: float, /) -> tuple[Array, Array, Array]:
        value, jacobian = self.mean.linearise(self.x(w))
        d = self.factor * value
        return d, self.factor * dense(jacobian) * self.units, -d


def _points(settings: PathSettings, sign: float, task: Task, mean: Mean, start: Array) -> Points:
    if (x := next(defined_starts(task.region, mean, start), None)) is None:
        return
    mean.differences.retest()
    region, n = task.region.in_dense_form(), len(x)
    x = region.interior(x, mean.differences.units(x))
    if not 0 < (size := max_norm(mean.linearise(x)[0])) < np.inf:
        return
    units = np.full(n, float(np.median(mean.differences.units(x))))
    d = _Rescaled(mean, region, x, units, sign / size)
    homotopy = paper_homotopy(d, np.zeros(n), region.rescaled(x, units), settings)
    options = replace(settings.tracker, max_steps=min(400 + 150 * n, settings.tracker.max_steps))
    tracker = Tracker(homotopy, options)
    for u in tracker.points():
        w, t = homotopy.point(u)
        task.monitor.step(d.x(w), t, mean.size)
        yield None
    if tracker.status is not Status.PATH_DIVERGED:
        yield task.region.project(d.x(homotopy.point(tracker.u)[0]))


def _is_small(task: Task) -> bool:
    return len(task.start) <= MOST_FOR_DENSE


def homotopy(settings: PathSettings) -> Method:
    return Method(_NAME, Role.SEARCH, partial(_points, settings, 1.0), _is_small)


def reversed_homotopy(settings: PathSettings) -> Method:
    return Method(
        f"{_NAME} of −f",
        Role.SEARCH,
        partial(_points, settings, -1.0),
        lambda task: _is_small(task) and task.region.is_unconstrained,
    )
