"""Counting what a method asks of a problem: the rows that it hands over, and its sweeps."""

from dataclasses import replace
from typing import Any

import numpy as np

import grsaa
from grsaa import Array


class RowCounter:
    """`problem` is the given one, but it counts the rows that go to its f and its jac.

    Every sweep of a schedule begins at the first sample, so `sweeps` counts the calls that do.
    """

    def __init__(self, problem: grsaa.Problem, first: Array | None = None) -> None:
        self.rows = self.sweeps = 0
        self._first = first
        f, jac = problem.f, problem.jac
        self.problem = replace(
            problem,
            f=_CountingKernel(f, self)
            if isinstance(f, grsaa.Kernel)
            else lambda x, xi: f(x, self.counted(xi)),
            jac=jac and (lambda x, xi: jac(x, self.counted(xi))),
        )

    def counted(self, xi: Any) -> Any:
        column = next(iter(xi.values())) if isinstance(xi, dict) else xi
        self.rows += len(column)
        if self._first is not None and np.may_share_memory(xi, self._first):
            self.sweeps += 1
        return xi


class _CountingKernel(grsaa.Kernel):
    def __init__(self, kernel: grsaa.Kernel, counter: RowCounter) -> None:
        self._kernel, self._counted = kernel, counter.counted

    def __call__(self, x: Array, xi: Array) -> Array:
        return self._kernel(x, self._counted(xi))

    def sums(self, x: Array, xi: Array) -> tuple[Array, Array]:
        return self._kernel.sums(x, self._counted(xi))

    def value_sum(self, x: Array, xi: Array) -> Array:
        return self._kernel.value_sum(x, self._counted(xi))
