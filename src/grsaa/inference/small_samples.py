"""What follows from a covariance that rests on few rows, clusters or windows."""

import math
from collections.abc import Sequence

import numpy as np

from grsaa.core.arrays import Mask
from grsaa.core.sampling.covariance import Covariance

# With at least so many units, and so many for each unknown, normal intervals do.
_ROWS_FOR_NORMAL, _GROUPS_FOR_NORMAL, _UNITS_FOR_EACH_UNKNOWN = 30, 50, 8
# A heuristic: among fewer units, one often makes half of the variance, though seldom nine tenths.
_ENOUGH_FOR_HALF, _ENOUGH_FOR_NEARLY_ALL = 50, 10


def correction(covariance: Covariance, unknowns: int) -> tuple[float, float]:
    """The factor on the errors, and the degrees of freedom of Student's t.

    For N rows they are √(N/(N − n)) and N − n, as in HC1. For G clusters, √(G/(G − 1)) and G − 1.
    """
    is_by_row = covariance.kind == "row"
    many = _ROWS_FOR_NORMAL if is_by_row else _GROUPS_FOR_NORMAL
    lost = max(unknowns, 1) if is_by_row else 1
    if covariance.units >= max(many, _UNITS_FOR_EACH_UNKNOWN * unknowns):
        return 1.0, math.inf
    freedom = max(covariance.units - lost, 1.0)
    return math.sqrt(covariance.units / freedom), freedom


def too_few(covariance: Covariance, unknowns: int) -> str:
    units = f"{covariance.units:.3g} independent {covariance.kind}s"
    noun = "unknowns" if unknowns > 1 else "unknown"
    return f"{units} are too few for the errors of {unknowns} {noun}"


def caveats(covariance: Covariance, unknowns: int, varies: Mask, names: Sequence[str]) -> list[str]:
    """Why the errors may be far off. `varies` leaves out those that are only rounding."""
    found = []
    if covariance.units <= 2 * unknowns:
        found.append(f"{too_few(covariance, unknowns)}, which may be far too small")
    shares = np.where(varies, covariance.top_share, 0.0)
    most = 0.5 if covariance.units >= _ENOUGH_FOR_HALF else 0.9
    if covariance.units >= _ENOUGH_FOR_NEARLY_ALL and shares.max(initial=0.0) > most:
        name = names[int(shares.argmax())]
        found.append(
            f"One {covariance.kind} makes {min(shares.max(), 1):.0%} of the variance of "
            f"{name}, so its error may be far off. Look for an outlier, a rare "
            "event or a heavy tail"
        )
    return found
