"""The rivals as arms: `method(problem, samples, x0)`. Each gets the problem's Jacobian, if any."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

import grsaa
from experiments.engine.runs.system import System
from experiments.rivals import algorithms
from experiments.rivals.algorithms import Callback, ignore
from grsaa import Array

_TOL = 1e-8
# Continuation starts at this share of the precision, where all actions are about equally likely.
_LEAST_PRECISION = 1e-6


@np.errstate(all="ignore")
def hybr(
    problem: grsaa.Problem,
    samples: Any,
    x0: Array,
    tol: float | None = None,
    callback: Callback = ignore,
) -> Array:
    """Plain sample-average approximation: SciPy's hybr on all the samples, from x0."""
    system = _system(problem, samples, x0)
    start = system.project(x0)
    return algorithms.find_root("hybr", system, samples, start, tol or _TOL, None, callback).x


@np.errstate(all="ignore")
def retrospective(
    problem: grsaa.Problem,
    samples: Any,
    x0: Array,
    tol: float | None = None,
    restarts: int = algorithms.RESTARTS,
    callback: Callback = ignore,
) -> Array:
    """Retrospective approximation. Each new start is uniform within 2(1 + |x0|) of x0."""
    system, tol = _system(problem, samples, x0), tol or _TOL
    return algorithms.retrospective(system, samples, x0, tol, restarts, tol, callback)


@np.errstate(all="ignore")
def stochastic_approximation(
    problem: grsaa.Problem, samples: Any, x0: Array, passes: int = 5, callback: Callback = ignore
) -> Array:
    """Robbins-Monro with averaging, for so many passes after the trial of its gain."""
    system = _system(problem, samples, x0)
    return algorithms.robbins_monro(system, samples, system.project(x0), passes, callback)


@np.errstate(all="ignore")
def extragradient(
    problem: grsaa.Problem, samples: Any, x0: Array, passes: int = 5, callback: Callback = ignore
) -> Array:
    """Stochastic extragradient on growing batches, for so many passes after a trial of its step."""
    system = _system(problem, samples, x0)
    return algorithms.extragradient(system, samples, system.project(x0), passes, callback)


@np.errstate(all="ignore")
def precision_continuation(
    problem: grsaa.Problem,
    samples: Any,
    x0: Array,
    tol: float | None = None,
    callback: Callback = ignore,
) -> Array:
    """For the game: its equilibria from no precision up, and then retrospective approximation.

    The path is that of Turocy, A dynamic homotopy interpretation of the logistic quantal response
    equilibrium correspondence (Games Econ. Behav. 51, 2005). It is followed on the fewest rows.
    """
    if not isinstance(kernel := problem.f, grsaa.Kernel):
        raise TypeError("this rival is for the game")
    stages = algorithms.growing_samples(samples, np.random.default_rng(0))
    rows, rate = stages[0], -math.log(_LEAST_PRECISION)

    def h(x: Array, t: float) -> Array:
        return kernel.value_sum(x, rows - rate * t) / len(rows)  # ξ is the log of the precision

    def jac(x: Array, t: float) -> Array:
        h_x = kernel.sums(x, rows - rate * t)[1] / len(rows)
        # The shares depend on the precision only through its product with x.
        return np.column_stack([h_x, rate * (x - h_x @ x)])

    x = x0
    for _ in range(3):  # at so low a precision the logit response is a strong contraction
        x = x - h(x, 1.0)
    callback(x := grsaa.track(h, x, jac).x)
    system, tol = _system(problem, samples, x0), tol or _TOL
    return algorithms.through_stages(system, stages, x, tol, tol, callback).x


def projection(problem: grsaa.Problem, n: int) -> Callable[[Array], Array]:
    """The nearest point within the bounds and linear constraints, for a method of your own."""
    return System.of(problem, n).project


def _system(problem: grsaa.Problem, samples: Any, x0: Array) -> System:
    if not isinstance(samples, np.ndarray):
        raise TypeError("this rival needs the samples as one array, with no weights or counts")
    return System.of(problem, len(x0))
