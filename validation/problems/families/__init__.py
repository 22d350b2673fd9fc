"""Families of random problems whose truth is known without grsaa."""

import numpy as np

from validation.problems.case import Case, Random, seeded
from validation.problems.families import (
    applications,
    biology,
    economies,
    equations,
    equilibria,
    estimates,
    inequalities,
    models,
    nonlinear,
    physics,
    processes,
    sciences,
    steps,
)
from validation.problems.families.planting import disguised

_MODULES = (
    equations, estimates, inequalities, models, sciences, applications, economies, processes,
    physics, biology, steps, nonlinear, equilibria,
)  # fmt: skip
FAMILIES = {family.__name__: family for module in _MODULES for family in module.FAMILIES}


def draw(family: str, seed: int) -> tuple[Case, Random]:
    """The case, and its generator for any further draws."""
    random = seeded(family, seed)
    with np.errstate(all="ignore"):
        return disguised(FAMILIES[family](random), random), random
