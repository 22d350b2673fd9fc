"""From a result for the KKT system to one in the user's terms."""

from dataclasses import replace

import numpy as np

from grsaa.api.kkt.reduction import Reduction
from grsaa.api.kkt.system import kkt_of
from grsaa.api.result import Result
from grsaa.core.arrays import frozen
from grsaa.core.sets.region import Multipliers
from grsaa.core.status import Status

_STATIONARY = (
    "A curved constraint holds x, which is a stationary point: if the set is not convex, a "
    "distant part of it may be better."
)


def translated(result: Result, reduction: Reduction, doubt: str) -> Result:
    """`doubt` says what the core could not know of a failure.

    The standard errors need no change, since they are asked for by index, and x comes first.
    """
    n, kkt, places = (
        reduction.n,
        kkt_of(reduction.task.evaluator.caller),
        reduction.numbering.places,
    )
    lower, upper, linear = result.multipliers
    curved = np.zeros(len(places) - len(linear))
    np.add.at(curved, kkt.sides.row, kkt.sides.sign * kkt.multipliers(result.x))
    constraints = np.empty(len(places))
    constraints[places] = np.append(curved, linear)
    # Differences cannot move an unknown that its bounds fix, so the force on it is not known.
    is_unknown = (kkt.steps == 0) & kkt.is_differenced & curved.any()
    lower, upper = (frozen(np.where(is_unknown, np.nan, side[:n])) for side in (lower, upper))
    if result.success:
        sentences = [result._explanation, _STATIONARY if curved.any() else ""]
    else:
        sentences = [
            doubt,
            "" if result.status is Status.NO_FEASIBLE_POINT else result._explanation,
        ]
    return replace(
        result,
        x=frozen(result.x[:n]),
        multipliers=Multipliers(lower, upper, frozen(constraints)),
        path=replace(result.path, x=frozen(result.path.x[:, :n])),
        criteria=result.criteria[:n],
        _explanation=" ".join(filter(None, sentences)),
    )
