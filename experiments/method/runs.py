"""The solves of Figure 1, of the comparison of schedules and of the endless path."""

from collections.abc import Iterator

from experiments.engine.config.solvers import DIFFERENTIABLE, Method, Spacing
from experiments.engine.config.values import ConfigError
from experiments.engine.runs.job import Arm, Endless, Job
from experiments.engine.runs.planning import Planner, at_most
from experiments.market.runs import market_setup
from experiments.method.settings import ENDLESS, ILLUSTRATION, SCHEDULES
from experiments.sine.runs import sine_setup
from experiments.svi.runs import svi_setup

_SPACINGS: tuple[Spacing, ...] = ("uniform", "random", "geometric")
_METHODS: tuple[Method, ...] = ("differentiable", "simplicial")


def illustration(planner: Planner) -> Iterator[Job]:
    drawn = planner.settings[ILLUSTRATION]
    segments = at_most(f"{ILLUSTRATION.path}.segments", drawn.segments, drawn.samples)
    short = planner.settings[DIFFERENTIABLE].model_copy(
        update={"first_step": drawn.max_step, "max_step": drawn.max_step}
    )
    arms = [Arm(schedule="uniform", segments=segments)]
    cases = [sine_setup(planner, drawn.dimension).case(drawn.samples, arms)]
    kept = {"keeps_path": True, "keeps_nodes": True}
    yield planner.job("illustration", "sine", 1, cases, differentiable=short, **kept)


def schedules(planner: Planner) -> Iterator[Job]:
    runs = planner.settings[SCHEDULES]
    if at_most(f"{SCHEDULES.path}.segments", runs.segments, runs.samples) == 1:
        raise ConfigError(f"{SCHEDULES.path}.segments: L = 1 leaves nothing to compare")
    arms = [
        Arm(schedule="uniform", segments=1),
        *(Arm(schedule=spacing, segments=runs.segments) for spacing in _SPACINGS),
        Arm(schedule="default"),
    ]
    setups = (
        market_setup(planner),
        sine_setup(planner, runs.sine_dimension),
        svi_setup(planner, runs.svi_dimension, "standard"),
    )
    cases = [setup.case(runs.samples, arms) for setup in setups]
    yield planner.job("schedules", "all", runs.repetitions, cases)


def endless(planner: Planner) -> Iterator[Job]:
    runs = planner.settings[ENDLESS]
    if runs.batch > runs.max_samples:
        raise ConfigError(f"{ENDLESS.path}.batch: it is more than max_samples")
    cases = []
    for target in runs.targets:
        path = Endless(batch=runs.batch, rate=runs.rate, target_stderr=target)
        arms = [Arm(schedule="endless", method=method, endless=path) for method in _METHODS]
        setup = sine_setup(planner, runs.dimension).model_copy(update={"variant": f"{target:g}"})
        cases.append(setup.case(runs.max_samples, arms))
    nodes = runs.reference_nodes
    yield planner.job("endless", "sine", runs.repetitions, cases, reference_nodes=nodes)
