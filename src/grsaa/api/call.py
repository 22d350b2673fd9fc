"""What `solve`, `verify` and `roots` share: checked arguments, limits and workers."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from typing import Any

import numpy as np

from grsaa.api.units import finer_scale, is_negligible_in_any_units, measured_scale
from grsaa.convergence.outcome import Outcome
from grsaa.convergence.tolerances import FINEST
from grsaa.core.arrays import Array, frozen, positive, some
from grsaa.core.integrand import Function, Kernel
from grsaa.core.monitor import Halt, Monitor
from grsaa.core.sampling.caller import Caller
from grsaa.core.sampling.evaluator import Evaluator, Traits
from grsaa.core.sampling.pools import Execution, Pool
from grsaa.core.sampling.rows import Dataset
from grsaa.core.scale import Scale
from grsaa.core.sets.constraints import feasible_region, in_scale, is_nonlinear, listed
from grsaa.core.task import Task
from grsaa.core.thresholds import MAX_DENSE_UNKNOWNS

MAX_SPARSE_UNKNOWNS = 250_000


class Call:
    """The arguments are those of `solve`. `x` is a finite point, and `given_x` the caller's own.

    Attributes:
        region: The bounds and the linear constraints.
        names, labels: Those given for the unknowns, if any; and what messages call them.
        rows: The samples, from `running` on. They come last, since reading them may be slow.
    """

    rows: Dataset

    def __init__(
        self,
        f: Function,
        x: Array,
        given_x: Any,
        monitor: Monitor,
        *,
        args: Any,
        jac: Function | None,
        bounds: Any,
        constraints: Any,
        tol: float | None,
        names: Any,
        workers: int,
        executor: Any,
    ) -> None:
        # Not with the package, which every worker process must import, nor on the user's clock.
        import scipy.linalg  # noqa: F401

        monitor.start_clock()
        n = len(x)
        self.monitor, self.caller = monitor, _caller(f, jac, n, args)
        check_size(n, may_be_sparse=jac is not None)
        self.tol = None if tol is None else positive("tol", tol)
        self.execution = Execution.of(executor, workers)
        self.names = _names(names, given_x, n)
        self.labels = self.names or [f"x[{i}]" for i in range(n)]
        self.region = feasible_region(n, bounds, constraints, x)
        self.constraints = listed(constraints)
        self.has_nonlinear_constraints = any(map(is_nonlinear, self.constraints))
        self.is_constrained = self.has_nonlinear_constraints or not self.region.is_box
        self._workers = ExitStack()
        self._given = self.caller, self.region, monitor.callback

    @property
    def units(self) -> Array | float:
        return 1.0 if self.caller.scale is None else self.caller.scale.units

    def scale_at(self, x: Array, is_start: bool = True) -> Scale | None:
        """At the caller's x. A `tol` is in the caller's units, and so keeps the solver in them."""
        region = self._given[1]
        if self.tol is not None:
            return None
        with suppress(Halt):
            x = region.clip(x)
            return measured_scale(self._for_units(), region, x, self.is_constrained, is_start)
        return None

    def finer_scale_at(self, task: Task, outcome: Outcome) -> Scale | None:
        """Units say which moves are negligible, and may prove too coarse at the root."""
        caller, region, _ = self._given
        x, scale = outcome.x[: caller.dimension], self.caller.scale
        jumps = outcome.verdict.jumps is not None
        # The caller's own units are in doubt only on a jump at zero.
        is_in_doubt = scale is not None or (jumps and some(np.abs(x) <= FINEST))
        if not (outcome.converged and is_in_doubt) or self.tol is not None:
            return None
        if not jumps and is_negligible_in_any_units(task, outcome.x):
            return None
        scale = scale or Scale.as_given(len(x))
        x = region.clip(scale.units * x)
        return finer_scale(self._for_units(), region, x, scale, self.is_constrained, jumps)

    def _for_units(self) -> Evaluator:
        evaluator = Evaluator(self._given[0], self.rows, self.monitor)
        self.monitor.begin("a look at the units", len(evaluator.probe)).ended = "done"
        return evaluator

    def rescale(self, scale: Scale | None, x: Array) -> Array:
        """Work in these units from now on. Returns the caller's x in them."""
        self.caller, self.region, callback = self._given
        self.monitor.callback = callback
        if scale is None:
            return x
        self.region, rows = in_scale(self.region, scale.units, x / scale.units)
        self.caller = replace(self.caller, scale=scale._replace(rows=rows))
        if callback is not None:
            units = scale.units
            self.monitor.callback = lambda step: callback(step._replace(x=frozen(step.x * units)))
        return x / scale.units

    @contextmanager
    def running(self, rows: Dataset, progress: bool = False) -> Iterator[None]:
        self.rows = rows
        # NaN and overflow in f are answers that the methods act on, not faults.
        with np.errstate(all="ignore"), self.monitor.display(progress), self._workers:
            yield

    def task(self, start: Array) -> Task:
        """For f alone, from a start within the bounds."""
        evaluator = self.evaluator(self.caller, self.rows)
        return Task(evaluator, self.region, start, self.tol, self.labels)

    def evaluator(self, caller: Caller, rows: Dataset, traits: Traits | None = None) -> Evaluator:
        """Workers hold one f, so those of the last evaluator end here."""
        self._workers.close()
        pool = self._workers.enter_context(Pool(self.execution, caller))
        return Evaluator(caller, rows, self.monitor, pool, traits)


def check_size(n: int, may_be_sparse: bool) -> None:
    if n > (MAX_SPARSE_UNKNOWNS if may_be_sparse else MAX_DENSE_UNKNOWNS):
        raise ValueError(
            f"x0 has {n} unknowns; the limit is {MAX_DENSE_UNKNOWNS}, or {MAX_SPARSE_UNKNOWNS} for "
            "the default strategy with a jac that is right and returns a scipy.sparse matrix"
        )


def _caller(f: Function, jac: Function | None, n: int, args: Any) -> Caller:
    """As in SciPy, `args` that are no tuple are one argument."""
    check_callable("f", f)
    if jac is not None:
        check_callable("jac", jac)
    args = args if isinstance(args, tuple) else (args,)
    if args and isinstance(f, Kernel):
        raise TypeError("a Kernel takes no args: give them to its constructor")
    return Caller(f, jac, n, args)


def check_callable(name: str, function: object) -> None:
    if not callable(function):
        raise TypeError(f"{name} must be callable, got {type(function).__name__}")


def _names(names: Any, x0: Any, n: int) -> tuple[str, ...] | None:
    """By default the labels of x0, if it is a pandas Series and they are all different words."""
    if names is None:
        if hasattr(x0, "iloc") and x0.index.is_unique and all(isinstance(i, str) for i in x0.index):
            return tuple(x0.index)
        return None
    given = (names,) if isinstance(names, str) else tuple(map(str, names))
    if len(given) != n or len(set(given)) != n:
        raise ValueError(f"names needs {n} different names, one for each unknown, got {given}")
    return given
