"""The middle of the sandwich: how the rows' influences on x scatter."""

from functools import partial

import numpy as np

from grsaa.arrays import Array, Indices
from grsaa.sampling.caller import Caller
from grsaa.sampling.evaluator import Evaluator
from grsaa.sampling.rows import Rows

Sums = tuple[Indices, Array]


def influence_covariance(evaluator: Evaluator, x: Array, value: Array, gain: Array) -> Array:
    """The covariance of gain·F(x), from one pass. There is no small-sample correction."""
    samples = evaluator.samples
    if not samples.is_clustered:
        return evaluator.total(partial(_products, x, value, gain), samples) / samples.mass**2
    numbered, count = samples.numbering_clusters()
    totals = np.zeros((len(gain), count))
    for clusters, sums in evaluator.sweep(partial(_by_row, x, value, gain), numbered, _by_cluster):
        for total, column in zip(totals, sums, strict=True):
            np.add.at(total, clusters, column)
    return totals @ totals.T / samples.mass**2


def _products(x: Array, value: Array, gain: Array, caller: Caller, rows: Rows) -> Array:
    influence = gain @ (caller.values(x, rows) - value).T
    if rows.weights is not None:
        influence *= np.sqrt(rows.squared_weights)
    return influence @ influence.T


def _by_row(x: Array, value: Array, gain: Array, caller: Caller, rows: Rows) -> Sums:
    influence = gain @ (caller.values(x, rows) - value).T
    return rows.clusters, influence if rows.weights is None else influence * rows.weights


def _by_cluster(first: Sums, second: Sums) -> Sums:
    clusters, places = np.unique(np.append(first[0], second[0]), return_inverse=True)
    columns = np.hstack([first[1], second[1]])
    return clusters, np.array([np.bincount(places, column) for column in columns])
