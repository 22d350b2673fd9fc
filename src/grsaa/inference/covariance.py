"""The meat of the sandwich: the covariance of the rows' influences on x.

They are summed within each independent *unit*: a row, a cluster, or for a time series a window of
lags + 1 rows, which gives the estimator of Newey and West.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import reduce
from itertools import chain
from operator import add
from typing import NamedTuple

import numpy as np

from grsaa.core.arrays import Array, Indices, Mask, nearest_power_of_two, ratio
from grsaa.core.sampling.caller import Caller
from grsaa.core.sampling.evaluator import Evaluator
from grsaa.core.sampling.rows import Rows

_ClusterSums = tuple[Indices, Array]

# With at least so many units, and so many for each unknown, normal intervals do.
_ROWS_FOR_NORMAL, _GROUPS_FOR_NORMAL, _UNITS_FOR_EACH_UNKNOWN = 30, 50, 8
# A heuristic: among fewer units, one often makes half of the variance, though seldom nine tenths.
_ENOUGH_FOR_HALF, _ENOUGH_FOR_NEARLY_ALL = 50, 10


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


def correction(covariance: Covariance, unknowns: int) -> tuple[float, float]:
    """The factor on the errors, and the degrees of freedom of Student's t.

    For N rows they are √(N/(N − n)) and N − n, as in HC1. For G clusters, √(G/(G − 1)) and G − 1.
    """
    is_by_row = covariance.kind == "row"
    many = _ROWS_FOR_NORMAL if is_by_row else _GROUPS_FOR_NORMAL
    lost = max(unknowns, 1) if is_by_row else 1
    if covariance.units >= max(many, _UNITS_FOR_EACH_UNKNOWN * unknowns):
        return 1.0, math.inf
    freedom = max(covariance.units - lost, 1.0)
    return math.sqrt(covariance.units / freedom), freedom


def too_few(covariance: Covariance, unknowns: int) -> str:
    units = f"{covariance.units:.3g} independent {covariance.kind}s"
    noun = "unknowns" if unknowns > 1 else "unknown"
    return f"{units} are too few for the errors of {unknowns} {noun}"


def caveats(covariance: Covariance, unknowns: int, varies: Mask, names: Sequence[str]) -> list[str]:
    """Why the errors may be far off. `varies` leaves out those that are only rounding."""
    found = []
    if covariance.units <= 2 * unknowns:
        found.append(f"{too_few(covariance, unknowns)}, which may be far too small")
    shares = np.where(varies, covariance.top_share, 0.0)
    most = 0.5 if covariance.units >= _ENOUGH_FOR_HALF else 0.9
    if covariance.units >= _ENOUGH_FOR_NEARLY_ALL and shares.max(initial=0.0) > most:
        name = names[int(shares.argmax())]
        found.append(
            f"One {covariance.kind} makes {min(shares.max(), 1):.0%} of the variance of "
            f"{name}, so its error may be far off. Look for an outlier, a rare "
            "event or a heavy tail"
        )
    return found
