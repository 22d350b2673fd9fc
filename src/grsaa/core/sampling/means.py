"""Maps x ↦ F(x) that the local and global methods work on."""

import math
import operator
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import reduce
from typing import Any, Protocol

import numpy as np

from grsaa.core.arrays import Array, max_norm
from grsaa.core.matrices import Matrix
from grsaa.core.sampling.differences import Differences
from grsaa.core.sampling.evaluator import Evaluator
from grsaa.core.sampling.rows import Dataset, Rows


class Mean(Protocol):
    """A sample mean of f, or a surrogate for one."""

    @property
    def size(self) -> int:
        """Rows in one evaluation."""

    @property
    def has_jacobian(self) -> bool:
        """Whether the Jacobian is analytic, and so about as cheap as the value."""

    @property
    def differences(self) -> Differences: ...

    def renewed(self) -> "Mean":
        """The same map, with difference steps of its own."""

    def value(self, x: Array) -> Array: ...

    def values(self, points: Array) -> Array:
        """At each of several points, which are not remembered."""

    def linearise(self, x: Array) -> tuple[Array, Matrix]: ...

    def magnitude(self, x: Array) -> Array:
        """The root mean square of each equation's terms. It comes free with the last value."""


@dataclass
class _Memory:
    """The last evaluation, and the points met so far. It holds nothing but measurements."""

    at: bytes = b""
    value: Any = None
    squares: Array | None = None
    magnitude: Array | None = None
    jacobian: Matrix = None
    seen: list[tuple[Array, Array]] = field(default_factory=list)


@dataclass
class SampleMean:
    """A weighted sum of f over groups of rows. It remembers its last value."""

    evaluator: Evaluator
    differences: Differences
    groups: list[tuple[float, Dataset]]
    _memory: _Memory = field(default_factory=_Memory)
    size: int = 0

    def __post_init__(self) -> None:
        self.size = self.size or sum(len(rows) for _, rows in self.groups)

    @classmethod
    def over(cls, evaluator: Evaluator, differences: Differences, rows: Dataset) -> "SampleMean":
        return cls(evaluator, differences, [(1 / rows.mass, rows)])

    @classmethod
    def subsample(
        cls, evaluator: Evaluator, differences: Differences, size: int, rare: Rows | None = None
    ) -> "SampleMean":
        """The `rare` rows at their true weight, and about `size` rows standing for the rest."""
        samples = evaluator.samples
        common = samples.pick(size)
        if rare is None:
            return cls.over(evaluator, differences, common)
        groups: list[tuple[float, Dataset]] = [(1 / samples.mass, rare)]
        if (kept := np.flatnonzero(~np.isin(common.numbers, rare.numbers))).size:
            common = common.take(kept)
            groups.insert(0, ((1 - rare.mass / samples.mass) / (common.mass or 1), common))
        return cls(evaluator, differences, groups)

    @property
    def has_jacobian(self) -> bool:
        return self.evaluator.has_jacobian

    @property
    def effective_size(self) -> float:
        return self.groups[0][1].effective_size

    @property
    def seen(self) -> list[tuple[Array, Array]]:
        """Each x at which the value was taken, with that value. The driver thins it out."""
        return self._memory.seen

    def known_value(self, x: Array) -> Array:
        """F at x, for no pass if it was ever measured there."""
        key = x.tobytes()
        for at, value in reversed(self.seen):
            if at.tobytes() == key:
                return value
        return self.value(x)

    def renewed(self, differences: Differences | None = None) -> "SampleMean":
        """The same mean and memory, with these difference steps or new ones of its own."""
        differences = differences or self.differences.renewed()
        return SampleMean(self.evaluator, differences, self.groups, self._memory, self.size)

    def aside(self) -> "SampleMean":
        """The same mean, for a look elsewhere that leaves the last value in memory."""
        return replace(self, _memory=_Memory())

    def value(self, x: Array) -> Array:
        if self._memory.at != x.tobytes():
            if self.evaluator.kernel is None:
                self._remember(x, *self._added(self.evaluator.moments, x))
            else:
                self._remember(x, self._added(self.evaluator.value_sum, x), None)
        value: Array = self._memory.value
        return value

    def values(self, points: Array) -> Array:
        """F at each of several points, in one visit to the rows."""
        return self._added(self.evaluator.value_sums, points)

    def magnitude(self, x: Array) -> Array:
        value, memory = self.value(x), self._memory
        if memory.magnitude is None:
            if (squares := memory.squares) is None:  # a kernel's sums hide the terms
                probe = self.evaluator.probe
                squares = self.evaluator.moments(x, probe)[1] / probe.mass
            # The squares may overflow or underflow where the terms do not.
            memory.magnitude = np.maximum(np.sqrt(squares), np.abs(value))
            if max_norm(squares) == math.inf:
                memory.magnitude = np.where(squares < np.inf, memory.magnitude, np.abs(value))
        return memory.magnitude

    def linearise(self, x: Array) -> tuple[Array, Matrix]:
        evaluator, memory = self.evaluator, self._memory
        if not self.has_jacobian:
            return self.value(x), self.differenced(x)
        if memory.at != x.tobytes() or memory.jacobian is None:
            sums = evaluator.moments_and_jacobian if evaluator.kernel is None else evaluator.sums
            parts = [(weight, *sums(x, rows)) for weight, rows in self.groups]
            total: Any = sum(weight * part for weight, part, _ in parts)
            value, squares = total if evaluator.kernel is None else (total, None)
            self._remember(x, value, squares)
            memory.jacobian = reduce(operator.add, [weight * part for weight, _, part in parts])
        return memory.value, memory.jacobian

    def differenced(self, x: Array) -> Array:
        """The Jacobian by differences, whether or not there is a jac."""
        return self.differences.jacobian(self.values, x, self.value(x), self.magnitude(x))

    def forget(self) -> None:
        self._memory.at, self._memory.seen = b"", []

    def remember_from(self, other: "SampleMean") -> None:
        """Take over the last value of the same mean."""
        self._memory = replace(other._memory, jacobian=None, seen=[])

    def _remember(self, x: Array, value: Array, squares: Array | None) -> None:
        memory = self._memory
        memory.at, memory.value, memory.squares = x.tobytes(), value, squares
        memory.magnitude = memory.jacobian = None
        memory.seen.append((x, value))

    def _added(self, sums: Callable[[Array, Dataset], Array], at: Array) -> Array:
        weight, rows = self.groups[0]
        total = weight * sums(at, rows)
        for weight, rows in self.groups[1:]:
            total += weight * sums(at, rows)
        return total


@dataclass
class Corrected:
    """A cheap mean made to agree with an expensive one at `anchor`: a control variate.

    The gap between the two is small and smooth, so an affine model of it goes a long way.
    """

    base: Mean
    anchor: Array
    gap: Array
    gap_slope: Array | None = None

    @classmethod
    def towards(cls, base: Mean, anchor: Array, target_value: Array) -> "Corrected":
        return cls(base, anchor, target_value - base.value(anchor))

    @property
    def size(self) -> int:
        return self.base.size

    @property
    def has_jacobian(self) -> bool:
        return self.base.has_jacobian

    @property
    def differences(self) -> Differences:
        return self.base.differences

    def renewed(self) -> "Corrected":
        return replace(self, base=self.base.renewed())

    def value(self, x: Array) -> Array:
        return self.base.value(x) + self.gap_at(x)

    def values(self, points: Array) -> Array:
        values: Array = self.base.values(points) + np.array([self.gap_at(x) for x in points])
        return values

    def linearise(self, x: Array) -> tuple[Array, Matrix]:
        value, jacobian = self.base.linearise(x)
        if self.gap_slope is not None:
            jacobian = jacobian + self.gap_slope
        return value + self.gap_at(x), jacobian

    def magnitude(self, x: Array) -> Array:
        return self.base.magnitude(x) + np.abs(self.gap)

    def gap_at(self, x: Array) -> Array:
        return self.gap if self.gap_slope is None else self.gap + self.gap_slope @ (x - self.anchor)
