"""The keys of a user's function and data."""

from pathlib import Path

from pydantic import NonNegativeInt

from experiments.engine.config.data import FileFormat
from experiments.engine.config.settings import Key
from experiments.engine.config.solvers import Spacing
from experiments.engine.config.values import (
    Fraction,
    Limit,
    Listed,
    Number,
    Repeated,
    Several,
    Strict,
)
from experiments.engine.runs.planning import Sweep


class OwnProblem(Strict):
    function: str | None
    jac: str | None
    samples: Path | None
    columns: Several[str | int] | None
    x0: Listed[Number] | None
    lower: Listed[Limit] | None
    upper: Listed[Limit] | None
    shuffle: bool
    format: FileFormat
    names: Listed[str] | None = None
    weights: str | int | None = None
    counts: str | int | None = None
    clusters: str | int | None = None
    lags: NonNegativeInt | None = None


class Comparisons(Repeated, Sweep):
    schedule: Spacing
    fraction: Fraction


PROBLEM: Key[OwnProblem] = Key("problem.user", OwnProblem)
COMPARISONS: Key[Comparisons] = Key("experiment.user", Comparisons)
