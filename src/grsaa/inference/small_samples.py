"""What few rows or clusters mean for the errors: wider intervals, or a note."""

import math
from collections.abc import Sequence

import numpy as np

from grsaa.core.arrays import Mask
from grsaa.inference.covariance import Scatter

# With at least so many units, and so many for each unknown, normal intervals do.
_MANY_ROWS, _MANY_GROUPS, _MANY_FOR_EACH = 30, 50, 8
# Among fewer units, one often makes half of the variance by chance, though seldom nine tenths.
_ENOUGH_FOR_HALF, _ENOUGH_FOR_NEARLY_ALL = 50, 10


def correction(scatter: Scatter, unknowns: int) -> tuple[float, float]:
    """The factor on the errors, and the degrees of freedom of Student's t.

    For N rows they are √(N/(N − n)) and N − n, as in HC1. For G clusters, √(G/(G − 1)) and G − 1.
    """
    many, lost = (_MANY_ROWS, max(unknowns, 1)) if scatter.kind == "row" else (_MANY_GROUPS, 1)
    if scatter.units >= max(many, _MANY_FOR_EACH * unknowns):
        return 1.0, math.inf
    freedom = max(scatter.units - lost, 1.0)
    return math.sqrt(scatter.units / freedom), freedom


def too_few(scatter: Scatter, unknowns: int) -> str:
    return (
        f"{scatter.units:.3g} independent {scatter.kind}s are too few for the errors of "
        f"{unknowns} unknown{'s' * (unknowns > 1)}"
    )


def caveats(scatter: Scatter, unknowns: int, varies: Mask, names: Sequence[str]) -> list[str]:
    """Why the errors may be far off. `varies` leaves out those that are only rounding."""
    found = []
    if scatter.units <= 2 * unknowns:
        found.append(f"{too_few(scatter, unknowns)}, which may be far too small")
    shares = np.where(varies, scatter.top_share, 0.0)
    most = 0.5 if scatter.units >= _ENOUGH_FOR_HALF else 0.9
    if scatter.units >= _ENOUGH_FOR_NEARLY_ALL and shares.max(initial=0.0) > most:
        name = names[int(shares.argmax())]
        found.append(
            f"One {scatter.kind} makes {min(shares.max(), 1):.0%} of the variance of "
            f"{name}, so its error may be far off. Look for an outlier, a rare "
            "event or a heavy tail"
        )
    return found
