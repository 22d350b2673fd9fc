"""Choosing the bandwidth of a step function's slopes, while moving towards its root.

The stencil widens until every axis meets rows that jump, steers Merrill's algorithm to a root, and
narrows around it. It ends near Hall and Sheather's bandwidth for a median (1988).
"""

from collections.abc import Iterator

import numpy as np

from grsaa.core.arrays import Array, max_norm
from grsaa.core.sampling.means import SampleMean
from grsaa.search.nonsmooth.merrill import Surrounded, surround
from grsaa.search.nonsmooth.normal_map import NormalMap
from grsaa.search.nonsmooth.stencil import Stencil

# The share of the frame to which the root is pinned before the frame narrows.
_PINNED = 1 / 32
_INSIDE = 1.0
_FURTHEST = 1e16
_MOST_MISSES, _MOST_NARROWINGS = 3, 30


def narrow(
    problem: NormalMap, mean: SampleMean, z: Array, frame: Array, max_steps: int
) -> Stencil | None:
    """A stencil with a root inside it, fitted if there are rows enough; or None.

    The stencil widens until every axis meets rows that jump. Its slopes then steer a search for
    the root, around which it narrows.
    """
    task, misses = problem.task, 0
    found: tuple[Array, Array] | None = None
    for _ in range(max_steps):
        if (stencil := _defined(problem, mean, z, frame)) is None:
            break
        if stencil.is_fitted and max_norm(stencil.newton @ stencil.centre) < _INSIDE:
            task.monitor.step(problem.folded(z)[0], 0.0, mean.size)
            return stencil
        frame = stencil.refitted(4 * _PINNED)
        # A column that is too wide on one side only would lose sight of the rows by narrowing.
        columns = stencil.is_fitted | (stencil.is_too_wide & stencil.is_one_sided)
        if columns.any():
            around = _pinned(surround(stencil, mean, z, 1 / 2, columns))
            if around is None and (misses := misses + 1) > _MOST_MISSES:
                break
            if around is not None:
                if max_norm(around.z / (1 + np.abs(task.start))) > _FURTHEST:
                    break
                z, found = around.z, (around.z, stencil.frame)
                task.monitor.step(problem.folded(z)[0], 0.0, mean.size)
                moved = _defined(problem, mean, z, frame) if stencil.is_fitted else None
                if moved is not None and moved.is_fitted:
                    return moved
        if not np.linalg.cond(frame / np.abs(frame).max(axis=1, keepdims=True)) < 1e14:
            break
    return None if found is None else _defined(problem, mean, *found)


def _defined(problem: NormalMap, mean: SampleMean, z: Array, frame: Array) -> Stencil | None:
    """The stencil, narrowed as far as it takes to keep it where f is finite."""
    stencils = (Stencil(problem, mean, z, frame / 3.0**k) for k in range(_MOST_NARROWINGS))
    return next((stencil for stencil in stencils if stencil.is_defined), None)


def _pinned(simplices: Iterator[Surrounded]) -> Surrounded | None:
    around = None
    for around in simplices:
        if around.mesh <= _PINNED or around.is_exact:
            break
    return around
