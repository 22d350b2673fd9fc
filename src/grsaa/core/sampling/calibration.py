"""Reweighting a subsample so that its mean of f is that of all rows at one point.

This is the regression estimator of survey sampling (Deville and Särndal, JASA 87, 1992). The mean
then also improves at other points, as far as f's rows there are linear in its rows here. It is
exact everywhere if f is linear in a few functions of the sample, and its equations here tell
them apart.
"""

from dataclasses import replace
from functools import partial

import numpy as np

from grsaa.core.arrays import Array, every, max_norm, ratio
from grsaa.core.matrices import is_finite
from grsaa.core.sampling.caller import Caller
from grsaa.core.sampling.evaluator import Evaluator
from grsaa.core.sampling.means import SampleMean
from grsaa.core.sampling.rows import LARGEST_COPY_VALUES, Rows

# No weight changes by more than this share, so that all stay positive.
_MOST_CHANGE = 0.9
# A combination of the equations with less of the variance than this is constant.
_CONSTANT = 1e-12


def calibrated(subsample: SampleMean, x: Array, target: Array, spread: Array) -> SampleMean:
    """The subsample with weights that bring its value at x to `target`, or towards it.

    `spread` is the standard deviation of each equation's rows. Rare rows keep their weights.
    """
    evaluator = subsample.evaluator
    (share, rows), *rare = subsample.groups
    is_small = isinstance(rows, Rows) and len(rows) * len(x) <= LARGEST_COPY_VALUES
    if not (is_small and evaluator.takes_any_weights and spread.any()):
        return subsample
    assert isinstance(rows, Rows)
    scales = np.where(spread > 0, 1 / spread, 0.0)
    gap = np.append(0.0, (target - subsample.value(x)) * scales)
    chunks = list(evaluator.sweep(partial(_features, x, target, scales), rows))
    products = share * sum(chunk.T @ chunk for chunk in chunks)
    if not (is_finite(products) and is_finite(gap)):
        return subsample
    slopes = np.linalg.lstsq(products, gap, rcond=_CONSTANT)[0]
    changes = np.concatenate([ratio(chunk @ slopes, chunk[:, 0]) for chunk in chunks])
    changes /= max(1.0, max_norm(changes) / _MOST_CHANGE)
    weights = (1 + changes) * (1 if rows.weights is None else rows.weights)
    groups = [(share, replace(rows, weights=weights)), *rare]
    return SampleMean(evaluator, subsample.differences, groups)


def has_additive_noise(evaluator: Evaluator, x: Array, other: Array) -> bool:
    """Whether a few rows all change alike from x to `other`. Then a constant is the whole gap."""
    here = evaluator.values(x, evaluator.probe).copy()
    changes = evaluator.values(other, evaluator.probe) - here
    return every(np.ptp(changes, axis=0) <= 16 * evaluator.traits.eps * np.abs(here).max(axis=0))


def _features(x: Array, centre: Array, scales: Array, caller: Caller, rows: Rows) -> Array:
    """For each row a constant and its standardised f, times the root of its weight."""
    features = np.ones((len(rows), len(x) + 1), order="F")
    np.subtract(caller.values(x, rows), centre, out=features[:, 1:])
    features[:, 1:] *= scales
    return features if rows.weights is None else features * np.sqrt(rows.weights)[:, None]
