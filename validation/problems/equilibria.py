"""Large equilibria: an oligopoly, an obstacle problem and a traffic network."""

from typing import Any

import numpy as np
from scipy import sparse

import grsaa
from experiments.collection.economies import NON_NEGATIVE, oligopoly
from experiments.collection.traffic import Network
from validation.problems.case import Array, Case, Random


def cournot(n: int, random: Random, size: int = 2000) -> Case:
    return _from_zeros(oligopoly(n, random), n, size, random)


def obstacle(side: int, random: Random, size: int = 1000) -> Case:
    """A membrane above a floor, on a grid of side × side points inside the unit square."""
    line = sparse.diags_array([-1.0, 2.0, -1.0], offsets=[-1, 0, 1], shape=(side, side))
    laplacian = sparse.csr_array(sparse.kronsum(line, line) * (side + 1) ** 2)
    grid = np.arange(1, side + 1) / (side + 1)
    load = 20 * np.outer(np.sin(2 * np.pi * grid), np.sin(np.pi * grid)).ravel()

    def f(u: Array, xi: Array) -> Array:
        return np.asarray(xi @ np.array([laplacian @ u, -load]) + u**3)

    def jac(u: Array, xi: Array) -> Any:
        return xi[:, 0].mean() * laplacian + sparse.diags_array(3 * u**2)

    samples = random.lognormal(0, 0.2, (size, 2))
    return Case(f, samples, np.zeros(side**2), (), NON_NEGATIVE, jac=jac)


def traffic_case(network: Network, random: Random, size: int = 1000) -> Case:
    """The loads are scaled so that the equilibrium is that of the network's own demand."""
    case = _from_zeros(network.problem(), network.uses.shape[1], size, random)
    case.samples[:] /= np.mean(case.samples**4) ** 0.25
    return case


def _from_zeros(problem: grsaa.Problem, n: int, size: int, random: Random) -> Case:
    assert problem.sampler is not None
    rows, limits = problem.sampler(size, random), (problem.bounds, problem.constraints)
    return Case(problem.f, rows, np.zeros(n), (), *limits, jac=problem.jac)
