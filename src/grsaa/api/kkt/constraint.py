"""The caller's nonlinear constraints in a common form, with their shapes checked."""

import inspect
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from grsaa.api.kkt.five_point import FivePointStencil, Values
from grsaa.core.arrays import Array, Indices, real_array
from grsaa.core.integrand import Function, RowByRow
from grsaa.core.monitor import warn
from grsaa.core.sampling.caller import Caller
from grsaa.core.sampling.rows import Rows
from grsaa.core.sets.constraints import MeanConstraint, is_nonlinear, limits_of
from grsaa.core.sets.region import Region


@dataclass(frozen=True)
class Formula:
    """g and its jac. Unless it `is_mean` they take x alone, and give one row for any batch."""

    name: str
    g: Function
    jac: Function | None
    is_mean: bool
    args: tuple[Any, ...] = ()
    units: Array | float = 1.0

    def values(self, x: Array, batch: Any) -> Array:
        """Shape (m, k). They are copied, since g may reuse its buffer."""
        values = np.array(real_array(f"the value of {self.name}", self._called(self.g, x, batch)))
        if not self.is_mean:
            return values.reshape(1, -1)
        m = length_of(batch)
        if values.shape[:1] != (m,) or values.ndim > 2 or not values.size:
            raise ValueError(
                f"g of {self.name} returned shape {values.shape}, but expected {(m,)} or ({m}, k): "
                f"one row for each of the {m} samples it was given. Return the terms without "
                "averaging them; if g takes one sample only, pass grsaa.rowwise(g)"
            )
        return values.reshape(m, -1)

    def on(self, batch: Any) -> Values:
        return partial(self.values, batch=batch)

    def slopes(self, x: Array, batch: Any) -> Array:
        """What jac returns, as a dense array of any shape."""
        assert self.jac is not None
        returned = self._called(self.jac, x, batch)
        returned = returned.toarray() if hasattr(returned, "toarray") else returned
        return np.array(real_array(f"the value of the jac of {self.name}", returned))

    def _called(self, function: Function, x: Array, batch: Any) -> Any:
        if not self.is_mean:
            return function(x * self.units)
        return function(x * self.units, dict(batch) if type(batch) is dict else batch, *self.args)


@dataclass(frozen=True)
class Constraint:
    """lower ≤ g ≤ upper, for k functions g. Their gradients come from jac or else the stencil."""

    formula: Formula
    lower: Array
    upper: Array
    stencil: FivePointStencil
    _last: list[tuple[bytes, Any]] = field(default_factory=lambda: [(b"", None)], init=False)

    @classmethod
    def of(
        cls, name: str, given: Any, caller: Caller, region: Region, x: Array, probe: Rows
    ) -> "Constraint":
        """The constraint is tried, and its steps are fitted, at x on the probe."""
        formula = _formula(name, given, caller.args)
        if caller.scale is not None:
            formula = replace(formula, units=caller.scale.units)
        values = formula.values(x, probe.batch)
        if not np.allclose(values, formula.values(x, probe.batch), 1e-6, 0, equal_nan=True):
            raise ValueError(
                f"{name} gave two different answers for the same x, so it seems to draw its own "
                "random numbers. Draw them beforehand, pass them as samples, and use a "
                "grsaa.MeanConstraint"
            )
        k = values.shape[1]
        lower, upper = _limits(name, given, k)
        if formula.jac is not None and not _has_every_row(formula, x, probe, k):
            formula = replace(formula, jac=None)
        return cls(formula, lower, upper, _stencil(formula, lower, upper, region, x, probe))

    def refitted(self, region: Region, x: Array, probe: Rows) -> "Constraint":
        """With steps that suit x."""
        stencil = _stencil(self.formula, self.lower, self.upper, region, x, probe)
        return replace(self, stencil=stencil)

    def without_jac(self) -> "Constraint":
        return replace(self, formula=replace(self.formula, jac=None))

    def linearised(self, x: Array, batch: Any) -> tuple[Array, Array]:
        """The values (m, k) and the gradients (m, k, n), with m = 1 unless it is a mean."""
        key, found = self._last[0]
        if key == x.tobytes():
            return found[0], found[1]
        values = self.formula.values(x, batch)
        if self.formula.jac is None:
            gradients = self.stencil.gradients(self.formula.on(batch), x, values)
        else:
            gradients = self.formula.slopes(x, batch).reshape(*values.shape, len(x))
            gradients *= self.formula.units
        if not self.formula.is_mean:  # every chunk of a sweep asks for the same
            self._last[0] = x.tobytes(), (values, gradients)
        return values, gradients


def length_of(batch: Any) -> int:
    return len(next(iter(batch.values())) if isinstance(batch, dict) else batch)


def _formula(name: str, given: Any, args: tuple[Any, ...]) -> Formula:
    if isinstance(given, MeanConstraint):
        return Formula(name, given.g, given.jac, True, args if _takes(given.g, args) else ())
    if not callable(given.fun):
        raise TypeError(f"the fun of {name} must be callable, got {type(given.fun).__name__}")
    if np.any(given.keep_feasible):
        warn(
            "keep_feasible has no effect on a NonlinearConstraint: f may be called outside it. "
            "Return NaN where f is undefined"
        )
    return Formula(name, given.fun, given.jac if callable(given.jac) else None, False)


def _takes(g: Function, args: tuple[Any, ...]) -> bool:
    """Whether g has room for f's `args`."""
    try:
        inspect.signature(g.function if isinstance(g, RowByRow) else g).bind("x", "xi", *args)
    except TypeError:
        return False
    except ValueError:  # a compiled function may have no signature
        pass
    return True


def _limits(name: str, given: Any, k: int) -> tuple[Array, Array]:
    lower, upper = (limits_of(f"the values of {name}", side, k) for side in (given.lb, given.ub))
    is_empty = (lower > upper) | (lower == np.inf) | (upper == -np.inf)
    if is_empty.any():
        j = is_empty.argmax()
        raise ValueError(
            f"the feasible set is empty: {name} asks for {lower[j]:g} ≤ value ≤ {upper[j]:g}"
        )
    return lower, upper


def _has_every_row(formula: Formula, x: Array, probe: Rows, k: int) -> bool:
    """Whether jac gives each row's gradient. A batch's mean hides their noise, so is no use."""
    shape, m, n = formula.slopes(x, probe.batch).shape, len(probe), len(x)

    def fits(*wanted: int) -> bool:
        return [size for size in shape if size != 1] == [size for size in wanted if size != 1]

    if formula.is_mean and fits(m, k, n):
        return True
    if fits(k, n):
        return not formula.is_mean
    for_one_row = (k, n) if k > 1 else (n,)
    expected = (m, *for_one_row) if formula.is_mean else for_one_row
    raise ValueError(
        f"the jac of {formula.name} returned shape {shape}, but expected {expected}: the gradient "
        "of each value, with one entry for each entry of x0"
    )


def _stencil(
    formula: Formula, lower: Array, upper: Array, region: Region, x: Array, probe: Rows
) -> FivePointStencil:
    # The values matter only where they are at a limit.
    sizes = np.nan_to_num(np.minimum(np.abs(lower), np.abs(upper)), posinf=0)
    return FivePointStencil.fitted(formula.on(probe.batch), x, region, sizes)


class Numbering(NamedTuple):
    """What messages call each row of the constraints, and its place in the caller's list.

    Both have the nonlinear rows first, and then the linear ones.
    """

    names: list[str]
    places: Indices

    @classmethod
    def of(cls, given: Sequence[Any], constraints: Sequence[Constraint]) -> "Numbering":
        nonlinear = iter(constraints)
        names, is_linear = [], []
        for k, one in enumerate(given):
            name = name_of(k)
            size = len(next(nonlinear).lower) if is_nonlinear(one) else one.A.shape[0]
            names += [name] if size == 1 else [f"row {j} of {name}" for j in range(size)]
            is_linear += [not is_nonlinear(one)] * size
        places = np.argsort(is_linear, kind="stable")
        return cls([names[place] for place in places], places)


def name_of(k: int) -> str:
    return f"constraints[{k}]"
