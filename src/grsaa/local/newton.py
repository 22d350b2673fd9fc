"""Damped Newton's method, on equations or on a variational inequality."""

import math

import numpy as np

from grsaa.arrays import Array, max_norm, norm
from grsaa.local import verdict
from grsaa.local.candidate import Candidate
from grsaa.local.linearisation import Linearisation
from grsaa.local.task import Outcome, Task
from grsaa.matrices import Matrix
from grsaa.sampling.means import Mean
from grsaa.status import Status

# Steps that have not shrunk for so many turns, at a small residual, belong to a tail.
_STREAK = 8
_RUNNING_STEP = 3e-6
_ROUNDING_STEP = 1e-12
_FADED_SHARE = 1e-6
_CRAWL = 4
# Steps within which the residual must fall by a fifth.
_PATIENCE = 15
# Broyden's update replaces a new difference Jacobian while steps shrink at least this fast.
_FAST_CONTRACTION = 0.3
_SLOW = 0.2
_LONGEST_LEAP = 1024
_MANY_UNKNOWNS = 250


class Newton:
    """Steps are damped until the next step would be shorter (Deuflhard's monotonicity test).

    That test does not depend on how the equations are scaled. A difference Jacobian is kept, with
    Broyden's updates, for as long as it converges fast. Where an exponential or a high power makes
    the steps creep along one line, they are lengthened.
    """

    def __init__(self, task: Task, mean: Mean, x: Array, jacobian: Matrix = None) -> None:
        self._task, self._mean = task, mean
        self._travel = np.abs(task.start)
        self._damping = 1.0
        self._slow_step: Array | None = None
        self._endless_way: Array | None = None
        if jacobian is None or mean.has_jacobian:
            self._relinearise(x)
        else:
            self._adopt(x, mean.value(x), mean.magnitude(x), jacobian, fresh=False)
            # Updates never add a direction that the Jacobian of fewer rows was blind to.
            if not abs(jacobian).max(axis=0).all():
                self._relinearise(x)

    def approach(self, goal: Array | float, max_steps: int = 12) -> Outcome:
        """Bring each equation down to `goal`, near a point known to be a proper root."""
        for _ in range(max_steps):
            point = self.point
            if (
                point.residual < math.inf
                and (point.unmet <= np.maximum(goal, point.rounding)).all()
            ):
                return self._outcome(Status.SOLVED)
            if not self._advance(least_damping=0.05):
                return verdict.at_rest(self.point)
        return self._outcome(Status.NO_ROOT_FOUND)

    def settle(self, max_steps: int = 100, record: bool = True) -> Outcome:
        """Go on until there is a verdict."""
        task = self._task
        previous, running, shrinking, crawling = math.inf, 0, 0, 0
        milestone, since, progress = self.point, 0, verdict.Progress()
        for _ in range(max_steps):
            if verdict.is_small(self.point) and self._has_faded_or_settled():
                if self._endless_way is not None:
                    return self._running_off(self._endless_way)
                if not self._fresh:  # an old slope would make a fading tail look settled
                    self._relinearise(self.point.x)
                is_slow = shrinking > _STREAK
                settled = verdict.NEARLY_SETTLED_STEP if is_slow else verdict.SETTLED_STEP
                if outcome := progress.judge(self.point, settled):
                    return outcome
                length = max_norm(self.point.step)
                running, shrinking = (
                    (0, shrinking + 1) if length < 0.95 * previous else (running + 1, 0)
                )
                previous = length
                if running >= _STREAK:
                    return self._after_streak()
            before = self.point
            if not self._advance(least_damping=1e-6):
                break
            if record:
                task.monitor.step(self.point.x, 0.0, self._mean.size)
            is_crawling = self._damping < 1 and _share_left(self.point.unmet, before) > 0.99
            milestone, since = (
                (self.point, 0)
                if _share_left(self.point.unmet, milestone) < 0.8
                else (milestone, since + 1)
            )
            if (crawling := crawling + 1 if is_crawling else 0) >= _CRAWL or since > _PATIENCE:
                break
        else:
            if running + shrinking:
                return self._after_streak()
        return verdict.at_rest(self.point)

    def polished(self, root: Outcome) -> Outcome:
        """The root after the step that settled it, which gains many digits for one evaluation."""
        point = self.point
        if root.status is not Status.SOLVED or verdict.is_rounding(point):
            return root
        x = self._task.region.clip(point.x + point.step)
        is_better = (
            point.unmet_at(x, self._mean.value(x)) <= np.maximum(point.unmet, point.rounding)
        ).all()
        return root._replace(x=x) if is_better else root

    def _has_faded_or_settled(self) -> bool:
        """A residual that is small only by its units is no reason to expect the end."""
        point = self.point
        terms = point.projected(np.maximum(point.terms, self._task.first_magnitude))
        is_tiny = (point.unmet <= _FADED_SHARE * terms).all()
        return bool(self._task.tol or is_tiny or point.relative_step <= verdict.SETTLED_STEP)

    def _after_streak(self) -> Outcome:
        point = self.point
        is_running = point.relative_step > _RUNNING_STEP
        if is_running and self._task.region.is_open_towards(point.x, point.step):
            return self._running_off(point.step)
        return verdict.at_rest(point)

    def _running_off(self, way: Array) -> Outcome:
        return self._outcome(Status.FADING_RESIDUAL)._replace(runaway=way)

    def _relinearise(self, x: Array) -> None:
        value, jacobian = self._mean.linearise(x)
        self._adopt(x, value, self._mean.magnitude(x), jacobian, fresh=True)

    def _adopt(
        self, x: Array, value: Array, magnitude: Array, jacobian: Matrix, fresh: bool
    ) -> None:
        task, self._fresh = self._task, fresh
        linear = Linearisation(task, jacobian, task.differences.units(x))
        self.point = Candidate(task, self._mean, x, value, magnitude, linear, self._travel)

    def _advance(self, least_damping: float) -> bool:
        """Take one step; False if none helps."""
        doubted = False
        while self.point.residual < math.inf:
            if self._try_step(least_damping if self._fresh else 1.0):
                return True
            if self._fresh and (self._mean.has_jacobian or doubted):
                break
            if self._fresh:
                doubted = True
                self._task.differences.doubt()
            self._relinearise(self.point.x)
        return False

    def _try_step(self, least_damping: float) -> bool:
        point, region, mean = self.point, self._task.region, self._mean
        length = norm(point.step / point.linear.units)
        damping = min(1.0, 4 * self._damping) if self._fresh else 1.0
        if length < verdict.SETTLED_STEP and point.relative_step < verdict.SETTLED_STEP:
            damping, least_damping = 1.0, max(least_damping, 0.2)  # damping cannot cure rounding
        least_damping /= max(1.0, length)
        if point.linear.has_cycled:  # the step is only a guess, and each test of it is dear
            least_damping = max(least_damping, min(damping, 0.1))
        while 0 < length < math.inf and damping >= least_damping:
            x = region.clip(point.x + damping * point.step)
            value = mean.linearise(x)[0] if mean.has_jacobian else mean.value(x)
            contraction = self._contraction(x, value, length)
            if contraction <= 1 - damping / 8:
                self._move(x, value, damping, contraction)
                return True
            if not self._fresh:
                break
            damping /= 2 if damping > 0.1 else 4
        return False

    def _contraction(self, x: Array, value: Array, length: float) -> float:
        point = self.point
        if max_norm(value) == math.inf:
            return math.inf
        # The test below would factor further faces, which a clear gain makes needless.
        is_large = self._mean.has_jacobian and len(x) > _MANY_UNKNOWNS
        if is_large and (gain := self._task.region.residual(x, value) / point.residual) < _SLOW:
            return gain
        contraction = norm(point.linear.step(x, value) / point.linear.units) / length
        if length < _ROUNDING_STEP and not verdict.has_fallen(point):
            # The rounding of the other unknowns hides the progress of one in tiny units.
            return min(contraction, _share_left(point.unmet_at(x, value), point))
        return contraction

    def _move(self, x: Array, value: Array, damping: float, contraction: float) -> None:
        point, mean, self._damping = self.point, self._mean, damping
        is_slow = damping == 1 and self._fresh and contraction > _SLOW
        self._endless_way = None
        if has_leapt := is_slow and self._repeats_last_step():
            x = self._leap(x, contraction)
        self._slow_step = point.step if is_slow else None
        moved = x - point.x
        self._travel = np.maximum(self._travel, np.abs(moved))
        if mean.has_jacobian or damping < 1 or contraction >= _FAST_CONTRACTION or has_leapt:
            self._relinearise(x)
            return
        jacobian, weights = point.linear.jacobian, moved / point.linear.units**2
        if point.relative_step > 1e-9:  # shorter secants are mostly rounding
            surprise = value - point.value - jacobian @ moved
            jacobian = jacobian + np.outer(surprise, weights / (weights @ moved))
        self._adopt(x, value, mean.magnitude(x), jacobian, fresh=False)

    def _repeats_last_step(self) -> bool:
        if self._slow_step is None:
            return False
        last, this = (step / self.point.linear.units for step in (self._slow_step, self.point.step))
        return float(last @ this) > 0.98 * norm(last) * norm(this) and norm(this) > 0.45 * norm(
            last
        )

    def _leap(self, x: Array, contraction: float) -> Array:
        """Double the step for as long as what remains still lies ahead, and is less."""
        point, region = self.point, self._task.region
        way, reached, has_turned = point.step / point.linear.units, 1, False
        while reached < _LONGEST_LEAP:
            further = region.project(point.x + 2 * reached * point.step)
            if has_turned := max_norm(value := self._mean.value(further)) == math.inf:
                break
            ahead = point.linear.step(further, value) / point.linear.units
            left = norm(ahead) / norm(way)
            if (
                has_turned := float(ahead @ way) < -0.5 * norm(ahead) * norm(way)
            ) or not 0 < left < 0.9 * contraction:
                break
            x, contraction, reached = further, left, 2 * reached
        # Towards a root, even a multiple one, steps shrink or the way turns back.
        assert self._slow_step is not None
        is_steady = norm(way) > 0.98 * norm(self._slow_step / point.linear.units)
        if (
            is_steady
            and reached >= _STREAK
            and not has_turned
            and region.is_open_towards(x, point.step)
        ):
            self._endless_way = point.step
        return x

    def _outcome(self, status: Status) -> Outcome:
        return Outcome(self.point.x, status, jacobian=self.point.linear.jacobian)


def _share_left(unmet: Array, before: Candidate) -> float:
    """The residual as a share of an earlier one, with each equation weighted by its size."""
    weights = np.where(before.terms > 0, 1 / before.terms, 0.0)
    return max_norm(unmet * weights) / (max_norm(before.unmet * weights) or 1.0)
