"""Damped Newton's method, on equations or on a variational inequality."""

import math

import numpy as np

from grsaa.arrays import Array, max_norm
from grsaa.local.fading import has_faded
from grsaa.local.linearisation import Linearisation
from grsaa.local.task import Outcome, Task
from grsaa.sampling.means import Mean
from grsaa.status import Status

_SETTLED = 1e-7
_NEARLY_SETTLED = 1e-4
_RUNNING = 3e-6
_STREAK = 8


class Newton:
    """Steps are damped until the next step would be shorter (Deuflhard's monotonicity test).

    That test does not depend on how the equations are scaled. A difference Jacobian is kept, with
    Broyden's updates, for as long as it converges fast.
    """

    def __init__(self, task: Task, mean: Mean, x: Array, jacobian: Array | None = None) -> None:
        self._task, self._mean, self.x = task, mean, x
        self._travel = np.abs(task.start)
        self._damping = 1.0
        if jacobian is None or mean.has_jacobian:
            self._relinearise()
        else:
            self._adopt(mean.value(x), jacobian, fresh=False)

    def approach(self, goal: float, max_steps: int = 12) -> Outcome:
        """Bring the residual down to `goal`, near a point known to be a proper root."""
        for _ in range(max_steps):
            if self.residual <= goal:
                return self._outcome(Status.SOLVED)
            if not self._advance(least_damping=0.05):
                return self._stalled()
        return self._outcome(Status.NO_ROOT_FOUND)

    def settle(self, max_steps: int = 100, record: bool = True) -> Outcome:
        """Go on until the residual is within tol and x has stopped moving as well."""
        task = self._task
        previous, running, shrinking, crawling = math.inf, 0, 0, 0
        for _ in range(max_steps):
            if self.residual <= task.tol:
                if not self._fresh:  # an old slope would make a fading tail look settled
                    self._relinearise()
                length, moves = max_norm(self._step), self._relative_step()
                is_shorter = length < 0.95 * previous
                running, shrinking = (0, shrinking + 1) if is_shorter else (running + 1, 0)
                previous = length
                if moves <= (_NEARLY_SETTLED if shrinking > _STREAK else _SETTLED):
                    return self._judged()
                if running >= _STREAK:
                    runs_off = moves > _RUNNING and task.region.is_open_towards(self.x, self._step)
                    return self._outcome(Status.FADING_RESIDUAL) if runs_off else self._judged()
            before = self.residual
            if not self._advance(least_damping=1e-6):
                return self._judged() if self.residual <= task.tol else self._stalled()
            if record:
                task.monitor.step(self.x, 0.0, self._mean.size)
            crawling = crawling + 1 if self._damping < 1 and self.residual > 0.99 * before else 0
            if crawling >= 4:
                break
        return (
            self._outcome(Status.FADING_RESIDUAL) if self.residual <= task.tol else self._stalled()
        )

    def _relinearise(self) -> None:
        self._adopt(*self._mean.linearise(self.x), fresh=True)

    def _adopt(self, value: Array, jacobian: Array, fresh: bool) -> None:
        self.value, self._fresh = value, fresh
        self.residual = self._task.region.residual(self.x, value)
        self._units = self._task.differences.units(self.x)
        # An infinite slope, as of a square root at a bound, says nothing about where to go.
        usable = np.where(np.isfinite(jacobian), jacobian, 0.0)
        self._linear = Linearisation(usable, self._task.region, self._units)
        defined = self.residual < math.inf
        self._step = self._linear.step(self.x, value) if defined else value

    def _advance(self, least_damping: float) -> bool:
        """Take one step; False if none helps."""
        doubted = False
        while self.residual < math.inf:
            if self._try_step(least_damping if self._fresh else 1.0):
                return True
            if self._fresh and (self._mean.has_jacobian or doubted):
                break
            if self._fresh:
                doubted = True
                self._task.differences.doubt()
            self._relinearise()
        return False

    def _try_step(self, least_damping: float) -> bool:
        region, mean = self._task.region, self._mean
        length = float(np.linalg.norm(self._step / self._units))
        damping = min(1.0, 4 * self._damping) if self._fresh else 1.0
        if length < _SETTLED:  # most likely rounding, which damping cannot cure
            damping, least_damping = 1.0, max(least_damping, 0.2)
        while 0 < length < math.inf and damping >= least_damping / max(1.0, length):
            x = region.clip(self.x + damping * self._step)
            value, jacobian = mean.linearise(x) if mean.has_jacobian else (mean.value(x), None)
            contraction = math.inf
            if max_norm(value) < math.inf:
                following = self._linear.step(x, value)
                contraction = float(np.linalg.norm(following / self._units)) / length
            if contraction <= 1 - damping / 8:
                self._move(x, value, jacobian, damping, contraction)
                return True
            if not self._fresh:
                break
            damping /= 2 if damping > 0.1 else 4
        return False

    def _move(
        self, x: Array, value: Array, jacobian: Array | None, damping: float, contraction: float
    ) -> None:
        moved, self.x, self._damping = x - self.x, x, damping
        self._travel = np.maximum(self._travel, np.abs(moved))
        if jacobian is not None:
            self._adopt(value, jacobian, fresh=True)
        elif damping == 1 and contraction < 0.3:
            jacobian, weights = self._linear.jacobian, moved / self._units**2
            if max_norm(moved / self._units) > 1e-9:  # shorter secants are mostly rounding
                surprise = value - self.value - jacobian @ moved
                jacobian = jacobian + np.outer(surprise, weights / (weights @ moved))
            self._adopt(value, jacobian, fresh=False)
        else:
            self._relinearise()

    def _relative_step(self) -> float:
        """The next step against the size that each unknown has shown."""
        shown = np.abs(self.x) + np.clip(self._travel, 1e-6 * self._units, self._units)
        return max_norm(self._step / shown)

    def _judged(self) -> Outcome:
        faded = has_faded(self._task, self._mean, self.x, self.value, self._linear.jacobian)
        return self._outcome(Status.FADING_RESIDUAL if faded else Status.SOLVED)

    def _stalled(self) -> Outcome:
        if self.residual == math.inf:
            return self._outcome(Status.UNDEFINED)
        if max_norm(self._step / np.minimum(self._units, 1 + np.abs(self.x))) <= 1e-11:
            promised = self.value + self._linear.jacobian @ self._step
            left = self._task.region.residual(self.x + self._step, promised)
            if left <= max(self._task.tol, 1e-3 * self.residual):
                return self._outcome(Status.PRECISION_LIMIT)
        return self._outcome(Status.NO_ROOT_FOUND)

    def _outcome(self, status: Status) -> Outcome:
        return Outcome(self.x, status, jacobian=self._linear.jacobian)
