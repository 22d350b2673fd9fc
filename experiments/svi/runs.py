"""The SVI's keys, and the solves that they ask for."""

from collections.abc import Iterator
from typing import Annotated, Literal

from pydantic import Field

from experiments.engine.config.law import Law
from experiments.engine.config.settings import Key
from experiments.engine.config.solvers import DIFFERENTIABLE, Spacing
from experiments.engine.config.values import (
    ConfigError,
    Count,
    Dimension,
    Fraction,
    Number,
    Positive,
    Range,
    Repeated,
    SampleSize,
    Several,
    Strict,
)
from experiments.engine.runs.job import Arm, Job, Origin, Setup
from experiments.engine.runs.planning import Planner, SegmentSweep, reinforced_and_standard
from experiments.engine.runs.section import Experiment, Section
from experiments.svi.captions import EXHIBITS

Sign = Literal["as_printed", "standard"]


class SviProblem(Strict):
    target: str = Field("experiments.svi.problem.build", alias="_target_")
    half_width: Positive
    start: Range
    law: Law


class SviRuns(Repeated):
    signs: Several[Sign]
    dimensions: Several[Dimension]
    schedule: Spacing


class Sizes(SviRuns):
    samples: Several[SampleSize]


class Table(Sizes):
    fraction: Fraction
    plain: bool = False


class SweepRuns(SviRuns, SegmentSweep):
    dimensions: Annotated[Several[Dimension], Field(max_length=3)]
    samples: Several[SampleSize]
    other_sign_max_samples: SampleSize | None = None


class Trackers(SviRuns, SegmentSweep):
    samples: SampleSize


PROBLEM: Key[SviProblem] = Key("problem.svi", SviProblem)
TABLE: Key[Table] = Key("experiment.svi_table", Table)
SWEEP: Key[SweepRuns] = Key("experiment.svi_sweep", SweepRuns)
TRACKERS: Key[Trackers] = Key("experiment.svi_trackers", Trackers, None)
EXACT: Key[Sizes] = Key("experiment.svi_exact", Sizes, None)


def svi_setup(planner: Planner, n: int, sign: Sign) -> Setup:
    given = planner.settings[PROBLEM]
    if max(-given.start.low, given.start.high) > given.half_width:
        raise ConfigError(
            f"problem.svi.start: [{given.start.low:g}, {given.start.high:g}] reaches outside "
            f"the box of problem.svi.half_width = {given.half_width:g}"
        )
    return Setup(
        problem="svi",
        build={"_target_": given.target, "sign": sign, "half_width": given.half_width},
        law=given.law,
        start=given.start,
        n=n,
        variant=sign,
        # The printed sign ends at a corner by its nature, so the solver's warning is no news.
        expected_warning="x is held by a bound" if sign == "as_printed" else "",
        origin=Origin.under(PROBLEM.path),
    )


def table(planner: Planner) -> Iterator[Job]:
    runs = planner.settings[TABLE]
    plain = [Arm(schedule="plain", segments=1)] if runs.plain else []
    arms = {
        size: reinforced_and_standard(runs.schedule, runs.fraction, size, TABLE.path) + plain
        for size in runs.samples
    }
    for sign in runs.signs:
        setups = [svi_setup(planner, n, sign) for n in runs.dimensions]
        cases = [setup.case(size, arms[size]) for setup in setups for size in runs.samples]
        yield planner.job(TABLE.name, sign, runs.repetitions, cases, counts_sweeps=True)


def sweep(planner: Planner) -> Iterator[Job]:
    runs = planner.settings[SWEEP]
    arms = {size: runs.arms(runs.schedule, size, SWEEP.path) for size in runs.samples}
    # The other sign may stop at a smaller N, but it always gets the smallest.
    limit = runs.other_sign_max_samples or max(runs.samples)
    most = max(limit, min(runs.samples))
    for sign in runs.signs:
        sizes = [size for size in runs.samples if sign == runs.signs[0] or size <= most]
        for n in runs.dimensions:
            cases = [svi_setup(planner, n, sign).case(size, arms[size]) for size in sizes]
            yield planner.job(SWEEP.name, f"{sign}_n{n}", runs.repetitions, cases)


def trackers(planner: Planner) -> Iterator[Job]:
    runs = planner.settings[TRACKERS]
    swept = runs.arms(runs.schedule, runs.samples, TRACKERS.path)
    for name in ("secant", "exact"):
        arms = [arm.model_copy(update={"label": name}) for arm in swept]
        tracker = planner.settings[DIFFERENTIABLE].model_copy(
            update={"exact_derivative": name == "exact"}
        )
        for sign in runs.signs:
            cases = [svi_setup(planner, n, sign).case(runs.samples, arms) for n in runs.dimensions]
            yield planner.job(
                TRACKERS.name, f"{sign}_{name}", runs.repetitions, cases, differentiable=tracker
            )


def exact(planner: Planner) -> Iterator[Job]:
    runs = planner.settings[EXACT]
    keys = {"label": "exact", "solver": {"exact_derivative": True}}
    arms = {
        size: [
            arm.model_copy(update=keys)
            for arm in reinforced_and_standard(runs.schedule, 0.5, size, EXACT.path)
        ]
        for size in runs.samples
    }
    for sign in runs.signs:
        setups = [svi_setup(planner, n, sign) for n in runs.dimensions]
        cases = [setup.case(size, arms[size]) for setup in setups for size in runs.samples]
        yield planner.job(EXACT.name, sign, runs.repetitions, cases)


def _stated(experiment: str, *names: str) -> tuple[str, ...]:
    own = (
        f"experiment.{experiment}.{name}" for name in ("signs.0", "dimensions", "samples", *names)
    )
    return ("problem.svi._target_", "problem.svi.half_width", *own)


SECTION = Section(
    "The variational inequality (Section 5.3)",
    keys=(
        PROBLEM,
        Key[float]("paper.best_fraction", Fraction),
        Key[object]("paper.table3", list[tuple[Count, Count, Number, Number]]),
    ),
    experiments=(
        Experiment(TABLE, table, _stated("svi_table", "fraction", "repetitions")),
        Experiment(SWEEP, sweep, _stated("svi_sweep")),
        Experiment(TRACKERS, trackers, _stated("svi_trackers")),
        Experiment(EXACT, exact, _stated("svi_exact")),
    ),
    exhibits=EXHIBITS,
    groups={
        "table3": ("table3_first_sign", "table3_other_sign"),
        "figures7_9": ("figures7_9_first_sign", "figures7_9_other_sign"),
    },
    claims="experiments.svi.claims.CLAIMS",
)
