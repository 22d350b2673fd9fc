"""The rivals as arms: `method(problem, samples, x0)`. Each gets the problem's Jacobian, if any."""

from typing import Any

import numpy as np

import grsaa
from experiments.rivals import algorithms
from experiments.rivals.system import RivalProblem
from grsaa import Array

_TOL = 1e-8


@np.errstate(all="ignore")
def hybr(problem: grsaa.Problem, samples: Any, x0: Array, tol: float | None = None) -> Array:
    """Plain sample-average approximation: SciPy's hybr on all the samples, from x0."""
    system = _system(problem, samples, x0)
    return algorithms.find_root("hybr", system, samples, system.project(x0), tol or _TOL)[0]


@np.errstate(all="ignore")
def retrospective(
    problem: grsaa.Problem,
    samples: Any,
    x0: Array,
    tol: float | None = None,
    restarts: int = algorithms.RESTARTS,
) -> Array:
    """Retrospective approximation. Each new start is uniform within 2(1 + |x0|) of x0."""
    system, tol = _system(problem, samples, x0), tol or _TOL
    return algorithms.retrospective(system, samples, x0, tol, restarts, first_tol=tol)


@np.errstate(all="ignore")
def stochastic_approximation(
    problem: grsaa.Problem, samples: Any, x0: Array, passes: int = 5
) -> Array:
    """Robbins-Monro with averaging, for so many passes after the trial of its gain."""
    system = _system(problem, samples, x0)
    return algorithms.robbins_monro(system, samples, system.project(x0), passes)


def _system(problem: grsaa.Problem, samples: Any, x0: Array) -> RivalProblem:
    if not isinstance(samples, np.ndarray):
        raise TypeError("this rival needs the samples as one array, with no weights or counts")
    return RivalProblem.of(problem, len(x0))
