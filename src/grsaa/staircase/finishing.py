"""From a fitted stencil to a root of a step function on all samples."""

import math

import numpy as np

from grsaa.arrays import Array, Mask, max_norm, norm, ratio
from grsaa.local import verdict
from grsaa.local.newton import Newton
from grsaa.local.task import Outcome, Staircase
from grsaa.matrices import Factors
from grsaa.sampling.means import SampleMean
from grsaa.sampling.roughness import find_jump, is_shared_by_all_rows
from grsaa.staircase.detection import stepped_equations
from grsaa.staircase.stencil import Stencil
from grsaa.staircase.surrounding import Surrounded, surround
from grsaa.status import Status

_NEWTON_PASSES = 12
# The stencil that gives the slopes of the smooth equations, as a share of the fitted one.
_NARROW = 1e-4
# The radius, in standard errors, within which the root is pinned down if not exactly.
_NEAR_ENOUGH = 0.05
# It is pinned exactly if rows times unknowns is at most this, or if a jump there is felt.
_CHEAP = 2500
_FINEST = 1e-11
# Jumps at the root, in standard errors for each √n: one that is felt, and one that is a tie.
_FELT, _TIED = 0.25, 1.0


def mixed_jacobian(stencil: Stencil, mean: SampleMean, stepped: Mask) -> Array:
    """Wide slopes for the stepped equations, and close ones for the others."""
    if stepped.all() or stencil.is_stuck.any():
        return stencil.jacobian
    close = Stencil(stencil.problem, mean, stencil.z, _NARROW * stencil.frame)
    return np.where(stepped[:, None], stencil.jacobian, close.jacobian)


class Finish:
    """Newton's steps while they gain, and then a search that surrounds the root."""

    def __init__(self, stencil: Stencil, mean: SampleMean) -> None:
        self._stencil, self._problem, self._task = stencil, stencil.problem, stencil.problem.task
        size = self._task.evaluator.samples.effective_size
        self._is_cheap = self._task.evaluator.size * len(stencil.z) <= _CHEAP
        self._stepped = stepped_equations(stencil, mean)
        slopes = mixed_jacobian(stencil, mean, self._stepped) @ stencil.frame
        self._newton = -Factors(slopes).solve(np.eye(len(slopes)))
        self._noise = np.sqrt(np.diag(stencil.scatter) / size)
        self._single_row = stencil.single_row * mean.effective_size / size
        self._whitening = stencil.decorrelation * np.where(self._noise > 0, 1 / self._noise, 0.0)
        # How far the root's standard error reaches, as a share of the frame.
        self._error = 1 / max(
            np.linalg.norm((self._whitening @ slopes)[self._stepped], axis=0).max(initial=0.0), 1.0
        )
        self._later_frame = stencil.frame * (mean.size / self._task.evaluator.size) ** (1 / 3)

    def run(self) -> Outcome:
        task, stencil, z = self._task, self._stencil, self._stencil.root
        if not (self._stepped.any() or stencil.is_stuck.any()):
            smooth = Newton(task, task.full, self._problem.folded(z)[0]).settle()
            if smooth.converged or not stencil.rough.any():
                return smooth
        best, best_z, stalls = math.inf, z, 0
        for _ in range(_NEWTON_PASSES if stencil.is_regular and not self._is_cheap else 0):
            if max_norm(value := self._value(z)) == math.inf:
                break
            limits = verdict.within_jumps(value, self._stepped, self._single_row, self._whitening)
            if limits is not None and not (task.tol and max_norm(value) > task.tol):
                return self._polished(z, limits, is_tied=False)
            length = norm(step := self._newton @ value)
            stalls += length > best / 2
            if length < best:
                best, best_z = length, z
            if stalls > 2 or length > 4:
                break
            z = z + stencil.frame @ step / (1 + stalls / 2)
        return self._surrounded(best_z, min(max(best, _NEAR_ENOUGH * self._error), 0.5))

    def _value(self, z: Array) -> Array:
        task = self._task
        task.monitor.step(self._problem.folded(z)[0], 0.0, task.full.size)
        return self._problem.value(task.full, z)

    def _surrounded(self, z: Array, radius: float) -> Outcome:
        task, frame, n = self._task, self._stencil.frame, len(z)
        must_be_exact = self._is_cheap or task.tol or not self._stencil.is_fitted
        blur = np.abs(np.linalg.inv(frame))
        found, is_near, jump = None, False, 0.0
        for around in surround(self._stencil, task.full, z, radius):
            found = around
            task.monitor.step(self._problem.folded(around.z)[0], 0.0, task.full.size)
            spans = ratio(np.ptp(around.values, axis=0), self._noise)
            jump = max_norm(spans[self._stepped | self._stencil.rough]) / math.sqrt(n)
            is_near = around.is_exact or around.mesh <= 1.01 * _NEAR_ENOUGH * self._error
            is_rounding = around.mesh <= max(1e-14 * max_norm(blur @ np.abs(around.z)), _FINEST)
            if around.is_exact or is_rounding or (is_near and jump < _FELT and not must_be_exact):
                is_near = True
                break
        if found is None or not is_near or self._crosses_shared_jump(found):
            return Outcome(self._problem.folded(z)[0], Status.NO_ROOT_FOUND)
        spans = np.ptp(found.values, axis=0)
        if found.mesh < 100 * _FINEST:  # whatever still varies over so short a way is a jump
            self._stepped = self._stepped | (spans > 1e-6 * self._stencil.deviation)
        if not self._stepped.any():  # a smooth root, unless it is a tail
            return Newton(task, task.full, self._problem.folded(found.z)[0]).settle()
        return self._polished(found.z, spans + n * self._single_row, is_tied=jump > _TIED)

    def _crosses_shared_jump(self, found: Surrounded) -> bool:
        evaluator, spans = self._task.evaluator, np.ptp(found.values, axis=0)
        for i in np.flatnonzero(spans > 0):
            lowest, highest = found.points[
                [found.values[:, i].argmin(), found.values[:, i].argmax()]
            ]
            ends = [self._problem.folded(end)[0] for end in (lowest, highest)]
            before, after = (evaluator.values(end, evaluator.probe)[:, i] for end in ends)
            if (np.abs(after - before) > 1e-3 * spans[i]).all():
                jump = find_jump(
                    evaluator, evaluator.probe, ends[0], ends[1], np.arange(len(spans)) == i
                )
                if jump is not None and is_shared_by_all_rows(evaluator, jump):
                    return True
        return False

    def _polished(self, z: Array, jumps: Array, is_tied: bool) -> Outcome:
        """Meet the smooth equations too, by steps that leave the stepped ones as they are."""
        task, problem, stencil, stepped = self._task, self._problem, self._stencil, self._stepped
        start = z
        for _ in range(_NEWTON_PASSES):
            value, x = problem.value(task.full, z), problem.folded(z)[0]
            terms = task.full.magnitude(x) + ~stepped * (np.abs(stencil.jacobian) @ np.abs(z))
            limits = verdict.smooth_limits(task, terms) + stepped * jumps
            if (np.abs(value) <= limits).all():
                found = Staircase(problem.stiffness, z, self._later_frame, stepped, is_tied)
                return verdict.of_step_function(task, x, limits)._replace(staircase=found)
            step = self._newton @ np.where(stepped, 0.0, value)
            if (
                not 0 < norm(step) < math.inf
                or np.linalg.norm(np.linalg.solve(stencil.frame, z - start)) > self._error
            ):
                break
            z = z + stencil.frame @ step
        return Outcome(problem.folded(z)[0], Status.NO_ROOT_FOUND)
