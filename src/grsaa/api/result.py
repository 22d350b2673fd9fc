"""What `solve` returns."""

import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from grsaa.api.display import Displayed, as_html, as_text
from grsaa.core.arrays import Array, Indices, frozen, positive
from grsaa.core.monitor import Attempt
from grsaa.core.path import Path
from grsaa.core.sets.region import Multipliers
from grsaa.core.status import Status
from grsaa.inference.margins import Margins

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# Entries in the rows of the inverse Jacobian that standard errors need at once: 200 MB.
MAX_ERROR_VALUES = 25_000_000

# The `strategy` of a result that was only tested.
VERIFIED = "verify"

Unknowns = Sequence[int | str] | int | str | None
# A covariance, its margins, why it is NaN or may be far off, and any new notes on f.
Measured = tuple[Array, Margins, str, Sequence[str]]
# From the chosen unknowns and `exact`.
Measure = Callable[[Indices, bool], Measured]


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """The outcome of one solve.

    Printing it, or showing it in a notebook, gives the message, the standard errors once they are
    known, and after a failure the attempts.

    Attributes:
        x: The solution. After a failed or limited search it is the point with the least residual,
            and after `Status.FADING_RESIDUAL` a point on the way to infinity. On a schedule, it is
            a lost path's point with the least t, or after a limit the last point.
        status: The `Status` that says why the solve ended.
        residual: The maximum norm of F(x), or of x − proj(x − F(x)), on all samples. NaN if
            `max_evaluations` left no room for a pass over them.
        iterations: Accepted steps, those of failed attempts included; or pivots for the simplicial
            method.
        sample_evaluations: Rows handed to f. A row's value and analytic Jacobian count once.
        sample_size: N, the number of rows given or drawn.
        strategy: The method that found x.
        multipliers: The `Multipliers` of the bounds and constraints.
        path: The `Path` of points passed through.
        names: Those given for the unknowns, if any.
        criteria: What each equation's residual meets. "tol": it is within 1e-8, or within `tol`.
            "rounding": it is as small as the rounding of its own terms allows, in double or single
            precision. "jumps": it is as small as the jumps of single rows allow. "kink": all rows
            jump across zero at x, as the slope of a cost does at a kink. Otherwise "unmet".
        notes: What the solve warned of, and whether x is poorly determined.
        attempts: What was tried, in order, failures included, as named tuples of `method`, `rows`,
            `passes` and `ended`. Their passes add up to `passes`.
    """

    x: Array
    status: Status
    residual: float
    iterations: int
    sample_evaluations: int
    sample_size: int
    strategy: str
    multipliers: Multipliers
    path: Path
    names: tuple[str, ...] | None = field(default=None, kw_only=True)
    criteria: tuple[str, ...] = field(default=(), kw_only=True)
    notes: tuple[str, ...] = field(default=(), kw_only=True)
    attempts: tuple[Attempt, ...] = field(default=(), kw_only=True)
    _is_cut_short: bool = field(default=False, kw_only=True)
    _explanation: str = field(default="", kw_only=True)
    _measure: Measure | None = field(default=None, kw_only=True)

    @property
    def success(self) -> bool:
        """Whether x passed the convergence test, which is independent of how x was found."""
        return self.status is Status.SOLVED

    @property
    def message(self) -> str:
        """Why the solve ended, and after a failure the unmet equations and what to try."""
        if self.strategy == VERIFIED:
            verdict = "x is a root." if self.success else self.status.advice_on_a_given_point
            return f"{verdict} {self._explanation}".strip()
        if self.success:
            return f"Solved by {self.strategy}. {self._explanation or self.status.advice}"
        advice = self.status.advice_if_cut_short if self._is_cut_short else self.status.advice
        return f"{advice} {self._explanation}".strip()

    @property
    def passes(self) -> float:
        """The cost, as the rows handed to f over the number of samples N."""
        return self.sample_evaluations / self.sample_size

    @cached_property
    def covariance(self) -> Array:
        """The sandwich covariance of x; NaN, with a warning, where it cannot be trusted.

        The first use calls f again, for about n + 2 passes, or 3 with a Jacobian, so leave the
        samples unchanged until then.
        """
        covariance, self.__dict__["_margins"] = self._measured(np.arange(len(self.x)), exact=True)
        return frozen(covariance)

    @cached_property
    def stderr(self) -> Array:
        """The standard error of each unknown; zero for one that constraints hold firmly."""
        return frozen(np.sqrt(np.diag(self.covariance)))

    @property
    def stderr_note(self) -> str:
        """Why the standard errors that were asked for are NaN or may be far off; else empty."""
        return str(self.__dict__.get("_reason", "" if self._has_root else "x is not a root"))

    def standard_errors(self, unknowns: Unknowns = None, *, exact: bool = True) -> Array:
        """The standard errors of the unknowns with these names or indices, or else of all.

        Beyond 5,000 unknowns they must be asked for in this way, some at a time.
        With `exact=False` they are good to about 1%, for about 4 passes over a large sample.
        """
        return self._errors(unknowns, exact)[0]

    def confidence_interval(self, level: float = 0.95) -> Array:
        """A row (low, high) for each unknown, within the bounds.

        It is x ± z·stderr, widened near a constraint, for few rows or clusters, and for a
        sampler's skew.
        """
        level = _checked_level(level)
        return self._errors(None, exact=True)[1].around(self.x, level)

    def summary(
        self, level: float = 0.95, unknowns: Unknowns = None, *, exact: bool = True
    ) -> "pd.DataFrame":
        """A DataFrame of each unknown's `estimate`, `stderr`, and interval `lower` to `upper`."""
        import pandas as pd

        level, chosen = _checked_level(level), self._indices(unknowns)
        if not self.success:
            warnings.warn(f"The solve did not succeed. {self.message}", stacklevel=2)
        x, (error, margins) = self.x[chosen], self._errors(unknowns, exact)
        lower, upper = margins.around(x, level).T
        columns = {"estimate": x, "stderr": error, "lower": lower, "upper": upper}
        return pd.DataFrame(columns, [self.names[i] if self.names else f"x[{i}]" for i in chosen])

    def plot(self, axes: "Axes | None" = None, against: str = "step") -> "Figure":
        """A Matplotlib figure of the unknowns, t and the sample size along the path.

        Args:
            axes: Draw only the unknowns, on these.
            against: "step", or "t" for the path as the paper draws it.
        """
        from grsaa.api.plotting import plot_path

        return plot_path(self.path, self.names, axes, against)

    @property
    def _has_root(self) -> bool:
        return self.status in (Status.SOLVED, Status.SAMPLE_LIMIT)

    def _indices(self, unknowns: Unknowns) -> Indices:
        n, names = len(self.x), self.names or ()
        if unknowns is None:
            return np.arange(n)
        chosen = []
        for unknown in [unknowns] if isinstance(unknowns, int | str | np.integer) else unknowns:
            is_index = isinstance(unknown, int | np.integer) and not isinstance(unknown, bool)
            if not (unknown in names or (is_index and -n <= int(unknown) < n)):
                raise ValueError(f"unknowns must be names or indices below {n}, got {unknown!r}")
            chosen.append(int(unknown) % n if is_index else names.index(str(unknown)))
        return np.array(chosen, dtype=np.int64)

    def _errors(self, unknowns: Unknowns, exact: bool) -> tuple[Array, Margins]:
        chosen = self._indices(unknowns)
        if "covariance" in self.__dict__ or (exact and unknowns is None):
            stderr = self.stderr
            # The pickles of version 0.2.0 and before have no margins.
            margins = self.__dict__.get("_margins") or Margins.normal(stderr)
            return stderr[chosen], margins.of(chosen)
        covariance, margins = self._measured(chosen, exact)
        stderr = frozen(np.sqrt(np.diag(covariance)))
        if unknowns is None:
            self.__dict__["_rough_stderr"] = stderr
        return stderr, margins

    def _measured(self, chosen: Indices, exact: bool) -> tuple[Array, Margins]:
        n = len(self.x)
        if len(chosen) * n > MAX_ERROR_VALUES:
            raise ValueError(
                f"standard errors for {len(chosen):,} of {n:,} unknowns would take "
                f"{len(chosen) * n * 8 / 1e9:.2g} GB and more. Ask for at most "
                f"{MAX_ERROR_VALUES // n:,} at a time: result.standard_errors(unknowns)"
            )
        if not self._has_root:
            unknown = np.full(len(chosen), np.nan)
            return np.outer(unknown, unknown), Margins.normal(unknown)
        if self._measure is None:
            raise ValueError("standard errors need f and the samples, which a pickle leaves out")
        covariance, margins, reason, notes = self._measure(chosen, exact)
        self.__dict__.update(_reason=reason, notes=(*self.notes, *notes))
        if reason and np.isnan(covariance).all():
            reason = f"The standard errors are NaN. {reason}"
        for note in filter(None, (*notes, reason)):
            warnings.warn(note, stacklevel=4)
        return covariance, margins

    def __getstate__(self) -> dict[str, Any]:
        # A pickle carries the covariance, not f and the samples that it comes from.
        fits = len(self.x) ** 2 <= MAX_ERROR_VALUES
        try:
            known = {"covariance": self.covariance} if fits else {}
        except ValueError as error:  # the samples are gone, but x is still worth keeping
            warnings.warn(f"The copy has no standard errors: {error}", stacklevel=2)
            known = {}
        return {**self.__dict__, **known, "_measure": None}

    def _shown(self) -> Displayed:
        known = self.stderr if "covariance" in self.__dict__ else self.__dict__.get("_rough_stderr")
        facts = {
            "success": f"{self.success} ({self.status.name})",
            "message": self.message,
            "residual": f"{self.residual:.3g}",
            "iterations": str(self.iterations),
            "passes": f"{self.passes:.3g} over {self.sample_size:,} samples",
        }
        if notes := dict.fromkeys(filter(None, (*self.notes, self.__dict__.get("_reason")))):
            facts["notes"] = ". ".join(notes) + "."
        return Displayed(facts, self.x, self.names, known, () if self.success else self.attempts)

    def __repr__(self) -> str:
        return as_text(self._shown())

    def _repr_html_(self) -> str:
        return as_html(self._shown())


def _checked_level(level: float) -> float:
    if positive("level", level) >= 1:
        raise ValueError(f"level must be between 0 and 1, got {level!r}")
    return level
