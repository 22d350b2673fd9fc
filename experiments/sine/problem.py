"""The target of `problem.sine`."""

import grsaa
from grsaa.problems.kernels import SineKernel


def build(n: int) -> grsaa.Problem:
    return grsaa.Problem(SineKernel())
