"""One problem as every solver receives it, with what is known of its solutions."""

import zlib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import Bounds

import grsaa

# The same as grsaa.Array. `make stress AGAINST=...` may run on 0.1.0, which lacks that name.
Array = NDArray[np.float64]
Random = np.random.Generator

# How far from a regular root, in the problem's own coordinates, a point is wrong.
ACCURACY = 1e-5


@dataclass(frozen=True)
class Case:
    """The arguments of a solve, and the truth to hold its answer against.

    Attributes:
        roots: The known solutions. A stress family lists one whenever there is one.
        settings: Further arguments of `solve`.
        traps: Points that look like a solution.
        accuracy: How far from the nearest of `roots` a point is wrong.
        own_error: Takes the place of that distance, as where the solutions are not isolated.
        is_undecidable: Whether f computes to zero all around x, so that `verify` cannot know.
        keeps_origin: For an accuracy that the digits of a far x could not hold.
        is_gradient: Whether F is a gradient, and must stay one in other units.
        unit: The scale of each unknown.
    """

    f: Callable[[Array, Array], Array]
    samples: Any
    start: Any
    roots: Sequence[Any] = ()
    bounds: Bounds | None = None
    constraints: Any = None
    _: KW_ONLY
    jac: Callable[[Array, Array], Any] | None = None
    settings: Mapping[str, Any] = field(default_factory=dict)
    traps: tuple[Array, ...] = ()
    accuracy: float = ACCURACY
    own_error: Callable[[Array], float] | None = None
    is_undecidable: Callable[[Array], bool] = lambda x: False
    keeps_origin: bool = False
    is_gradient: bool = False
    unit: Array | float = 1.0

    def solve(self, x0: Any = None, **options: Any) -> grsaa.Result:
        start = self.start if x0 is None else x0
        return grsaa.solve(self.f, self.samples, start, **self._given, **self.settings, **options)

    def verify(self, x: Array) -> grsaa.Result:
        return grsaa.verify(self.f, self.samples, x, **self._given)

    def error(self, x: Array) -> float:
        """At most 1 if x is as good as a solution."""
        return (self.own_error or near(*self.roots, accuracy=self.accuracy))(x)

    def random_start(self, random: Random) -> Array:
        """Uniform within 2(1 + |x0|) of the stated start, and reflected into the lower bounds."""
        x0 = np.asarray(self.start, dtype=float)
        x: Array = x0 + 2 * (1 + np.abs(x0)) * random.uniform(-1, 1, len(x0))
        if self.bounds is None:
            return x
        return np.where(x < self.bounds.lb, 2 * self.bounds.lb - x, x)

    @property
    def _given(self) -> dict[str, Any]:
        return {"jac": self.jac, "bounds": self.bounds, "constraints": self.constraints}


def near(*roots: Array, accuracy: float = ACCURACY) -> Callable[[Array], float]:
    """The error for these solutions. With none, every point is wrong."""

    def error(x: Array) -> float:
        misses = [np.max(np.abs(x - root) / (1 + np.abs(root))) for root in roots]
        return float(min(misses, default=np.inf)) / accuracy

    return error


def seeded(name: str, seed: int) -> Random:
    """The generator for one draw of a problem. A new name would change every draw."""
    return np.random.default_rng([zlib.crc32(name.encode()), seed])
