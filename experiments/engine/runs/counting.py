"""Counting what a method asks of a problem: the rows that it hands over, and its sweeps."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

import grsaa
from experiments.engine.runs.trace import Trace
from grsaa import Array

# It is told x, the rows, and whether their values and their Jacobians are about to be taken.
Watcher = Callable[[Array, Any, bool, bool], None]

_ROW_BY_ROW: Any = type(grsaa.rowwise(abs))


class BudgetSpent(BaseException):
    """Not an `Exception`, which a method may well catch around its calls of f."""


class SweepCounter:
    """Every sweep of a schedule begins at the first sample, so it counts the calls that do."""

    def __init__(self, problem: grsaa.Problem, first: Array) -> None:
        self.sweeps, self._first = 0, first
        self.problem = watched(problem, self._count)

    def _count(self, x: Array, xi: Any, has_value: bool, has_jacobian: bool) -> None:
        if np.may_share_memory(xi, self._first):
            self.sweeps += 1


class Meter:
    """`problem` is the given one, but it charges the trace, and refuses to exceed `most_rows`.

    Every arm of a race is charged by this alone. A kernel gives values with its Jacobians, and
    those are not charged again if they were just taken at the same x.
    """

    def __init__(self, problem: grsaa.Problem, trace: Trace, most_rows: float) -> None:
        self._trace, self._most_rows = trace, most_rows
        self._at, self._batches = b"", set[tuple[int, bytes]]()
        self.problem = watched(problem, self._count)

    def _count(self, x: Array, xi: Any, has_value: bool, has_jacobian: bool) -> None:
        column = next(iter(xi.values())) if isinstance(xi, dict) else xi
        rows, trace = len(column), self._trace
        if (at := np.asarray(x).tobytes()) != self._at:
            self._at, self._batches = at, set()
        batch = rows, np.asarray(column[:1]).tobytes() + np.asarray(column[-1:]).tobytes()
        is_new = has_value and not (has_jacobian and batch in self._batches)
        values, jacobians = (rows if is_new else 0), (rows if has_jacobian else 0)
        if max(trace.value_rows + values, trace.jacobian_rows + jacobians) > self._most_rows:
            raise BudgetSpent
        self._batches.add(batch)
        trace.charge(x, rows, values, jacobians)


def watched(problem: grsaa.Problem, watcher: Watcher) -> grsaa.Problem:
    """The same problem, whose f is of the same kind, since the default strategy heeds that."""

    def watching(function: Any, is_jacobian: bool) -> Any:
        def call(x: Array, xi: Any) -> Any:
            watcher(x, xi, not is_jacobian, is_jacobian)
            return function(x, xi)

        def call_on_one(x: Array, row: Any) -> Any:
            watcher(x, [0], not is_jacobian, is_jacobian)
            return function.function(x, row)

        return grsaa.rowwise(call_on_one) if isinstance(function, _ROW_BY_ROW) else call

    f, jac = problem.f, problem.jac
    return replace(
        problem,
        f=_WatchedKernel(f, watcher) if isinstance(f, grsaa.Kernel) else watching(f, False),
        jac=jac and watching(jac, True),
    )


class _WatchedKernel(grsaa.Kernel):
    def __init__(self, kernel: grsaa.Kernel, watcher: Watcher) -> None:
        self._kernel, self._watcher = kernel, watcher

    def __call__(self, x: Array, xi: Array) -> Array:
        self._watcher(x, xi, True, False)
        return self._kernel(x, xi)

    def sums(self, x: Array, xi: Array) -> tuple[Array, Array]:
        self._watcher(x, xi, True, True)
        return self._kernel.sums(x, xi)

    def value_sum(self, x: Array, xi: Array) -> Array:
        self._watcher(x, xi, True, False)
        return self._kernel.value_sum(x, xi)
