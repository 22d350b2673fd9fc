"""A problem with its truth, and the disguises that leave the truth as it is."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint

from grsaa import Array

Random = np.random.Generator
Map = Callable[[Array], Any]

# How far from a regular root, in the problem's own coordinates, a point is wrong.
ACCURACY = 1e-5
_SIZES = (2, 30, 200, 1000, 6000, 30_000)
_SHARES = (0.1, 0.25, 0.3, 0.2, 0.12, 0.03)


@dataclass(frozen=True)
class Trial:
    """`error` is the distance to the nearest solution, in units of what may be forgiven.

    `root` is one solution, or None if there is none. `traps` are points that look like one.
    Where `is_undecidable`, f computes to zero all around, so that `verify` cannot know better.
    `keeps_origin` is for an accuracy that the digits of a far x could not hold.
    """

    f: Callable[[Array, Array], Array]
    samples: Array
    start: Array
    root: Array | None
    error: Callable[[Array], float]
    traps: tuple[Array, ...] = ()
    bounds: Bounds | None = None
    constraints: Any = None
    jac: Callable[[Array, Array], Array] | None = None
    keeps_origin: bool = False
    is_gradient: bool = False
    unit: Array | float = 1.0
    is_undecidable: Callable[[Array], bool] = lambda x: False

    @property
    def options(self) -> dict[str, Any]:
        return {"jac": self.jac, "bounds": self.bounds, "constraints": self.constraints}


def near(*roots: Array, accuracy: float = ACCURACY) -> Callable[[Array], float]:
    """The error for these solutions. With none, every point is wrong."""

    def error(x: Array) -> float:
        misses = [np.max(np.abs(x - root) / (1 + np.abs(root))) for root in roots]
        return float(min(misses, default=np.inf)) / accuracy

    return error


def sample_size(random: Random, least: int = 2) -> int:
    return max(least, int(random.choice(_SIZES, p=_SHARES)))


def start_around(x: Array, random: Random) -> Array:
    return np.asarray(x + 10 ** random.uniform(-1, 1.3) * random.normal(size=len(x)))


def simplex(n: int) -> tuple[Bounds, LinearConstraint]:
    return Bounds(np.zeros(n), np.full(n, np.inf)), LinearConstraint(np.ones((1, n)), 1, 1)


def observed(
    mean: Map, start: Array, roots: list[Array], random: Random, accuracy: float = ACCURACY
) -> Trial:
    """mean(x) = 0 through noise in values and slopes. It comes in ± pairs, which cancel."""
    n, half = len(start), sample_size(random) // 2
    is_heavy = random.random() < 0.3
    noise = random.standard_t(1.5, (half, 2 * n)) if is_heavy else random.normal(size=(half, 2 * n))
    noise[:, :n] *= random.choice([0, 0.01, 0.3, 3])
    noise[:, n:] *= random.choice([0, 0, 0.3])

    def f(x: Array, xi: Array) -> Array:
        return np.asarray(np.asarray(mean(x)) + xi[:, :n] + xi[:, n:] * np.sin(x))

    rows = random.permutation(np.vstack([noise, -noise]))
    return Trial(f, rows, start, roots[0] if roots else None, near(*roots, accuracy=accuracy))


def disguised(trial: Trial, random: Random) -> Trial:
    """Half of all trials get odd units for unknowns and equations, and some a far origin."""
    n, kind = len(trial.start), random.random()
    if kind < 0.5:
        return trial
    unit, gain = 10 ** random.uniform([[-6], [-9]], [[6], [9]], (2, n))
    is_far = kind > 0.8 and not trial.keeps_origin
    origin = is_far * 10 ** random.uniform(2, 7, n) * random.choice([-1, 1], n)
    if kind > 0.9:
        unit = np.ones(n)
    limits = trial.constraints if isinstance(trial.constraints, list) else [trial.constraints]
    if any(isinstance(one, LinearConstraint) for one in limits):
        unit = unit**0.3
    if trial.constraints is not None or trial.is_gradient:  # F must change as a gradient does
        gain = gain[0] / unit

    def there(u: Any) -> Array:
        return np.asarray(unit * (origin + u))

    def back(x: Array) -> Array:
        return np.asarray(x / unit - origin)

    def moved(limit: Any) -> Any:
        if isinstance(limit, LinearConstraint):
            shift = (matrix := np.asarray(limit.A)) @ origin
            return LinearConstraint(matrix / unit, limit.lb + shift, limit.ub + shift)
        slopes = (lambda x, *xi: limit.jac(back(x), *xi) / unit) if callable(limit.jac) else None
        if not isinstance(limit, NonlinearConstraint):
            return replace(limit, g=lambda x, xi: limit.g(back(x), xi), jac=slopes)
        return NonlinearConstraint(
            lambda x: limit.fun(back(x)), limit.lb, limit.ub, slopes or "2-point"
        )

    box, jac = trial.bounds, trial.jac
    return replace(
        trial,
        f=lambda x, xi: gain * np.reshape(trial.f(back(x), xi), (len(xi), n)),
        jac=jac and (lambda x, xi: np.outer(gain, 1 / unit) * jac(back(x), xi)),
        start=there(trial.start),
        root=None if trial.root is None else there(trial.root),
        error=lambda x: trial.error(back(x)),
        is_undecidable=lambda x: trial.is_undecidable(back(x)),
        traps=tuple(map(there, trial.traps)),
        bounds=box and Bounds(there(box.lb), there(box.ub)),
        constraints=trial.constraints and [moved(one) for one in limits],
        unit=unit,
    )
