"""Solve stochastic equations E[f(x, ξ)] = 0 in a few passes over the sample."""

from grsaa import _compat  # noqa: F401
from grsaa.api.problem import Problem
from grsaa.api.result import Result
from grsaa.api.roots import roots
from grsaa.api.solver import solve
from grsaa.api.tracking import track
from grsaa.api.verification import verify
from grsaa.core.arrays import Array
from grsaa.core.index_kernel import IndexKernel
from grsaa.core.integrand import Kernel, rowwise
from grsaa.core.path import Path, Step
from grsaa.core.sampling.samples import Samples
from grsaa.core.sets.constraints import MeanConstraint
from grsaa.core.sets.region import Multipliers
from grsaa.core.status import Status
from grsaa.homotopy.options import SimplicialOptions, TrackerOptions
from grsaa.homotopy.schedule import Schedule

__version__ = "0.4.0"

__all__ = [
    "Array",
    "IndexKernel",
    "Kernel",
    "MeanConstraint",
    "Multipliers",
    "Path",
    "Problem",
    "Result",
    "Samples",
    "Schedule",
    "SimplicialOptions",
    "Status",
    "Step",
    "TrackerOptions",
    "roots",
    "rowwise",
    "solve",
    "track",
    "verify",
]
