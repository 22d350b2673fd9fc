"""The race's solves: every arm on each problem at every N."""

from collections.abc import Iterator

from experiments.engine.runs.arms import planned_arms
from experiments.engine.runs.job import Job
from experiments.engine.runs.planning import Planner
from experiments.market.runs import market_setup
from experiments.rivals.settings import RIVALS
from experiments.sine.runs import sine_setup
from experiments.svi.runs import svi_setup


def race(planner: Planner) -> Iterator[Job]:
    runs = planner.settings[RIVALS]
    arms = {n: planned_arms(planner.settings, runs.arms, n, RIVALS.path) for n in runs.samples}
    problems = {
        "market": [market_setup(planner)],
        "sine": [sine_setup(planner, n) for n in runs.sine_dimensions],
        # In the printed sign any corner of the box would do.
        "svi": [svi_setup(planner, n, "standard") for n in runs.svi_dimensions],
    }
    for name, setups in problems.items():
        if cases := [setup.case(size, arms[size]) for setup in setups for size in runs.samples]:
            yield planner.job(RIVALS.name, name, runs.repetitions, cases, measures_noise=True)
