"""What `solve` returns."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from statistics import NormalDist
from typing import TYPE_CHECKING, Any

import numpy as np

from grsaa.arrays import Array, frozen, positive
from grsaa.multipliers import Multipliers
from grsaa.path import Path
from grsaa.status import Status

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """The outcome of one solve.

    Attributes:
        x: The solution, or the best point found.
        status: Why the solve ended.
        residual: The maximum norm of F(x), or of x − proj(x − F(x)), on all samples. NaN if
            `max_evaluations` left no room for a pass over them.
        iterations: Steps taken, or pivots for the simplicial method.
        sample_evaluations: Rows handed to f.
        sample_size: N, the number of samples given or drawn.
        strategy: The method that found x.
        multipliers: Those of the bounds and constraints.
        path: The points passed through.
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
    _covariance: Callable[[], Array] = field(kw_only=True)

    @property
    def success(self) -> bool:
        """Whether x is a root, with `residual` at most tol."""
        return self.status is Status.SOLVED

    @property
    def message(self) -> str:
        """What happened, and what to try if it was not a success."""
        if self.success:
            return f"Solved by {self.strategy}. {self.status.advice}"
        return self.status.advice

    @property
    def passes(self) -> float:
        """`sample_evaluations` in units of the sample size."""
        return self.sample_evaluations / self.sample_size

    @cached_property
    def covariance(self) -> Array:
        """The sandwich (HC0) covariance of x, for independent samples; NaN if x is no root.

        The first use calls f again, for about 2n + 1 passes, or 2 with a Jacobian, so leave the
        samples unchanged until then.
        """
        if self.status in (Status.SOLVED, Status.SAMPLE_LIMIT):
            return frozen(self._covariance())
        return frozen(np.full((len(self.x), len(self.x)), np.nan))

    @cached_property
    def stderr(self) -> Array:
        """The standard error of each unknown; zero for one that constraints hold in place."""
        return frozen(np.sqrt(np.diag(self.covariance)))

    def confidence_interval(self, level: float = 0.95) -> Array:
        """Normal intervals x ± z·stderr, with a row (low, high) for each unknown."""
        if positive("level", level) >= 1:
            raise ValueError(f"level must be between 0 and 1, got {level!r}")
        reach = NormalDist().inv_cdf((1 + level) / 2) * self.stderr
        return np.column_stack([self.x - reach, self.x + reach])

    def plot(self) -> "Figure":
        """A Matplotlib figure of the unknowns, t and the sample size at each step."""
        from grsaa.plotting import plot_path

        return plot_path(self.path)

    def __getstate__(self) -> dict[str, Any]:
        # A pickle carries the covariance, not f and the samples that it comes from.
        return {**self.__dict__, "covariance": self.covariance, "_covariance": None}

    def __repr__(self) -> str:
        rows = {
            "success": f"{self.success} ({self.status.name})",
            "message": self.message,
            "x": np.array2string(self.x, precision=8, threshold=20, prefix=" " * 14),
            "residual": f"{self.residual:.3g}",
            "iterations": self.iterations,
            "passes": f"{self.passes:.3g} over {self.sample_size:,} samples",
        }
        return "grsaa.Result\n" + "\n".join(f"{name:>12}: {text}" for name, text in rows.items())
