"""From a fitted stencil to a root of a step function on all samples."""

import math
from collections.abc import Iterator
from itertools import product

import numpy as np

from grsaa.convergence.jumps import find_jump
from grsaa.core.arrays import EPS, Array, Mask, max_norm, norm, ratio
from grsaa.core.matrices import Factors
from grsaa.core.sampling.means import SampleMean
from grsaa.core.task import Task
from grsaa.search.newton.damped import End, Newton
from grsaa.search.nonsmooth.merrill import surround
from grsaa.search.nonsmooth.stencil import Stencil

_NEWTON_PASSES = 12
# The stencil that gives the slopes of the smooth equations, as a share of the fitted one.
_NARROW = 1e-4
# The radius, in standard errors, within which the root is located if not exactly.
_NEAR_ENOUGH = 0.05
# It is located exactly if rows times unknowns is at most this, or if a jump there is felt.
_CHEAP = 2500
_FINEST_MESH = 1e-11
# In standard errors for each √n: a jump at the root that is felt, and a residual that is not.
_FELT_JUMP, _QUIET = 0.25, 0.02
# So many points are proposed that are merely near, before the root is located exactly.
_NEAR_ONES = 2


def jumping_equations(stencil: Stencil, mean: SampleMean) -> Mask:
    """Those that jump within the stencil, rather than only bend."""
    problem, task = stencil.problem, stencil.problem.task
    jumping = np.zeros(len(stencil.z), bool)
    groups = [rows.pick(size) for size in (128, 4096) for _, rows in mean.groups]
    for rows, move in product(groups, stencil.frame.T):
        ends = [problem.projected(stencil.z + share * move)[0] for share in (-0.97, 1.0)]
        while (among := stencil.rough & ~jumping).any():
            if (jump := find_jump(task.evaluator, rows, ends, task.first_magnitude, among)) is None:
                break
            jumping |= jump.equations
    return jumping


def mixed_jacobian(stencil: Stencil, mean: SampleMean, jumping: Mask) -> Array:
    """Wide slopes for the equations that jump, and close ones for the others."""
    if jumping.all() or stencil.is_stuck.any():
        return stencil.jacobian
    close = Stencil(stencil.problem, mean, stencil.z, _NARROW * stencil.frame)
    return np.where(jumping[:, None], stencil.jacobian, close.jacobian)


def must_be_exact(task: Task) -> bool:
    """Whether a point that is merely near, beside the noise, will not do."""
    return task.tol is not None or task.evaluator.size * len(task.start) <= _CHEAP


class Finish:
    """Newton's steps while they shrink, and then a search that surrounds the root."""

    def __init__(self, stencil: Stencil, mean: SampleMean) -> None:
        self._stencil, self._problem, self._task = stencil, stencil.problem, stencil.problem.task
        size = self._task.evaluator.samples.effective_size
        self._jumping = jumping_equations(stencil, mean)
        slopes = mixed_jacobian(stencil, mean, self._jumping) @ stencil.frame
        self._newton = -Factors(slopes).solve(np.eye(len(slopes)))
        self._noise = np.sqrt(np.diag(stencil.covariance) / size)
        self._single_row = stencil.single_row * mean.effective_size / size
        self._whitening = stencil.decorrelation * np.where(self._noise > 0, 1 / self._noise, 0.0)
        # How far the root's standard error reaches, as a share of the frame.
        in_errors = np.linalg.norm((self._whitening @ slopes)[self._jumping], axis=0)
        self._error = 1 / max(in_errors.max(initial=0.0), 1.0)

    def points(self) -> Iterator[Array | None]:
        """Ever more exact ones, for as long as they are asked for. None comes before the search."""
        stencil, z = self._stencil, self._stencil.root
        if not (self._jumping.any() or stencil.is_stuck.any()):
            yield from self._smooth_root(z)
            if not stencil.rough.any():
                return
        best, best_z, stalls = math.inf, z, 0
        is_cheap = self._task.evaluator.size * len(z) <= _CHEAP
        for _ in range(_NEWTON_PASSES if stencil.is_regular and not is_cheap else 0):
            self._record(z)
            if max_norm(value := self._problem.value(self._task.full, z)) == math.inf:
                break
            step = self._newton @ value
            length = norm(step)
            if length > best / 2:
                stalls += 1
            if length < best:
                best, best_z = length, z
            if self._is_within_jumps(value):
                yield from self._polished(z)
                break
            if stalls > 2 or length > 4:
                break
            z = z + stencil.frame @ step / (1 + stalls / 2)
        if len(z) > 2 or not stencil.is_regular:
            yield None
        yield from self._surrounded(best_z, min(max(best, _NEAR_ENOUGH * self._error), 0.5))

    def _record(self, z: Array) -> None:
        self._task.monitor.step(self._problem.projected(z)[0], 0.0, self._task.full.size)

    def _is_within_jumps(self, value: Array) -> bool:
        """At a solution up to n rows sit on their jumps. That must be nothing beside the noise."""
        n, tol = len(value), self._task.tol or math.inf
        is_quiet = max_norm(self._whitening @ value) <= _QUIET * math.sqrt(n)
        is_few = (np.abs(value) <= (n - 0.25) * self._single_row)[self._jumping].all()
        return bool(is_quiet and is_few and max_norm(value) <= tol)

    def _smooth_root(self, z: Array) -> Iterator[Array]:
        task = self._task
        ending = Newton(task, task.full.renewed(), self._problem.projected(z)[0]).run()
        if ending.end is End.CONVERGED:
            yield ending.x

    def _surrounded(self, z: Array, radius: float) -> Iterator[Array]:
        task, n = self._task, len(z)
        may_be_near = self._stencil.is_fitted and not must_be_exact(task)
        to_frame = np.abs(np.linalg.inv(self._stencil.frame))
        finest, near_ones = _FINEST_MESH, _NEAR_ONES
        for around in surround(self._stencil, task.full, z, radius):
            self._record(around.z)
            spans = np.ptp(around.values, axis=0)
            jump = max_norm(ratio(spans, self._noise)[self._jumping | self._stencil.rough])
            is_near = (
                around.mesh <= 1.01 * _NEAR_ENOUGH * self._error and jump < _FELT_JUMP * n**0.5
            )
            is_last = around.is_exact or around.mesh <= 1e-14 * max_norm(to_frame @ abs(around.z))
            if is_last or around.mesh <= finest:
                # Whatever still varies over so short a way is a jump.
                self._jumping = self._jumping | (spans > 1e-6 * self._stencil.deviation)
                is_smooth = not self._jumping.any()
                yield from self._smooth_root(around.z) if is_smooth else self._polished(around.z)
                finest /= 1e3
                if is_last or finest < _FINEST_MESH**1.6:
                    return
            elif is_near and may_be_near and near_ones:
                near_ones -= 1
                yield from self._polished(around.z)

    def _polished(self, z: Array) -> Iterator[Array]:
        """Meet the smooth equations too, by steps that leave those that jump as they are.

        This is the chord method: slopes measured anew, as `Newton` has them, would see no jumps.
        """
        task, problem, stencil, jumping = self._task, self._problem, self._stencil, self._jumping
        start = z
        for _ in range(0 if jumping.all() else _NEWTON_PASSES):
            value, x = problem.value(task.full, z), problem.projected(z)[0]
            size = task.full.magnitude(x)
            rounding_bound = EPS * (size + np.abs(stencil.jacobian) @ np.abs(z))
            limit = np.maximum(1e-9 * np.minimum(size, 1), rounding_bound)
            if (np.abs(value) <= limit)[~jumping].all():
                break
            step = self._newton @ np.where(jumping, 0.0, value)
            is_far = np.linalg.norm(np.linalg.solve(stencil.frame, z - start)) > self._error
            if is_far or not 0 < norm(step) < math.inf:
                break
            z = z + stencil.frame @ step
        yield problem.projected(z)[0]
