"""Where each row of the constraints stands in the caller's list, and what messages call it."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from grsaa.api.kkt.constraint import Curve
from grsaa.core.arrays import Indices
from grsaa.core.sets.constraints import is_nonlinear


class Numbering(NamedTuple):
    """Both have the curved rows first, and then the linear ones."""

    names: list[str]
    places: Indices

    @classmethod
    def of(cls, given: Sequence[Any], curves: Sequence[Curve]) -> "Numbering":
        curved = iter(curves)
        names, is_linear = [], []
        for k, one in enumerate(given):
            name = name_of(k)
            size = len(next(curved).lower) if is_nonlinear(one) else one.A.shape[0]
            names += [name] if size == 1 else [f"row {j} of {name}" for j in range(size)]
            is_linear += [not is_nonlinear(one)] * size
        places = np.argsort(is_linear, kind="stable")
        return cls([names[place] for place in places], places)


def name_of(k: int) -> str:
    return f"constraints[{k}]"
