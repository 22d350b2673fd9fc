"""Everything that decides one run CSV, and nothing else. Snakemake reruns a job if it changes."""

from experiments.settings.base import Section
from experiments.settings.experiments import ProblemName
from experiments.settings.problems import ProblemSettings
from experiments.settings.solvers import (
    Differentiable,
    Geometric,
    Harmonic,
    Method,
    ScheduleKind,
    Simplicial,
)
from grsaa.problems.svi import Sign


class Arm(Section):
    """One of the methods that are compared on the same samples and start."""

    schedule: ScheduleKind
    segments: int = 0
    method: Method = "differentiable"


class Case(Section):
    """A problem at one size. `variant` tells apart cases that differ in something else."""

    problem: ProblemName
    settings: ProblemSettings
    n: int
    samples: int
    arms: list[Arm]
    sign: Sign | None = None
    variant: str = ""


class Job(Section):
    """Settings that no arm uses are None, so that editing them leaves this job alone."""

    experiment: str
    name: str
    seed: int
    tol: float
    repetitions: int
    differentiable: Differentiable | None
    simplicial: Simplicial | None
    harmonic: Harmonic | None
    geometric: Geometric | None
    cases: list[Case]
    keeps_path: bool = False
    reference_nodes: int | None = None

    @property
    def effort(self) -> float:
        """A rough cost in seconds, so that long jobs can start first."""
        return self.repetitions * sum(
            min(3e-4 * 3.0**case.n, 20)
            if arm.method == "simplicial"
            else 6e-8 * case.n**2 * case.samples
            for case in self.cases
            for arm in case.arms
        )

    @property
    def memory_mb(self) -> int:
        """To ask of a cluster: the libraries, and the samples with a schedule as long."""
        return max(1000, 500 + max(case.samples for case in self.cases) // 5000)
