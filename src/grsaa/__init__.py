"""Solve stochastic equations E[f(x, ξ)] = 0 in a few passes over the sample."""

from grsaa.kernel import Kernel
from grsaa.options import SimplicialOptions, TrackerOptions
from grsaa.path import Path, Step
from grsaa.region import Multipliers
from grsaa.result import Result
from grsaa.schedule import Schedule
from grsaa.solver import solve
from grsaa.status import Status

__version__ = "0.1.0"

__all__ = [
    "Kernel",
    "Multipliers",
    "Path",
    "Result",
    "Schedule",
    "SimplicialOptions",
    "Status",
    "Step",
    "TrackerOptions",
    "solve",
]
