"""From the keys of `problem.user` to a problem: the one place that handles the user's data."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import NonNegativeInt

import grsaa
from experiments.engine.config.data import FileFormat, read_table
from experiments.engine.config.settings import Key
from experiments.engine.config.values import (
    ConfigError,
    Limit,
    Listed,
    Number,
    Several,
    Strict,
    blaming,
)
from grsaa.files import SampleTable, load_function


class OwnProblem(Strict):
    function: str | None
    jac: str | None
    samples: Path | None
    columns: Several[str | int] | None
    x0: Listed[Number] | None
    lower: Listed[Limit] | None
    upper: Listed[Limit] | None
    shuffle: bool
    format: FileFormat
    names: Listed[str] | None = None
    weights: str | int | None = None
    counts: str | int | None = None
    clusters: str | int | None = None
    lags: NonNegativeInt | None = None


PROBLEM: Key[OwnProblem] = Key("problem.user", OwnProblem)


def read_rows(given: OwnProblem) -> SampleTable:
    weights, counts, clusters = _set_apart(given)
    aside, labels = tuple(filter(None, (weights, counts))), tuple(filter(None, [clusters]))
    with blaming(f"{PROBLEM.path}.samples"):
        return read_table(str(given.samples), given.columns or (), given.format, aside, labels)


def build(n: int, **keys: Any) -> grsaa.Problem:
    given = OwnProblem(**keys)
    table = read_rows(given)
    total = len(table.values)
    with blaming(f"{PROBLEM.path}.samples"):
        whole = table.as_samples(*_set_apart(given))
    if given.lags is not None:
        if given.shuffle:
            raise ConfigError(f"{PROBLEM.path}.lags: a time series needs shuffle: false")
        with blaming(f"{PROBLEM.path}.lags"):
            whole = replace(whole, lags=given.lags)
    if given.names and not len(set(given.names)) == len(given.names) == n:
        raise ConfigError(f"{PROBLEM.path}.names: needs {n} different names, as x0 has {n}")

    def sampler(size: int, rng: np.random.Generator) -> grsaa.Samples:
        order = rng.permutation(total) if given.shuffle else np.arange(total)
        data = whole.data.iloc[order[:size]]
        if size < total:  # the early check's few rows may weigh nothing, or be one cluster
            return grsaa.Samples(data)
        apart = (whole.weights, whole.counts, whole.clusters)
        weights, counts, clusters = (None if part is None else part[order] for part in apart)
        return grsaa.Samples(data, weights, counts, clusters, lags=whole.lags)

    with blaming(f"{PROBLEM.path}.function"):
        f = load_function(str(given.function))
    with blaming(f"{PROBLEM.path}.jac"):
        jac = load_function(given.jac) if given.jac else None
    return grsaa.Problem(f, jac, _bounds(given, n), sampler=sampler)


def _set_apart(given: OwnProblem) -> list[str | None]:
    names = (given.weights, given.counts, given.clusters)
    return [None if name is None else str(name) for name in names]


def _bounds(given: OwnProblem, n: int) -> Any:
    if not (given.lower or given.upper):
        return None
    lower, upper = np.array(given.lower or [-np.inf]), np.array(given.upper or [np.inf])
    for name, limits in (("lower", lower), ("upper", upper)):
        if len(limits) not in (1, n) or np.isnan(limits).any():
            raise ConfigError(f"{PROBLEM.path}.{name}: needs 1 or {n} numbers, as x0 has {n}")
    start = np.array(given.x0)
    if ((start < lower) | (start > upper)).any():
        raise ConfigError(f"{PROBLEM.path}.x0: {given.x0} is outside the bounds")
    from scipy.optimize import (
        Bounds,  # slow to import, and every start of Snakemake loads this file
    )

    return Bounds(lower, upper)
