"""The target of `problem.svi`."""

from typing import Literal

import grsaa
from grsaa.problems import Svi
from grsaa.problems.kernels import SviKernel


def build(n: int, sign: Literal["as_printed", "standard"], half_width: float) -> grsaa.Problem:
    svi = Svi(sign, half_width)
    return grsaa.Problem(SviKernel(svi), bounds=svi.bounds)
