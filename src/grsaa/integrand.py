"""The forms that f may take."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any

from grsaa.arrays import Array

Function = Callable[[Array, Any], Any]


class Kernel(ABC):
    """An f that sums its own values and Jacobians, so that no (m, n) array is ever formed.

    Pass an instance to `solve` in place of f. With `workers`, several threads call it at once.
    """

    @abstractmethod
    def __call__(self, x: Array, xi: Array) -> Array:
        """f for each sample, shape (m, n). Standard errors need these."""

    @abstractmethod
    def sums(self, x: Array, xi: Array) -> tuple[Array, Array]:
        """The sums over the batch of f, shape (n,), and of its Jacobian, shape (n, n)."""

    def value_sum(self, x: Array, xi: Array) -> Array:
        """The sum of f alone. Override it if that is cheaper than `sums`."""
        return self.sums(x, xi)[0]
