"""Sweeps of f and its Jacobian over rows of samples: chunked, counted, and added in order."""

import operator
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from enum import Enum, auto
from functools import cached_property, partial, reduce
from typing import Any, NamedTuple, TypeVar

import numpy as np

from grsaa.core.arrays import EPS, Array
from grsaa.core.index_kernel import IndexKernel
from grsaa.core.integrand import Kernel
from grsaa.core.matrices import Matrix, dense
from grsaa.core.monitor import Monitor
from grsaa.core.sampling.caller import Caller
from grsaa.core.sampling.pools import Execution, Job, Pool
from grsaa.core.sampling.rows import Dataset, Rows
from grsaa.core.sampling.sources import ArraySource
from grsaa.core.scale import Scale

T = TypeVar("T")

PROBE_ROWS = 24

_CHUNK_VALUES = 1 << 18
_JACOBIAN_CHUNK_VALUES = 1 << 21


def chunk_rows(width: int) -> int:
    """Few enough that f's temporaries stay in cache, and enough that threads seldom wait."""
    least = min(64, 2 + 16 * _CHUNK_VALUES // width)
    return min(max(least, _CHUNK_VALUES // width), 1 << 15)


class JacobianForm(Enum):
    """What jac returns. It is `UNUSED` if it is wrong, or more expensive than differences."""

    PER_ROW = auto()
    MEAN = auto()
    SPARSE = auto()
    UNUSED = auto()


class NoteKind(Enum):
    BATCH_DEPENDENCE = auto()
    BAD_JACOBIAN = auto()
    BAD_CONSTRAINT_JACOBIAN = auto()
    BAD_THETA = auto()
    NO_MINIMUM = auto()
    REPEATED_ROWS = auto()


class Note(NamedTuple):
    """A warning. Code looks at its kind, and the user reads its text."""

    kind: NoteKind
    text: str


@dataclass
class Traits:
    """What checking f has shown so far."""

    eps: Array
    """The precision that each equation is computed in."""
    first_magnitude: Array
    """The size of each equation's terms near the start."""
    scale: Scale
    """What turns the solver's numbers back into the caller's."""
    type_eps: float = EPS
    """The precision of the type that f returns."""
    has_slope: bool = False
    """Whether f was seen to change smoothly near the start."""
    needs_all_rows: bool = False
    """Whether a row's value depends on its batch. A note then says how."""
    jacobian: JacobianForm = JacobianForm.PER_ROW
    notes: list[Note] = field(default_factory=list)
    subject: str = "f's value"
    """What a message blames for a dependence on the batch."""

    @classmethod
    def untested(cls, scale: Scale) -> "Traits":
        return cls(np.full(len(scale.units), EPS), np.zeros(len(scale.units)), scale)


class Evaluator:
    """f on a set of samples. Every sum is weighted, and every row handed to f counts once."""

    def __init__(
        self,
        caller: Caller,
        samples: Dataset,
        monitor: Monitor,
        pool: Pool | None = None,
        traits: Traits | None = None,
    ) -> None:
        self.caller, self.samples, self.monitor = caller, samples, monitor
        self.pool = pool or Pool(Execution("threads", 1), caller)
        self.size, self.dimension = len(samples), caller.dimension
        self.traits = traits or Traits.untested(caller.scale or Scale.as_given(self.dimension))
        is_compiled = isinstance(caller.f, Kernel) and caller.jac is None
        self._is_index = is_compiled and isinstance(caller.f, IndexKernel)
        self._kernel = caller.kernel if is_compiled and not samples.is_weighted else None
        self._chunk = chunk_rows(max(samples.width, self.dimension))
        self._kernel_chunk = max(64, _CHUNK_VALUES // samples.width)

    @property
    def has_index(self) -> bool:
        """Whether f is an `IndexKernel`. One whose slopes are of no use counts as a plain f."""
        return self._is_index and self.traits.jacobian is not JacobianForm.UNUSED

    @property
    def kernel(self) -> Kernel | None:
        """f, if it sums these rows itself."""
        if self._is_index:
            return self.caller.kernel if self.has_index else None
        return self._kernel

    @property
    def has_jacobian(self) -> bool:
        is_given = self.kernel is not None or self.caller.jac is not None
        return is_given and self.traits.jacobian is not JacobianForm.UNUSED

    @property
    def takes_any_weights(self) -> bool:
        """Not a kernel, whose rows cost more than its sums; nor a jac that averages its batch."""
        is_averaged = self.has_jacobian and self.traits.jacobian is not JacobianForm.PER_ROW
        return self.kernel is None and not is_averaged

    @cached_property
    def probe(self) -> Rows:
        """A few rows on which to try f."""
        if self.traits.needs_all_rows and isinstance(self.samples, Rows):
            return self.samples
        return self.samples.pick(PROBE_ROWS)

    @cached_property
    def _plain(self) -> Array | None:
        """All the rows as one batch, if a slice of that is a batch and costs no copy."""
        is_plain = self.caller.scale is None and not self.samples.is_weighted
        source = getattr(self.samples, "source", None) if is_plain else None
        if isinstance(source, ArraySource) and source.values.dtype == np.float64:
            return source.batch() if source.values.flags.c_contiguous else None
        return None

    def values(self, x: Array, rows: Rows) -> Array:
        """f for each of a few rows, from one call."""
        self.monitor.charge(len(rows))
        return self.caller.values(x, rows)

    def value_sum(self, x: Array, rows: Dataset) -> Array:
        """The sum of f over `rows`."""
        if self.kernel is None:
            return self.total(partial(_value_sum, x), rows)
        return self.total(partial(_kernel_value_sum, x), rows, chunk=self._kernel_chunk)

    def run_value(self, x: Array, first: int, last: int) -> Array:
        """The sum of f over a run of rows. The paper's methods ask for millions of short ones."""
        kernel = self.kernel
        if kernel is None or self._plain is None or last - first > self._kernel_chunk:
            return self.value_sum(x, self.samples[first:last])
        self.monitor.charge(last - first)
        return kernel.value_sum(x.copy(), self._plain[first:last])

    def run_sums(self, x: Array, first: int, last: int) -> tuple[Array, Array]:
        """Likewise, with the sum of the Jacobian as a dense matrix."""
        kernel = self.kernel
        if kernel is None or self._plain is None or last - first > self._kernel_chunk:
            value, jacobian = self.sums(x, self.samples[first:last])
            return value, dense(jacobian)
        self.monitor.charge(last - first)
        return kernel.sums(x.copy(), self._plain[first:last])

    def value_sums(self, points: Array, rows: Dataset) -> Array:
        """The sum of f at each of several points, in one visit to the rows."""
        if self.kernel is not None or (type(rows) is Rows and self.monitor.is_limited):
            return np.array([self.value_sum(x, rows) for x in points])
        return self.total(partial(_value_sums, points), rows, len(points))

    def moments(self, x: Array, rows: Dataset) -> Array:
        """The sums of f and of its squares, as two rows."""
        return self.total(partial(_moments, x), rows)

    def sums(self, x: Array, rows: Dataset) -> tuple[Array, Matrix]:
        """The sums of f and of its analytic Jacobian."""
        if self.kernel is not None:
            return self.total(partial(_kernel_sums, x), rows, 1, self._kernel_chunk, _add_pairs)
        moments, jacobian = self.moments_and_jacobian(x, rows)
        return moments[0], jacobian

    def moments_and_jacobian(self, x: Array, rows: Dataset) -> tuple[Array, Matrix]:
        if self.traits.jacobian is JacobianForm.PER_ROW:
            chunk = min(self._chunk, max(8, _JACOBIAN_CHUNK_VALUES // self.dimension**2))
        else:  # each call builds a whole matrix, so make few
            chunk = self._chunk * max(1, min(16, self.dimension // 32))
        inner = len(rows) if self.traits.needs_all_rows else self._chunk
        return self.total(partial(_with_jacobian, x, inner), rows, 1, chunk, _add_pairs)

    def sweep(
        self,
        job: Job[T],
        rows: Dataset,
        merge: Callable[[T, T], T] | None = None,
        calls: int = 1,
        chunk: int = 0,
    ) -> Iterator[T]:
        """The results of `job`, which calls f `calls` times, for each chunk in turn.

        A remote worker may `merge` the results of neighbouring chunks before it sends them.
        """
        self.monitor.charge(calls * len(rows))
        chunk = chunk or self._chunk
        if not isinstance(rows, Rows):
            remote: Any = rows
            results: list[T] = remote.sweep(job, self.pool, chunk, merge)
            return iter(results)
        if self.traits.needs_all_rows:
            return iter([job(self.caller, rows)])
        return self.pool.map(job, rows, chunk)

    def total(
        self,
        job: Job[T],
        rows: Dataset,
        calls: int = 1,
        chunk: int = 0,
        add: Callable[[T, T], T] = operator.add,
    ) -> T:
        """The sum of the results of `job`."""
        chunk = chunk or self._chunk
        if self.pool.execution.workers == 1 and type(rows) is Rows and (size := len(rows)) <= chunk:
            self.monitor.charge(calls * size)
            return job(self.caller, rows)
        return reduce(add, self.sweep(job, rows, add, calls, chunk))


def _value_sum(x: Array, caller: Caller, rows: Rows) -> Array:
    return rows.total(caller.values(x, rows))


def _value_sums(points: Array, caller: Caller, rows: Rows) -> Array:
    return np.array([rows.total(caller.values(x, rows)) for x in points])


def _moments(x: Array, caller: Caller, rows: Rows) -> Array:
    values = caller.values(x, rows)
    weighted = values if rows.weights is None else values * rows.weights[:, None]
    return np.array([rows.total(values), np.einsum("ij,ij->j", values, weighted)])


def _with_jacobian(x: Array, inner: int, caller: Caller, rows: Rows) -> tuple[Array, Matrix]:
    moments = reduce(operator.add, [_moments(x, caller, part) for part in rows.chunks(inner)])
    return moments, caller.jacobian_sum(x, rows)


def _kernel_value_sum(x: Array, caller: Caller, rows: Rows) -> Array:
    value = caller.kernel.value_sum(caller.given(x), *_arguments(caller.kernel, rows))
    return value if caller.scale is None else value * caller.scale.factors


def _kernel_sums(x: Array, caller: Caller, rows: Rows) -> tuple[Array, Array]:
    sums = caller.kernel.sums(caller.given(x), *_arguments(caller.kernel, rows))
    if (scale := caller.scale) is None:
        return sums
    return sums[0] * scale.factors, scale.jacobian(sums[1])


def _arguments(kernel: Kernel, rows: Rows) -> tuple[Any, ...]:
    """Compiled code wants a plain array in C order. An `IndexKernel` takes any, and weights."""
    batch, weights = rows.batch, rows.weights
    if not isinstance(kernel, IndexKernel):
        return (batch if isinstance(batch, dict) else np.ascontiguousarray(batch),)
    if weights is None or weights.all():
        return batch, weights
    return np.asarray(batch)[weights > 0], weights[weights > 0]  # the others may be undefined


def _add_pairs(first: tuple[Any, Any], second: tuple[Any, Any]) -> tuple[Any, Any]:
    return first[0] + second[0], first[1] + second[1]
