"""The multipliers that go with a given x, and their natural sizes."""

from functools import partial

import numpy as np

from grsaa.api.kkt.system import KKT, kkt_of, summed
from grsaa.convergence.tolerances import Tolerances, resolution, standard_deviation
from grsaa.core.arrays import EPS, Array, Mask, max_norm, nearest_power_of_two
from grsaa.core.matrices import finite_part, is_finite
from grsaa.core.sampling.caller import Caller
from grsaa.core.sampling.means import SampleMean
from grsaa.core.sampling.precision import inward_direction
from grsaa.core.sampling.rows import Rows
from grsaa.core.sets.region import Region
from grsaa.core.task import Task
from grsaa.core.thresholds import DEFAULT_TOL, FEW_ROWS

# The share of its rows' standard deviation that an active constraint's slack may be: on a few rows,
# and on all.
_ROUGHLY_ACTIVE, _ACTIVE = 0.3, 1e-6


def natural_scales(kkt: KKT, region: Region, x: Array, probe: Rows, values: Array) -> Array:
    """For each multiplier, the power of two at which λ·∇g is as large as these values of f."""
    size_of_f = np.abs(finite_part(values)).mean(axis=0) @ kkt.steps
    # Beside x too, since a gradient vanishes at the centre of a ball.
    beside = x + inward_direction(region, x) * kkt.steps / 16
    normals = np.concatenate([kkt.linearised(at, probe.batch)[1] for at in (x, beside)])
    slopes = np.abs(finite_part(normals)).mean(axis=0) @ kkt.steps
    scales = size_of_f / slopes
    return nearest_power_of_two(np.where((scales > 0) & (scales < np.inf), scales, 1.0))


def balancing_roughly(few: SampleMean, region: Region, x: Array) -> Array:
    """A guess from a few rows, for a start."""
    return _Balance(few, region, x, 0.0, _ROUGHLY_ACTIVE).best(kkt_of(few.evaluator.caller).steps)


def balancing_closely(task: Task, region: Region, x: Array) -> list[Array]:
    """From all rows. Each equation is measured by the residual that would pass as zero.

    A multiplier whose effect is within that may truly be zero. A second set then has it so.
    """
    n, kkt = len(x), kkt_of(task.evaluator.caller)
    balance = _Balance(task.full, region, x, task.tol or 0.0, _ACTIVE)
    if not (multipliers := balance.best(kkt.steps)).any():
        return [multipliers]
    few, z = task.subsample(FEW_ROWS), np.append(x, multipliers / kkt.scales)
    value, slopes = few.linearise(z)
    limits = Tolerances.at(task.evaluator, z, value, few.magnitude(z), finite_part(slopes), None)
    # An unknown at zero has no size of its own to be rounded by.
    sizes = np.where(np.abs(x) <= DEFAULT_TOL, kkt.steps, 0.0)
    allowed = limits.residual[:n] + EPS * abs(finite_part(slopes))[:n, :n] @ sizes
    weights = np.where(allowed > 0, 1 / allowed, 0.0)
    multipliers = balance.best(weights)
    # A mean of rows that are balanced one by one has far less rounding than F has.
    z = np.append(x, multipliers / kkt.scales)
    value_of_f = task.full.value(z)[:n] - multipliers @ balance.normals
    if DEFAULT_TOL / 10 < max_norm(value_of_f - balance.value) < np.inf:
        balance.value = value_of_f
        multipliers = balance.best(weights)
    is_faint = (np.abs(multipliers[:, None] * balance.normals) <= allowed).all(axis=1)
    if not multipliers[is_faint].any():
        return [multipliers]
    balance.release(is_faint)
    return [multipliers, balance.best(weights)]


class _Balance:
    """F at x, and the normals of the active constraints, linear ones too, that may balance it.

    They are active to within a negligible move, a slack that is `allowed`, or this `share` of their
    rows' standard deviation.
    """

    def __init__(
        self, mean: SampleMean, region: Region, x: Array, allowed: float, share: float
    ) -> None:
        n, kkt = len(x), kkt_of(mean.evaluator.caller)
        weight, rows = mean.groups[0]
        z = np.append(x, np.zeros(len(kkt.scales)))
        value = mean.value(z)
        spread = standard_deviation(value, mean.magnitude(z))
        normals = weight * mean.evaluator.total(partial(_normals, x), rows, calls=0)
        reach = np.abs(normals) @ (resolution(x) + 1e-6 * kkt.steps) + share * spread[n:]
        is_active = (value[n:] <= np.maximum(reach, allowed)) | kkt.sides.is_equality
        is_active &= np.isfinite(normals).all(axis=1) & (max_norm(value) < np.inf)
        # An equality's multiplier may have either sign.
        each = np.eye(len(is_active))
        self._signs = np.vstack([each[is_active], -each[is_active & kkt.sides.is_equality]])
        self.value, self.normals = value[:n], finite_part(normals)
        self._ways = self._signs @ self.normals
        if is_active.any():
            active = region.contact(x, self.value, resolution(x)).active
            self._ways = np.vstack([self._ways, region.normals_of(active)])

    def release(self, is_released: Mask) -> None:
        """Keep these multipliers at zero."""
        self._ways[np.flatnonzero(self._signs[:, is_released].any(axis=1))] = 0

    def best(self, weights: Array) -> Array:
        """The multipliers with the least weighted residual, by non-negative least squares."""
        from scipy.optimize import nnls

        columns, value = (self._ways * weights).T, self.value * weights
        if not (len(self._signs) and is_finite(columns) and is_finite(value)):
            return np.zeros(self._signs.shape[1])
        lengths, size = np.linalg.norm(columns, axis=0), max_norm(value) or 1.0
        lengths[lengths == 0] = 1
        amounts = nnls(columns / lengths, -value / size, maxiter=100 * len(lengths))[0]
        multipliers: Array = (amounts * size / lengths)[: len(self._signs)] @ self._signs
        return multipliers


def _normals(x: Array, caller: Caller, rows: Rows) -> Array:
    return summed(rows, kkt_of(caller).linearised(x, rows.batch)[1])
