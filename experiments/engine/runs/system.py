"""A problem as a rival or a scorer sees it: f's mean over chosen rows, and the feasible set."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, nnls

import grsaa
from grsaa import Array

# Rows at a time, so that f's temporaries stay in cache.
_CHUNK = 8192


@dataclass(frozen=True)
class System:
    """The set is lower ≤ x ≤ upper with normals·x ≤ offsets.

    `mean` and `jacobian` take x and the rows. `residual` takes x and the mean there.
    """

    mean: Callable[[Array, Array], Array]
    lower: Array
    upper: Array
    normals: Array
    offsets: Array
    project: Callable[[Array], Array]
    residual: Callable[[Array, Array], float]
    jacobian: Callable[[Array, Array], Array] | None = None

    @property
    def is_box(self) -> bool:
        return not len(self.offsets)

    @property
    def is_free(self) -> bool:
        return self.is_box and bool(np.isinf([self.lower, self.upper]).all())

    def clip(self, x: Array) -> Array:
        return _clipped(self.lower, self.upper, x)

    @classmethod
    def of(cls, problem: grsaa.Problem, n: int) -> "System":
        lower, upper = _box(problem.bounds, n)
        normals, offsets = _inequalities(problem.constraints, n)
        project: Callable[[Array], Array] = partial(_clipped, lower, upper)
        if len(offsets):
            sides = _one_sided(np.eye(n), lower, upper)
            inequalities = np.vstack([normals, sides[0]]), np.append(offsets, sides[1])
            project = partial(_nearest, *inequalities, lower, upper)
        has_jacobian = problem.jac is not None or isinstance(problem.f, grsaa.Kernel)
        return cls(
            partial(_mean, problem),
            *(lower, upper, normals, offsets),
            project=project,
            residual=partial(_residual, project),
            jacobian=partial(_jacobian, problem) if has_jacobian else None,
        )


def as_f_takes_them(samples: Any) -> Any:
    """All rows as one batch. With weights or counts they stay as they are, lest those be lost."""
    if isinstance(samples, np.ndarray) and not samples.dtype.names:
        return samples
    whole = samples if isinstance(samples, grsaa.Samples) else grsaa.Samples(samples)
    if whole.weights is not None or whole.counts is not None or whole.batch is None:
        return samples
    return whole.batch


def _residual(project: Callable[[Array], Array], x: Array, value: Array) -> float:
    moved = x - value
    nearest = project(moved)
    # Where nothing binds it is F itself, which x − (x − F) would lose beside a vast x.
    return float(np.abs(np.where(nearest == moved, value, x - nearest)).max())


def _mean(problem: grsaa.Problem, x: Array, rows: Array) -> Array:
    if isinstance(problem.f, grsaa.Kernel):
        return problem.f.value_sum(x, rows) / len(rows)
    total = np.zeros(len(x))
    for part in _chunks(rows):
        total += np.einsum("ij->j", np.asarray(problem.f(x, part)).reshape(len(part), len(x)))
    return total / len(rows)


def _jacobian(problem: grsaa.Problem, x: Array, rows: Array) -> Array:
    if problem.jac is None:
        assert isinstance(problem.f, grsaa.Kernel)
        return problem.f.sums(x, rows)[1] / len(rows)
    total = np.zeros((len(x), len(x)))
    for part in _chunks(rows):
        total += len(part) * _dense(problem.jac(x, part)).reshape(-1, *total.shape).mean(axis=0)
    return total / len(rows)


def _chunks(rows: Array) -> list[Array]:
    return [rows[first : first + _CHUNK] for first in range(0, len(rows), _CHUNK)]


def _dense(matrix: Any) -> Array:
    return np.asarray(matrix.toarray() if hasattr(matrix, "toarray") else matrix, dtype=float)


def _box(bounds: Any, n: int) -> tuple[Array, Array]:
    if isinstance(bounds, Bounds):
        bounds = np.column_stack([bounds.lb, bounds.ub])
    lower, upper = np.broadcast_to(np.array(bounds, dtype=float), (n, 2)).T  # None becomes NaN
    return np.where(np.isnan(lower), -np.inf, lower), np.where(np.isnan(upper), np.inf, upper)


def _inequalities(constraints: Any, n: int) -> tuple[Array, Array]:
    listed = constraints if isinstance(constraints, list | tuple) else [constraints]
    if not all(isinstance(one, LinearConstraint | None) for one in listed):
        raise TypeError("this rival takes only bounds and linear constraints")
    parts = [_one_sided(_dense(one.A), one.lb, one.ub) for one in listed if one is not None]
    normals, offsets = zip((np.empty((0, n)), np.empty(0)), *parts, strict=True)
    return np.vstack(normals), np.concatenate(offsets)


def _one_sided(matrix: Array, low: Array, high: Array) -> tuple[Array, Array]:
    normals, offsets = np.vstack([-matrix, matrix]), np.append(-low, high)
    return normals[np.isfinite(offsets)], offsets[np.isfinite(offsets)]


def _clipped(lower: Array, upper: Array, x: Array) -> Array:
    return np.minimum(np.maximum(x, lower), upper)


def _nearest(normals: Array, offsets: Array, lower: Array, upper: Array, x: Array) -> Array:
    """The projection on a polyhedron, as a least-distance problem solved through its dual."""
    excess = normals @ x - offsets
    if not 0 < (scale := excess.max()) < np.inf:
        return x
    dual, target = np.empty((len(x) + 1, len(excess))), np.zeros(len(x) + 1)
    dual[:-1], dual[-1], target[-1] = -normals.T, excess / scale, 1.0
    misfit = dual @ nnls(dual, target)[0] - target
    return _clipped(lower, upper, x - scale * misfit[:-1] / misfit[-1])
