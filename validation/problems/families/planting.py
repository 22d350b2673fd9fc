"""What the families share: sizes, starts, noise, and disguises that leave the truth as it is."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint

from validation.problems.case import ACCURACY, Array, Case, Random

Map = Callable[[Array], Any]

_SIZES = (2, 30, 200, 1000, 6000, 30_000)
_SHARES = (0.1, 0.25, 0.3, 0.2, 0.12, 0.03)


def sample_size(random: Random, least: int = 2) -> int:
    return max(least, int(random.choice(_SIZES, p=_SHARES)))


def start_around(x: Array, random: Random) -> Array:
    return np.asarray(x + 10 ** random.uniform(-1, 1.3) * random.normal(size=len(x)))


def simplex(n: int) -> tuple[Bounds, LinearConstraint]:
    return Bounds(np.zeros(n), np.full(n, np.inf)), LinearConstraint(np.ones((1, n)), 1, 1)


def observed(
    mean: Map, start: Array, roots: list[Array], random: Random, accuracy: float = ACCURACY
) -> Case:
    """mean(x) = 0 through noise in values and slopes. It comes in ± pairs, which cancel."""
    n, half = len(start), sample_size(random) // 2
    is_heavy = random.random() < 0.3
    noise = random.standard_t(1.5, (half, 2 * n)) if is_heavy else random.normal(size=(half, 2 * n))
    noise[:, :n] *= random.choice([0, 0.01, 0.3, 3])
    noise[:, n:] *= random.choice([0, 0, 0.3])

    def f(x: Array, xi: Array) -> Array:
        return np.asarray(np.asarray(mean(x)) + xi[:, :n] + xi[:, n:] * np.sin(x))

    rows = random.permutation(np.vstack([noise, -noise]))
    return Case(f, rows, start, roots, accuracy=accuracy)


def disguised(case: Case, random: Random) -> Case:
    """Half of all cases get odd units for unknowns and equations, and some a far origin."""
    n, kind = len(case.start), random.random()
    if kind < 0.5:
        return case
    unit, scale = 10 ** random.uniform([[-6], [-9]], [[6], [9]], (2, n))
    is_far = kind > 0.8 and not case.keeps_origin
    far = 10 ** random.uniform(2, 7, n) * random.choice([-1, 1], n)
    origin = far if is_far else 0 * far
    if kind > 0.9:
        unit = np.ones(n)
    limits = case.constraints if isinstance(case.constraints, list) else [case.constraints]
    if any(isinstance(one, LinearConstraint) for one in limits):
        unit = unit**0.3
    if case.constraints is not None or case.is_gradient:  # F must change as a gradient does
        scale = scale[0] / unit
    return transformed(case, unit, scale, origin)


def in_any_units(case: Case, random: Random) -> Case:
    """Unknowns, equations and constraints in units from 1e-20 to 1e20, shifted and reordered.

    Within one kind they differ by up to 1e12.
    """

    def sizes(count: int) -> Array:
        width = random.uniform(0, 12)
        return 10 ** (random.uniform(-20, 20 - width) + random.uniform(0, width, count))

    n = len(case.start)
    unit, scale = sizes(n), sizes(n)
    if case.constraints is not None or case.is_gradient:
        scale = np.sqrt(scale.max() * scale.min() * unit.max() * unit.min()) / unit
    is_shifted = random.random() < 0.5 and not case.keeps_origin
    origin = 10 * random.normal(size=n) if is_shifted else np.zeros(n)
    return reordered(transformed(case, unit, scale, origin, sizes), random.permutation(n))


def transformed(
    case: Case,
    unit: Array,
    scale: Array,
    origin: Array,
    row_sizes: Callable[[int], Array] = np.ones,
) -> Case:
    """The unknowns are unit·(origin + x), and the equations scale·f."""
    n = len(case.start)
    limits = case.constraints if isinstance(case.constraints, list) else [case.constraints]

    def there(u: Any) -> Array:
        return np.asarray(unit * (origin + u))

    def back(x: Array) -> Array:
        return np.asarray(x / unit - origin)

    def moved(limit: Any) -> Any:
        if isinstance(limit, LinearConstraint):
            shift = (matrix := np.asarray(limit.A)) @ origin
            size = row_sizes(len(matrix))
            ends = size * (limit.lb + shift), size * (limit.ub + shift)
            return LinearConstraint(size[:, None] * matrix / unit, *ends)
        size, is_mean = row_sizes(1)[0], not isinstance(limit, NonlinearConstraint)
        g = limit.g if is_mean else limit.fun
        return _limit(
            limit,
            lambda x, *xi: size * np.asarray(g(back(x), *xi)),
            lambda x, *xi: size * np.asarray(limit.jac(back(x), *xi)) / unit,
            (size * np.asarray(limit.lb), size * np.asarray(limit.ub)),
        )

    box, jac = case.bounds, case.jac
    return replace(
        case,
        f=lambda x, xi: scale * np.reshape(case.f(back(x), xi), (len(xi), n)),
        jac=jac and (lambda x, xi: np.outer(scale, 1 / unit) * jac(back(x), xi)),
        start=there(case.start),
        roots=[there(root) for root in case.roots],
        own_error=lambda x: case.error(back(x)),
        is_undecidable=lambda x: case.is_undecidable(back(x)),
        traps=tuple(map(there, case.traps)),
        bounds=box and Bounds(there(box.lb), there(box.ub)),
        constraints=case.constraints and [moved(one) for one in limits],
        unit=unit,
    )


def reordered(case: Case, order: Any) -> Case:
    """Each unknown keeps its equation."""
    undo, n, box, jac = np.argsort(order), len(order), case.bounds, case.jac

    def moved(limit: Any) -> Any:
        if isinstance(limit, LinearConstraint):
            return LinearConstraint(np.asarray(limit.A)[:, order], limit.lb, limit.ub)
        g = limit.fun if isinstance(limit, NonlinearConstraint) else limit.g
        return _limit(
            limit,
            lambda x, *xi: g(x[undo], *xi),
            lambda x, *xi: np.asarray(limit.jac(x[undo], *xi))[..., order],
            (limit.lb, limit.ub),
        )

    return replace(
        case,
        f=lambda x, xi: case.f(x[undo], xi)[:, order],
        jac=jac and (lambda x, xi: jac(x[undo], xi)[..., order, :][..., order]),
        start=case.start[order],
        roots=[root[order] for root in case.roots],
        own_error=lambda x: case.error(x[undo]),
        is_undecidable=lambda x: case.is_undecidable(x[undo]),
        traps=tuple(trap[order] for trap in case.traps),
        bounds=box and Bounds(*(np.broadcast_to(side, n)[order] for side in (box.lb, box.ub))),
        constraints=case.constraints and [moved(one) for one in case.constraints],
        unit=np.broadcast_to(case.unit, n)[order],
    )


def _limit(old: Any, g: Any, slopes: Any, ends: tuple[Any, Any]) -> Any:
    """A constraint of the same kind, with slopes if that had any."""
    if isinstance(old, NonlinearConstraint):
        return NonlinearConstraint(g, *ends, slopes if callable(old.jac) else "2-point")
    return replace(old, g=g, lb=ends[0], ub=ends[1], jac=slopes if old.jac else None)
