"""The race's solves: every arm on each problem at every N."""

from collections.abc import Iterator

from experiments.engine.config.solvers import TOL
from experiments.engine.runs.arms import GivenArm, planned_arms
from experiments.engine.runs.job import Job
from experiments.engine.runs.planning import Planner
from experiments.market.runs import market_setup
from experiments.rivals.settings import RIVALS
from experiments.sine.runs import sine_setup
from experiments.svi.runs import svi_setup

_STOPPING = ("experiments.rivals.methods.hybr", "experiments.rivals.methods.retrospective")


def race(planner: Planner) -> Iterator[Job]:
    runs = planner.settings[RIVALS]
    given = [_with_tol(arm, planner.settings[TOL]) for arm in runs.arms]
    arms = {size: planned_arms(planner.settings, given, size, RIVALS.path) for size in runs.samples}
    problems = {
        "market": [market_setup(planner)],
        "sine": [sine_setup(planner, n) for n in runs.sine_dimensions],
        # In the printed sign any corner of the box would do.
        "svi": [svi_setup(planner, n, "standard") for n in runs.svi_dimensions],
    }
    for name, setups in problems.items():
        if cases := [setup.case(size, arms[size]) for setup in setups for size in runs.samples]:
            yield planner.job(RIVALS.name, name, runs.repetitions, cases, measures_noise=True)


def _with_tol(arm: GivenArm, tol: float | None) -> GivenArm:
    """The shipped rivals stop at the residual that they are judged by."""
    if not isinstance(arm.method, dict) or arm.method["_target_"] not in _STOPPING:
        return arm
    return arm.model_copy(update={"method": {"tol": tol} | arm.method})
