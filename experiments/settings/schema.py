"""The whole config."""

from experiments.settings.base import Positive, Section, Whole
from experiments.settings.experiments import Experiments, SingleRun
from experiments.settings.problems import Problems
from experiments.settings.reading import Claims, Paper
from experiments.settings.solvers import Schedules, Solvers


class Settings(Section):
    seed: Whole
    tol: Positive
    problem: Problems
    solver: Solvers
    schedule: Schedules
    experiment: Experiments
    run: SingleRun
    claims: Claims
    paper: Paper
