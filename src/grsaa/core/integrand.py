"""The forms that f may take."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from grsaa.core.arrays import Array, real_array

Function = Callable[..., Any]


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


@dataclass(frozen=True)
class RowByRow:
    """What `rowwise` returns."""

    function: Function

    def __call__(self, x: Array, xi: Any, *args: Any) -> Array:
        if isinstance(xi, dict):
            rows = [dict(zip(xi, row, strict=True)) for row in zip(*xi.values(), strict=True)]
        else:
            rows = [xi[i] for i in range(len(xi))]
        values = [
            real_array("the value for one sample", self.function(x.copy(), r, *args)) for r in rows
        ]
        if len(x) == 1:
            values = [value.reshape(-1) for value in values]
        if len(shapes := {value.shape for value in values}) > 1:
            raise ValueError(f"the function's shape differs from sample to sample: {shapes}")
        return np.array(values)


def rowwise(f: Function) -> Function:
    """Adapt an f that takes x and one sample, and returns shape (n,). It serves for `jac` too.

    Example:
        >>> rowwise(lambda x, sample: [x[0] - sample])(np.ones(1), np.array([3.0, 5.0])).tolist()
        [[-2.0], [-4.0]]
    """
    if not callable(f):
        raise TypeError(f"rowwise needs a function, got {type(f).__name__}")
    return RowByRow(f)
