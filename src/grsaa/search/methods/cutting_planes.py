"""The analytic centre cutting-plane method, for an F that is the subgradient of a convex cost.

Each value cuts the set, since the best y has F(x)·(y − x) ≤ 0. The next x is the centre of what
remains. That needs neither slopes nor values of the cost, and kinks do not slow it. See Atkinson
and Vaidya, A cutting plane algorithm for convex programming that uses analytic centers (Math.
Programming 69, 1995).

The first cuts come from few rows. Once their noise could turn a cut round, more rows take over.
"""

import math
from collections import deque
from contextlib import suppress
from functools import partial

import numpy as np

from grsaa.convergence.point import CLOSE
from grsaa.convergence.tolerances import resolution
from grsaa.core.arrays import Array, Mask, generic_direction, max_norm, norm
from grsaa.core.matrices import principal_axes
from grsaa.core.sampling.caller import Caller
from grsaa.core.sampling.means import SampleMean
from grsaa.core.sampling.rows import Rows
from grsaa.core.sets.region import Region
from grsaa.core.task import Task
from grsaa.core.thresholds import DIVERGED
from grsaa.search.methods.method import Points, StepMethod
from grsaa.search.nonsmooth.finishing import must_be_exact
from grsaa.search.nonsmooth.stencil import rows_for_wide_slopes
from grsaa.search.sizes import SampleSequence

_MOST_FOR_CUTS = 100
_CUTS_FOR_EACH_UNKNOWN = 150
_BESIDE, _MOST_RELAXATIONS = 0.1, 3
# The set's widths when x is exact, as a share of the moves within which x is on a jump.
_FINE = 1e-2
# Residuals in standard errors: one that chance could make, and one that is negligible.
_CHANCE, _NEGLIGIBLE = 3.0, 0.03
# With fewer rows for each unknown, the convergence test can seldom pass a point that is near.
_ROWS_TO_BE_NEAR = 500
# Wide slopes are cheaper if there are so many times the rows that they need, and F has no kink.
# That is decided on the last subsample with less than this share of the rows.
_AMPLE_ROWS, _CHEAP_SHARE = 60, 1 / 500

# The first guess at where the answer lies, in the sizes of the unknowns.
_FIRST_BOX = 1000.0
# A guess gives way when this share of its room remains, at first to so many times that room.
_PRESSED, _GIVES = 0.25, 4.0
_KEPT_FOR_EACH_UNKNOWN = 5
_CENTRING_STEPS, _CENTRED = 40, 0.3
_FAR_CUT = 300


class _NoMinimum(Exception):
    """F is undefined, is no subgradient of a convex cost, or leads off for ever."""


def points(task: Task, sequence: SampleSequence, start: Array) -> Points:
    may_pause = task.full.size > _AMPLE_ROWS * rows_for_wide_slopes(len(start))
    with suppress(_NoMinimum):
        cuts = _Cuts(task, start, _orientation(task, sequence.mean(0), start))
        for level in range(sequence.top):
            residual = cuts.on_a_subsample(sequence.mean(level))
            if may_pause and sequence.sizes[level + 1] > _CHEAP_SHARE * task.full.size:
                may_pause = False
                if residual < _CHANCE:
                    yield None
        yield from cuts.on_all_rows()


def _orientation(task: Task, mean: SampleMean, x: Array) -> float:
    """−1 if F falls, as a score does. With constraints, that would be another problem.

    F must go the same way beside the start, or the cuts would leave a root there for a far one.
    """
    region, way = task.region, (1 + np.abs(x)) * np.abs(generic_direction(len(x)))

    def rise(length: float) -> float:
        ends = np.array([region.project(x + side * length * way) for side in (1, -1)])
        (ahead, behind), move = mean.values(ends), ends[0] - ends[1]
        change = (ahead - behind) @ move
        is_felt = abs(change) > 1e-6 * np.abs(ahead) @ np.abs(move)
        return float(np.sign(change)) if is_felt or math.isnan(change) else 0.0

    rises = map(rise, np.geomspace(10, 1e13, 5) if region.is_unconstrained else ())
    sign = next((sign for sign in rises if sign != 0), 1.0)
    if sign * rise(_BESIDE) < 0:
        raise _NoMinimum
    return sign


class _Cuts:
    def __init__(self, task: Task, start: Array, sign: float) -> None:
        self._task, self._sign, self._units = task, sign, 1 + np.abs(start)
        self._set = _Localisation(task.region, start)
        self._cuts_allowed = _CUTS_FOR_EACH_UNKNOWN * (len(start) + 1)
        self._recent: deque[tuple[Array, Array]] = deque(maxlen=4 * len(start) + 4)
        self._covariance = np.zeros((len(start), len(start)))  # of the last subsample's rows

    def on_a_subsample(self, mean: SampleMean) -> float:
        """Cut until its noise outweighs F twice running. Returns the residual in its errors."""
        task, noisy = self._task, 0
        while True:
            x, axes = task.region.clip(self._set.x), self._set.axes
            sums = (
                share * task.evaluator.total(partial(_moments, x), rows)
                for share, rows in mean.groups
            )
            moments = np.sum(list(sums), axis=0)
            value, self._covariance = moments[0], moments[1:] - np.outer(moments[0], moments[0])
            noise = (self._covariance @ axes * axes).sum() / mean.effective_size
            noisy = noisy + 1 if norm(value @ axes) ** 2 < noise else 0
            if not self._cut(x, value, mean.size) or noisy == 2 or self._is_within(_FINE):
                break
        residual = self._in_errors(value, mean.effective_size)
        self._recent.clear()
        self._set.relax_cuts()
        return residual

    def on_all_rows(self) -> Points:
        """Perhaps a point that is near enough beside the noise, and then ever more exact ones."""
        task, size = self._task, self._task.full.effective_size
        # At the answer up to n rows sit on their jumps.
        n = len(task.start)
        quiet = min(_NEGLIGIBLE + math.sqrt(n / size), 1.5 * n / math.sqrt(size))
        may_be_near = size >= _ROWS_TO_BE_NEAR * n and not must_be_exact(task)
        fine, relaxations = _FINE, _MOST_RELAXATIONS
        while fine >= _FINE**2:
            x = task.region.clip(self._set.x)
            value = task.full.value(x)
            if may_be_near and self._in_errors(value, size) < quiet:
                may_be_near = False
                yield self._set.on_boundary(10 * self._set.widths)
            if not (has_room := self._cut(x, value, task.full.size)) or self._is_within(fine):
                # The tolerance of a solver inside f shifts its kinks, so an old cut may be false.
                if has_room and relaxations and self._set.leans_on_a_far_cut:
                    relaxations -= 1
                    self._set.relax_cuts()
                    continue
                yield self._exact()
                if not has_room:
                    return
                fine *= _FINE

    def _cut(self, x: Array, value: Array, rows: int) -> bool:
        """Whether anything remains to cut after this one."""
        value = self._sign * value
        self._cuts_allowed -= 1
        if max_norm(value) == math.inf or max_norm(x / self._units) > DIVERGED:
            raise _NoMinimum
        if self._cuts_allowed < 0 or self._has_fallen(x, value):
            raise _NoMinimum
        self._task.monitor.step(x, 0.0, rows)
        self._recent.append((x, value))
        axes = self._set.axes
        if norm(value @ axes) <= 1e-14 * norm(np.abs(value) @ np.abs(axes)):
            return False
        self._set.cut(value / max_norm(value))
        return self._set.has_room

    def _has_fallen(self, x: Array, value: Array) -> bool:
        """A subgradient rises along the line from any other point, but for errors in f."""
        if not self._recent:
            return False
        others, values = np.array(self._recent).transpose(1, 0, 2)
        moves, changes = x - others, value - values
        slack = np.abs(changes) @ resolution(x, 1e-6) + np.abs(moves) @ (1e-6 * np.abs(value))
        return bool(((moves * changes).sum(axis=1) < -slack).any())

    def _in_errors(self, value: Array, size: float) -> float:
        """The mean size of F along the nearby face, in the standard errors of so many rows."""
        region, widths = self._task.region, self._set.widths
        binding = region.contact(self._set.x, value, 3 * widths).binding
        face = region.face(binding, np.where(widths > 0, widths, 1.0))
        if (found := principal_axes(face.T @ self._covariance @ face / size, 1e-14)) is None:
            return math.inf
        variances, axes = found
        return norm(value @ face @ axes / np.sqrt(variances * len(variances)))

    def _is_within(self, share: float) -> bool:
        x, widths = self._set.x, self._set.widths
        # An unknown that may be zero has no size of its own.
        is_zero = np.abs(x) <= 10 * widths
        sizes = np.where(is_zero, np.abs(x[~is_zero]).min(initial=1e-3), x)
        return bool((widths <= share * resolution(sizes, CLOSE)).all())

    def _exact(self) -> Array:
        """The set stays wide along a flat floor, and x must not be moved so far."""
        most = resolution(np.full(len(self._units), 1 + max_norm(self._set.x)), CLOSE)
        reach = np.minimum(30 * self._set.widths, most)
        x = self._set.on_boundary(reach)
        return self._task.region.clip(np.where(np.abs(x) <= reach, 0.0, x))


class _Localisation:
    """What the cuts leave of the set: its centre `x`, and an ellipsoid x + axes·u of its shape.

    The centre is where the product of all slacks is largest. Newton's method finds it in a step or
    two from the last one, in coordinates in which the set is round.

    The inequalities are normals·(y − anchors) ≤ offsets, the region's own first. One that has
    `room` is only a guess, and gives way when x has used up most of that.
    """

    def __init__(self, region: Region, start: Array) -> None:
        units = 1 + np.abs(start)
        is_open = ~region.is_equality
        self.x, self.axes = region.interior(start, units), region.face(region.is_equality, units)
        self._region, self._own = region, int(is_open.sum())
        box = np.diag(1 / units)
        self._normals = np.vstack([region.normals_of(is_open), box, -box])
        self._room = np.repeat([0.0, _FIRST_BOX], [self._own, 2 * len(start)])
        self._offsets = np.append(region.slack(self.x)[is_open], self._room[self._own :])
        self._anchors = np.tile(self.x, (len(self._room), 1))
        self._times_given, self._log_volume = 0, 0.0
        self._volumes: deque[float] = deque(maxlen=2 * len(start) + 10)
        self.has_room = True
        """False once the set is thinner than the rounding of x."""
        self._centre()

    @property
    def widths(self) -> Array:
        """Of the ellipsoid, from x along each unknown."""
        widths: Array = np.linalg.norm(self.axes, axis=1)
        return widths

    @property
    def leans_on_a_far_cut(self) -> bool:
        """Whether a cut beside x comes from a point that is many widths of the set away."""
        is_far = (np.abs(self._anchors - self.x) > _FAR_CUT * self.widths).any(axis=1)
        return bool((self._is_cut() & is_far & (self._nearness() > 0.1)).any())

    def on_boundary(self, reach: Array) -> Array:
        """The centre, put on those of the region's inequalities that such moves reach."""
        region, x = self._region, self.x
        slack = region.slack(x)
        if region.is_unconstrained or not (active := slack <= abs(region.normals) @ reach).any():
            return region.clip(x)
        x = x + reach * np.linalg.lstsq(region.normals[active] * reach, slack[active])[0]
        bounds = active & (region.source < len(x))
        x[region.source[bounds]] = (region.sign * region.offsets)[bounds] + 0.0
        return region.clip(x)

    def cut(self, normal: Array) -> None:
        """Keep the side of x that `normal` points away from."""
        if len(self._room) >= self._own + _KEPT_FOR_EACH_UNKNOWN * (len(self.x) + 1):
            self._drop_the_furthest()
        self._normals = np.vstack([self._normals, normal])
        self._anchors = np.vstack([self._anchors, self.x])
        self._offsets, self._room = np.append(self._offsets, 0), np.append(self._room, 0)
        way = normal @ self.axes
        self.x = self.x - 0.6 * self.axes @ (way / norm(way))
        self._centre()
        # At the rounding of x, new cuts may only make up for those that are dropped.
        self._volumes.append(self._log_volume)
        if len(self._volumes) == self._volumes.maxlen:
            self.has_room &= self._log_volume < self._volumes[0] - 1
        if self.has_room and (is_pressed := self._slack() < _PRESSED * self._room).any():
            self._times_given += 1
            self._give_way(is_pressed, _GIVES ** (1 + self._times_given / (2 * len(self.x))))

    def relax_cuts(self) -> None:
        """Every cut so far becomes a guess."""
        is_cut = self._is_cut()
        rounding_bound = 1e-13 * np.abs(self._normals) @ np.abs(self.x)
        self._room[is_cut] = np.maximum(self._slack(), rounding_bound)[is_cut]
        self._times_given, self.has_room = 0, True
        self._give_way(is_cut, 2.0)

    def _is_cut(self) -> Mask:
        is_cut: Mask = (np.arange(len(self._room)) >= self._own) & (self._room == 0)
        return is_cut

    def _give_way(self, guesses: Mask, factor: float) -> None:
        self._volumes.clear()
        self._room[guesses] *= factor
        self._offsets[guesses] += (self._room - self._slack())[guesses]
        self._centre()

    def _drop_the_furthest(self) -> None:
        nearness = self._nearness()
        kept = np.arange(len(nearness)) != self._own + nearness[self._own :].argmin()
        self._normals, self._anchors = self._normals[kept], self._anchors[kept]
        self._offsets, self._room = self._offsets[kept], self._room[kept]

    def _nearness(self) -> Array:
        """How much of the way to each inequality the ellipsoid goes."""
        shares: Array = np.linalg.norm(self._normals @ self.axes, axis=1) / self._slack()
        return shares

    def _slack(self) -> Array:
        slack: Array = self._offsets + (self._normals * (self._anchors - self.x)).sum(axis=1)
        return slack

    def _centre(self) -> None:
        length = np.inf
        for _ in range(_CENTRING_STEPS):
            slack = self._slack()
            self.has_room = bool(slack.min() > 0)
            if not self.has_room or length < _CENTRED:
                return
            rounded, triangle = np.linalg.qr(self._normals @ self.axes / slack[:, None])
            self.axes = self.axes @ np.linalg.inv(triangle)
            self._log_volume -= float(np.log(np.abs(triangle.diagonal())).sum())
            step = -rounded.sum(axis=0)
            length = norm(step)
            self.x = self.x + self.axes @ step / max(1.0, 2 * (rounded @ step).max(initial=0.0))


def _moments(x: Array, caller: Caller, rows: Rows) -> Array:
    """The sum of f, above that of its outer products."""
    values = caller.values(x, rows)
    if rows.weights is None:
        return np.vstack([rows.total(values), values.T @ values])
    values = np.where(rows.weights[:, None] > 0, values, 0.0)
    return np.vstack([rows.total(values), values.T * rows.weights @ values])


CUTTING_PLANES = StepMethod(
    "cutting planes", points, lambda task: len(task.start) <= _MOST_FOR_CUTS
)
