"""The sampling error of a solution, by the sandwich formula."""

import numpy as np

from grsaa.arrays import Array
from grsaa.local.linearisation import balanced_inverse
from grsaa.local.task import Task


def sandwich_covariance(task: Task, x: Array) -> Array:
    """G·Cov(f)·Gᵀ/N, where G inverts the mean Jacobian along the face that x is held on.

    NaN if that Jacobian is singular, since the samples then do not determine x.
    """
    evaluator, region = task.evaluator, task.region
    with np.errstate(all="ignore"):
        if evaluator.has_jacobian:
            value, jacobian = task.full.linearise(x)
        else:
            value = task.full.value(x)
            jacobian = task.differences.fine_jacobian(task.full.value, x, value)
        basis = region.face(region.binding(x, value), task.differences.units(x))
        moves = basis.any(axis=1)
        reduced = basis[moves].T @ jacobian[np.ix_(moves, moves)] @ basis[moves]
        inverse, regular = balanced_inverse(
            reduced, cutoff=1e-13 if evaluator.has_jacobian else 1e-10
        )
        if not regular:
            return np.full((len(x), len(x)), np.nan)
        gain = basis @ inverse @ basis.T

        def scatter(values: Array) -> Array:
            influence = (values - value) @ gain.T
            return influence.T @ influence

        covariance: Array = sum(evaluator.scan(x, evaluator.samples, scatter), np.zeros_like(gain))
    return covariance / evaluator.size**2
