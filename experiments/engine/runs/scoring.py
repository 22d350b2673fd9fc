"""How accurate a point is, by one measure for every arm, and at no cost to any."""

import math
import warnings
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

import grsaa
from experiments.engine.runs.system import System, as_f_takes_them
from grsaa import Array

_NOISE_ROWS, _GROWTH = 4096, 8
# A projection on a polyhedron is slow, so there the rows are taken in so many blocks.
_BLOCKS = 32
# A point on a curve is measured on just enough rows for this standard error, as a share.
_CURVE_ERROR = 0.05


class Score(NamedTuple):
    """The library's residual, and the largest standard error of one of its entries."""

    residual: float
    noise: float


class Scorer:
    """For one draw of the samples. A point where f is undefined has an infinite residual."""

    def __init__(self, problem: grsaa.Problem, samples: Any, n: int) -> None:
        self._problem, self._samples, self._rows = problem, samples, as_f_takes_them(samples)
        self._system = None
        if isinstance(self._rows, np.ndarray):
            with suppress(TypeError):  # of nonlinear constraints
                self._system = System.of(problem, n)

    def verified(self, x: Array, **tolerance: Any) -> grsaa.Result:
        problem = self._problem
        feasible = {"bounds": problem.bounds, "constraints": problem.constraints}
        return grsaa.verify(problem.f, self._samples, x, jac=problem.jac, **feasible, **tolerance)

    def score(self, x: Array, is_on_a_curve: bool = False) -> Score:
        with np.errstate(all="ignore"), warnings.catch_warnings(action="ignore"):
            try:
                if self._system is None:
                    residual, noise = self.verified(x).residual, self._unprojected_noise(x)
                else:
                    residual, noise = self._projected(self._system, x, is_on_a_curve)
            except (ArithmeticError, ValueError):  # a wild x may be outside f's domain
                residual = math.inf
        return Score(residual, noise) if residual < math.inf else Score(math.inf, math.nan)

    def _projected(self, system: System, x: Array, may_be_rough: bool) -> Score:
        """The noise goes through the projection too, or a vast F would excuse any residual."""
        inside, rows, total = system.clip(x), self._rows, len(self._rows)
        values = np.reshape(self._problem.f(inside.copy(), rows[:_NOISE_ROWS]), (-1, len(x)))
        value, size = values.mean(axis=0), len(values)
        deviations, spread = values - value, values.std(axis=0).max()
        while size < total:
            if may_be_rough and spread / size**0.5 <= _CURVE_ERROR * system.residual(x, value):
                break
            size = _GROWTH * size if may_be_rough and 2 * _GROWTH * size < total else total
            value = system.mean(inside, rows[:size])
        if not np.isfinite(value).all():
            return Score(math.inf, math.nan)
        if system.is_box:
            others = np.clip(value + deviations / total**0.5, x - system.upper, x - system.lower)
        else:
            blocks = np.array_split(deviations, min(_BLOCKS, len(deviations)))
            errors = [block.sum(axis=0) / (len(block) * total) ** 0.5 for block in blocks]
            others = np.array([system.project(x - value - error) for error in errors])
        return Score(system.residual(x, value), float(others.std(axis=0).max()))

    def _unprojected_noise(self, x: Array) -> float:
        """For rows with weights, and for nonlinear constraints."""
        rows = self._rows
        whole = rows if isinstance(rows, grsaa.Samples) else grsaa.Samples(rows)
        if whole.batch is None:
            return math.nan
        values = np.reshape(self._problem.f(x.copy(), whole.batch), (-1, len(x)))
        weights, counts = (
            np.ones(len(values)) if given is None else np.asarray(given, dtype=float)
            for given in (whole.weights, whole.counts)
        )
        deviations = values - np.average(values, axis=0, weights=weights * counts)
        return float(np.sqrt((counts * weights**2) @ deviations**2).max() / (counts @ weights))
