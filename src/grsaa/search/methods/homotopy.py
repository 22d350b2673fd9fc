"""The paper's homotopy (1 − t)·d + t·(x − x0): on one sample, or from one sample to a larger.

Li, Dang and Zhan (2024), arXiv:2403.00294, Section 2. By their theorem its path ends at a root if
F points outwards far from x0, so it then gets most of the search's effort. Without constraints −F
has the same roots, and may serve in place of F.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial, reduce
from itertools import islice
from operator import add

import numpy as np

from grsaa.core.arrays import Array, max_norm
from grsaa.core.matrices import dense
from grsaa.core.sampling.means import Mean
from grsaa.core.sets.region import Region
from grsaa.core.status import Status
from grsaa.core.task import Task
from grsaa.homotopy.follow import paper_homotopy
from grsaa.homotopy.options import PathSettings
from grsaa.homotopy.schedule import Schedule, late_nodes
from grsaa.homotopy.thin_segments import Reparametrisation, Stretched
from grsaa.homotopy.tracker import Tracker
from grsaa.search.methods.method import MOST_FOR_DENSE, Method, Points, Role
from grsaa.search.methods.restarts import defined_starts

_NAME = "the fixed-point homotopy"
# Heuristics: how far out Assumption 1 is sampled, in the start's units, and in how many directions.
_FAR, _DIRECTIONS = 1e3, 4


@dataclass
class _Rescaled:
    """The paper's d for these means, but with the first in from the start.

    It is factor·d(origin + units·w, t), since the tracker's steps suit sizes of about one.
    """

    means: Sequence[Mean]
    region: Region
    origin: Array
    units: Array
    factor: float

    def __post_init__(self) -> None:
        self.has_jacobian, count = self.means[0].has_jacobian, len(self.means)
        self.schedule = Schedule(late_nodes(count), range(1, count + 1))

    def x(self, w: Array) -> Array:
        return self.region.clip(self.origin + self.units * w)

    def value(self, w: Array, t: float, /) -> Array:
        terms = (weight * mean.value(self.x(w)) for mean, weight, _ in self.blended(t))
        return self.factor * reduce(add, terms)

    def linearise(self, w: Array, t: float, /) -> tuple[Array, Array, Array]:
        d, d_x, d_t = np.zeros(len(w)), np.zeros((len(w), len(w))), np.zeros(len(w))
        for mean, weight, rate in self.blended(t):
            value, jacobian = mean.linearise(self.x(w))
            d, d_x, d_t = d + weight * value, d_x + weight * dense(jacobian), d_t + rate * value
        return self.factor * d, self.factor * d_x * self.units, self.factor * ((1 - t) * d_t - d)

    def blended(self, t: float) -> list[tuple[Mean, float, float]]:
        """The means in use, each with its weight and that weight's derivative."""
        if (segment := self.schedule.segment(t)) == 1:
            return [(self.means[0], 1.0, 0.0)]
        theta, theta_t = self.schedule.blend(segment, t)
        before, after = self.means[segment - 2 : segment]
        return [(before, 1 - theta, -theta_t), (after, theta, theta_t)]


def between_samples(settings: PathSettings, task: Task, means: Sequence[Mean], x: Array) -> Points:
    """From a root x of the first mean to a root of the last, through any folds between them."""
    if _is_small(task) and (sign := outward_sign(task.region, means[0], x)):
        yield from _path(settings, sign, task, means, x)


def _if_sure(settings: PathSettings, task: Task, mean: Mean, start: Array) -> Points:
    for x in islice(defined_starts(task.region, mean, start), 1):
        if sign := outward_sign(task.region, mean, x):
            yield from _path(settings, sign, task, [mean], x)


def _if_unsure(settings: PathSettings, task: Task, mean: Mean, start: Array) -> Points:
    for x in islice(defined_starts(task.region, mean, start), 1):
        if not outward_sign(task.region, mean, x):
            for sign in _signs(task.region):
                yield from _path(settings, sign, task, [mean], x)


def outward_sign(region: Region, mean: Mean, x0: Array) -> int:
    """The sign with which F seems to meet the paper's Assumption 1, or 0 if there is none.

    That is (x − x0)·F(x) > 0 far from x0, wherever the set reaches so far.
    """
    ways = np.random.default_rng(0).standard_normal((_DIRECTIONS // 2, len(x0)))
    ways = _FAR * (1 + np.abs(x0)) * np.vstack([ways, -ways])
    ends = [region.project(x0 + way) for way in ways if region.is_open_towards(x0, way)]
    outwards = np.array([(x - x0) @ mean.values(x[None])[0] for x in ends])
    return next((sign for sign in _signs(region) if (sign * outwards > 0).all()), 0)


def _signs(region: Region) -> tuple[int, ...]:
    return (1, -1) if region.is_unconstrained else (1,)


def _path(settings: PathSettings, sign: int, task: Task, means: Sequence[Mean], x: Array) -> Points:
    first, region, n = means[0], task.region.in_dense_form(), len(x)
    first.differences.retest()
    x = region.interior(x, first.differences.units(x))
    value, jacobian = first.linearise(x)
    units = np.full(n, float(np.median(first.differences.units(x))))
    # At a root only its slopes give F a size.
    size = max_norm(value if len(means) == 1 else abs(jacobian) @ units)
    if not 0 < size < np.inf:
        return
    d = _Rescaled(means, region, x, units, sign / size)
    homotopy = paper_homotopy(d, np.zeros(n), region.rescaled(x, units), settings)
    if len(means) > 1:
        homotopy = Stretched(homotopy, Reparametrisation.between(d.schedule.nodes[-2], 0.0))
    options = replace(settings.tracker, max_steps=min(400 + 150 * n, settings.tracker.max_steps))
    tracker = Tracker(homotopy, options)
    for u in tracker.points():
        w, t = homotopy.point(u)
        task.monitor.step(d.x(w), t, d.blended(t)[-1][0].size)
        yield None
    if tracker.status is not Status.PATH_DIVERGED:
        yield task.region.project(d.x(homotopy.point(tracker.u)[0]))


def _is_small(task: Task) -> bool:
    return len(task.start) <= MOST_FOR_DENSE


def sure_homotopy(settings: PathSettings) -> Method:
    return Method(_NAME, Role.SEARCH, partial(_if_sure, settings), _is_small, 12, is_sure=True)


def unsure_homotopy(settings: PathSettings) -> Method:
    """Its path may end at a root all the same, since the assumption is only sufficient."""
    return Method(
        f"{_NAME}, on the off chance", Role.SEARCH, partial(_if_unsure, settings), _is_small
    )
