"""Figure 1, the comparison of schedules and the endless path: their keys, solves and exhibits."""

from collections.abc import Iterator

from experiments.engine.config.settings import Key
from experiments.engine.config.solvers import DIFFERENTIABLE, Method, Spacing
from experiments.engine.config.values import (
    ConfigError,
    Count,
    Dimension,
    Positive,
    Repeated,
    SampleSize,
    Several,
    Switched,
)
from experiments.engine.runs.job import Arm, EndlessArm, Job
from experiments.engine.runs.planning import Planner, at_most
from experiments.engine.runs.section import Exhibits, Experiment, Section, Shown
from experiments.market.runs import market_setup
from experiments.sine.runs import sine_setup
from experiments.svi.runs import svi_setup


class Illustration(Switched):
    dimension: Dimension
    samples: SampleSize
    segments: Count
    max_step: Positive


class Schedules(Repeated):
    samples: SampleSize
    segments: Count
    sine_dimension: Dimension
    svi_dimension: Dimension


class EndlessRuns(Repeated):
    dimension: Dimension
    batch: Count
    rate: Positive
    targets: Several[Positive]
    max_samples: SampleSize
    reference_nodes: SampleSize


ILLUSTRATION: Key[Illustration] = Key("experiment.illustration", Illustration)
SCHEDULES: Key[Schedules] = Key("experiment.schedules", Schedules)
ENDLESS: Key[EndlessRuns] = Key("experiment.endless", EndlessRuns, None)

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
        Arm(schedule="late"),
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
        path = EndlessArm(batch=runs.batch, rate=runs.rate, target_stderr=target)
        arms = [Arm(schedule="endless", method=method, endless=path) for method in _METHODS]
        setup = sine_setup(planner, runs.dimension).model_copy(update={"variant": f"{target:g}"})
        cases.append(setup.case(runs.max_samples, arms))
    nodes = runs.reference_nodes
    yield planner.job("endless", "sine", runs.repetitions, cases, reference_nodes=nodes)


SECTION = Section(
    "The method (Section 2)",
    experiments=(
        Experiment(ILLUSTRATION, illustration),
        Experiment(SCHEDULES, schedules),
        Experiment(ENDLESS, endless),
    ),
    exhibits={
        "figure1": Exhibits(
            "experiments.method.exhibits.illustration",
            ("illustration",),
            figures={
                "fig1_method": Shown(
                    "How the method works",
                    "A real run on the sine system. The path goes from the start at t = 1 to a "
                    "root at t = 0, and the sample grows at each node.",
                )
            },
            in_paper=True,
        ),
        "schedules": Exhibits(
            "experiments.method.exhibits.schedules",
            ("schedules",),
            tables={
                "extra_schedules": Shown(
                    "Schedules compared",
                    "Mean cost of each, and of the default strategy, on the same samples and "
                    "starts. The default strategy may end at another root than the paths do. Where "
                    "the answer does not depend on the sample, as in the paper's market, it needs "
                    "a pass or two.",
                )
            },
            figures={
                "extra_schedules_passes": Shown(
                    "Schedules compared, run by run",
                    "Passes over the sample in each run, and their mean.",
                )
            },
        ),
        "endless": Exhibits(
            "experiments.method.exhibits.endless",
            ("endless",),
            figures={
                "extra_endless": Shown(
                    "The endless path",
                    "The sine system, with rows drawn until each of several standard errors is "
                    "met: distance from the root of the exact expectation beside the path's end.",
                )
            },
        ),
    },
    claims="experiments.method.claims.CLAIMS",
)
