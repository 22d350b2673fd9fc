"""From the keys of `problem.user` to a problem: the one place that handles the user's data."""

from typing import Any

import numpy as np
from scipy.optimize import Bounds

import grsaa
from experiments.engine.config.values import ConfigError, blaming
from experiments.engine.runs.data import read_table
from experiments.user.settings import PROBLEM, OwnProblem
from grsaa import Array
from grsaa.files import load_function


def read_rows(given: OwnProblem) -> Array:
    with blaming(f"{PROBLEM.path}.samples"):
        return read_table(str(given.samples), given.columns or (), **dict(given.format)).values


def build(n: int, **keys: Any) -> grsaa.Problem:
    given = OwnProblem(**keys)
    rows = read_rows(given)

    def sampler(size: int, rng: np.random.Generator) -> Array:
        return (rng.permutation(rows) if given.shuffle else rows)[:size]

    with blaming(f"{PROBLEM.path}.function"):
        f = load_function(str(given.function))
    with blaming(f"{PROBLEM.path}.jac"):
        jac = load_function(given.jac) if given.jac else None
    return grsaa.Problem(f, jac, _bounds(given, n), sampler=sampler)


def _bounds(given: OwnProblem, n: int) -> Bounds | None:
    if not (given.lower or given.upper):
        return None
    lower, upper = np.array(given.lower or [-np.inf]), np.array(given.upper or [np.inf])
    for name, limits in (("lower", lower), ("upper", upper)):
        if len(limits) not in (1, n) or np.isnan(limits).any():
            raise ConfigError(f"{PROBLEM.path}.{name}: needs 1 or {n} numbers, as x0 has {n}")
    start = np.array(given.x0)
    if ((start < lower) | (start > upper)).any():
        raise ConfigError(f"{PROBLEM.path}.x0: {given.x0} is outside the bounds")
    return Bounds(lower, upper)
