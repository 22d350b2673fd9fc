"""Sums of f and its Jacobian over rows of samples. The one place that calls the user's code."""

from collections.abc import Callable, Iterator
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from grsaa.arrays import Array, real_array
from grsaa.integrand import Function, Kernel
from grsaa.monitor import Monitor
from grsaa.sampling.rows import Rows

T = TypeVar("T")

_CHUNK_VALUES = 1 << 18
_JACOBIAN_CHUNK_VALUES = 1 << 21


def chunk_rows(width: int) -> int:
    """Few enough that f's temporaries stay in cache, and enough that threads seldom wait."""
    return min(max(64, _CHUNK_VALUES // width), 1 << 15)


@dataclass
class Evaluator:
    """f on a set of samples. Chunks do not depend on the pool, so neither do the sums."""

    f: Function
    jac: Function | None
    samples: NDArray[Any]
    dimension: int
    monitor: Monitor
    pool: Executor | None = None

    def __post_init__(self) -> None:
        self.size = len(self.samples)
        self.kernel = self.f if isinstance(self.f, Kernel) and self.jac is None else None
        self.has_jacobian = self.kernel is not None or self.jac is not None
        width = self.samples[0].size
        self._chunk = chunk_rows(max(width, self.dimension))
        self._kernel_chunk = max(64, _CHUNK_VALUES // width)
        self._jacobian_chunk = min(self._chunk, max(8, _JACOBIAN_CHUNK_VALUES // self.dimension**2))

    def value_sum(self, x: Array, rows: Rows) -> Array:
        """The sum of f over `rows`."""
        if self.kernel is not None and len(rows) <= self._kernel_chunk:
            # The simplicial method makes millions of these calls, so skip the chunking.
            self.monitor.charge(len(rows))
            return self.kernel.value_sum(x.copy(), np.ascontiguousarray(rows[:], np.float64))
        if self.kernel is not None:
            parts = self._sweep(self.kernel.value_sum, x, rows, self._kernel_chunk)
        else:
            parts = self._sweep(self._value_sum, x, rows, self._chunk)
        total: Array = sum(parts, next(parts))
        return total

    def sums(self, x: Array, rows: Rows) -> tuple[Array, Array]:
        """The sums of f and of its analytic Jacobian. Each row counts as one evaluation."""
        if self.kernel is not None:
            parts = self._sweep(self.kernel.sums, x, rows, self._kernel_chunk)
        else:
            parts = self._sweep(self._sums, x, rows, self._jacobian_chunk)
        value, jacobian = next(parts)
        for more_value, more_jacobian in parts:
            value, jacobian = value + more_value, jacobian + more_jacobian
        return value, jacobian

    def scan(self, x: Array, rows: Rows, digest: Callable[[Array], T]) -> Iterator[T]:
        """`digest` of f's values for each chunk in turn."""
        return self._sweep(lambda x, xi: digest(self._values(x, xi)), x, rows, self._chunk)

    def _sweep(
        self, work: Callable[[Array, Array], T], x: Array, rows: Rows, chunk: int
    ) -> Iterator[T]:
        self.monitor.charge(len(rows))

        def work_on(first: int) -> T:
            return work(x.copy(), np.ascontiguousarray(rows[first : first + chunk], np.float64))

        firsts = range(0, len(rows), chunk)
        if len(firsts) == 1:
            return iter([work_on(0)])
        if self.pool is None:
            # Not map(): it would take a StopIteration from f for the end of the rows.
            return (work_on(first) for first in firsts)
        return self.pool.map(work_on, firsts)

    def _values(self, x: Array, xi: Array) -> Array:
        values = real_array("the value of f", self.f(x, xi))
        expected = (len(xi), self.dimension)
        if values.shape == expected:
            return values
        if self.dimension == 1 and values.shape == expected[:1]:
            return values[:, None]
        raise ValueError(
            f"f returned shape {values.shape}, but expected {expected}: one row for each of the "
            f"{expected[0]} samples it was given, and one column for each entry of x0"
        )

    def _value_sum(self, x: Array, xi: Array) -> Array:
        # Several times faster than sum(axis=0) when n is small.
        total: Array = np.einsum("ij->j", self._values(x, xi))
        return total

    def _sums(self, x: Array, xi: Array) -> tuple[Array, Array]:
        assert self.jac is not None
        value = self._value_sum(x.copy(), xi)
        jacobian = real_array("the value of jac", self.jac(x, xi))
        m, n = len(xi), self.dimension
        if n == 1 and jacobian.size in (1, m):
            jacobian = jacobian.reshape((1, 1) if jacobian.size == 1 else (m, 1, 1))
        if jacobian.shape == (n, n):
            return value, m * jacobian
        if jacobian.shape == (m, n, n):
            return value, np.einsum("ijk->jk", jacobian)
        raise ValueError(
            f"jac returned shape {jacobian.shape}, but expected {(n, n)} for the batch's mean "
            f"or {(m, n, n)} for one Jacobian per sample"
        )
