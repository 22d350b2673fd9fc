"""Counting the sweeps of a path, so that its cost splits into their number and their size."""

from typing import Any

import numpy as np

import grsaa
from grsaa import Array


class CountingKernel(grsaa.Kernel):
    """Every sweep of a schedule begins at the first sample, so this counts the calls that do."""

    def __init__(self, kernel: Any, samples: Array) -> None:
        self._kernel, self._first = kernel, samples[:1]
        self.sweeps = 0

    def __call__(self, x: Array, xi: Array) -> Any:
        return self._kernel(x, self._counted(xi))

    def sums(self, x: Array, xi: Array) -> Any:
        return self._kernel.sums(x, self._counted(xi))

    def value_sum(self, x: Array, xi: Array) -> Any:
        return self._kernel.value_sum(x, self._counted(xi))

    def _counted(self, xi: Array) -> Array:
        self.sweeps += bool(np.may_share_memory(xi, self._first))
        return xi
