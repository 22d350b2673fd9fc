"""The covariance of F, or of combinations of it, from the rows' influences.

They are summed within each independent *unit*: a row, a cluster, or for a time series a window of
lags + 1 rows, which gives the estimator of Newey and West.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import reduce
from itertools import chain
from operator import add
from typing import NamedTuple

import numpy as np

from grsaa.core.arrays import Array, Indices, nearest_power_of_two, ratio
from grsaa.core.sampling.caller import Caller
from grsaa.core.sampling.evaluator import Evaluator
from grsaa.core.sampling.rows import Rows

_ClusterSums = tuple[Indices, Array]


class Covariance(NamedTuple):
    """The covariance of some means, with no small-sample correction, and what it rests on.

    Attributes:
        skew: That of each mean.
        support: How many equal units would make each variance as well known: (Σu²)²/Σu⁴.
        top_share: The share of each variance that its largest unit makes.
        units, kind: How many units there are, and the word for one.
    """

    matrix: Array
    skew: Array
    support: Array
    top_share: Array
    units: float
    kind: str

    @property
    def stderr(self) -> Array:
        return np.sqrt(np.diag(self.matrix))


def covariance_of(
    evaluator: Evaluator, x: Array, value: Array, magnitude: Array, transform: Array
) -> Covariance:
    """That of transform·F(x), from one pass. F has this value, and terms of this magnitude."""
    samples = evaluator.samples
    # In these sizes, fourth powers neither overflow nor vanish.
    sizes = np.abs(transform) @ magnitude
    sizes = nearest_power_of_two(np.where(sizes > 0, sizes, 1.0))
    influence = _Influence(x, value, transform / sizes[:, None], samples.mass)
    if samples.is_clustered:
        totals = _cluster_totals(evaluator, influence)
        powers = _Powers.of(totals[:-1])
        units, kind = float(np.count_nonzero(totals[-1] > 0)), "cluster"
    elif isinstance(samples, Rows) and (lags := samples.lags):
        windows = _window_sums(evaluator.sweep(influence.weighted, samples), len(transform), lags)
        powers = reduce(add, (_Powers.of(sums, 1 / (lags + 1)) for sums in windows))
        units, kind = samples.effective_size / (lags + 1), "window"
    else:
        powers = evaluator.total(influence.powers, samples)
        units, kind = samples.effective_size, "row"
    variances = np.diag(powers.products)
    return Covariance(
        powers.products * sizes * sizes[:, None],
        ratio(powers.cubes, variances**1.5),
        np.where(powers.fourths > 0, variances**2 / powers.fourths, np.inf),
        ratio(powers.largest_square, variances),
        units,
        kind,
    )


@dataclass(frozen=True)
class _Powers:
    products: Array
    cubes: Array
    fourths: Array
    largest_square: Array

    @classmethod
    def of(cls, units: Array, times: Array | float = 1.0) -> "_Powers":
        """Each column is a unit, which counts so many times."""
        squares, counted = units * units, units * np.sqrt(times)
        weighted = squares * times
        cubes, fourths = (np.einsum("ij,ij->i", weighted, other) for other in (units, squares))
        return cls(counted @ counted.T, cubes, fourths, squares.max(axis=1, initial=0.0))

    def __add__(self, other: "_Powers") -> "_Powers":
        return _Powers(
            self.products + other.products,
            self.cubes + other.cubes,
            self.fourths + other.fourths,
            np.maximum(self.largest_square, other.largest_square),
        )


class _Influence(NamedTuple):
    """The jobs of a sweep, which see each row's part in transform·F as a column."""

    x: Array
    value: Array
    transform: Array
    mass: float

    def weighted(self, caller: Caller, rows: Rows) -> Array:
        parts = self.transform @ (caller.values(self.x, rows) - self.value).T
        parts *= (1 if rows.weights is None else rows.weights) / self.mass
        return parts

    def powers(self, caller: Caller, rows: Rows) -> _Powers:
        parts = self.weighted(caller, rows)
        if rows.counts is None:
            return _Powers.of(parts)
        return _Powers.of(parts / np.maximum(rows.counts, 1), rows.counts)

    def labelled(self, caller: Caller, rows: Rows) -> _ClusterSums:
        """With the clusters, and the weights as a last row."""
        weights = np.ones(len(rows)) if rows.weights is None else rows.weights
        return rows.clusters, np.vstack([self.weighted(caller, rows), weights])


def _cluster_totals(evaluator: Evaluator, influence: _Influence) -> Array:
    numbered, count = evaluator.samples.numbering_clusters()
    totals = np.zeros((len(influence.transform) + 1, count))
    for clusters, sums in evaluator.sweep(influence.labelled, numbered, _by_cluster):
        for total, column in zip(totals, sums, strict=True):
            np.add.at(total, clusters, column)
    return totals


def _by_cluster(first: _ClusterSums, second: _ClusterSums) -> _ClusterSums:
    clusters, places = np.unique(np.append(first[0], second[0]), return_inverse=True)
    columns = np.hstack([first[1], second[1]])
    return clusters, np.array([np.bincount(places, column) for column in columns])


def _window_sums(runs: Iterable[Array], width: int, lags: int) -> Iterator[Array]:
    """The sums over every lags + 1 successive rows, with the windows that overhang an end.

    Two rows j apart share lags + 1 − j windows, so the sums' products have Bartlett's weights.
    """
    recent = padding = np.zeros((width, lags))
    for run in chain(runs, [padding]):
        rows = np.hstack([np.zeros((width, 1)), recent, run])
        running, recent = np.cumsum(rows, axis=1), rows[:, -lags:]
        yield running[:, lags + 1 :] - running[:, : -lags - 1]
