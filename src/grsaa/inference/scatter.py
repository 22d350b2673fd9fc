"""The middle of the sandwich: how the rows' influences on x scatter."""

import math
from collections.abc import Iterable, Iterator
from functools import partial
from itertools import chain

import numpy as np

from grsaa.arrays import Array, Indices
from grsaa.sampling.caller import Caller
from grsaa.sampling.evaluator import Evaluator
from grsaa.sampling.rows import Rows

Sums = tuple[Indices, Array]


def influence_covariance(evaluator: Evaluator, x: Array, value: Array, gain: Array) -> Array:
    """The covariance of gain·F(x), from one pass. There is no small-sample correction."""
    samples = evaluator.samples
    if isinstance(samples, Rows) and samples.lags:
        runs = evaluator.sweep(partial(_by_row, x, value, gain), samples)
        windows = _window_sums((run for _, run in runs), len(gain), samples.lags)
        return np.asarray(sum(sums @ sums.T for sums in windows)) / samples.mass**2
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


def _window_sums(runs: Iterable[Array], width: int, lags: int) -> Iterator[Array]:
    """The sums over every lags + 1 rows in a row, as columns, divided by √(lags + 1).

    Two rows j apart share lags + 1 − j windows, so the sums' products have Bartlett's weights.
    """
    recent = padding = np.zeros((width, lags))
    for run in chain(runs, [padding]):
        rows = np.hstack([np.zeros((width, 1)), recent, run])
        running, recent = np.cumsum(rows, axis=1), rows[:, -lags:]
        yield (running[:, lags + 1 :] - running[:, : -lags - 1]) / math.sqrt(lags + 1)


def _by_cluster(first: Sums, second: Sums) -> Sums:
    clusters, places = np.unique(np.append(first[0], second[0]), return_inverse=True)
    columns = np.hstack([first[1], second[1]])
    return clusters, np.array([np.bincount(places, column) for column in columns])
