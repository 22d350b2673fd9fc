"""Maps x ↦ F(x) that the local and global methods work on."""

from dataclasses import dataclass, field
from typing import Protocol

import numpy as np

from grsaa.arrays import Array, Indices
from grsaa.sampling.differences import Differences
from grsaa.sampling.evaluator import Evaluator
from grsaa.sampling.rows import Rows, spread_indices, take


class Mean(Protocol):
    """A sample mean of f, or a stand-in for one."""

    @property
    def size(self) -> int:
        """Rows in one evaluation."""

    @property
    def has_jacobian(self) -> bool:
        """Whether the Jacobian is analytic, and so about as cheap as the value."""

    def value(self, x: Array) -> Array: ...

    def linearise(self, x: Array) -> tuple[Array, Array]: ...


@dataclass
class SampleMean:
    """A weighted sum of f over groups of rows. It remembers its last value."""

    evaluator: Evaluator
    differences: Differences
    groups: list[tuple[float, Rows]]
    _last: tuple[bytes, Array] | None = field(default=None, init=False)

    @classmethod
    def over(cls, evaluator: Evaluator, differences: Differences, rows: Rows) -> "SampleMean":
        return cls(evaluator, differences, [(1 / len(rows), rows)])

    @classmethod
    def subsample(
        cls, evaluator: Evaluator, differences: Differences, size: int, rare: Indices
    ) -> "SampleMean":
        """The `rare` rows at their true weight, and about `size` rows standing for the rest."""
        common = np.setdiff1d(spread_indices(evaluator.size, size), rare, assume_unique=True)
        groups = [
            (share / evaluator.size / len(indices), take(evaluator.samples, indices))
            for share, indices in ((evaluator.size - len(rare), common), (len(rare), rare))
            if len(indices)
        ]
        return cls(evaluator, differences, groups)

    @property
    def size(self) -> int:
        return sum(len(rows) for _, rows in self.groups)

    @property
    def has_jacobian(self) -> bool:
        return self.evaluator.has_jacobian

    def value(self, x: Array) -> Array:
        if self._last is None or self._last[0] != x.tobytes():
            self._last = (x.tobytes(), self._evaluate(x))
        return self._last[1]

    def linearise(self, x: Array) -> tuple[Array, Array]:
        if not self.has_jacobian:
            value = self.value(x)
            return value, self.differences.jacobian(self._evaluate, x, value)
        value, jacobian = np.zeros(len(x)), np.zeros((len(x), len(x)))
        for weight, rows in self.groups:
            value_sum, jacobian_sum = self.evaluator.sums(x, rows)
            value += weight * value_sum
            jacobian += weight * jacobian_sum
        self._last = (x.tobytes(), value)
        return value, jacobian

    def _evaluate(self, x: Array) -> Array:
        total = np.zeros(len(x))
        for weight, rows in self.groups:
            total += weight * self.evaluator.value_sum(x, rows)
        return total


@dataclass
class _Derived:
    """A map made from another mean, at the same cost."""

    base: Mean

    @property
    def size(self) -> int:
        return self.base.size

    @property
    def has_jacobian(self) -> bool:
        return self.base.has_jacobian


@dataclass
class Corrected(_Derived):
    """A cheap mean made to agree with a dear one at `anchor`: a control variate.

    The gap between the two is small and smooth, so an affine model of it goes a long way.
    """

    anchor: Array
    gap: Array
    gap_slope: Array

    @classmethod
    def towards(cls, base: Mean, anchor: Array, target_value: Array) -> "Corrected":
        return cls(base, anchor, target_value - base.value(anchor), np.zeros((len(anchor),) * 2))

    def value(self, x: Array) -> Array:
        return self.base.value(x) + self._gap_at(x)

    def linearise(self, x: Array) -> tuple[Array, Array]:
        value, jacobian = self.base.linearise(x)
        return value + self._gap_at(x), jacobian + self.gap_slope

    def _gap_at(self, x: Array) -> Array:
        return self.gap + self.gap_slope @ (x - self.anchor)


@dataclass
class Rescaled(_Derived):
    """gain·F(origin + units·w) as a map of w, kept within the bounds on x."""

    origin: Array
    units: Array
    gain: Array
    bounds: tuple[Array, Array]

    def unscaled(self, w: Array) -> Array:
        return np.clip(self.origin + self.units * w, *self.bounds)

    def value(self, x: Array) -> Array:
        return self.gain @ self.base.value(self.unscaled(x))

    def linearise(self, x: Array) -> tuple[Array, Array]:
        value, jacobian = self.base.linearise(self.unscaled(x))
        return self.gain @ value, self.gain @ jacobian * self.units
