"""The paper's Section 2.2: the nodes t_ℓ, the sample sizes q_ℓ, and the weight θ_ℓ."""

import math
from bisect import bisect_left
from dataclasses import dataclass
from operator import neg

import numpy as np
from numpy.typing import ArrayLike

from grsaa.core.arrays import Array, Indices, count, finite_vector, frozen, positive

# A late schedule's first rows last until this t, where the path is all but at their root. Each
# further size gets so many decades of t, in which to settle, but t^κ0 must not underflow.
_LATE_NODE, _LATE_DECADES, _MOST_LATE_DECADES = 1e-6, 3, 24


@dataclass(frozen=True, eq=False, init=False, repr=False)
class Schedule:
    """Nodes 1 = t_0 > … > t_L = 0 and sample sizes 0 < q_1 < … < q_L = N.

    On segment ℓ, between t_(ℓ−1) and t_ℓ, the mean over the first q_(ℓ−1) samples blends into
    the mean over the first q_ℓ. With L = 1 this is the standard homotopy of the paper's Table 3,
    in which the one mean fades in from zero. Only a `plain` schedule has no blend.

    Args:
        nodes: L + 1 values of t, falling from 1 to 0.
        sizes: L sample sizes, rising to N.
    """

    nodes: Array
    sizes: Indices
    is_plain: bool = False

    def __init__(self, nodes: ArrayLike, sizes: ArrayLike) -> None:
        t, q = finite_vector("schedule nodes", nodes), finite_vector("schedule sizes", sizes)
        if len(t) != len(q) + 1:
            raise ValueError(
                f"schedule needs one more node than sizes, got {len(t)} nodes and {len(q)} sizes"
            )
        if t[0] != 1 or t[-1] != 0:
            raise ValueError(f"schedule nodes must run from 1 to 0, got {t[0]:g} to {t[-1]:g}")
        if (bad := np.flatnonzero(np.diff(t) >= 0)).size:
            raise ValueError(f"schedule nodes must decrease, but nodes[{bad[0] + 1}] does not")
        if (bad := np.flatnonzero((np.diff(q, prepend=0) <= 0) | (q != np.round(q)))).size:
            raise ValueError(
                "schedule sizes must be increasing, positive whole numbers, "
                f"but sizes[{bad[0]}] is {q[bad[0]]:g}"
            )
        object.__setattr__(self, "nodes", frozen(t))
        object.__setattr__(self, "sizes", frozen(q, np.int64))

    @classmethod
    def plain(cls, N: int) -> "Schedule":
        """The paper's Section 2.1, (1 − t)·F + t·(x − x0): all samples from the start, and no θ."""
        schedule = cls.uniform(N, 1)
        object.__setattr__(schedule, "is_plain", True)
        return schedule

    @classmethod
    def uniform(cls, N: int, L: int) -> "Schedule":
        """L evenly spaced segments, with batches as equal as N allows."""
        N, L = _checked(N, L)
        return _trusted(cls, np.linspace(1, 0, L + 1), np.arange(1, L + 1, dtype=np.int64) * N // L)

    @classmethod
    def random(cls, N: int, L: int, seed: int | np.random.Generator) -> "Schedule":
        """Equal batches at sorted uniform random nodes, as in the paper's Section 5.1."""
        sizes = cls.uniform(N, L).sizes
        gaps = np.random.default_rng(seed).exponential(size=len(sizes))
        rising = np.cumsum(gaps)
        return cls(np.append(rising[::-1] / rising[-1], 0), sizes)

    @classmethod
    def geometric(cls, N: int, L: int, first: int = 1) -> "Schedule":
        """Evenly spaced nodes, with sizes that grow by one factor from `first` to N."""
        N, L = _checked(N, L)
        if count("schedule first", first) > N - L + 1:
            raise ValueError(f"schedule first = {first} leaves no room for {L} sizes up to {N}")
        # Each size is at least one above the last, also where the factor adds less than one.
        order = np.arange(L)
        sizes = np.round(np.geomspace(N, first, L)[::-1])
        return cls(np.linspace(1, 0, L + 1), np.maximum.accumulate(sizes - order) + order)

    @classmethod
    def harmonic(cls, L: int, batch: int = 500, rate: float = 7000, t1: float = 0.5) -> "Schedule":
        """The paper's Section 5.2: q_ℓ = batch·ℓ, t_ℓ = 1/(1 + rate·ℓ) after t1, and t_L = 0."""
        levels = np.arange(count("schedule L", L) + 1)
        nodes = 1 / (1 + rate * levels)
        nodes[1] = t1
        nodes[-1] = 0
        return cls(nodes, count("schedule batch", batch) * levels[1:])

    @classmethod
    def late(cls, samples: int, first: int = 256, growth: float = 8) -> "Schedule":
        """The path makes its turns on `first` rows, and the sample grows only near t = 0.

        The schedule is ours, and the homotopy the paper's, which allows any falling nodes. Each
        size is about `growth` times the last, so all the smaller ones together cost little.
        The nodes after t = 1 are 1e-6, 1e-9 and so on. On a large sample it is by far the cheapest.
        """
        N, first = count("schedule samples", samples), count("schedule first", first)
        if positive("schedule growth", growth) <= 1:
            raise ValueError(f"schedule growth must be above 1, got {growth!r}")
        sizes = [N]
        while sizes[-1] > first:
            sizes.append(max(first, min(int(sizes[-1] / growth), sizes[-1] - 1)))
        return cls(late_nodes(len(sizes)), sizes[::-1])

    @staticmethod
    def endless(batch: int = 500, rate: float = 7000) -> "EndlessSchedule":
        """q_ℓ = batch·ℓ and t_ℓ = 1/(1 + rate·ℓ), with no last ℓ: the paper's Sections 2.2 and 4.

        It needs a sampler and `target_stderr`, and serves both methods. The defaults are the
        paper's. A small rate keeps t large until many rows are in, which costs more.
        """
        return EndlessSchedule(count("schedule batch", batch), positive("schedule rate", rate))

    @property
    def segments(self) -> int:
        """The paper's L."""
        return len(self.sizes)

    def segment(self, t: float) -> int:
        """The ℓ in 1..L with t_ℓ ≤ t < t_(ℓ−1); the nearest one for any other t."""
        # np.searchsorted would copy the reversed nodes on each call.
        return bisect_left(self.nodes.data, -t, 1, len(self.sizes), key=neg)

    def size(self, segment: int) -> int:
        """q_ℓ, with q_0 = 0."""
        return self.sizes.item(segment - 1) if segment else 0

    def blend(self, segment: int, t: float) -> tuple[float, float]:
        """θ_ℓ(t) = sin²((t − t_(ℓ−1))/(t_ℓ − t_(ℓ−1))·π/2), and its derivative.

        It is the weight of the larger sample. Its slope is zero at both nodes, so d has no corners.

        Override it for a θ of your own, which must run from 0 at `nodes[segment - 1]` to 1 at
        `nodes[segment]`. Its ends and its derivative are checked. The simplicial method uses no θ.
        """
        if self.is_plain:
            return 1.0, 0.0
        start, end = self.nodes.item(segment - 1), self.nodes.item(segment)
        share = min(max((t - start) / (end - start), 0.0), 1.0)
        theta = math.sin(share * math.pi / 2) ** 2
        theta_t = math.pi / 2 * math.sin(share * math.pi) / (end - start)
        return theta, theta_t

    def __repr__(self) -> str:
        if self.is_plain:
            return f"Schedule.plain({self.sizes[-1]})"
        return f"Schedule(L={self.segments}, N={self.sizes[-1]})"


@dataclass(frozen=True, repr=False)
class EndlessSchedule:
    """What `Schedule.endless` makes."""

    batch: int
    rate: float

    def node(self, size: int) -> float:
        """The t at which so many rows are in."""
        return 1 / (1 + self.rate * (size // self.batch))

    def up_to(self, size: int) -> Schedule:
        """The segments that so many rows fill. Their last node is above 0."""
        levels = np.arange(size // self.batch + 1, dtype=np.int64)
        return _trusted(Schedule, 1 / (1 + self.rate * levels), self.batch * levels[1:])

    def __repr__(self) -> str:
        return f"Schedule.endless(batch={self.batch}, rate={self.rate:g})"


def late_nodes(segments: int) -> Array:
    later = segments - 1
    decades = min(_LATE_DECADES, _MOST_LATE_DECADES / max(later, 1))
    return np.array([1, *_LATE_NODE * 10.0 ** (-decades * np.arange(later)), 0])


def _trusted(kind: type[Schedule], nodes: Array, sizes: Indices) -> Schedule:
    """With no checks, since those of a million nodes take longer than some solves."""
    nodes.flags.writeable = sizes.flags.writeable = False
    schedule = object.__new__(kind)
    vars(schedule).update(nodes=nodes, sizes=sizes)
    return schedule


def _checked(N: int, L: int) -> tuple[int, int]:
    N, L = count("schedule N", N), count("schedule L", L)
    if L > N:
        raise ValueError(f"schedule needs L ≤ N, got L = {L} and N = {N}")
    if N * L >= 2**63:
        raise ValueError(f"schedule needs N·L below 2⁶³, got L = {L} and N = {N}")
    return N, L
