"""The multipliers that go with a given x, and their natural sizes."""

from functools import partial

import numpy as np

from grsaa.api.kkt.system import KKT, kkt_of, summed
from grsaa.convergence.tolerances import Tolerances, resolution, standard_deviation
from grsaa.core.arrays import EPS, Array, Mask, generic_direction, max_norm
from grsaa.core.matrices import finite_part
from grsaa.core.sampling.caller import Caller
from grsaa.core.sampling.means import SampleMean
from grsaa.core.sampling.rows import Rows
from grsaa.core.sets.region import Region
from grsaa.core.task import Task
from grsaa.core.thresholds import DEFAULT_TOL, FEW_ROWS

# The share of its rows' scatter that a constraint's slack may be: on a few rows, and on all.
_ROUGHLY_ON, _ON = 0.3, 1e-6


def natural_scales(kkt: KKT, region: Region, x: Array, probe: Rows, values: Array) -> Array:
    """For each multiplier, the power of two at which its force is as large as these values of f."""
    force = np.abs(finite_part(values)).mean(axis=0) @ kkt.steps
    # Beside x too, since a gradient vanishes at the centre of a ball.
    beside = x + region.inward(x) * kkt.steps * np.abs(generic_direction(len(x))) / 16
    normals = np.concatenate([kkt.linearised(at, probe.batch)[1] for at in (x, beside)])
    slopes = np.abs(finite_part(normals)).mean(axis=0) @ kkt.steps
    scales = force / slopes
    return np.exp2(np.round(np.log2(np.where((scales > 0) & (scales < np.inf), scales, 1.0))))


def balancing_roughly(few: SampleMean, region: Region, x: Array) -> Array:
    """A guess from a few rows, for a start."""
    return _Balance(few, region, x, 0.0, _ROUGHLY_ON).best(kkt_of(few.evaluator.caller).steps)


def balancing_closely(task: Task, region: Region, x: Array) -> list[Array]:
    """From all rows. Each equation is measured by what the judge would let it leave.

    A push within that may come from a constraint that x only touches. A second set is then without.
    """
    n, kkt = len(x), kkt_of(task.evaluator.caller)
    balance = _Balance(task.full, region, x, task.tol or 0.0, _ON)
    if not (multipliers := balance.best(kkt.steps)).any():
        return [multipliers]
    few, z = task.subsample(FEW_ROWS), np.append(x, multipliers / kkt.scales)
    value, slopes = few.linearise(z)
    limits = Tolerances.at(task.evaluator, z, value, few.magnitude(z), finite_part(slopes), None)
    # An unknown at zero has no size of its own to be rounded by.
    sizes = kkt.steps * (np.abs(x) <= DEFAULT_TOL)
    allowed = limits.residual[:n] + EPS * abs(finite_part(slopes))[:n, :n] @ sizes
    multipliers = balance.best(weights := np.where(allowed > 0, 1 / allowed, 0.0))
    # A mean of rows that are balanced one by one has far less rounding than F has.
    z = np.append(x, multipliers / kkt.scales)
    force = task.full.value(z)[:n] - multipliers @ balance.normals
    if DEFAULT_TOL / 10 < max_norm(force - balance.force) < np.inf:
        balance.force = force
        multipliers = balance.best(weights)
    is_faint = (np.abs(multipliers[:, None] * balance.normals) <= allowed).all(axis=1)
    if not multipliers[is_faint].any():
        return [multipliers]
    balance.release(is_faint)
    return [multipliers, balance.best(weights)]


class _Balance:
    """F at x, and the constraints and walls that may push back.

    x must be on them: to a negligible move, to a slack that is `allowed`, or to this `share` of
    their rows' scatter.
    """

    def __init__(
        self, mean: SampleMean, region: Region, x: Array, allowed: float, share: float
    ) -> None:
        n, kkt, (weight, rows) = len(x), kkt_of(mean.evaluator.caller), mean.groups[0]
        idle = np.append(x, 0 * kkt.scales)
        value, spread = mean.value(idle), standard_deviation(mean.value(idle), mean.magnitude(idle))
        normals = weight * mean.evaluator.total(partial(_normals, x), rows, calls=0)
        reach = np.abs(normals) @ (resolution(x) + 1e-6 * kkt.steps) + share * spread[n:]
        is_on = (value[n:] <= np.maximum(reach, allowed)) | kkt.sides.is_equality
        is_on &= np.isfinite(normals).all(axis=1) & (max_norm(value) < np.inf)
        # An equality may push or pull.
        each = np.eye(len(is_on))
        self._signs = np.vstack([each[is_on], -each[is_on & kkt.sides.is_equality]])
        self.force, self.normals = value[:n], finite_part(normals)
        self._ways = self._signs @ self.normals
        if is_on.any():
            active = region.contact(x, self.force, resolution(x)).active
            self._ways = np.vstack([self._ways, region.normals_of(active)])

    def release(self, is_released: Mask) -> None:
        """These limits push no more."""
        self._ways[np.flatnonzero(self._signs[:, is_released].any(axis=1))] = 0

    def best(self, weights: Array) -> Array:
        """The multipliers that leave least of the equations, so weighted, by least squares."""
        from scipy.optimize import nnls

        if not len(self._signs) or max_norm(self.force) == np.inf:
            return np.zeros(self._signs.shape[1])
        columns, force = (self._ways * weights).T, self.force * weights
        lengths, size = np.linalg.norm(columns, axis=0), max_norm(force) or 1.0
        lengths[lengths == 0] = 1
        pushes = nnls(columns / lengths, -force / size, maxiter=100 * len(lengths))[0]
        multipliers: Array = (pushes * size / lengths)[: len(self._signs)] @ self._signs
        return multipliers


def _normals(x: Array, caller: Caller, rows: Rows) -> Array:
    return summed(rows, kkt_of(caller).linearised(x, rows.batch)[1])
